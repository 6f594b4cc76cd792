//! Compresses a method's blocks on several threads.

use super::most_pending;
use crate::error::{Result, Status};
use crate::method::Method;
use crate::stream::block_buffer::BlockBuffer;
use crate::stream::block_job::{BlockData, BlockJob, coding_memory};
use crate::stream::io::{Sink, emit};
use crate::stream::limits::Limits;
use crate::stream::meter::JobMeter;
use crate::workers::{Pool, with_pool};

/// Beside its running block, a thread has that block's output, a finished block with its output,
/// and one that is read ahead.
const BUFFERS_PER_LANE: u64 = 4;
/// A model with fewer components gains little from threads of its own.
const MANY_COMPONENTS: usize = 5;

pub(in crate::stream) enum Held<'a> {
    Lent(&'a [u8]),
    Owned(BlockBuffer),
}

pub(in crate::stream) struct Block<'a> {
    pub job: BlockJob,
    pub data: Held<'a>,
}

impl Block<'_> {
    fn size(&self) -> usize {
        match &self.data {
            Held::Lent(data) => data.len(),
            Held::Owned(buffer) => buffer.bytes().len(),
        }
    }

    fn run(&mut self, sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<()> {
        let data = match &mut self.data {
            Held::Lent(data) => BlockData::Lent(data),
            Held::Owned(buffer) => BlockData::Scratch(buffer.bytes_mut()),
        };
        self.job.run(data, sink, meter)
    }
}

struct Finished<'a> {
    block: Block<'a>,
    output: Result<Vec<u8>>,
}

/// How many blocks run at once, and with what.
pub(in crate::stream) struct Lanes {
    pub count: usize,
    threads: usize,
    pub memory_each: u64,
    /// Whether a block can use the threads that other blocks leave.
    spreads: bool,
    /// Emptied buffers, since fresh pages are slow to touch.
    pub spare_inputs: Vec<BlockBuffer>,
    spare_outputs: Vec<Vec<u8>>,
}

impl Lanes {
    /// Gives `None` if there is memory for only one block at a time.
    pub fn new(method: &Method, threads: usize, limits: &Limits) -> Result<Option<Self>> {
        let (plan, size) = (method.typical_plan()?, method.block_size());
        let header = plan.header()?;
        let buffers = BUFFERS_PER_LANE * size as u64;
        let each = coding_memory(&plan, &header, size) + buffers;
        // Some blocks need more than the typical one.
        let memory = limits.allow_memory(8 * each * threads as u64);
        let count = threads.min((memory / each) as usize);
        Ok((count > 1).then(|| Self {
            count,
            threads,
            memory_each: memory / count as u64 - buffers,
            spreads: header.components().len() >= MANY_COMPONENTS,
            spare_inputs: Vec::new(),
            spare_outputs: Vec::new(),
        }))
    }

    /// How many blocks are worth gathering for one call of `encode`.
    pub fn batch(&self) -> usize {
        2 * self.count
    }

    /// Compresses the blocks that `next` gives, which may take a spare buffer to fill.
    pub fn encode<'a>(
        &mut self,
        mut next: impl FnMut(&mut Vec<BlockBuffer>, &mut JobMeter) -> Result<Option<Block<'a>>>,
        sink: &mut dyn Sink,
        meter: &mut JobMeter,
    ) -> Result<()> {
        with_pool(self.count, |pool| {
            pool.share_out(self.threads);
            let mut line = Line { lanes: self, pool, holds_input: false, sink, meter };
            let (mut round, mut more) = (Vec::new(), Ok(true));
            while more == Ok(true) {
                line.make_room()?;
                let length = if line.lanes.spreads { line.lanes.count } else { 1 };
                round.try_reserve_exact(length)?;
                while more == Ok(true) && round.len() < length {
                    more = match next(&mut line.lanes.spare_inputs, line.meter) {
                        Err(error) if error.status == Status::Cancelled => return Err(error),
                        block => block.map(|block| block.map(|block| round.push(block)).is_some()),
                    };
                }
                line.start_round(&mut round)?;
            }
            // A reader's failure comes after the blocks that it has given.
            line.collect_while(|_| true)?;
            more.map(drop)
        })
    }
}

