//! Cuts data of any length into blocks, and compresses each by a method.

use std::collections::VecDeque;
use std::mem;

use super::block_buffer::BlockBuffer;
use super::block_job::{BlockData, BlockJob};
use super::io::{Sink, Source};
use super::meter::JobMeter;
use super::options::Options;
use super::parallel::{Block, Held, Lanes};
use crate::error::Result;
use crate::format::{append, take};
use crate::method::Method;

/// It must not be used after an error.
pub(super) struct MethodEncoder {
    /// For the next block.
    job: BlockJob,
    block: BlockBuffer,
    meter: JobMeter,
    /// Made once a block is full, if several can run at once.
    lanes: Option<Lanes>,
    /// Full blocks wait for each other, because no thread outlives a call.
    waiting: VecDeque<Block<'static>>,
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
        let (block, meter) = (BlockBuffer::new(room), JobMeter::new(options));
        Ok(Self { job, block, meter, lanes: None, waiting: VecDeque::new() })
    }

    pub fn write(&mut self, mut data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        while !data.is_empty() {
            self.block.append(take(&mut data, self.block.room()))?;
            if self.block.room() == 0 {
                self.plan_lanes()?;
                self.end_block(sink)?;
                if self.lanes.as_ref().is_some_and(|lanes| self.waiting.len() >= lanes.batch()) {
                    self.encode_waiting(sink)?;
                }
            }
        }
        Ok(())
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> Result<()> {
        self.end_block(sink)?;
        self.encode_waiting(sink)?;
        self.meter.finish()
    }

    /// Compresses a whole source. Data that it can lend is not copied.
    pub fn write_all(mut self, source: &mut dyn Source, sink: &mut dyn Sink) -> Result<()> {
        if let Some(data) = source.lend(usize::MAX) {
            self.write_lent(data, sink)?;
            return self.finish(sink);
        }
        while self.block.fill(source, &mut self.meter)? {
            self.plan_lanes()?;
            let Self { job, block, meter, lanes: Some(lanes), .. } = &mut self else {
                self.end_block(sink)?;
                continue;
            };
            let mut more = true;
            let next = |spares: &mut _, meter: &mut JobMeter| {
                more = more && block.fill(source, meter)?;
                Ok((!block.is_empty()).then(|| hand_over(job, block, spares)))
            };
            lanes.encode(next, sink, meter)?;
            break;
        }
        self.finish(sink)
    }

    /// Writes one block, however short or long `data` is.
    pub fn write_block(&mut self, data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        next_job(&mut self.job, data).run(BlockData::Lent(data), sink, &mut self.meter)
    }

    /// The most that `size` bytes become, in blocks or as one. Saturates.
    pub fn bound(mut self, size: usize) -> Result<usize> {
        let block_size = self.job.method.block_size();
        let first = next_job(&mut self.job, &[]).bound(size.min(block_size))?;
        let rest = size.saturating_sub(block_size);
        let full = (rest / block_size).saturating_mul(self.job.bound(block_size)?);
        let last = match rest % block_size {
            0 => 0,
            size => self.job.bound(size)?,
        };
        Ok(first.saturating_add(full).saturating_add(last))
    }

    fn write_lent(&mut self, data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        let mut blocks = data.chunks(self.job.method.block_size());
        if blocks.len() > 1 {
            self.plan_lanes()?;
        }
        let Some(lanes) = &mut self.lanes else {
            return blocks.try_for_each(|data| self.write_block(data, sink));
        };
        let mut block = |data| Block { job: next_job(&mut self.job, data), data: Held::Lent(data) };
        lanes.encode(|_, _| Ok(blocks.next().map(&mut block)), sink, &mut self.meter)
    }

    fn plan_lanes(&mut self) -> Result<()> {
        let threads = self.job.engine.threads;
        if threads > 1 && self.lanes.is_none() {
            self.lanes = Lanes::new(&self.job.method, threads, &self.meter.limits)?;
        }
        Ok(())
    }

    /// Compresses what is held, if anything, or sets it aside for the threads.
    fn end_block(&mut self, sink: &mut dyn Sink) -> Result<()> {
        match &mut self.lanes {
            _ if self.block.is_empty() => {}
            Some(lanes) => {
                self.waiting.try_reserve(1)?;
                let block = hand_over(&mut self.job, &mut self.block, &mut lanes.spare_inputs);
                self.waiting.push_back(block);
            }
            None => {
                let data = self.block.drain();
                next_job(&mut self.job, data).run(
                    BlockData::Scratch(data),
                    sink,
                    &mut self.meter,
                )?;
            }
        }
        Ok(())
    }

    fn encode_waiting(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let Some(lanes) = self.lanes.as_mut().filter(|_| !self.waiting.is_empty()) else {
            return Ok(());
        };
        lanes.encode(|_, _| Ok(self.waiting.pop_front()), sink, &mut self.meter)
    }
}

/// Takes the job for a block. Only the first has the caller's filename and comment.
fn next_job(job: &mut BlockJob, data: &[u8]) -> BlockJob {
    let (filename, remark) = (mem::take(&mut job.filename), job.remark.take());
    let taken = BlockJob { method: job.method.clone(), filename, remark, ..*job };
    job.method.advance(data);
    taken
}

/// Takes a filled buffer, and leaves an empty one.
fn hand_over(
    job: &mut BlockJob,
    buffer: &mut BlockBuffer,
    spares: &mut Vec<BlockBuffer>,
) -> Block<'static> {
    let empty = spares.pop().unwrap_or_else(|| BlockBuffer::new(job.method.block_size()));
    Block { job: next_job(job, buffer.bytes()), data: Held::Owned(mem::replace(buffer, empty)) }
}
