//! Adding to archives that others left unfinished, cut short or out of step with their index.

use super::super::blocks::{COMMIT_SIZE, commit_block};
use super::*;

fn three_versions(scratch: &Scratch) -> [Files; 3] {
    let versions = ["one", "two", "three"].map(|name| file(name, 700));
    versions.iter().for_each(|files| assert!(scratch.add(files).is_ok()));
    versions
}

fn change(path: &Path, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    edit(&mut bytes);
    fs::write(path, bytes).unwrap();
}

/// Leaves a part as zpaq does when it is killed.
fn uncommit(scratch: &Scratch, version: usize) {
    let placeholder =
        commit_block(scratch.catalogue().versions[version - 1].date, 1, None).unwrap();
    let part = scratch.at(format!("a{version:02}.zpaq"));
    change(&part, |bytes| bytes[..COMMIT_SIZE].copy_from_slice(&placeholder));
}

/// The archive must refuse an update, and stay as it is.
fn refusal(scratch: &Scratch) -> Status {
    let before = scratch.on_disk();
    let refusal = status(scratch.add(&file("refused", 10))).unwrap();
    assert!(scratch.on_disk() == before);
    refusal
}

#[test]
fn an_update_cut_at_any_offset_is_dropped_by_the_next() {
    let scratch = Scratch::new(Layout::Single);
    let [old, cut, new] = ["old", "cut", "new"].map(|name| file(name, 100));
    scratch.add(&old).unwrap();
    let first = fs::read(&scratch.path).unwrap().len();
    scratch.add(&cut).unwrap();
    let whole = fs::read(&scratch.path).unwrap();
    for size in (first + 1..whole.len()).step_by(5).chain([first + COMMIT_SIZE, whole.len() - 1]) {
        fs::write(&scratch.path, &whole[..size]).unwrap();
        assert_eq!(scratch.add(&new), Ok(2), "{size}");
        assert_eq!(scratch.take_reports(), [(None, Status::Truncated)]);
        assert!(scratch.files() == merged([&old, &new]));
    }
    assert!(scratch.files_by_zpaq(&[]) == merged([&old, &new]));
}

#[test]
fn zeros_that_a_crash_left_for_a_commit_block_are_dropped() {
    let scratch = Scratch::new(Layout::Single);
    three_versions(&scratch);
    change(&scratch.path, |bytes| bytes.extend([0; COMMIT_SIZE]));
    assert_eq!(scratch.add(&file("four", 10)), Ok(4));
    assert_eq!(scratch.files().len(), 4);
}

#[test]
fn damage_is_never_overwritten_unasked() {
    for damaged in [1, 2] {
        let scratch = Scratch::new(Layout::Single);
        let versions = three_versions(&scratch);
        let start = scratch.catalogue().versions[damaged].start as usize;
        // The top byte of the size of the data, which a torn commit might also have.
        change(&scratch.path, |bytes| bytes[start + 77] = 0xFF);
        assert_eq!(refusal(&scratch), Status::Checksum);
        assert!(scratch.truncate(3).is_err());
        scratch.truncate(1).unwrap();
        assert_eq!(scratch.add(&versions[2]), Ok(2));
        assert!(scratch.files() == merged([&versions[0], &versions[2]]));
    }
}

#[test]
fn an_unfinished_last_part_is_replaced() {
    for layout in [Layout::Parts, Layout::Indexed] {
        let scratch = Scratch::new(layout);
        let [one, two, _] = three_versions(&scratch);
        uncommit(&scratch, 3);
        let _ = fs::remove_file(scratch.at("index.zpaq"));
        assert_eq!(scratch.add(&file("new", 10)), Ok(3));
        assert_eq!(scratch.take_reports(), [(None, Status::Truncated)]);
        assert!(scratch.files_by_zpaq(&[]) == merged([&one, &two, &file("new", 10)]));
    }
}

#[test]
fn parts_that_are_hidden_missing_or_cut_are_refused() {
    let spoilers: [fn(&Scratch); 4] = [
        |scratch| uncommit(scratch, 2),
        |scratch| fs::remove_file(scratch.at("a01.zpaq")).unwrap(),
        |scratch| fs::remove_file(scratch.at("a02.zpaq")).unwrap(),
        |scratch| change(&scratch.at("a03.zpaq"), |bytes| bytes.truncate(bytes.len() - 1)),
    ];
    for layout in [Layout::Parts, Layout::Indexed] {
        for spoil in spoilers {
            let scratch = Scratch::new(layout);
            three_versions(&scratch);
            spoil(&scratch);
            let _ = fs::remove_file(scratch.at("index.zpaq"));
            let refused = status(scratch.add(&file("refused", 10)));
            assert!(matches!(refused, Some(Status::Corrupt | Status::Truncated)), "{refused:?}");
            assert!(scratch.at("a03.zpaq").exists() && !scratch.at("a04.zpaq").exists());
        }
    }
}

