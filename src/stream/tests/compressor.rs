//! The behaviour that programs expect of libzpaq's `Compressor`.

use super::*;
use crate::crypto::Sha1;
use crate::format::CHUNK_SIZE;

/// A compressor that has started a block, and its output.
fn in_block(config: &str) -> (Compressor, Vec<u8>) {
    let (mut compressor, mut out) = (Compressor::new(&Options::default()), Vec::new());
    compressor.start_block_config(config.as_bytes(), &[], &mut out).unwrap();
    (compressor, out)
}

fn add_segment(compressor: &mut Compressor, mut data: &[u8], out: &mut Vec<u8>) {
    compressor.start_segment(b"", b"", out).unwrap();
    assert_eq!(compressor.compress(&mut data, out, None), Ok(false));
    compressor.end_segment(None, out).unwrap();
}

#[test]
fn writes_the_minimal_archive_from_its_header() {
    let (mut compressor, mut out) = (Compressor::new(&Options::default()), Vec::new());
    let cut = compressor.start_block_header(&MINIMAL[5..13], &mut out);
    assert_eq!(status(cut), Some(Status::InvalidArgument));
    compressor.start_block_header(&MINIMAL[5..14], &mut out).unwrap();
    compressor.start_segment(b"", b"", &mut out).unwrap();
    assert_eq!(compressor.end_segment_checksum(true, &mut out), Ok(None));
    compressor.end_block(&mut out).unwrap();
    assert_eq!(out, MINIMAL);
    assert_eq!((compressor.hcomp(), compressor.pcomp()), (Ok(&MINIMAL[5..14]), None));
}

#[test]
fn stored_chunks_are_full_and_count_the_pass_byte() {
    let data = sample(CHUNK_SIZE + 1);
    let (mut compressor, mut out) = in_block(STORED);
    add_segment(&mut compressor, &data, &mut out);
    let (first, second) = data.split_at(CHUNK_SIZE - 1);
    assert_eq!(
        out[18..],
        [&[0, 1, 0, 0, 0], first, &[0, 0, 0, 2], second, &[0, 0, 0, 0, 254]].concat()
    );
}

#[test]
fn a_limit_bounds_reading_and_coded_bytes_are_written_at_once() {
    let data = sample(2000);
    let source = &mut Trickle { data: &data, most: 70 };
    let (mut compressor, mut out) = in_block(MODELLED);
    compressor.start_segment(b"", b"", &mut out).unwrap();
    assert_eq!(compressor.compress(source, &mut out, Some(0)), Ok(true));
    for left in [1000, 0] {
        let before = out.len();
        assert_eq!(compressor.compress(source, &mut out, Some(1000)), Ok(true));
        assert_eq!(source.data.len(), left);
        assert!(out.len() > before + 300);
    }
    assert_eq!(compressor.compress(source, &mut out, Some(1)), Ok(false));
}

#[test]
fn verifying_hashes_the_post_processed_data() {
    let (mut compressor, mut out) = in_block(&with_pcomp(MODELLED, DOUBLING));
    let mut sha1 = Sha1::new();
    compressor.set_verify(true);
    add_segment(&mut compressor, b"ab", &mut out);
    add_segment(&mut compressor, b"c", &mut out);
    sha1.update(b"aabb!cc!");
    assert_eq!((compressor.size(), compressor.checksum()), (8, sha1.finish()));
    compressor.start_segment(b"", b"", &mut out).unwrap();
    sha1.update(b"!");
    assert_eq!(compressor.end_segment_checksum(false, &mut out), Ok(Some((sha1.finish(), 1))));
    assert_eq!(out.last(), Some(&254));
}

#[test]
fn the_first_choice_of_post_processor_replaces_the_configs() {
    let doubling = in_block(&with_pcomp(STORED, DOUBLING)).0.pcomp().unwrap()[2..].to_vec();
    for (config, program, expected) in
        [(MODELLED.into(), &doubling[..], "aa!bb!"), (with_pcomp(MODELLED, DOUBLING), &[], "ab")]
    {
        for before_segment in [false, true] {
            let (mut compressor, mut out) = in_block(&config);
            if before_segment {
                compressor.post_process(Some(program), &mut out).unwrap();
            }
            compressor.start_segment(b"", b"", &mut out).unwrap();
            compressor.post_process((!before_segment).then_some(program), &mut out).unwrap();
            compressor.post_process(None, &mut out).unwrap();
            compressor.compress(&mut &b"a"[..], &mut out, None).unwrap();
            compressor.end_segment(None, &mut out).unwrap();
            add_segment(&mut compressor, b"b", &mut out);
            compressor.end_block(&mut out).unwrap();
            assert_eq!(unpack(&out).unwrap(), expected.as_bytes());
        }
    }
}

#[test]
fn calls_out_of_order_change_nothing() {
    let (mut compressor, mut out) = in_block(STORED);
    let refused = |result: Result<()>, expected: &str| {
        let error = result.unwrap_err();
        assert_eq!(error.status, Status::CallOrder);
        assert!(error.message.contains(&format!("expected a call to {expected}")), "{error}");
    };
    refused(compressor.write_tag(&mut out), "start a segment");
    refused(compressor.start_block_level(1, &mut out), "start a segment");
    refused(compressor.compress(&mut Broken, &mut out, None).map(drop), "start a segment");
    refused(compressor.end_segment(None, &mut out), "start a segment");
    compressor.start_segment(b"", b"", &mut out).unwrap();
    refused(compressor.start_segment(b"", b"", &mut out), "compress");
    refused(compressor.end_block(&mut out), "compress");
    compressor.end_segment(None, &mut out).unwrap();
    refused(compressor.post_process(None, &mut out), "start a segment");
    compressor.end_block(&mut out).unwrap();
    refused(compressor.end_block(&mut out), "start a block");
    assert_eq!(out, MINIMAL);
}

#[test]
fn an_abandoned_block_leaves_no_trace_in_the_next() {
    let (mut compressor, mut scrap) = in_block(&with_pcomp(STORED, DOUBLING));
    compressor.start_segment(b"", b"", &mut scrap).unwrap();
    compressor.compress(&mut &b"dropped"[..], &mut scrap, None).unwrap();
    compressor.abandon_block();
    let mut out = Vec::new();
    compressor.start_block_header(&MINIMAL[5..14], &mut out).unwrap();
    add_segment(&mut compressor, b"", &mut out);
    compressor.end_block(&mut out).unwrap();
    assert_eq!(out, MINIMAL);
}

#[test]
fn a_failure_stays() {
    let (mut compressor, mut out) = in_block(STORED);
    compressor.start_segment(b"", b"", &mut out).unwrap();
    assert_eq!(status(compressor.compress(&mut Broken, &mut out, None)), Some(Status::Io));
    assert_eq!(status(compressor.end_segment(None, &mut out)), Some(Status::Io));
    compressor.abandon_block();
    assert_eq!(status(compressor.write_tag(&mut out)), Some(Status::Io));
}
