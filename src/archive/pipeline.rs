//! Decodes a series of blocks, each once, and hands their data to the calling thread in order.
//!
//! With one thread, blocks pass through a small window. With more, workers decode whole blocks,
//! which the calling thread has read for them, since callbacks may run only there. A block that is
//! too large to hold goes through the window all the same.

use super::store::{ReadAt, Store};
use super::unpack::{Task, Unpacker};
use super::watch::Watch;
use crate::error::{Error, Result, Status};
use crate::stream::Options;
use crate::workers::{Pool, with_pool};

/// Large enough that few files span two windows.
pub(super) const WINDOW: usize = 4 << 20;
/// The largest block that is held whole: that of methods 2 to 5.
pub(super) const LARGEST_HELD: u64 = 64 << 20;

/// A block's bytes, at their offsets in the archive.
struct Packed {
    start: u64,
    bytes: Vec<u8>,
}

impl ReadAt for Packed {
    fn size(&self) -> u64 {
        self.start + self.bytes.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.bytes.read_at(offset - self.start, buffer)
    }
}

struct Finished {
    number: usize,
    unpacker: Box<Unpacker>,
    memory: u64,
    result: Result<()>,
}

struct Pipeline<'a, F> {
    store: &'a Store,
    codec: &'a Options,
    watch: &'a Watch,
    each: F,
    /// Only one waits, because its buffers are not counted.
    idle: Option<Box<Unpacker>>,
    /// What the pending jobs need.
    memory: u64,
}

/// Calls `each` with the number that came with a task, for each window of its block. After the
/// last, the unpacker is done and has a verdict on every fragment.
pub(super) fn unpack_all<'a>(
    store: &Store,
    codec: &Options,
    watch: &Watch,
    tasks: impl IntoIterator<Item = (usize, Task<'a>)>,
    each: impl FnMut(usize, &Unpacker) -> Result<()>,
) -> Result<()> {
    let mut pipeline = Pipeline { store, codec, watch, each, idle: None, memory: 0 };
    with_pool(codec.engine.threads, |pool| {
        let run = || {
            tasks.into_iter().try_for_each(|(number, task)| pipeline.add(pool, number, task))?;
            pipeline.collect_while(pool, |_, _| true)
        };
        run().inspect_err(|_| watch.stop_workers())
    })
}

impl<F: FnMut(usize, &Unpacker) -> Result<()>> Pipeline<'_, F> {
    fn add<'env>(
        &mut self,
        pool: &mut Pool<'_, 'env, Finished>,
        number: usize,
        task: Task<'env>,
    ) -> Result<()> {
        let (threads, limits) = (self.codec.engine.threads, self.codec.limits);
        let exceeds = |memory| limits.allow_memory(memory) < memory;
        self.collect_while(pool, |pending, _| pending > threads)?;
        let mut unpacker = self
            .idle
            .take()
            .unwrap_or_else(|| Box::new(Unpacker::new(&self.watch.decoder_options(self.codec))));
        let place = &task.block.place;
        let buffers = task.size().saturating_add(place.end - place.start);
        let memory = unpacker.start(self.store, task)?.saturating_add(buffers);
        if threads > 1 && buffers <= 2 * LARGEST_HELD && !exceeds(memory) && !unpacker.is_done {
            self.collect_while(pool, |_, in_use| exceeds(in_use.saturating_add(memory)))?;
            match self.store.read_vec(place.start, place.end - place.start) {
                Ok(bytes) => {
                    let packed = Packed { start: place.start, bytes };
                    self.memory += memory;
                    return pool.submit(move |_| {
                        let result = unpacker.advance(&packed, task, usize::MAX);
                        Finished { number, unpacker, memory, result }
                    });
                }
                // The window gets as far as the bad sector, and needs less memory.
                Err(Error { status: Status::Io | Status::OutOfMemory, .. }) => {}
                Err(error) => return Err(error),
            }
        }
        self.collect_while(pool, |_, _| true)?;
        self.idle = None;
        loop {
            unpacker.advance(self.store, task, WINDOW)?;
            (self.each)(number, &unpacker)?;
            if unpacker.is_done {
                self.idle = Some(unpacker);
                return Ok(());
            }
        }
    }

    /// Hands on finished blocks while `must` says so, given the pending jobs and their memory.
    fn collect_while(
        &mut self,
        pool: &mut Pool<Finished>,
        must: impl Fn(usize, u64) -> bool,
    ) -> Result<()> {
        while must(pool.pending(), self.memory) {
            let Some(finished) = pool.next(|_| self.watch.tick())? else { break };
            finished.result?;
            self.memory -= finished.memory;
            (self.each)(finished.number, &finished.unpacker)?;
            self.idle = Some(finished.unpacker);
        }
        Ok(())
    }
}
