//! Makes each change to the file system fail in turn, and checks the order of the changes.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use super::super::blocks::COMMIT_SIZE;
use super::super::disk::Change;
use super::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fault {
    /// One change fails, as on a full disk.
    Refusal,
    /// No change works from then on, so nothing is cleaned up.
    Death,
}

#[derive(Default)]
struct Disk {
    log: Vec<Change>,
    fault: Option<(usize, Fault)>,
    /// A failing write of this many bytes or fewer writes none.
    atomic_size: usize,
}

thread_local! {
    static DISK: RefCell<Disk> = RefCell::default();
    /// What another writer does just before our next change.
    static RIVAL: RefCell<Option<Box<dyn FnOnce()>>> = RefCell::default();
}

pub(in super::super) fn step(change: Change) -> io::Result<()> {
    if let Some(rival) = RIVAL.take() {
        rival();
    }
    DISK.with_borrow_mut(|disk| {
        disk.log.push(change);
        match disk.fault {
            Some((at, fault))
                if disk.log.len() == at || disk.log.len() > at && fault == Fault::Death =>
            {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        }
    })
}

/// If the write that was just tried is the faulty one, most of it gets through.
pub(in super::super) fn tear(file: &File, offset: u64, data: &[u8]) {
    DISK.with_borrow(|disk| {
        if disk.fault.is_some_and(|(at, _)| at == disk.log.len()) && data.len() > disk.atomic_size {
            file.write_all_at(&data[..data.len() * 7 / 8], offset).unwrap();
        }
    });
}

pub(super) fn before_the_next_change(rival: impl FnOnce() + 'static) {
    RIVAL.set(Some(Box::new(rival)));
}

/// Returns the changes that `work` tried.
fn on_disk<T>(disk: Disk, work: impl FnOnce() -> T) -> (T, Vec<Change>) {
    DISK.set(disk);
    (work(), DISK.take().log)
}

/// Does `work` to a new archive for each fault that can hit it, and then lets `check` look.
fn with_each_fault(
    prepare: impl Fn() -> Scratch,
    work: impl Fn(&Scratch) -> Result<()>,
    check: impl Fn(&Scratch, Fault),
) {
    let scratch = prepare();
    let (result, changes) = on_disk(Disk::default(), || work(&scratch));
    assert!(result.is_ok() && !changes.is_empty());
    for at in 1..=changes.len() {
        for fault in [Fault::Refusal, Fault::Death] {
            let scratch = prepare();
            println!("{fault:?} at {at} of {changes:?} in {:?}", scratch.path);
            // Nothing in the streaming format could mark a torn commit.
            let atomic_size = if scratch.options.streaming { COMMIT_SIZE } else { 0 };
            let disk = Disk { fault: Some((at, fault)), atomic_size, ..Disk::default() };
            assert_eq!(status(on_disk(disk, || work(&scratch)).0), Some(Status::Io));
            check(&scratch, fault);
        }
    }
}

fn survives_faults_in_an_update(layout: Layout, is_encrypted: bool) {
    let (old, last) = (file("old", 3000), file("last", 500));
    // Two blocks, for method "00".
    let new = merged([&file("new", 600_000), &file("newer", 600_000)]);
    let prepare = || {
        let scratch = Scratch::new(layout).encrypted(is_encrypted).method("00");
        scratch.add(&old).unwrap();
        scratch
    };
    let check = |scratch: &Scratch, _| {
        let first = files_of(scratch.open(Some(1)));
        assert!(first == old || layout == Layout::Streaming && first == merged([&old, &new]));
        scratch.add(&last).unwrap();
        let files = scratch.files();
        assert!(files == merged([&old, &last]) || files == merged([&old, &new, &last]));
        assert!(scratch.files_by_zpaq(&[]) == files);
        assert!(scratch.on_disk().keys().all(|name| name.ends_with(b".zpaq")));
    };
    with_each_fault(prepare, |scratch| scratch.add(&new).map(drop), check);
}

#[test]
fn a_single_file_survives_a_fault_at_every_change() {
    survives_faults_in_an_update(Layout::Single, false);
}

#[test]
fn an_encrypted_file_survives_a_fault_at_every_change() {
    survives_faults_in_an_update(Layout::Single, true);
}

#[test]
fn parts_survive_a_fault_at_every_change() {
    survives_faults_in_an_update(Layout::Parts, false);
    survives_faults_in_an_update(Layout::Indexed, false);
}

#[test]
fn a_streaming_archive_survives_a_fault_at_every_change() {
    survives_faults_in_an_update(Layout::Streaming, false);
}

#[test]
fn a_first_update_survives_a_fault_at_every_change() {
    let (first, last) = (file("first", 3000), file("last", 500));
    for layout in [Layout::Single, Layout::Indexed, Layout::Streaming] {
        let check = |scratch: &Scratch, _| {
            scratch.add(&last).unwrap();
            assert!([last.clone(), merged([&first, &last])].contains(&scratch.files()));
        };
        with_each_fault(|| Scratch::new(layout), |scratch| scratch.add(&first).map(drop), check);
    }
}

#[test]
fn a_failed_write_leaves_the_file_as_it_was() {
    let before = RefCell::default();
    let prepare = || {
        let scratch = Scratch::new(Layout::Single);
        scratch.add(&file("old", 3000)).unwrap();
        before.replace(scratch.on_disk());
        scratch
    };
    let check = |scratch: &Scratch, fault| {
        assert!(fault == Fault::Death || scratch.on_disk() == *before.borrow());
    };
    with_each_fault(prepare, |scratch| scratch.add(&file("new", 3000)).map(drop), check);
}

#[test]
fn truncating_survives_a_fault_at_every_change() {
    let versions = ["one", "two", "three", "last"].map(|name| file(name, 100));
    for layout in [Layout::Single, Layout::Parts, Layout::Indexed] {
        let prepare = || {
            let scratch = Scratch::new(layout);
            versions[..3].iter().for_each(|files| assert!(scratch.add(files).is_ok()));
            scratch
        };
        let check = |scratch: &Scratch, _| {
            let kept = scratch.add(&versions[3]).unwrap() as usize - 1;
            let expected = versions[..kept].iter().chain(&versions[3..]).flat_map(Files::clone);
            assert!(kept >= 1 && scratch.files() == expected.collect());
        };
        with_each_fault(prepare, |scratch| scratch.truncate(1), check);
    }
}

#[test]
fn data_is_synced_before_the_commit_and_the_folder_after_it() {
    use Change::{Create, Rename, Sync, SyncFolder, Write};
    let changes = |scratch: &Scratch, name| {
        let mut log = on_disk(Disk::default(), || scratch.add(&file(name, 3000)).unwrap()).1;
        log.dedup();
        log
    };
    let new_file = [Create, Write, Sync, Rename, SyncFolder];
    let in_place = [Write, Sync, Write, Sync, Write, Sync];
    let (single, indexed) = (Scratch::new(Layout::Single), Scratch::new(Layout::Indexed));
    assert_eq!(changes(&single, "one"), new_file);
    assert_eq!(changes(&single, "two"), in_place);
    assert_eq!(changes(&indexed, "one"), [&new_file[..], &new_file[1..]].concat());
    assert_eq!(changes(&indexed, "two"), [&new_file[..], &in_place].concat());
}
