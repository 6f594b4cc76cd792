//! The behaviour that programs expect of libzpaq's `Decompresser`.

use super::*;
use crate::crypto::Sha1;
use crate::format::TAG;
use crate::stream::Decompresser;

/// A decompresser at the data of the first segment.
fn at_data(source: &mut dyn Source) -> Decompresser {
    let mut decompresser = Decompresser::new(&Options::default());
    assert!(decompresser.find_block(source).unwrap().is_some());
    open_segment(&mut decompresser, source);
    decompresser
}

fn open_segment(decompresser: &mut Decompresser, source: &mut dyn Source) {
    assert_eq!(decompresser.find_filename(source), Ok(Some(&b"name"[..])));
    assert_eq!(decompresser.read_comment(source), Ok(&b"note"[..]));
}

fn checksum(data: &[u8]) -> Option<[u8; 20]> {
    let mut sha1 = Sha1::new();
    sha1.update(data);
    Some(sha1.finish())
}

#[test]
fn walks_blocks_and_knows_its_offset() {
    let segments = [&sample(700)[..], b"", b"last"];
    let parts = [
        block(STORED, &segments),
        block(MODELLED, &segments),
        [&b"junk"[..], &MINIMAL, &TAG, &block(MODELLED, &segments)].concat(),
    ];
    let stream = [&parts.concat()[..], b"trailing junk", &TAG].concat();
    for most in [1, 70, stream.len() - 1] {
        let source = &mut Trickle { data: &stream, most };
        let mut decompresser = Decompresser::new(&Options::default());
        let mut offset = 0;
        for part in &parts {
            assert!(decompresser.find_block(source).unwrap().is_some());
            for data in segments {
                open_segment(&mut decompresser, source);
                let mut out = Vec::new();
                while decompresser.decompress(source, &mut out, Some(99)).unwrap() {
                    assert_eq!(out.len() % 99, 0);
                }
                assert_eq!(out, data);
                assert_eq!(decompresser.read_segment_end(source), Ok(checksum(data)));
            }
            assert_eq!(decompresser.find_filename(source), Ok(None));
            offset += part.len();
            assert_eq!(stream.len() - source.data.len() - decompresser.buffered(), offset);
        }
        assert_eq!(decompresser.find_block(source), Ok(None));
        assert_eq!(decompresser.find_block(&mut &MINIMAL[..]), Ok(Some(317)));
        assert_eq!(decompresser.hcomp(), Ok(&MINIMAL[5..14]));
    }
}

#[test]
fn a_limit_of_zero_loads_the_post_processor_and_others_count_its_input() {
    for config in [STORED, MODELLED].map(|config| with_pcomp(config, DOUBLING)) {
        let program = crate::zpaql::assemble(config.as_bytes(), &[]).unwrap().pcomp.unwrap();
        let stream = block(&config, &[b"abc"]);
        let (source, mut out) = (&mut &stream[..], Vec::new());
        let mut decompresser = at_data(source);
        assert_eq!(decompresser.pcomp(), None);
        for (limit, more, output) in [(0, true, ""), (3, true, "aabbcc"), (1, false, "aabbcc!")] {
            assert_eq!(decompresser.decompress(source, &mut out, Some(limit)), Ok(more));
            assert_eq!(out, output.as_bytes());
            assert_eq!(
                decompresser.pcomp().unwrap(),
                [&[program.len() as u8, 0], &program[..]].concat()
            );
        }
        assert_eq!(decompresser.decompress(source, &mut out, None), Ok(false));
    }
}

