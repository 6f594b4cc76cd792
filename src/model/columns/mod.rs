//! The column encoder.
//!
//! An encoder knows every bit in advance, and a component depends only on the input, its context and
//! earlier components. So the input is cut into batches, and each component runs over a whole batch
//! in a tight loop of its own, filling a column of predictions. Cache misses can be prefetched far
//! ahead. The bytes are those of the plain engine.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod batch;
mod chain;
mod coding;
mod direct;
mod mixing;
mod pass;

use self::batch::{BATCH, Batch, ROOM};
use self::coding::ColumnCoder;
use self::pass::{Pass, plan};
use super::components::{ModelMemory, new_learners};
use crate::engine::{Engine, Meter};
use crate::error::Result;
use crate::format::BlockHeader;
use crate::zpaql::ContextColumns;

pub(crate) struct ModelEncoder {
    machine: ContextColumns,
    passes: Vec<Pass>,
    coder: ColumnCoder,
    batch: Batch,
    memory: ModelMemory,
}

impl ModelEncoder {
    /// The header must have a component.
    pub fn new(header: &BlockHeader, engine: Engine) -> Result<Self> {
        let (learners, memory) = new_learners(header)?;
        Ok(Self {
            machine: ContextColumns::new(header, ROOM, engine)?,
            batch: Batch::new(learners.len())?,
            passes: plan(learners, engine)?,
            coder: ColumnCoder::new(),
            memory,
        })
    }

    /// Codes `data`, and appends the bytes that are settled so far.
    pub fn encode(&mut self, data: &[u8], out: &mut Vec<u8>, meter: &mut dyn Meter) -> Result<()> {
        self.memory.expect(data.len());
        for bytes in data.chunks(BATCH) {
            self.machine.run(bytes, self.batch.load(bytes), meter)?;
            for pass in &mut self.passes {
                pass.run(&mut self.batch);
            }
            self.coder.encode(&self.batch, out)?;
        }
        Ok(())
    }

    /// Codes the end of the segment, with its four zero bytes.
    pub fn end_segment(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.coder.end_segment(out)
    }
}
