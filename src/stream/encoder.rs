//! Turns data of any length into a whole stream, in the way that the options choose.

use super::block_job::stored_size;
use super::compressor::Model;
use super::io::{Sink, Source};
use super::method_encoder::MethodEncoder;
use super::options::{ModelChoice, Options};
use super::single_block::SingleBlockEncoder;
use crate::error::{Error, Result, Status};
use crate::format::segment_start;

/// It must not be used after an error.
#[allow(clippy::large_enum_variant, reason = "there is one per stream, and boxing could abort")]
pub(super) enum Encoder {
    Method(MethodEncoder),
    SingleBlock(SingleBlockEncoder),
}

impl Encoder {
    /// Writes nothing if the options are bad.
    pub fn start(options: &Options, sink: &mut dyn Sink) -> Result<Self> {
        let model = match &options.model {
            ModelChoice::Method(method) => {
                return MethodEncoder::new(method, options).map(Self::Method);
            }
            ModelChoice::Level(level) => Model::classic(*level)?,
            ModelChoice::Config { text, args } => Model::from_config(text, args)?.0,
        };
        SingleBlockEncoder::start(model, options, sink).map(Self::SingleBlock)
    }

    /// Stores the data with the labels that a level or a config would give it.
    pub fn start_stored(options: &Options, sink: &mut dyn Sink) -> Result<Self> {
        let (model, _) = Model::from_config(b"comp 0 0 0 0 0 hcomp end", &[])?;
        SingleBlockEncoder::start(model, options, sink).map(Self::SingleBlock)
    }

    /// Takes one piece of data.
    pub fn write(&mut self, data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        match self {
            Self::Method(encoder) => encoder.write(data, sink),
            Self::SingleBlock(encoder) => encoder.write(data, sink),
        }
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<()> {
        match self {
            Self::Method(encoder) => encoder.finish(sink),
            Self::SingleBlock(encoder) => encoder.finish(sink),
        }
    }

    /// In place of `write` and `finish`.
    pub fn write_all(self, source: &mut dyn Source, sink: &mut dyn Sink) -> Result<()> {
        match self {
            Self::Method(encoder) => encoder.write_all(source, sink),
            Self::SingleBlock(encoder) => encoder.write_all(source, sink),
        }
    }
}

/// The size of the stream that stores `size` bytes.
pub(crate) fn compress_bound(size: usize, options: &Options) -> Result<usize> {
    let bound = match &options.model {
        ModelChoice::Method(method) => MethodEncoder::new(method, options)?.bound(size)?,
        _ => {
            let labels = segment_start(&options.filename, options.comment())?;
            stored_size(size, labels.len(), options.checksum)
        }
    };
    let too_large = || Error::new(Status::InvalidArgument, "the bound does not fit a size_t");
    Some(bound).filter(|&bound| bound < usize::MAX).ok_or_else(too_large)
}
