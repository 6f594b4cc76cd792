//! What the tests of the stream calls share.

mod compressor;
mod damage;
mod decompresser;
mod in_place;
mod limits;
mod methods;
mod models;
mod progress;
mod round_trip;
mod threads;
mod work;

use super::{
    Compressor, Flow, IncrementalDecompressor, ModelChoice, Options, Sink, Source, compress,
    decompress,
};
use crate::error::{Error, Result, Status};
use crate::format::take;

const STORED: &str = "comp 0 0 0 0 0 hcomp end";
const MODELLED: &str = "comp 0 0 0 0 1 0 cm 12 32 hcomp a<<= 9 *d=a halt end";
/// Writes each byte twice, and "!" at the end of a segment.
const DOUBLING: &str = "pcomp none ; a> 255 if a= 33 else out endif out halt end";
const IDENTITY: &str = "pcomp none ; a> 255 ifnot out endif halt end";

/// The minimal archive of specification section 9.
const MINIMAL: [u8; 29] = *b"zPQ\x02\x01\x07\0\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\x01\0\0\0\0\0\xfe\xff";

fn with_pcomp(config: &str, pcomp: &str) -> String {
    config.replace("end", pcomp)
}

fn options(config: &str) -> Options {
    Options {
        model: ModelChoice::Config { text: config.into(), args: [0; 9] },
        ..Options::default()
    }
}

/// A block of one segment, made without running its post-processor.
fn unverified_block(config: &str, mut data: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    let mut compressor = Compressor::new(&Options::default());
    compressor.start_block_config(config.as_bytes(), &[], &mut out).unwrap();
    compressor.start_segment(b"", b"", &mut out).unwrap();
    compressor.compress(&mut data, &mut out, None).unwrap();
    compressor.end_segment(None, &mut out).unwrap();
    compressor.end_block(&mut out).unwrap();
    out
}

#[track_caller]
fn assert_exceeds<T>(result: Result<T>, limit: &str) {
    let error = result.err().expect("the limit held nothing back");
    assert!(error.status == Status::Limit && error.message.contains(limit), "{error}");
}

/// Stored and modelled, each with and without a post-processor.
fn every_kind() -> [Options; 4] {
    [STORED, MODELLED, &with_pcomp(STORED, IDENTITY), &with_pcomp(MODELLED, IDENTITY)].map(options)
}

fn sample(length: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(length as u64);
    (0..length).map(|_| b"\0\0\0zPQ7 eta\xff"[rng.usize(..12)]).collect()
}

fn status<T>(result: Result<T>) -> Option<Status> {
    result.err().map(|error| error.status)
}

fn pack(mut data: &[u8], options: &Options) -> Vec<u8> {
    let mut packed = Vec::new();
    compress(&mut data, &mut packed, options).unwrap();
    packed
}

fn unpack(packed: &[u8]) -> Result<Vec<u8>> {
    unpack_with(packed, &Options::default())
}

fn unpack_with(mut packed: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut data = Vec::new();
    decompress(&mut packed, &mut data, options).map(|()| data)
}

/// An untagged block with checksums, whose segments are named "name" with the comment "note".
fn block(config: &str, segments: &[&[u8]]) -> Vec<u8> {
    let mut out = Vec::new();
    let mut compressor = Compressor::new(&Options::default());
    compressor.set_verify(true);
    compressor.start_block_config(config.as_bytes(), &[], &mut out).unwrap();
    for mut data in segments.iter().copied() {
        compressor.start_segment(b"name", b"note", &mut out).unwrap();
        compressor.compress(&mut data, &mut out, None).unwrap();
        compressor.end_segment_checksum(true, &mut out).unwrap();
    }
    compressor.end_block(&mut out).unwrap();
    out
}

/// Drives an incremental object: `call` gets each piece of input, then `None` to finish.
fn drive(
    input: &[u8],
    (piece, room): (usize, usize),
    mut call: impl FnMut(Option<&[u8]>, &mut [u8]) -> Result<Flow>,
) -> Result<Vec<u8>> {
    let (mut output, mut buffer) = (Vec::new(), vec![0; room]);
    for mut piece in input.chunks(piece).map(Some).chain([None]) {
        loop {
            let flow = call(piece, &mut buffer)?;
            output.extend(&buffer[..flow.produced]);
            piece = piece.map(|piece| &piece[flow.consumed..]);
            if !flow.more_output {
                assert!(piece.is_none_or(<[u8]>::is_empty));
                break;
            }
        }
    }
    Ok(output)
}

fn unpack_incrementally(packed: &[u8], sizes: (usize, usize)) -> Result<Vec<u8>> {
    let mut decompressor = IncrementalDecompressor::new(&Options::default());
    drive(packed, sizes, |input, out| match input {
        Some(input) => decompressor.push(input, out),
        None => decompressor.finish(out),
    })
}

/// Gives at most `most` bytes a call, and lends nothing.
struct Trickle<'a> {
    data: &'a [u8],
    most: usize,
}

impl Source for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        take(&mut self.data, self.most.min(buffer.len())).read(buffer)
    }
}

struct Broken;

impl Source for Broken {
    fn read(&mut self, _: &mut [u8]) -> Result<usize> {
        Err(Error::new(Status::Io, "broken"))
    }
}

impl Sink for Broken {
    fn write(&mut self, _: &[u8]) -> Result<()> {
        Err(Error::new(Status::Io, "broken"))
    }
}