#[test]
fn an_index_that_is_behind_or_lost_catches_up() {
    let scratch = Scratch::new(Layout::Indexed).encrypted(true);
    scratch.add(&file("one", 700)).unwrap();
    let (index, behind) = (scratch.at("index.zpaq"), fs::read(scratch.at("index.zpaq")).unwrap());
    scratch.add(&file("two", 700)).unwrap();
    let current = fs::read(&index).unwrap();
    for size in [Some(behind.len()), Some(current.len() - 50), None] {
        size.map_or(fs::remove_file(&index), |size| fs::write(&index, &current[..size])).unwrap();
        assert_eq!(scratch.add(&Files::new()), Ok(2));
        assert!(fs::read(&index).unwrap() == current);
    }
}

#[test]
fn an_index_that_is_ahead_of_its_parts_is_refused() {
    let scratch = Scratch::new(Layout::Indexed);
    let [one, two, three] = three_versions(&scratch);
    let unindexed = ArchiveOptions::default();
    truncate(&scratch.path, 2, &unindexed).unwrap();
    assert_eq!(refusal(&scratch), Status::Truncated);
    let mut other = Transaction::begin(&scratch.path, &unindexed).unwrap();
    add_buffer(&mut other, b"other", b"history").unwrap();
    other.commit().unwrap();
    assert_eq!(refusal(&scratch), Status::Corrupt);
    scratch.truncate(2).unwrap();
    assert_eq!(scratch.add(&three), Ok(3));
    assert!(scratch.files() == merged([&one, &two, &three]));
}

#[test]
fn an_index_stands_in_for_parts_that_are_kept_elsewhere() {
    let scratch = Scratch::new(Layout::Indexed).encrypted(true);
    let (one, away) = (file("one", 50_000), scratch.at("away"));
    let copy = [(b"copy".to_vec(), one[&b"one"[..]].clone())].into();
    scratch.add(&one).unwrap();
    fs::rename(scratch.at("a01.zpaq"), &away).unwrap();
    assert_eq!(scratch.add(&copy), Ok(2));
    // The index shows that there was a second part, although it has lost most of it.
    fs::rename(scratch.at("a02.zpaq"), scratch.at("far")).unwrap();
    change(&scratch.at("index.zpaq"), |bytes| bytes.truncate(bytes.len() - 1));
    assert_eq!(refusal(&scratch), Status::Truncated);
    fs::rename(scratch.at("far"), scratch.at("a02.zpaq")).unwrap();
    assert_eq!(scratch.add(&copy), Ok(2));
    fs::rename(away, scratch.at("a01.zpaq")).unwrap();
    assert_eq!(scratch.catalogue().fragments.blocks().len(), 1);
    assert!(scratch.files_by_zpaq(&[]) == merged([&one, &copy]));
}

#[test]
fn an_archive_that_starts_again_gets_a_new_salt() {
    let scratch = Scratch::new(Layout::Single).encrypted(true);
    let salt = || {
        scratch.add(&file("one", 10)).unwrap();
        fs::read(&scratch.path).unwrap()[..32].to_vec()
    };
    let first = salt();
    scratch.truncate(0).unwrap();
    let second = salt();
    change(&scratch.path, |bytes| bytes.truncate(200));
    assert!(first != second && second != salt());
    assert!(scratch.files_by_zpaq(&[]) == file("one", 10));
}

#[test]
fn the_wrong_kind_of_file_is_refused() {
    let mut scratch = Scratch::new(Layout::Single);
    fs::write(&scratch.path, "This is a letter, and no archive.").unwrap();
    assert_eq!(refusal(&scratch), Status::NotZpaq);
    fs::write(&scratch.path, "").unwrap();
    three_versions(&scratch);
    scratch.options.streaming = true;
    assert_eq!(refusal(&scratch), Status::InvalidArgument);
    let mut scratch = scratch.encrypted(true);
    assert_eq!(refusal(&scratch), Status::WrongPassword);

    scratch = Scratch::new(Layout::Streaming);
    three_versions(&scratch);
    scratch.options.streaming = false;
    assert_eq!(refusal(&scratch), Status::InvalidArgument);

    scratch = Scratch::new(Layout::Indexed);
    three_versions(&scratch);
    scratch.options.index = Some(scratch.at("a02.zpaq"));
    assert!(matches!(refusal(&scratch), Status::InvalidArgument | Status::Corrupt));
    (scratch.path, scratch.options.index) = (scratch.at("index.zpaq"), None);
    assert_eq!(refusal(&scratch), Status::InvalidArgument);

    scratch = Scratch::new(Layout::Single).encrypted(true);
    scratch.add(&file("one", 10)).unwrap();
    scratch.options.password = Some(b"wrong".to_vec().into());
    assert_eq!(refusal(&scratch), Status::WrongPassword);
    assert_eq!(status(scratch.truncate(0)), Some(Status::WrongPassword));
}

#[test]
fn a_pattern_runs_out_of_numbers() {
    let mut scratch = Scratch::new(Layout::Parts);
    scratch.path = scratch.at("a?.zpaq");
    (1..=9).for_each(|number| assert_eq!(scratch.add(&file(&number.to_string(), 1)), Ok(number)));
    assert_eq!(refusal(&scratch), Status::Limit);
}
