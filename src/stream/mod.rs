//! Streams of blocks and segments, at four levels: buffer to buffer, source to sink, incremental,
//! and step by step with [`Compressor`] and [`Decompresser`].
//!
//! All decoding goes through one resumable core, `decoder`, and all encoding through `compressor`.

mod compressor;
mod decoder;
mod decompresser;
mod encoder;
mod incremental;
mod io;
mod latch;
mod meter;
mod options;
mod payload;
mod post;
#[cfg(test)]
mod tests;
mod whole;

pub(crate) use compressor::Compressor;
pub(crate) use decompresser::Decompresser;
pub(crate) use incremental::{Flow, IncrementalCompressor, IncrementalDecompressor};
pub(crate) use io::{Sink, Source};
pub(crate) use options::{ModelChoice, Options};
pub(crate) use whole::{compress, compress_buffer, decompress, decompress_buffer};
