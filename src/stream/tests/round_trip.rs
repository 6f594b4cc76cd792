//! Sound streams through the whole-stream and incremental calls.

use super::*;
use crate::format::{CHUNK_SIZE, TAG};
use crate::stream::{IncrementalCompressor, compress_bound, compress_buffer, decompress_buffer};

const LENGTHS: [usize; 6] = [0, 1, 5000, CHUNK_SIZE - 1, CHUNK_SIZE, 2 * CHUNK_SIZE + 77];

#[test]
fn short_reads_change_nothing() {
    for options in every_kind() {
        for data in LENGTHS.map(sample) {
            let packed = pack(&data, &options);
            assert_eq!(unpack(&packed).unwrap(), data);
            for most in [1, 70, data.len().max(2) - 1] {
                let (mut repacked, mut unpacked) = (Vec::new(), Vec::new());
                compress(&mut Trickle { data: &data, most }, &mut repacked, &options).unwrap();
                assert_eq!(repacked, packed);
                decompress(&mut Trickle { data: &packed, most }, &mut unpacked, &options).unwrap();
                assert_eq!(unpacked, data);
            }
        }
    }
}

#[test]
fn incremental_calls_agree_with_whole_ones() {
    for options in every_kind() {
        for data in [0, 1, 5000, CHUNK_SIZE + 77].map(sample) {
            let packed = pack(&data, &options);
            for sizes in [(1, 1), (70, 3), (5000, 999), (1 << 20, 1), (1 << 20, 1 << 20)] {
                let mut compressor = IncrementalCompressor::new(&options).unwrap();
                let repacked = drive(&data, sizes, |input, out| match input {
                    Some(input) => compressor.push(input, out),
                    None => compressor.finish(out),
                });
                assert_eq!(repacked.unwrap(), packed);
                assert_eq!(status(compressor.push(b"late", &mut [])), Some(Status::CallOrder));
                assert_eq!(unpack_incrementally(&packed, sizes).unwrap(), data);
            }
        }
    }
}

#[test]
fn classic_levels_round_trip() {
    let data = sample(300).repeat(10);
    for level in 1..=3 {
        let packed =
            pack(&data, &Options { model: ModelChoice::Level(level), ..Options::default() });
        assert!(packed.len() < data.len() / 3);
        assert_eq!(unpack(&packed).unwrap(), data);
    }
}

#[test]
fn buffers_may_fit_exactly_but_not_be_a_byte_short() {
    let data = sample(10_000);
    for options in every_kind() {
        let expected = pack(&data, &options);
        let (mut packed, mut unpacked) = (vec![0; expected.len()], vec![0; data.len()]);
        let too_small = Some(Status::BufferTooSmall);
        let short = expected.len().min(compress_bound(data.len(), &options).unwrap()) - 1;
        assert_eq!(status(compress_buffer(&data, &mut packed[..short], &options)), too_small);
        assert_eq!(compress_buffer(&data, &mut packed, &options), Ok(expected.len()));
        assert_eq!(packed, expected);
        assert_eq!(status(decompress_buffer(&packed, &mut unpacked[1..], &options)), too_small);
        assert_eq!(decompress_buffer(&packed, &mut unpacked, &options), Ok(data.len()));
        assert_eq!(unpacked, data);
        assert_eq!(decompress_buffer(&pack(&[], &options), &mut [], &options), Ok(0));
    }
}

#[test]
fn empty_input_and_the_minimal_archive_decode_to_nothing() {
    for input in [&[][..], &MINIMAL] {
        assert_eq!(unpack(input), Ok(vec![]));
        assert_eq!(unpack_incrementally(input, (1, 1)), Ok(vec![]));
    }
    let packed = pack(&[], &Options { checksum: false, ..options(STORED) });
    assert_eq!(packed, [&TAG[..], &MINIMAL].concat());
}

#[test]
fn blocks_and_segments_are_joined_after_leading_junk() {
    let long = sample(40_000);
    let doubled: Vec<u8> = long.iter().flat_map(|&byte| [byte, byte]).collect();
    let stream = [
        &b"zP junk 7"[..],
        &TAG[..12],
        &TAG,
        &block(MODELLED, &[b"ab", b"", b"c"]),
        &block(STORED, &[]),
        &block(&with_pcomp(STORED, DOUBLING), &[b"", &long]),
        &TAG,
        &TAG,
        &block(&with_pcomp(MODELLED, DOUBLING), &[&long, b"d"]),
    ]
    .concat();
    let expected = [&b"abc!"[..], &doubled, b"!", &doubled, b"!dd!"].concat();
    assert_eq!(unpack(&stream).unwrap(), expected);
    for sizes in [(1, 1), (1 << 20, 7), (13, 1 << 16)] {
        assert_eq!(unpack_incrementally(&stream, sizes).unwrap(), expected);
    }
}

#[test]
fn output_comes_before_the_stream_ends() {
    let data = sample(300);
    for options in every_kind() {
        let packed = pack(&data, &options);
        let after_data = 4 + 21 + 1;
        let mut decompressor = IncrementalDecompressor::new(&options);
        let mut out = [0; 300];
        let flow = decompressor.push(&packed[..packed.len() - after_data], &mut out).unwrap();
        assert_eq!((&out[..flow.produced], flow.more_output), (&data[..], false));
        assert_eq!(status(decompressor.finish(&mut out)), Some(Status::Truncated));
    }
}

#[test]
fn stored_data_reaches_the_sink_without_a_copy() {
    struct Lent<'a>(&'a [u8], usize);
    impl Sink for Lent<'_> {
        fn write(&mut self, data: &[u8]) -> Result<()> {
            if self.0.as_ptr_range().contains(&data.as_ptr()) {
                self.1 += data.len();
            }
            Ok(())
        }
    }
    let (data, options) = (sample(4 * CHUNK_SIZE), options(STORED));
    let packed = pack(&data, &options);
    let (mut packing, mut unpacking) = (Lent(&data, 0), Lent(&packed, 0));
    compress(&mut &data[..], &mut packing, &options).unwrap();
    decompress(&mut &packed[..], &mut unpacking, &options).unwrap();
    // The PASS byte pushes the last byte of each piece into the next chunk.
    assert_eq!((packing.1, unpacking.1), (data.len() - 4, data.len()));
}

#[test]
fn bad_options_are_refused() {
    for (options, expected) in [
        (options("comp nonsense"), Status::BadConfig),
        (Options { filename: vec![b'a'; 65_536], ..options(STORED) }, Status::InvalidArgument),
        (Options { comment: Some(b"a\0b".into()), ..options(STORED) }, Status::InvalidArgument),
    ] {
        let mut out = Vec::new();
        assert_eq!(status(compress(&mut &b"data"[..], &mut out, &options)), Some(expected));
        assert_eq!(out, []);
    }
    let altering = options(&with_pcomp(STORED, DOUBLING));
    assert_eq!(status(compress_buffer(b"data", &mut [0; 200], &altering)), Some(Status::BadConfig));
}

#[test]
fn faults_of_sources_and_sinks_are_reported() {
    struct Boasting;
    impl Source for Boasting {
        fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
            Ok(buffer.len() + 1)
        }
    }
    let options = options(STORED);
    let packed = pack(b"data", &options);
    for call in [compress, decompress] {
        assert_eq!(status(call(&mut Broken, &mut Vec::new(), &options)), Some(Status::Io));
        assert_eq!(status(call(&mut &packed[..], &mut Broken, &options)), Some(Status::Io));
        assert_eq!(status(call(&mut Boasting, &mut Vec::new(), &options)), Some(Status::Callback));
    }
}
