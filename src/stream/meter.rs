//! The account of one job. All long work reports here, in small steps, and stops if that fails.

use crate::engine::Meter;
use crate::error::Result;

#[derive(Default)]
pub(super) struct JobMeter {
    instructions: u64,
    input: u64,
    output: u64,
}

impl JobMeter {
    /// Reports bytes consumed: the stream when decoding, plain data when encoding.
    pub fn count_input(&mut self, bytes: usize) -> Result<()> {
        self.input = self.input.saturating_add(bytes as u64);
        Ok(())
    }

    /// Reports post-processed bytes that are about to be delivered.
    pub fn count_output(&mut self, bytes: usize) -> Result<()> {
        self.output = self.output.saturating_add(bytes as u64);
        Ok(())
    }
}

impl Meter for JobMeter {
    fn spend(&mut self, instructions: u64) -> Result<()> {
        self.instructions = self.instructions.saturating_add(instructions);
        Ok(())
    }
}
