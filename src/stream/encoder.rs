//! Turns data of any length into a whole stream, in bounded memory: a tag, one block, one segment.

use super::compressor::{Compressor, Model};
use super::io::Sink;
use super::options::{ModelChoice, Options};
use crate::crypto::Sha1;
use crate::error::{Error, Result, Status};
use crate::format::check_label;

/// It must not be used after an error.
pub(super) struct Encoder {
    compressor: Compressor,
    save_checksum: bool,
    /// The model has a post-processor. Nothing pre-processes here, so it must change nothing.
    verify: bool,
    sha1: Sha1,
}

impl Encoder {
    /// Writes nothing if the options are bad.
    pub fn start(options: &Options, sink: &mut dyn Sink) -> Result<Self> {
        let model = match &options.model {
            ModelChoice::Level(level) => Model::classic(*level)?,
            ModelChoice::Config { text, args } => Model::from_config(text, args)?.0,
        };
        check_label(&options.filename)?;
        check_label(&options.comment)?;
        let verify = model.pcomp().is_some();
        let mut compressor = Compressor::new(options);
        compressor.set_verify(verify);
        compressor.write_tag(sink)?;
        compressor.start_block(Ok(model), sink)?;
        compressor.start_segment(&options.filename, &options.comment, sink)?;
        Ok(Self { compressor, save_checksum: options.checksum, verify, sha1: Sha1::new() })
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