#[test]
fn skips_from_any_point_of_a_segment() {
    for config in [STORED, MODELLED] {
        for data in (0..40).map(sample) {
            let stream = [block(config, &[&data, b"second"]), block(config, &[b"next"])].concat();
            for decoded in (0..=data.len() as u64).map(Some).chain([None]) {
                let (source, mut out) = (&mut Trickle { data: &stream, most: 3 }, Vec::new());
                let mut decompresser = at_data(source);
                if decoded.is_some() {
                    assert_eq!(decompresser.decompress(source, &mut Vec::new(), decoded), Ok(true));
                }
                assert_eq!(decompresser.read_segment_end(source), Ok(checksum(&data)));
                open_segment(&mut decompresser, source);
                let refused = decompresser.decompress(source, &mut out, None);
                assert_eq!(status(refused), Some(Status::CallOrder));
                assert_eq!(decompresser.read_segment_end(source), Ok(checksum(b"second")));
                assert_eq!(decompresser.find_filename(source), Ok(None));
                decompresser.find_block(source).unwrap();
                open_segment(&mut decompresser, source);
                decompresser.decompress(source, &mut out, None).unwrap();
                assert_eq!(out, b"next");
            }
        }
    }
}

#[test]
fn skipping_passes_extra_zeros_and_allocates_no_tables() {
    // A mixer of 2^32 contexts over 254 inputs: 4 TiB.
    let components = [&[1, 0].repeat(254)[..], &[7, 32, 0, 254, 0, 0]].concat();
    let header = [&[0, 0, 0, 0, 255][..], &components, &[0, 0]].concat();
    let length = (header.len() as u16).to_le_bytes();
    let segment = b"\x01name\0note\0\0\0\0\0\x01\x02\0\0\0\0\0\0\xfe\xff";
    let stream = [&b"zPQ\x01\x01"[..], &length, &header, segment].concat();
    let source = &mut &stream[..];
    let mut decompresser = at_data(source);
    assert_eq!(decompresser.read_segment_end(source), Ok(None));
    assert_eq!(decompresser.find_filename(source), Ok(None));
}

#[test]
fn a_block_can_be_abandoned_in_mid_segment() {
    for config in [STORED, MODELLED] {
        let stream = [&block(config, &[b"hello"])[..], &TAG, &block(config, &[b"world"])].concat();
        let (source, mut out) = (&mut &stream[..], Vec::new());
        let mut decompresser = at_data(source);
        decompresser.decompress(source, &mut out, Some(2)).unwrap();
        assert!(decompresser.find_block(source).unwrap().is_some());
        open_segment(&mut decompresser, source);
        decompresser.decompress(source, &mut out, None).unwrap();
        assert_eq!(out, b"heworld");
    }
}

#[test]
fn calls_out_of_order_change_nothing() {
    let stream = block(STORED, &[b"data"]);
    let source = &mut &stream[..];
    let mut decompresser = Decompresser::new(&Options::default());
    assert!(decompresser.find_filename(source).unwrap_err().message.contains("find a block"));
    assert_eq!(status(decompresser.hcomp()), Some(Status::CallOrder));
    decompresser.find_block(source).unwrap();
    assert_eq!(status(decompresser.read_comment(source)), Some(Status::CallOrder));
    assert_eq!(status(decompresser.decompress(source, &mut Broken, None)), Some(Status::CallOrder));
    assert_eq!(status(decompresser.read_segment_end(source)), Some(Status::CallOrder));
    open_segment(&mut decompresser, source);
}

#[test]
fn an_error_stays_and_leaves_the_offset_exact() {
    let mut stream = MINIMAL;
    stream[14] = 9;
    let source = &mut &stream[..];
    let mut decompresser = Decompresser::new(&Options::default());
    decompresser.find_block(source).unwrap();
    assert_eq!(status(decompresser.find_filename(source)), Some(Status::Corrupt));
    assert_eq!(status(decompresser.find_block(source)), Some(Status::Corrupt));
    assert_eq!(decompresser.buffered(), stream.len() - 15);
}

#[test]
fn a_cut_segment_is_truncated_whether_decoded_or_skipped() {
    for config in [STORED, MODELLED] {
        let stream = block(config, &[&sample(100)]);
        let cut = &stream[..stream.len() - 30];
        let source = &mut { cut };
        let decoded = at_data(source).decompress(source, &mut Vec::new(), None);
        assert_eq!(status(decoded), Some(Status::Truncated));
        let source = &mut { cut };
        assert_eq!(status(at_data(source).read_segment_end(source)), Some(Status::Truncated));
    }
}
