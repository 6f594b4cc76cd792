//! What adding a tree reads, skips, keeps and deletes.

use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::net::UnixListener;

use super::*;
use crate::stream::Progress;

fn names(scratch: &Scratch) -> Vec<String> {
    let catalogue = scratch.catalogue();
    catalogue.entries.iter().map(|entry| String::from_utf8_lossy(entry.name()).into()).collect()
}

fn reports<const N: usize>(names: [&str; N], status: Status) -> [(Option<Vec<u8>>, Status); N] {
    names.map(|name| (Some(name.into()), status))
}

#[test]
fn links_and_special_files_are_reported() {
    let scratch = Scratch::new(Layout::Single);
    scratch.write("tree/folder/file", b"data", LONG_AGO);
    let links = [
        ("dangling", "none"),
        ("loop", "loop"),
        ("to file", "folder/file"),
        ("to folder", "folder"),
    ];
    for (name, target) in links {
        symlink(target, scratch.at(format!("tree/{name}"))).unwrap();
    }
    assert!(Command::new("mkfifo").arg(scratch.at("tree/pipe")).status().unwrap().success());
    let _socket = UnixListener::bind(scratch.at("tree/socket")).unwrap();
    let mut transaction = scratch.begin().unwrap();
    let omitted = transaction.add_path(&scratch.at("tree"), Some(b"")).unwrap();
    assert_eq!((omitted.count, omitted.failure), (6, None));
    transaction.commit().unwrap();
    let skipped = ["dangling", "loop", "pipe", "socket", "to file", "to folder"];
    assert_eq!(scratch.take_reports(), reports(skipped, Status::Unsupported));
    assert_eq!(names(&scratch), ["folder/", "folder/file"]);
}

#[test]
fn the_archive_is_not_added_to_itself() {
    for (layout, own) in [(Layout::Single, 1), (Layout::Indexed, 3)] {
        let scratch = Scratch::new(layout);
        for name in ["first", "second"] {
            scratch.write(name, b"data", LONG_AGO);
            scratch.take_reports();
            let mut transaction = scratch.begin().unwrap();
            transaction.add_path(scratch.folder.path(), Some(b"")).unwrap();
            transaction.commit().unwrap();
        }
        assert_eq!(names(&scratch), ["first", "second"]);
        assert_eq!(scratch.take_reports().len(), own);
    }
}

#[test]
fn names_follow_the_path_unless_they_are_given() {
    let scratch = Scratch::new(Layout::Single);
    scratch.write("tree/file", b"data", LONG_AGO);
    let mut transaction = scratch.begin().unwrap();
    transaction.add_path(&scratch.at("tree/../tree/"), None).unwrap();
    transaction.add_path(&scratch.at("tree/file"), None).unwrap();
    transaction.add_path(&scratch.at("tree/file"), Some(b"renamed")).unwrap();
    assert!(transaction.add_path(&scratch.at("tree/file"), Some(b"")).unwrap().failure.is_some());
    transaction.add_path(&scratch.at("tree/.."), None).unwrap();
    transaction.delete(b".").unwrap();
    let upwards = transaction.add_path(&scratch.at("tree"), Some(b"../up"));
    assert_eq!(status(upwards), Some(Status::InvalidArgument));
    transaction.commit().unwrap();
    assert_eq!(
        names(&scratch),
        [scratch.at("tree/file").to_str().unwrap(), "renamed", "tree/", "tree/file"]
    );
}

#[test]
fn two_folders_can_share_a_name() {
    let scratch = Scratch::new(Layout::Single);
    scratch.write("one/first", b"data", LONG_AGO);
    scratch.write("two/second", b"data", LONG_AGO);
    for _ in 0..2 {
        let mut transaction = scratch.begin().unwrap();
        for folder in ["one", "two"] {
            transaction.add_path(&scratch.at(folder), Some(b"")).unwrap();
        }
        assert_eq!(transaction.commit(), Ok(1));
    }
    assert_eq!(names(&scratch), ["first", "second"]);
}

