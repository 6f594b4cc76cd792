//! Compression by method strings, at every level of the API and both ways with libzpaq.

use fastrand::Rng;

use super::*;
use crate::format::CHUNK_SIZE;
use crate::method::Method;
use crate::stream::{
    IncrementalCompressor, compress_block, compress_bound, compress_buffer, decompress_buffer,
};
use crate::testing::data;
use crate::testing::method::random_method;
use crate::testing::oracle::Oracle;

/// The block size of a method whose N1 is 0.
pub(super) const BLOCK: usize = (1 << 20) - 4096;

pub(super) fn method(text: &str) -> Options {
    let method = Method::parse(text.as_bytes()).unwrap_or_else(|error| panic!("{text}: {error}"));
    Options { model: ModelChoice::Method(method), ..Options::default() }
}

pub(super) fn pack_block(data: &[u8], options: &Options) -> Vec<u8> {
    let mut packed = Vec::new();
    compress_block(data, &mut packed, options).unwrap();
    packed
}

pub(super) fn assert_both_decode(packed: &[u8], data: &[u8], text: &str) {
    assert!(unpack(packed).unwrap() == data, "{text}: we decode {} bytes wrongly", data.len());
    assert!(Oracle::Jit.decompress(packed).unwrap() == data, "{text}: libzpaq decodes wrongly");
}

/// Returns the sizes of our stream and of libzpaq's.
fn round_trip_both_ways(text: &str, data: &[u8]) -> (usize, usize) {
    let (options, theirs) = (method(text), Oracle::Jit.compress_method(text, data).unwrap());
    let ours = pack(data, &options);
    assert_both_decode(&ours, data, text);
    assert!(ours.len() <= compress_bound(data.len(), &options).unwrap(), "{text}");
    assert!(unpack(&theirs).unwrap() == data, "{text}: we decode libzpaq's stream wrongly");
    (ours.len(), theirs.len())
}

#[test]
fn random_methods_round_trip_with_libzpaq() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..30 {
        let (text, tiny) = (random_method(rng), rng.usize(1..10));
        let inputs = [data::text(rng, tiny), data::random(rng, 2000), data::mixed(rng, 9000)];
        for data in inputs.into_iter().chain([vec![], vec![0; 5000]]) {
            round_trip_both_ways(&text, &data);
        }
    }
}

#[test]
fn every_transform_round_trips_with_libzpaq_at_the_block_size() {
    let rng = &mut Rng::with_seed(2);
    let data = data::binary(rng, 9000).repeat(BLOCK / 9000 + 1);
    for kind in 0..8 {
        let text = format!("x0,{kind},4,0,1,16{}", if kind % 4 == 1 { "" } else { "c1" });
        round_trip_both_ways(&text, &data[..BLOCK + kind / 2 % 3 - 1]);
    }
}

#[test]
fn contexts_predict_as_well_as_those_of_libzpaq() {
    let rng = &mut Rng::with_seed(3);
    let data = [data::text(rng, 15_000), data::binary(rng, 15_000)].concat();
    for model in [
        "0c256,3",
        "0c0,1010,223",
        "0c0,0,0,240,1300,255i1",
        "0ci1,1,2",
        "0ca12m16",
        "0w3",
        "0w2,200,200,255,32",
        "0ccm27t12s19",
        "2,4,0,3,16c0,0,511",
    ] {
        let (ours, theirs) = round_trip_both_ways(&format!("x0,{model}"), &data);
        assert!(ours * 100 <= theirs * 101, "{model}: {ours} bytes against {theirs}");
    }
}

#[test]
fn the_manuals_examples_round_trip_with_libzpaq() {
    let manual = include_str!("../../../docs/methods.md");
    let (_, examples) = manual.split_once("## Examples").unwrap();
    let methods: Vec<_> =
        examples.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    assert!(methods.len() >= 5);
    let data = data::text(&mut Rng::with_seed(4), 5000);
    for text in methods.into_iter().chain(["1", "2", "3", "4", "5", "3,128,3", "4,8,2"]) {
        assert!(round_trip_both_ways(text, &data).0 < data.len(), "{text}");
    }
}

#[test]
fn method_0_writes_the_bytes_of_libzpaq() {
    for size in [0, 1, CHUNK_SIZE - 2, CHUNK_SIZE - 1, CHUNK_SIZE, BLOCK, BLOCK + 1] {
        let (data, options) = (sample(size), method("00"));
        let ours = pack(&data, &options);
        assert!(ours == Oracle::Jit.compress_method("00", &data).unwrap(), "{size}");
        assert!(size == 0 || ours.len() == compress_bound(size, &options).unwrap(), "{size}");
    }
}

