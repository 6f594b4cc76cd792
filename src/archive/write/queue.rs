//! Compresses data blocks on other threads, and writes them in order.
//!
//! Threads live only within one call. So that many small calls keep them busy too, full blocks wait
//! until there is one for each thread.

use super::blocks::{Labels, compress};
use super::output::Output;
use super::walk::push;
use crate::error::{Error, Result, Status};
use crate::stream::{ModelChoice, Options, Progress, Reporter};
use crate::workers::{Pool, Signal, with_pool};

pub(super) struct Block {
    pub data: Vec<u8>,
    /// How much of the data comes from files.
    pub content: u64,
    pub labels: Labels,
    pub model: ModelChoice,
}

struct Packed {
    bytes: Vec<u8>,
    content: u64,
    /// The block's buffer, whose pages are worth keeping.
    buffer: Vec<u8>,
}

pub(super) struct Queue {
    pub output: Output,
    /// The sizes of the blocks that are written.
    pub sizes: Vec<u64>,
    codec: Options,
    waiting: Vec<Block>,
    spare: Vec<Vec<u8>>,
    reporter: Reporter,
    /// The bytes of files that are written, or need not be.
    done: u64,
}

impl Queue {
    pub fn new(output: Output, codec: &Options) -> Self {
        let (sizes, waiting, spare) = Default::default();
        let reporter = Reporter::new(codec.progress.clone());
        Self { output, sizes, codec: codec.clone(), waiting, spare, reporter, done: 0 }
    }

    /// Lends `body` the threads, and waits for the blocks that they have taken on.
    pub fn run<T>(&mut self, body: impl FnOnce(&mut Line) -> Result<T>) -> Result<T> {
        with_pool(self.codec.engine.threads, |pool| {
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
    pool: &'a mut Pool<'scope, 'static, Result<Packed>>,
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
        let threads = self.queue.codec.engine.threads;
        push(&mut self.queue.waiting, block)?;
        if self.pool.pending() + self.queue.waiting.len() >= threads {
            self.flush()?;
        }
        // One more than there are threads is ready for the first that finishes.
        while self.pool.pending() > threads {
            self.collect()?;
        }
        Ok(())
    }

    /// Starts the blocks that wait.
    pub fn flush(&mut self) -> Result<()> {
        let Queue { codec, waiting, .. } = &mut *self.queue;
        let threads = codec.engine.threads / (self.pool.pending() + waiting.len()).max(1);
        for Block { mut data, content, labels, model } in waiting.drain(..) {
            let mut codec = Options { model, ..codec.clone() };
            (codec.engine.threads, codec.limits.output) = (threads.max(1), u64::MAX);
            self.pool.submit(move |signal: &Signal| {
                let signal = signal.clone();
                codec.progress =
                    Some(Progress::new(move |done, _| signal.report(done.min(content))));
                let bytes = compress(&mut data, labels, codec)?;
                data.clear();
                Ok(Packed { bytes, content, buffer: data })
            })?;
        }
        Ok(())
    }

    /// Writes the oldest block when it is ready. Returns false if there is none.
    fn collect(&mut self) -> Result<bool> {
        let queue = &mut *self.queue;
        let Some(packed) = self.pool.next(|under_way| queue.tick(under_way))? else {
            return Ok(false);
        };
        let Packed { mut bytes, content, buffer } = packed?;
        queue.done += content;
        push(&mut queue.sizes, bytes.len() as u64)?;
        push(&mut queue.spare, buffer)?;
        queue.write(&mut bytes).map(|()| true)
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
