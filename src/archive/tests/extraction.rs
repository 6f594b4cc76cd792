//! Where files land, and what happens to what is there already.

use std::os::unix::fs::{MetadataExt, symlink};

use super::*;
use crate::testing::archive::{Builder, Style, TIME, file};

fn archive_of(edits: &[Edit], overwrite: bool, reports: &Reports) -> Archive {
    let options = reports.listen(ArchiveOptions { overwrite, ..threaded(1) });
    open_with(&Builder::default().version(edits).bytes, options).unwrap()
}

#[test]
fn no_name_leads_outside() {
    let (root, reports) = (tempfile::tempdir().unwrap(), Reports::default());
    let absolute = format!("{}/absolute", root.path().display());
    let names = ["../up", "a/../../deep", &absolute, "C:/drive", "./.././/dots", "..\\back", "../"];
    let mut edits = names.map(|name| file(name, name)).to_vec();
    edits.extend([file("..", "no name"), file("", "none at all")]);
    let archive = archive_of(&edits, true, &reports);
    assert_eq!(status(archive.extract(&root.path().join("in/out"), None)), Some(Status::Corrupt));
    assert_eq!(reports.take_names(), ["", ".."]);
    let paths = ["up", "a/deep", &absolute[1..], "C/drive", "dots", "..\\back"];
    let wanted = paths.iter().zip(names).map(|(path, name)| file(format!("in/out/{path}"), name));
    assert_eq!(tree(root.path()), files_of(&wanted.collect::<Vec<_>>()));
    assert_ne!(fs::metadata(root.path().join("in/out")).unwrap().mtime(), TIME);
}

#[test]
fn links_that_are_there_already_are_never_followed() {
    let long = noise(1, 1000);
    let edits = ["dir/", "dir/new", "dir/sub/new", "link", "dangling", "hard"]
        .map(|name| file(name, &long));
    for overwrite in [false, true] {
        let ([outside, target], reports) =
            ([(); 2].map(|()| tempfile::tempdir().unwrap()), Reports::default());
        let (outside, target) = (outside.path(), target.path());
        fs::write(outside.join("victim"), "safe").unwrap();
        symlink(outside, target.join("dir")).unwrap();
        symlink(outside.join("victim"), target.join("link")).unwrap();
        symlink(outside.join("absent"), target.join("dangling")).unwrap();
        fs::hard_link(outside.join("victim"), target.join("hard")).unwrap();
        let metadata = || fs::metadata(outside).map(|found| (found.mode(), found.mtime())).unwrap();
        let before = metadata();

        let result = archive_of(&edits, overwrite, &reports).extract(target, None);
        assert_eq!(status(result), Some(Status::Exists));
        assert_eq!((tree(outside), metadata()), (files_of(&[file("victim", "safe")]), before));
        assert_eq!(reports.take().len(), if overwrite { 3 } else { 6 });
        let left =
            if overwrite { files_of(&edits[3..]) } else { files_of(&[file("hard", "safe")]) };
        assert_eq!(tree(target), left);
    }
}

#[test]
fn existing_files_are_replaced_only_on_request() {
    let edits =
        [file("long", noise(1, 1000)), file("short", "new"), file("other", "x"), file("dir", "y")];
    let (target, reports) = (tempfile::tempdir().unwrap(), Reports::default());
    fs::create_dir(target.path().join("dir")).unwrap();
    for name in ["long", "short"] {
        fs::write(target.path().join(name), "old").unwrap();
    }

    assert!(archive_of(&edits, false, &reports).extract(target.path(), None).is_err());
    assert_eq!(reports.take(), ["dir", "long", "short"].map(|name| (name.into(), Status::Exists)));
    let kept = [file("long", "old"), file("short", "old"), file("other", "x")];
    assert_eq!(tree(target.path()), files_of(&kept));

    assert!(archive_of(&edits, true, &reports).extract(target.path(), None).is_err());
    assert_eq!(
        (reports.take_names(), tree(target.path())),
        (vec!["dir".into()], files_of(&edits[..3]))
    );
}

#[test]
fn names_that_collide_once_cleaned_are_reported() {
    let edits = ["../x", "/x", "x", "./y", "y/z"].map(|name| file(name, name));
    let reports = Reports::default();
    let (result, files) = extracted(&archive_of(&edits, true, &reports));
    assert_eq!(status(result), Some(Status::Exists));
    assert_eq!(reports.take_names(), ["../x", "/x", "y/z"]);
    assert_eq!(files, files_of(&[file("x", "x"), file("y", "./y")]));
}

#[test]
fn a_name_chooses_a_file_or_a_tree() {
    let edits = ["a/", "a/b", "a/c/d", "a.txt", "a0", "ab", "z"].map(|name| file(name, name));
    let (target, reports) = (tempfile::tempdir().unwrap(), Reports::default());
    let archive = archive_of(&edits, false, &reports);
    archive.extract(target.path(), Some(&[])).unwrap();
    let result = archive.extract(target.path(), Some(&[b"z", b"a/c/", b"a", b"z", b"a/c/d/e"]));
    assert_eq!(
        (status(result), reports.take_names()),
        (Some(Status::NotFound), vec!["a/c/d/e".into()])
    );
    assert_eq!(tree(target.path()), files_of(&["a/b", "a/c/d", "z"].map(|name| file(name, name))));
}

#[test]
fn modes_and_times_are_restored_but_not_set_id_bits() {
    let cases = [
        ("shared/", 0o43777, 0o41777, 19600101000000, -315_619_200),
        ("shared/tool", 0o106755, 0o100755, 21000101000000, 4_102_444_800),
        ("shared/was a link", 0o120777, 0o100777, 19700101000000, 0),
    ];
    let edits =
        cases.map(|(name, mode, _, date, _)| Edit { mode, date, ..file(name, noise(1, 700)) });
    let target = tempfile::tempdir().unwrap();
    archive_of(&edits, false, &Reports::default()).extract(target.path(), None).unwrap();
    for (name, _, mode, _, time) in cases {
        let found = fs::symlink_metadata(target.path().join(name)).unwrap();
        assert_eq!((found.mode(), found.mtime()), (mode, time), "{name}");
    }
}

#[test]
fn deep_folders_and_runs_of_zeros() {
    let holey = [noise(1, 5000), vec![0; 20_000], noise(2, 5000), vec![0; 20_000]].concat();
    let mut edits = vec![file("holey", holey), file("hole", [0; 5000])];
    edits.extend(
        [40, 17, 30, 2].map(|depth| file(format!("{}{depth}/f", "d/".repeat(depth)), "deep")),
    );
    let style = Style { fragment_size: 5000, ..Style::default() };
    assert_holds(&mut open(&Builder::new(style).version(&edits).bytes), &files_of(&edits));
}