struct Line<'l, 'scope, 'a> {
    lanes: &'l mut Lanes,
    pool: &'l mut Pool<'scope, 'a, Finished<'a>>,
    /// Lent blocks take no buffers, so more of them may be under way.
    holds_input: bool,
    sink: &'l mut dyn Sink,
    meter: &'l mut JobMeter,
}

impl<'a> Line<'_, '_, 'a> {
    /// The models of blocks that start together are planned for a share of the threads by size.
    /// What each can use changes as the others come and go.
    fn start_round(&mut self, round: &mut Vec<Block<'a>>) -> Result<()> {
        let total: u64 = round.iter().map(|block| block.size() as u64).sum();
        let (threads, usual) = (self.lanes.threads, self.lanes.threads / self.lanes.count);
        for mut block in round.drain(..) {
            let by_size = ((threads as u64 * block.size() as u64 + total / 2) / total) as usize;
            let share = if self.lanes.spreads { by_size.max(1) } else { usual };
            self.make_room()?;
            if self.lanes.count == 1 || !self.pool.has_threads() {
                block.run(self.sink, self.meter)?;
                self.recycle(block)?;
                continue;
            }
            block.job.engine.threads = share;
            self.submit(block)?;
        }
        Ok(())
    }

    fn submit(&mut self, mut block: Block<'a>) -> Result<()> {
        self.holds_input |= matches!(block.data, Held::Owned(_));
        let limits = Limits { memory: Some(self.lanes.memory_each), ..self.meter.limits };
        let mut output = self.lanes.spare_outputs.pop().unwrap_or_default();
        self.pool.submit(move |signal| {
            output.clear();
            let result = block.run(&mut output, &mut JobMeter::for_worker(limits, signal));
            Finished { block, output: result.map(|()| output) }
        })
    }

    fn make_room(&mut self) -> Result<()> {
        self.collect_while(|Line { lanes, pool, holds_input, .. }| {
            pool.pending() >= most_pending(lanes.count) * if *holds_input { 1 } else { 2 }
        })
    }

    fn collect_while(&mut self, condition: impl Fn(&Self) -> bool) -> Result<()> {
        while condition(self)
            && let Some(first) = self.wait()?
        {
            if !first.output.as_ref().is_err_and(|error| error.is_lack_of_memory()) {
                self.settle(first)?;
                continue;
            }
            // The other threads must let go of their tables before this one tries alone.
            let mut others = Vec::new();
            others.try_reserve_exact(self.pool.pending())?;
            while let Some(other) = self.wait()? {
                others.push(other);
            }
            self.lanes.count = self.lanes.count.div_ceil(2).min(self.lanes.count - 1).max(1);
            (self.lanes.spare_inputs, self.lanes.spare_outputs) = Default::default();
            [first].into_iter().chain(others).try_for_each(|finished| self.settle(finished))?;
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<Option<Finished<'a>>> {
        self.pool.next(|done| self.meter.tick_ahead(done))
    }

    fn settle(&mut self, Finished { mut block, output }: Finished<'a>) -> Result<()> {
        match output {
            Ok(output) => {
                emit(&mut self.meter.outlet(self.sink), &output)?;
                self.meter.count_input(block.size())?;
                self.lanes.spare_outputs.try_reserve(1)?;
                self.lanes.spare_outputs.push(output);
            }
            Err(error) if error.is_lack_of_memory() => block.run(self.sink, self.meter)?,
            Err(error) => return Err(error),
        }
        self.recycle(block)
    }

    fn recycle(&mut self, block: Block) -> Result<()> {
        if let Held::Owned(mut buffer) = block.data {
            buffer.drain();
            self.lanes.spare_inputs.try_reserve(1)?;
            self.lanes.spare_inputs.push(buffer);
        }
        Ok(())
    }
}