#[test]
fn unchanged_files_are_read_only_on_request_or_if_they_are_new() {
    let mut scratch = Scratch::new(Layout::Single);
    let stored = |scratch: &Scratch| scratch.files()[&b"tree/file"[..]].clone();
    scratch.write("tree/file", b"first", LONG_AGO);
    scratch.add_tree();
    scratch.write("tree/file", b"other", LONG_AGO);
    assert_eq!(scratch.add_tree(), 1);
    fs::set_permissions(scratch.at("tree/file"), fs::Permissions::from_mode(0o700)).unwrap();
    assert_eq!((scratch.add_tree(), stored(&scratch)), (2, b"first".into()));
    scratch.options.reread = true;
    assert_eq!((scratch.add_tree(), stored(&scratch)), (3, b"other".into()));
    assert_eq!(scratch.add_tree(), 3);

    // A time that has not passed shows nothing, like that of a file written within this second.
    scratch.options.reread = false;
    for contents in [b"early", b"later"] {
        scratch.write("tree/file", contents, 2 * LONG_AGO);
        scratch.add_tree();
        assert_eq!(stored(&scratch), contents);
    }
}

#[test]
fn an_unreadable_file_keeps_its_entry() {
    let mut scratch = Scratch::new(Layout::Single);
    scratch.write("tree/doomed", b"old", LONG_AGO);
    scratch.add_tree();
    scratch.write("tree/doomed", b"newer", LONG_AGO);
    scratch.write("tree/other", b"fine", LONG_AGO);
    // The link is reported after the listing and before the reading. Root ignores permissions.
    symlink("none", scratch.at("tree/link")).unwrap();
    let doomed = scratch.at("tree/doomed");
    scratch.options.report = Some(Arc::new(move |_, _| drop(fs::remove_file(&doomed))));
    let mut transaction = scratch.begin().unwrap();
    let omitted = transaction.add_path(&scratch.at("tree"), Some(b"tree")).unwrap();
    assert_eq!((omitted.count, omitted.failure.unwrap().status), (2, Status::Io));
    transaction.commit().unwrap();
    let expected: Files = [("tree/doomed", "old"), ("tree/other", "fine")]
        .map(|(name, data)| (name.into(), data.into()))
        .into();
    assert_eq!(scratch.files(), expected);

    // Nor is a tree deleted because its disk is not mounted.
    let mut transaction = scratch.begin().unwrap();
    let omitted = transaction.add_path(&scratch.at("absent"), Some(b"tree")).unwrap();
    assert_eq!(omitted.failure.unwrap().status, Status::Io);
    transaction.delete(b"tree/other").unwrap();
    transaction.add_path(&scratch.at("absent"), Some(b"tree")).unwrap();
    transaction.commit().unwrap();
    assert_eq!(names(&scratch), ["tree/", "tree/doomed"]);
}

#[test]
fn a_file_that_changes_while_it_is_read_is_tried_again_or_left_out() {
    for changes in [1, usize::MAX] {
        let mut scratch = Scratch::new(Layout::Single);
        scratch.write("tree/log", b"old", LONG_AGO);
        scratch.add_tree();
        scratch.write("tree/log", &vec![0; 3 << 20], LONG_AGO);
        let log = File::options().append(true).open(scratch.at("tree/log")).unwrap();
        let left = Mutex::new(changes);
        // Duplicate fragments count at once, so this is called while the file is read.
        scratch.options.codec.progress = Some(Progress::new(move |input, _| {
            let mut left = left.lock().unwrap();
            if input > 0 && *left > 0 {
                *left -= 1;
                (&log).write_all(b"more").unwrap();
            }
            true
        }));
        let mut transaction = scratch.begin().unwrap();
        let omitted = transaction.add_path(&scratch.at("tree"), Some(b"tree")).unwrap();
        transaction.commit().unwrap();
        scratch.options.codec.progress = None;
        let stored = &scratch.files()[&b"tree/log"[..]];
        if changes == 1 {
            assert!(omitted.count == 0 && *stored == fs::read(scratch.at("tree/log")).unwrap());
        } else {
            assert_eq!(scratch.take_reports(), reports(["tree/log"], Status::Io));
            assert_eq!(stored, b"old");
        }
    }
}
