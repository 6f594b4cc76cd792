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
mod line;
mod mixing;
mod pass;

use std::slice::Chunks;

use self::batch::{BATCH, Batch, ROOM};
use self::coding::ColumnCoder;
use self::line::Ends;
use self::pass::{Pass, plan};
use super::coder::Range;
use super::components::{ModelMemory, new_learners};
use crate::engine::{Engine, Meter};
use crate::error::Result;
use crate::format::{BlockHeader, CHUNK_SIZE};
use crate::memory::Table;
use crate::zpaql::ContextColumns;

/// Less input than this does not repay starting a thread.
const LEAST_FOR_THREADS: usize = 6 * BATCH;
/// Enough that a thread seldom waits for another.
const BATCHES_PER_THREAD: usize = 3;
const SPARE_BATCHES: usize = 6;
/// The meter is credited after so many batches, so that longer input does not change its verdict.
const BATCHES_PER_CREDIT: usize = CHUNK_SIZE / BATCH;

pub(crate) struct ModelEncoder {
    machine: ContextColumns,
    /// The contexts of the next byte.
    latest_contexts: Table<u32>,
    passes: Vec<Pass>,
    coder: ColumnCoder,
    /// One, unless threads are in use.
    batches: Vec<Batch>,
    /// The threads that the passes were planned for. The meter may offer more or fewer.
    threads: usize,
    memory: ModelMemory,
}

/// The work before and after the passes.
struct Job<'a> {
    input: Chunks<'a, u8>,
    machine: &'a mut ContextColumns,
    latest_contexts: &'a mut [u32],
    meter: &'a mut dyn Meter,
    coder: &'a mut ColumnCoder,
    out: &'a mut Vec<u8>,
    loaded: usize,
    coded: usize,
    /// The length of `out` at the last credit.
    credited: usize,
}

impl Job<'_> {
    /// Follows the coding of each batch.
    fn count_coded(&mut self) {
        self.coded += 1;
        let caught_up = self.coded == self.loaded;
        if self.coded.is_multiple_of(BATCHES_PER_CREDIT) || (caught_up && self.input.len() == 0) {
            // Loading has gone on only if the credit was worth nothing.
            if caught_up {
                self.meter.earn_for_code(self.out.len() - self.credited);
            }
            self.credited = self.out.len();
        }
    }
}

impl Ends for Job<'_> {
    fn has_input(&self) -> bool {
        let credit_is_due =
            self.loaded.is_multiple_of(BATCHES_PER_CREDIT) && self.coded < self.loaded;
        self.input.len() > 0 && !(credit_is_due && self.meter.can_earn())
    }

    fn load(&mut self, batch: &mut Batch) -> Result<()> {
        let bytes = self.input.next().unwrap_or_default();
        self.loaded += 1;
        batch.load(bytes, self.latest_contexts, |columns| {
            self.machine.run(bytes, columns, self.meter)
        })
    }

    fn unload(&mut self, batch: &Batch) -> Result<()> {
        self.coder.encode(batch, self.out).map(|()| self.count_coded())
    }
}

impl ModelEncoder {
    /// The header must have a component.
    pub fn new(header: &BlockHeader, engine: Engine) -> Result<Self> {
        let (learners, memory) = new_learners(header)?;
        let latest_contexts = Table::new(learners.len())?;
        let passes = plan(learners, engine)?;
        Ok(Self {
            machine: ContextColumns::new(header, ROOM, engine)?,
            latest_contexts,
            threads: engine.threads,
            passes,
            coder: ColumnCoder::new(Range::WHOLE),
            batches: Vec::new(),
            memory,
        })
    }

    /// Codes `data`, appends the bytes that are settled so far, and credits them to the meter.
    pub fn encode(&mut self, data: &[u8], out: &mut Vec<u8>, meter: &mut dyn Meter) -> Result<()> {
        self.memory.count(data.len());
        let threads = meter.threads().unwrap_or(self.threads).min(self.most_threads());
        let parallel = threads > 1 && data.len() >= LEAST_FOR_THREADS;
        let for_threads = BATCHES_PER_THREAD * threads + SPARE_BATCHES;
        self.batches.truncate(if threads > 1 { for_threads } else { 1 });
        self.provide_batches(if parallel { for_threads } else { 1 })?;
        let Self { machine, latest_contexts, coder, passes, batches, .. } = self;
        let (input, credited) = (data.chunks(BATCH), out.len());
        let mut job = Job {
            input,
            machine,
            latest_contexts,
            meter,
            coder,
            out,
            loaded: 0,
            coded: 0,
            credited,
        };
        if parallel {
            return line::run(passes, batches, threads, &mut job);
        }
        let (batch, last) = (&mut batches[0], passes.len() - 1);
        while job.has_input() {
            job.load(batch)?;
            passes[..last].iter_mut().for_each(|pass| pass.run(batch));
            passes[last].run_and_code(batch, job.coder, job.out)?;
            job.count_coded();
        }
        Ok(())
    }

    /// A pass that does the coder's work cannot be a station of the line.
    fn most_threads(&self) -> usize {
        if self.passes.last().is_some_and(Pass::codes) { 1 } else { self.passes.len() + 1 }
    }

    fn provide_batches(&mut self, count: usize) -> Result<()> {
        self.batches.try_reserve_exact(count.saturating_sub(self.batches.len()))?;
        while self.batches.len() < count {
            self.batches.push(Batch::new(self.latest_contexts.len())?);
        }
        Ok(())
    }

    /// Codes the end of the segment, with its four zero bytes.
    pub fn end_segment(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.coder.end_segment(out)
    }
}
