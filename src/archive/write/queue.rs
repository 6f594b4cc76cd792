//! Compresses data blocks on other threads, and writes them in order.
//!
//! Threads live only within one call. So that many small calls keep them busy too, full blocks wait
//! until there is one for each thread.

use super::blocks::{Labels, compress};
use super::output::Output;
use super::walk::push;
use crate::error::{Error, Result, Status};
use crate::stream::{ModelChoice, Options, Progress, Reporter, blocks_at_once};
use crate::workers::{Pool, Signal, with_pool};

pub(super) struct Block {
    pub data: Vec<u8>,
    /// How much of the data comes from files.
    pub content: u64,
    pub labels: Labels,
    pub model: ModelChoice,
}

struct Finished {
    /// Its buffer's pages are worth keeping.
    block: Block,
    bytes: Result<Vec<u8>>,
}

impl Finished {
    fn lacked_memory(&self) -> bool {
        self.bytes.as_ref().is_err_and(Error::is_lack_of_memory)
    }
}

pub(super) struct Queue {
    pub output: Output,
    /// The sizes of the blocks that are written.
    pub sizes: Vec<u64>,
    codec: Options,
    /// How many blocks are compressed at once, and the memory limit of each.
    lanes: usize,
    memory_each: Option<u64>,
    /// A block needed more than its share of memory, so all the rest run alone.
    is_cramped: bool,
    waiting: Vec<Block>,
    spare: Vec<Vec<u8>>,
    reporter: Reporter,
    /// The bytes of files that are written, or need not be.
    done: u64,
}

impl Queue {
    pub fn new(output: Output, codec: &Options) -> Result<Self> {
        let (sizes, is_cramped, waiting, spare, done) = Default::default();
        let (lanes, memory_each) = blocks_at_once(codec)?;
        let (reporter, codec) = (Reporter::new(codec.progress.clone()), codec.clone());
        Ok(Self {
            output,
            sizes,
            codec,
            lanes,
            memory_each,
            is_cramped,
            waiting,
            spare,
            reporter,
            done,
        })
    }

    /// Lends `body` the threads, and waits for the blocks that they have taken on.
    pub fn run<T>(&mut self, body: impl FnOnce(&mut Line) -> Result<T>) -> Result<T> {
        with_pool(self.lanes, |pool| {
            let mut line = Line { queue: self, pool };
            let result = body(&mut line)?;
            while line.collect()? {}
            Ok(result)
        })
    }

    pub fn write(&mut self, block: &mut [u8]) -> Result<()> {
        let limit = self.codec.limits.output;
        if self.output.size() + block.len() as u64 > limit {
            let why = format!("the update exceeds the output limit of {limit} bytes");
            return Err(Error::new(Status::Limit, why));
        }
        self.output.write(block)?;
        self.tick(0)
    }

    /// Gives the progress callback the final counts, and its last chance to cancel.
    pub fn finish(&mut self) -> Result<()> {
        self.reporter.report(self.done, self.output.size())
    }

    fn tick(&mut self, under_way: u64) -> Result<()> {
        self.reporter.update(self.done + under_way, self.output.size())
    }
}

/// A queue with its threads.
pub(super) struct Line<'a, 'scope> {
    queue: &'a mut Queue,
    pool: &'a mut Pool<'scope, 'static, Finished>,
}

impl Line<'_, '_> {
    /// An empty buffer for a block.
    pub fn buffer(&mut self) -> Vec<u8> {
        self.queue.spare.pop().unwrap_or_default()
    }

    /// Reports progress. `spared` bytes of files need no block.
    pub fn tick(&mut self, spared: u64) -> Result<()> {
        self.queue.done += spared;
        self.queue.tick(0)
    }

    pub fn submit(&mut self, block: Block) -> Result<()> {
        push(&mut self.queue.waiting, block)?;
        if self.pool.pending() + self.queue.waiting.len() >= self.queue.lanes {
            self.flush()?;
        }
        // One more than there are threads is ready for the first that finishes.
        while self.pool.pending() > self.queue.lanes {
            self.collect()?;
        }
        Ok(())
    }

    /// Starts the blocks that wait. They share the threads that no other block takes.
    pub fn flush(&mut self) -> Result<()> {
        let running = (self.pool.pending() + self.queue.waiting.len()).clamp(1, self.queue.lanes);
        for block in std::mem::take(&mut self.queue.waiting) {
            while self.queue.is_cramped && self.collect()? {}
            self.start(block, self.queue.codec.engine.threads / running)?;
        }
        Ok(())
    }

    fn start(&mut self, mut block: Block, threads: usize) -> Result<()> {
        let mut codec = Options { model: block.model.clone(), ..self.queue.codec.clone() };
        (codec.engine.threads, codec.limits.output) = (threads, u64::MAX);
        if !self.queue.is_cramped {
            codec.limits.memory = self.queue.memory_each;
        }
        self.pool.submit(move |signal: &Signal| {
            let (signal, content) = (signal.clone(), block.content);
            codec.progress = Some(Progress::new(move |done, _| signal.report(done.min(content))));
            let bytes = compress(&mut block.data, block.labels.clone(), codec);
            Finished { block, bytes }
        })
    }

    fn wait(&mut self) -> Result<Option<Finished>> {
        self.pool.next(|under_way| self.queue.tick(under_way))
    }

    /// Writes the oldest block when it is ready. Returns false if there is none.
    fn collect(&mut self) -> Result<bool> {
        let Some(first) = self.wait()? else { return Ok(false) };
        if !first.lacked_memory() || self.queue.lanes == 1 || self.queue.is_cramped {
            return self.write(first).map(|()| true);
        }
        let mut all = vec![first];
        while let Some(other) = self.wait()? {
            push(&mut all, other)?;
        }
        (self.queue.is_cramped, self.queue.spare) = (true, Vec::new());
        for finished in all {
            if finished.lacked_memory() {
                self.start(finished.block, 1)?;
                self.collect()?;
            } else {
                self.write(finished)?;
            }
        }
        Ok(true)
    }

    fn write(&mut self, Finished { mut block, bytes }: Finished) -> Result<()> {
        let (queue, mut bytes) = (&mut *self.queue, bytes?);
        queue.done += block.content;
        push(&mut queue.sizes, bytes.len() as u64)?;
        block.data.clear();
        push(&mut queue.spare, block.data)?;
        queue.write(&mut bytes)
    }
}

/// Makes room for `more` bytes in a block's buffer, but never for more than a block needs.
pub(super) fn reserve(buffer: &mut Vec<u8>, more: usize, capacity: usize) -> Result<()> {
    let needed = buffer.len() + more;
    if needed > buffer.capacity() {
        buffer
            .try_reserve_exact(needed.saturating_mul(2).min(capacity).max(needed) - buffer.len())?;
    }
    Ok(())
}
