//! Streams that are cut short, corrupt, or not ZPAQ at all.

use super::*;
use crate::format::TAG;

/// The status from the whole-stream call, which the incremental one must share.
fn verdict(stream: &[u8]) -> Option<Status> {
    let whole = status(unpack(stream));
    assert_eq!(status(unpack_incrementally(stream, (1, 1))), whole);
    whole
}

fn minimal_with(index: usize, byte: u8) -> Vec<u8> {
    let mut stream = MINIMAL.to_vec();
    stream[index] = byte;
    stream
}

/// A stored block whose one segment decodes to `data`, preamble included.
fn stored(data: &[u8]) -> Vec<u8> {
    [&MINIMAL[..18], &(data.len() as u32).to_be_bytes(), data, &MINIMAL[23..]].concat()
}

#[test]
fn every_cut_but_that_between_blocks_is_truncation() {
    for options in every_kind() {
        let first = pack(&sample(40), &options);
        let stream = first.repeat(2);
        for length in 1..stream.len() {
            let expected = (length != first.len()).then_some(Status::Truncated);
            assert_eq!(verdict(&stream[..length]), expected, "cut at {length}");
        }
    }
}

#[test]
fn no_changed_bit_after_the_first_tag_gives_other_data() {
    let data = sample(30);
    for config in [STORED, MODELLED] {
        let stream = pack(&data, &options(config)).repeat(2);
        // A damaged program may never halt, and damaged sizes ask for gigabytes.
        let header = TAG.len() + 7..TAG.len() + 7 + usize::from(stream[TAG.len() + 5]);
        for index in header.end..stream.len() {
            if header.contains(&(index % (stream.len() / 2))) {
                continue;
            }
            for bit in 0..8 {
                let mut damaged = stream.clone();
                damaged[index] ^= 1 << bit;
                if let Ok(unpacked) = unpack(&damaged) {
                    assert_eq!(unpacked, data.repeat(2), "bit {bit} of byte {index}");
                }
            }
        }
    }
}

#[test]
fn input_with_no_block_is_not_zpaq() {
    let late_untagged = [&b" "[..], &MINIMAL].concat();
    for junk in [&b"plain text"[..], b"text ending in 7", &[0; 100], &late_untagged] {
        assert_eq!(verdict(junk), Some(Status::NotZpaq));
    }
}

#[test]
fn junk_after_a_block_is_an_error_that_loses_no_output() {
    let stream = [block(STORED, &[b"data"]), b"\n".into()].concat();
    assert_eq!(verdict(&stream), Some(Status::Corrupt));
    let mut decompressor = IncrementalDecompressor::new(&Options::default());
    let flow = decompressor.push(&stream, &mut [0; 9]).unwrap();
    assert_eq!((flow.produced, flow.more_output), (4, true));
    assert_eq!(status(decompressor.push(&MINIMAL, &mut [])), Some(Status::Corrupt));
    assert_eq!(status(decompressor.finish(&mut [])), Some(Status::Corrupt));
}

#[test]
fn checksums_are_verified_unless_switched_off() {
    let mut stream = block(MODELLED, &[b"data"]);
    *stream.iter_mut().nth_back(1).unwrap() ^= 1;
    assert_eq!(verdict(&stream), Some(Status::Checksum));
    let (trusting, mut out) =
        (Options { verify_checksums: false, ..Options::default() }, Vec::new());
    decompress(&mut &stream[..], &mut out, &trusting).unwrap();
    assert_eq!(out, b"data");
}

#[test]
fn framing_errors_are_named() {
    let no_preamble = [&MINIMAL[..18], &MINIMAL[23..]].concat();
    for (stream, expected, words) in [
        (minimal_with(3, 3), Status::Unsupported, "level 3"),
        (minimal_with(4, 2), Status::Unsupported, "ZPAQL type 2"),
        (minimal_with(3, 1), Status::Corrupt, "no components"),
        (minimal_with(5, 0), Status::Corrupt, "too short"),
        (minimal_with(10, 33), Status::Corrupt, "above 32"),
        (minimal_with(14, 2), Status::Corrupt, "expected a segment"),
        (minimal_with(17, 1), Status::Corrupt, "reserved"),
        (minimal_with(27, 0), Status::Corrupt, "ends a segment"),
        (stored(&[2]), Status::Corrupt, "post-processing type 2"),
        (stored(&[1, 0, 0]), Status::Corrupt, "empty"),
        (stored(&[1, 255, 255, 56]), Status::Corrupt, "ends before its post-processor"),
        (no_preamble, Status::Corrupt, "ends before its post-processor"),
    ] {
        assert_eq!(verdict(&stream), Some(expected), "{words}");
        let message = unpack(&stream).unwrap_err().message;
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn programs_of_the_least_and_greatest_length_load() {
    const HALT: u8 = 56;
    assert_eq!(verdict(&stored(&[1, 1, 0, HALT, 9])), None);
    assert_eq!(verdict(&stored(&[&[1, 255, 255][..], &[HALT; 65_536]].concat())), None);
}

#[test]
fn names_and_comments_are_limited() {
    for place in [15, 16] {
        let with_label =
            |length| [&MINIMAL[..place], &vec![b'a'; length], &MINIMAL[place..]].concat();
        assert_eq!(verdict(&with_label(65_535)), None);
        assert_eq!(verdict(&with_label(65_536)), Some(Status::Corrupt));
    }
}