#[test]
fn only_the_first_block_is_labelled() {
    let options =
        Options { filename: b"name".into(), comment: Some(b"note".into()), ..method("00") };
    let blocks = Oracle::Jit.list(&pack(&sample(BLOCK + 5), &options)).unwrap();
    let labels = blocks.iter().map(|block| &block.segments[0]);
    let labels: Vec<_> =
        labels.map(|segment| (&segment.filename[..], &segment.comment[..])).collect();
    assert_eq!(labels, [(&b"name"[..], &b"1044480 note"[..]), (b"", b"5")]);
}

#[test]
fn what_would_grow_is_stored_and_fits_the_bound() {
    let rng = &mut Rng::with_seed(5);
    let levels = (1..=3).map(|level| Options { model: ModelChoice::Level(level), ..method("0") });
    let methods = ["0", "1", "2", "3", "4", "5", "1,128,2", "x0,7ci1", "x0,4c"].map(method);
    for options in levels.chain(methods) {
        for size in [0, 1, 1 << 16] {
            let data = data::random(rng, size);
            let mut packed = vec![0; compress_bound(size, &options).unwrap()];
            let length = compress_buffer(&data, &mut packed, &options).unwrap();
            assert!(length <= size + 80);
            let mut unpacked = vec![0; size];
            assert_eq!(decompress_buffer(&packed[..length], &mut unpacked, &options), Ok(size));
            assert!(unpacked == data);
        }
    }
    assert_eq!(status(compress_bound(usize::MAX, &method("1"))), Some(Status::InvalidArgument));
}

#[test]
fn a_block_that_is_stored_after_e8e9_is_restored() {
    let rng = &mut Rng::with_seed(6);
    let data: Vec<u8> = (0..9000).map(|_| [0xE8, 0, 0xFF, rng.u8(..)][rng.usize(..4)]).collect();
    let mut packed = Vec::new();
    compress(&mut Trickle { data: &data, most: 999 }, &mut packed, &method("x0,4")).unwrap();
    assert!(packed == pack(&data, &method("0")));
}

#[test]
fn data_past_the_block_size_is_right() {
    let data = data::mixed(&mut Rng::with_seed(7), 700_000).repeat(5);
    for size in [BLOCK - 1, BLOCK, BLOCK + 1, 3 << 20] {
        let (data, options) = (&data[..size], method("10"));
        let (stream, block) = (pack(data, &options), pack_block(data, &options));
        assert_eq!(stream == block, size <= BLOCK);
        assert_both_decode(&stream, data, "10");
        assert_both_decode(&block, data, "10");
    }
    let data = &data[..3 << 19];
    for text in ["x,1,4,0,2,20", "x,6,4,0,2,20", "x,3c1"] {
        assert_both_decode(&pack(data, &method(text)), data, text);
    }
}

#[test]
fn short_reads_and_pushes_change_nothing() {
    let rng = &mut Rng::with_seed(8);
    for (text, size) in [("00", BLOCK + 70), ("10,128,2", 2 * BLOCK), ("3", 20_000), ("1", 0)] {
        let (data, options) = (data::binary(rng, size), method(text));
        let packed = pack(&data, &options);
        assert_eq!(packed.is_empty(), size == 0);
        for most in [1, 70, size.max(2) - 1] {
            let (mut repacked, mut unpacked) = (Vec::new(), Vec::new());
            compress(&mut Trickle { data: &data, most }, &mut repacked, &options).unwrap();
            decompress(&mut Trickle { data: &packed, most }, &mut unpacked, &options).unwrap();
            assert!(repacked == packed && unpacked == data, "{text} by {most}");
        }
        let mut compressor = IncrementalCompressor::new(&options).unwrap();
        let repacked = drive(&data, (70_001, 999), |input, out| match input {
            Some(input) => compressor.push(input, out),
            None => compressor.finish(out),
        });
        assert!(repacked.unwrap() == packed, "{text}");
    }
}

#[test]
fn an_empty_block_is_still_a_block() {
    for text in ["0", "1", "2", "3", "4", "5", "x0,7ci1"] {
        let blocks = Oracle::Jit.list(&pack_block(&[], &method(text))).unwrap();
        assert!(matches!(&blocks[..], [block] if block.segments[0].data.is_empty()), "{text}");
    }
}
