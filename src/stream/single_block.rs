//! Codes data of any length with one model, as it arrives: a tag, one block, one segment.

use super::compressor::{Compressor, Model};
use super::decoder::UNLIMITED;
use super::io::{Buffer, Sink, Source};
use super::options::Options;
use crate::crypto::Sha1;
use crate::error::{Error, Result, Status};
use crate::format::check_label;

/// It must not be used after an error.
pub(super) struct SingleBlockEncoder {
    compressor: Compressor,
    save_checksum: bool,
    /// The model has a post-processor. Nothing pre-processes here, so it must change nothing.
    verify: bool,
    sha1: Sha1,
}

impl SingleBlockEncoder {
    /// Writes nothing if the options are bad.
    pub fn start(model: Model, options: &Options, sink: &mut dyn Sink) -> Result<Self> {
        check_label(&options.filename)?;
        check_label(options.comment())?;
        let verify = model.pcomp().is_some();
        let mut compressor = Compressor::new(options);
        compressor.set_verify(verify);
        compressor.write_tag(sink)?;
        compressor.start_block(Ok(model), sink)?;
        compressor.start_segment(&options.filename, options.comment(), sink)?;
        Ok(Self { compressor, save_checksum: options.checksum, verify, sha1: Sha1::new() })
    }

    /// In place of `write` and `finish`.
    pub fn write_all(mut self, source: &mut dyn Source, sink: &mut dyn Sink) -> Result<()> {
        let longest = self.compressor.longest_piece();
        Buffer::default().pump(source, UNLIMITED, longest, |data| self.write(data, sink))?;
        self.finish(sink)
    }

    /// Codes one piece of data.
    pub fn write(&mut self, data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        if self.save_checksum || self.verify {
            self.sha1.update(data);
        }
        self.compressor.write(data, sink)
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let checksum = self.sha1.finish();
        self.compressor.end_data(sink)?;
        if self.verify && self.compressor.checksum() != checksum {
            let why = "the config's post-processor does not give the input back: \
                       pre-process the data and use a compressor handle";
            return Err(Error::new(Status::BadConfig, why));
        }
        self.compressor.write_segment_end(self.save_checksum.then_some(&checksum), sink)?;
        self.compressor.end_block(sink)
    }
}
