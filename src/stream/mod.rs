//! Streams of blocks and segments, at four levels: buffer to buffer, source to sink, incremental,
//! and step by step with [`Compressor`] and [`Decompresser`].
//!
//! All decoding goes through one resumable core, `decoder`. Methods encode a block at a time in
//! `block_job`, and everything else through `compressor`.

mod block_buffer;
mod block_job;
mod compressor;
mod decoder;
mod decompresser;
mod encoder;
mod incremental;
mod io;
mod latch;
mod limits;
mod meter;
mod method_encoder;
mod options;
mod parallel;
mod payload;
mod post;
mod progress;
mod scratch;
mod single_block;
#[cfg(test)]
mod tests;
mod whole;
mod work;

pub(crate) use compressor::Compressor;
pub(crate) use decoder::{Decoder, Event};
pub(crate) use decompresser::Decompresser;
pub(crate) use encoder::compress_bound;
pub(crate) use incremental::{Flow, IncrementalCompressor, IncrementalDecompressor};
pub(crate) use io::{Discard, Sink, Source};
pub(crate) use limits::Limits;
pub(crate) use options::{ModelChoice, Options};
pub(crate) use parallel::stated_size;
pub(crate) use progress::{Progress, Reporter};
pub(crate) use scratch::{blocks_at_once, compress_scratch};
pub(crate) use whole::{compress, compress_block, compress_buffer, decompress, decompress_buffer};
