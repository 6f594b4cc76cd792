//! Decodes one data block, a window at a time, and checks each fragment as it ends.

use std::ops::Range;

use super::block_name::{BlockName, Kind};
use super::cursor::{Cursor, check_digest};
use super::fragments::{Block, Check};
use super::store::ReadAt;
use crate::crypto::{Sha1, Sha1Digest};
use crate::error::{Error, Result, Status};
use crate::format::append;
use crate::stream::{Options, Sink};

/// What is wanted of a block.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub block: &'a Block,
    /// Where the fragments start, and where the last one that is wanted ends.
    pub bounds: &'a [u64],
    /// Also checks what follows the last fragment, which costs a second hash of everything.
    pub thorough: bool,
}

impl Task<'_> {
    pub fn size(&self) -> u64 {
        self.bounds[self.bounds.len() - 1]
    }
}

/// What is known of a block's fragments so far.
#[derive(Clone, Default)]
pub(super) struct Verdicts {
    checked: usize,
    /// The checked fragments that do not match their hashes, in order.
    mismatched: Vec<usize>,
    /// Why decoding stopped. The fragments that are not checked are lost.
    failure: Option<Error>,
}

impl Verdicts {
    /// `None` until all these fragments are checked, or one is known to be bad.
    pub fn of(&self, fragments: Range<usize>) -> Option<Result<()>> {
        let next = self.mismatched.partition_point(|&index| index < fragments.start);
        if self.mismatched.get(next).is_some_and(|index| fragments.contains(index)) {
            return Some(Err(mismatch()));
        }
        if fragments.end <= self.checked { Some(Ok(())) } else { self.failure.clone().map(Err) }
    }

    /// The first thing that is wrong with the block.
    pub fn fault(&self) -> Option<Error> {
        if self.mismatched.is_empty() { self.failure.clone() } else { Some(mismatch()) }
    }
}

fn mismatch() -> Error {
    Error::new(Status::Checksum, "a fragment does not match its SHA-1 hash")
}

/// A stretch of a block's decoded data.
#[derive(Default)]
pub(super) struct Window {
    pub start: u64,
    pub data: Vec<u8>,
}

impl Window {
    pub fn end(&self) -> u64 {
        self.start + self.data.len() as u64
    }

    /// The part of `range` that lies in the window, and how far into the range that starts.
    pub fn overlap(&self, range: Range<u64>) -> (&[u8], u64) {
        let [start, end] = [range.start, range.end].map(|at| at.clamp(self.start, self.end()));
        let bytes = &self.data[(start - self.start) as usize..(end - self.start) as usize];
        (bytes, start.saturating_sub(range.start))
    }
}

/// It keeps its buffers from block to block.
pub(super) struct Unpacker {
    cursor: Cursor,
    hashes: Vec<Sha1Digest>,
    fragment_hash: Sha1,
    block_hash: Sha1,
    pub window: Window,
    pub verdicts: Verdicts,
    pub is_done: bool,
}

impl Unpacker {
    pub fn new(options: &Options) -> Self {
        Self {
            cursor: Cursor::new(options),
            hashes: Vec::new(),
            fragment_hash: Sha1::new(),
            block_hash: Sha1::new(),
            window: Window::default(),
            verdicts: Verdicts::default(),
            is_done: true,
        }
    }

    /// Reads the block's hashes and headers. Returns the memory that its decoder will need.
    pub fn start(&mut self, store: &dyn ReadAt, task: Task) -> Result<u64> {
        (self.fragment_hash, self.block_hash) = (Sha1::new(), Sha1::new());
        (self.verdicts, self.is_done) = (Verdicts::default(), false);
        self.window.start = 0;
        self.window.data.clear();
        let entered = self.enter(store, task);
        self.absorb(entered)?;
        Ok(self.cursor.memory())
    }

    /// Moves the window on to the next `most` bytes, or to what is left.
    pub fn advance(&mut self, store: &dyn ReadAt, task: Task, most: usize) -> Result<()> {
        self.window.start = self.window.end();
        self.window.data.clear();
        if self.is_done {
            return Ok(());
        }
        let size = (task.size() - self.window.start).min(most as u64);
        self.window.data.try_reserve_exact(size as usize)?;
        let decoded = self.decode(store, task, self.window.start + size);
        self.absorb(decoded)
    }

    /// Keeps a failure that is this block's alone, such as a bad sector, and passes on any other.
    fn absorb(&mut self, result: Result<()>) -> Result<()> {
        self.is_done |= result.is_err();
        if self.is_done {
            self.cursor.release();
        }
        match result {
            Err(error) if error.is_damage() || error.status == Status::Io => {
                self.verdicts.failure = Some(error);
                Ok(())
            }
            result => result,
        }
    }

