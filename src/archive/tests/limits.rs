//! Hostile sizes, large blocks, progress and cancelling.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::*;
use crate::archive::pipeline::WINDOW;
use crate::stream::Progress;
use crate::testing::archive::{Builder, Style, file};

fn limited(memory: u64, threads: usize) -> ArchiveOptions {
    let mut options = threaded(threads);
    options.codec.limits.memory = Some(memory);
    options
}

#[test]
fn an_index_cannot_outgrow_the_memory_limit() {
    let mut builder = Builder::new(Style { method: "10", ..Style::default() });
    let edits: Vec<_> = (0..100).map(|n| file(format!("{n:060000}"), "")).collect();
    builder.version(&edits);
    assert!(builder.bytes.len() < 200_000);
    let options = ArchiveOptions { recover: true, ..limited(4 << 20, 1) };
    assert_eq!(status(open_with(&builder.bytes, options)), Some(Status::Limit));
    assert_eq!(open_with(&builder.bytes, limited(12 << 20, 1)).unwrap().entry_count(), 100);

    let mut builder = Builder::default();
    builder
        .version(&[])
        .stream(false, &[("jDC20200101120000i0000000001", "4000000000 jDC\x01", b"")]);
    assert_eq!(status(open_with(&builder.bytes, limited(4 << 20, 1))), Some(Status::Limit));
}

#[test]
fn counts_and_pointers_are_not_trusted() {
    let entry = |fields: [u32; 3]| {
        [&[1; 8], &b"name\0"[..], &fields.map(u32::to_le_bytes).concat()].concat()
    };
    let hashes = |size: u32| [&[0; 24][..], &size.to_le_bytes()].concat();
    for (kind, number, contents) in [
        ('i', 1, entry([u32::MAX, 0, 0])),
        ('i', 1, entry([0, u32::MAX, 1])),
        ('i', 1, entry([0, 1, 0])),
        ('i', 1, entry([0, 1, 99])),
        ('h', 1, hashes(u32::MAX)),
        ('h', 0, hashes(1)),
        ('h', u32::MAX, hashes(1)),
        ('h', 1, vec![0; 3]),
        ('c', 1, vec![0; 7]),
    ] {
        let mut builder = Builder::default();
        builder.version(&[]).block(kind, number, &contents).block('i', 2, &[]);
        assert_eq!(
            status(open_with(&builder.bytes, threaded(1))),
            Some(Status::Corrupt),
            "{contents:?}"
        );
    }
}

#[test]
fn the_output_limit_refuses_a_bomb_before_anything_is_written() {
    let mut options = threaded(1);
    options.codec.limits.output = 9_999;
    let bytes = Builder::default().version(&[file("bomb", [7; 10_000])]).bytes.clone();
    let mut archive = open_with(&bytes, options.clone()).unwrap();
    let (result, files) = extracted(&archive);
    assert_eq!((status(result), files.len()), (Some(Status::Limit), 0));
    assert_eq!(status(archive.read(0, 9_999, &mut [0])), Some(Status::Limit));
    options.codec.limits.output = 10_000;
    archive.set_options(options);
    assert_holds(&mut archive, &files_of(&[file("bomb", [7; 10_000])]));
}

#[test]
fn blocks_that_are_too_large_to_hold_pass_through_a_window() {
    let data = noise(1, 2 * WINDOW + 1000);
    let edits = [file("a", &data[..WINDOW]), file("b", &data[WINDOW..]), file("c", "small")];
    let style = Style { fragment_size: 300_000, block_fragments: 100, ..Style::default() };
    let (mut journal, mut stream) = (Builder::new(style), Builder::default());
    journal.version(&edits);
    stream.stream(
        false,
        &[("a", "", &edits[0].data), ("b", "", &edits[1].data), ("c", "", b"small")],
    );
    for mut bytes in [journal.bytes, stream.bytes] {
        let mut archive = open_with(&bytes, limited(6 << 20, 2)).unwrap();
        assert_holds(&mut archive, &files_of(&edits));
        let mut buffer = [0; 2000];
        assert_eq!(archive.read(0, 5, &mut buffer), Ok(2000));
        assert!(buffer == data[5..2005]);

        let late = bytes.len() - 3000;
        bytes[late] ^= 1;
        let mut archive = open_with(&bytes, limited(6 << 20, 1)).unwrap();
        let whole = files_of(&[edits[0].clone(), edits[2].clone()]);
        let (result, files) = extracted(&archive);
        assert!(status(result) == Some(Status::Checksum) && files == whole);
        assert!(read_all(&mut archive) == whole);
    }
}

#[test]
fn progress_comes_on_the_calling_thread_and_cancelling_leaves_no_partial_file() {
    let edits = [file("large", noise(1, 5 << 20)), file("dir/", "")];
    let mut builder = Builder::new(Style { fragment_size: 200_000, ..Style::default() });
    builder.version(&edits);
    for (threads, most) in [(1, u64::MAX), (3, u64::MAX), (1, 1 << 20), (3, 1 << 20)] {
        let (latest, caller) = (Arc::new(AtomicU64::new(0)), std::thread::current().id());
        let (mut options, heard) = (threaded(threads), Arc::clone(&latest));
        options.codec.progress = Some(Progress::new(move |_, output| {
            assert_eq!(std::thread::current().id(), caller);
            heard.store(output, Relaxed);
            output <= most
        }));
        let mut archive = open_with(&builder.bytes, options).unwrap();
        let (result, files) = extracted(&archive);
        if most == u64::MAX {
            assert!(result.is_ok() && files == files_of(&edits) && latest.load(Relaxed) == 5 << 20);
        } else {
            assert_eq!((status(result), files.len()), (Some(Status::Cancelled), 0));
            assert_eq!(status(archive.verify()), Some(Status::Cancelled));
            assert_eq!(status(archive.read(1, 0, &mut vec![0; 5 << 20])), Some(Status::Cancelled));
            assert_eq!(archive.read(1, 4 << 20, &mut [0; 10]), Ok(10));
        }
    }
}
