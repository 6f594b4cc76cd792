//! Cuts data of any length into blocks, and compresses each by a method.

use super::block_buffer::BlockBuffer;
use super::block_job::{BlockData, BlockJob};
use super::io::{Sink, Source};
use super::meter::JobMeter;
use super::options::Options;
use crate::error::Result;
use crate::format::{append, take};
use crate::method::Method;

/// It must not be used after an error.
pub(super) struct MethodEncoder {
    /// For the next block.
    job: BlockJob,
    block: BlockBuffer,
    meter: JobMeter,
}

impl MethodEncoder {
    pub fn new(method: &Method, options: &Options) -> Result<Self> {
        let copy = |label: &[u8]| {
            let mut copy = Vec::new();
            append(&mut copy, label).map(|()| copy)
        };
        let job = BlockJob {
            method: method.clone(),
            engine: options.engine,
            filename: copy(&options.filename)?,
            remark: options.comment.as_deref().map(copy).transpose()?,
            checksum: options.checksum,
        };
        // Refuses bad labels before any input is taken.
        job.bound(method.block_size())?;
        // A block that outgrows the memory limit is refused there and then.
        let room = options.limits.allow_memory(method.block_size() as u64 - 1) as usize + 1;
        Ok(Self { job, block: BlockBuffer::new(room), meter: JobMeter::new(options) })
    }

    pub fn write(&mut self, mut data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        while !data.is_empty() {
            self.block.append(take(&mut data, self.block.room()))?;
            if self.block.room() == 0 {
                self.flush(sink)?;
            }
        }
        Ok(())
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<()> {
        self.flush(sink)?;
        self.meter.finish()
    }

    /// Compresses what is held, if anything.
    fn flush(&mut self, sink: &mut dyn Sink) -> Result<()> {
        if !self.block.is_empty() {
            self.job.run(BlockData::Scratch(self.block.drain()), sink, &mut self.meter)?;
            self.drop_labels();
        }
        Ok(())
    }

    /// Compresses a whole source. Data that it can lend is not copied.
    pub fn write_all(mut self, source: &mut dyn Source, sink: &mut dyn Sink) -> Result<()> {
        loop {
            match source.lend(self.job.method.block_size()) {
                Some([]) => return self.finish(sink),
                Some(data) => self.write_block(data, sink)?,
                None => match self.block.fill(source, &mut self.meter)? {
                    true => self.flush(sink)?,
                    false => return self.finish(sink),
                },
            }
        }
    }

    /// Writes one block, however short or long `data` is.
    pub fn write_block(&mut self, data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        self.job.run(BlockData::Lent(data), sink, &mut self.meter)?;
        self.drop_labels();
        Ok(())
    }

    /// The most that `size` bytes become, in blocks or as one. Saturates.
    pub fn bound(mut self, size: usize) -> Result<usize> {
        let block_size = self.job.method.block_size();
        let first = self.job.bound(size.min(block_size))?;
        self.drop_labels();
        let rest = size.saturating_sub(block_size);
        let full = (rest / block_size).saturating_mul(self.job.bound(block_size)?);
        let last = match rest % block_size {
            0 => 0,
            size => self.job.bound(size)?,
        };
        Ok(first.saturating_add(full).saturating_add(last))
    }

    /// Only the first block has the caller's filename and comment.
    fn drop_labels(&mut self) {
        self.job.filename.clear();
        self.job.remark = None;
    }
}