    fn enter(&mut self, store: &dyn ReadAt, Task { block, .. }: Task) -> Result<()> {
        self.hashes = block.hashes(store, &mut self.cursor)?;
        self.cursor.enter_block(store, block.place.clone())?;
        self.enter_segment(store)?;
        // No checksum covers the number in a hash block's name.
        let name = BlockName::parse(self.cursor.filename());
        let is_other = |name: BlockName| name.kind == Kind::Data && name.number != block.first_id;
        if block.after_gap && name.is_some_and(is_other) {
            return Err(Error::corrupt("a data block and its hash block have different numbers"));
        }
        Ok(())
    }

    fn enter_segment(&mut self, store: &dyn ReadAt) -> Result<()> {
        let found = self.cursor.enter_segment(store)?;
        found.then_some(()).ok_or_else(|| Error::corrupt("a block ends before its data does"))
    }

    fn decode(&mut self, store: &dyn ReadAt, task: Task, window_end: u64) -> Result<()> {
        let has_segments = matches!(task.block.check, Check::Segments);
        let wrong_size = || Error::corrupt("a block's data does not have the size that it claims");
        let mut has_ended = false;
        while let Some(&end) = task.bounds.get(self.verdicts.checked + 1) {
            if !has_ended {
                let sink = &mut Hashing {
                    room: (end.min(window_end) - self.window.end()) as usize,
                    data: &mut self.window.data,
                    fragment_hash: &mut self.fragment_hash,
                    block_hash: (task.thorough && !has_segments).then_some(&mut self.block_hash),
                };
                let decoded = self.cursor.decode(store, sink);
                has_ended = *decoded.as_ref().unwrap_or(&true);
                // A fragment is whole even if what comes right after it is not.
                if decoded.is_err() && !has_segments && self.window.end() == end {
                    self.check_fragment(Some(self.hashes[self.verdicts.checked]))?;
                }
                decoded?;
            }
            if self.window.end() < end {
                return if has_ended { Err(wrong_size()) } else { Ok(()) };
            }
            if !has_segments {
                self.check_fragment(Some(self.hashes[self.verdicts.checked]))?;
                continue;
            }
            if !std::mem::take(&mut has_ended) {
                return Err(wrong_size());
            }
            let saved = self.cursor.leave_segment(store)?;
            self.check_fragment(saved)?;
            if self.verdicts.checked + 1 < task.bounds.len() {
                self.enter_segment(store)?;
            }
        }
        self.is_done = true;
        if task.thorough && !has_segments {
            self.check_rest(store, task, has_ended)
        } else {
            Ok(())
        }
    }

    fn check_fragment(&mut self, saved: Option<Sha1Digest>) -> Result<()> {
        let verdicts = &mut self.verdicts;
        if check_digest(saved, self.fragment_hash.finish()).is_err() {
            verdicts.mismatched.try_reserve(1)?;
            verdicts.mismatched.push(verdicts.checked);
        }
        verdicts.checked += 1;
        Ok(())
    }

    /// Checks the list of sizes that ends a data block, the block's checksum, and its length.
    fn check_rest(&mut self, store: &dyn ReadAt, task: Task, has_ended: bool) -> Result<()> {
        let sink = &mut Hashing {
            room: 4 * task.block.fragment_count() + 8,
            data: &mut Vec::new(),
            fragment_hash: &mut self.block_hash,
            block_hash: None,
        };
        if !has_ended && !self.cursor.decode(store, sink)? {
            return Err(Error::corrupt("a data block holds more than its fragments"));
        }
        check_digest(self.cursor.leave_segment(store)?, self.block_hash.finish())?;
        self.cursor.leave_block(store)?;
        if self.cursor.position() != task.block.place.end {
            return Err(Error::corrupt("a data block is shorter than its hash block says"));
        }
        Ok(())
    }
}

/// Hashes data while it is still in the cache.
struct Hashing<'a> {
    room: usize,
    data: &'a mut Vec<u8>,
    fragment_hash: &'a mut Sha1,
    block_hash: Option<&'a mut Sha1>,
}

impl Sink for Hashing<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        self.room -= data.len();
        self.fragment_hash.update(data);
        if let Some(hash) = &mut self.block_hash {
            hash.update(data);
        }
        append(self.data, data)
    }

    fn room(&self) -> usize {
        self.room
    }
}
