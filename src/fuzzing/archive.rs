//! Any bytes open as an archive or are refused, and listing, reading and verifying agree.

use fastrand::Rng;

use super::input::{MEMORY_LIMIT, OUTPUT_LIMIT, choices, join, sample, split};
use crate::archive::{Archive, ArchiveOptions};
use crate::error::Status;
use crate::stream::Limits;
use crate::testing::archive::{Builder, Style, Trailer, deletion, file};

const MOST_READ: u64 = 20;

pub(super) fn check(mut input: &[u8]) -> bool {
    let [until] = choices(&mut input);
    // The second and third fields become blocks, so that a change of length gets past the framing.
    let [start, hashes, index] = split(input);
    let mut builder = Builder::default();
    builder.bytes = start.to_vec();
    if !index.is_empty() {
        builder.block('c', 1, &[0; 8]);
        if !hashes.is_empty() {
            builder.block('h', 1000, hashes);
        }
        builder.block('i', 1, index);
    }
    let open = |recover| {
        let until_version = (until % 8 > 4).then(|| u64::from(until % 8 - 4));
        let mut options = ArchiveOptions { recover, until_version, ..Default::default() };
        options.codec.engine.threads = 1;
        options.codec.limits =
            Limits { memory: Some(MEMORY_LIMIT), work: 100_000, output: OUTPUT_LIMIT };
        Archive::from_bytes(Box::new(builder.bytes.clone()), options)
    };
    let is_whole = open(false).is_ok();
    let mut archive = match open(true) {
        Ok(archive) => archive,
        Err(error) => {
            assert!(!is_whole && error.status != Status::Internal, "{error}");
            return false;
        }
    };
    let is_verified = archive.verify().is_ok();
    assert!(is_whole || !is_verified, "an archive that is refused was verified");

    let mut previous = None;
    for index in 0..archive.entry_count().min(MOST_READ) {
        let entry = archive.entry(index).unwrap();
        let (name, size) = (entry.name().to_vec(), archive.size_of(&entry));
        assert!((1..=archive.versions().len()).contains(&(entry.version as usize)));
        assert_eq!(archive.find(&name), Ok(index));
        if !entry.is_folder() && size < OUTPUT_LIMIT {
            let mut whole = vec![0; size as usize + 1];
            let read = archive.read(index, 0, &mut whole);
            assert!(read == Ok(size as usize) || (read.is_err() && !is_verified), "{read:?}");
            let (mut half, start) = (vec![0; size as usize / 2], size as usize / 3);
            if read.is_ok() {
                assert_eq!(archive.read(index, start as u64, &mut half), Ok(half.len()));
                assert!(whole[start..].starts_with(&half));
            }
        }
        assert!(previous < Some(name.clone()), "the names are out of order");
        previous = Some(name);
    }
    is_verified
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    let mut builder = Builder::new(Style {
        tags: rng.u8(..4) > 0,
        checksums: rng.u8(..4) == 0,
        method: ["0", "0", "x0,1,4,0,3,10"][rng.usize(..3)],
        trailer: [Trailer::Sizes, Trailer::SizesAndFirstId, Trailer::Zeros][rng.usize(..3)],
        attribute_size: [0, 3, 12][rng.usize(..3)],
        gap: rng.u32(..2),
        fragment_size: 20,
        block_fragments: rng.usize(2..6),
        index_size: rng.usize(30..300),
    });
    let names = ["a", "b/", "b/c", "../d"];
    let edit = |rng: &mut Rng| match rng.u8(..5) {
        0 => deletion(names[rng.usize(..4)]),
        _ => file(names[rng.usize(..4)], sample(rng, 50)),
    };
    for _ in 0..rng.usize(1..4) {
        if rng.u8(..3) > 0 {
            builder.version(&[edit(rng), edit(rng)]);
        } else {
            let segments = [("s", "4 20200101120000 u33188", &b"some"[..]), ("", "", b"more")];
            builder.stream(rng.bool(), &segments[..rng.usize(1..=2)]);
        }
    }
    let index = if rng.bool() { builder.entry(&file("e", "")) } else { Vec::new() };
    let hashes = vec![0; if rng.bool() { 4 } else { 0 }];
    [vec![rng.u8(..6)], join(&[&builder.bytes, &hashes, &index])].concat()
}
