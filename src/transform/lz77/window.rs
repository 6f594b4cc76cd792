//! The history that matches copy from. Output is delivered straight out of it.
//!
//! It is a ring a little longer than the program's array M, so that copies may write past their
//! end without harming a byte that a match can still reach.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::memory::{Arena, Table};
use crate::transform::inverse::STEP;

/// The most that a wide copy writes past its end.
pub(super) const OVERRUN: usize = 32;
/// Data of this size is likely to go on, and to repay the clearing of a huge page.
const LARGE: usize = 32 << 10;

pub(crate) struct Window {
    arena: Arena,
    pub(super) bytes: Table<u8>,
    /// The size of M, and so the largest offset.
    pub(super) reach: usize,
    /// This step's output.
    pub(super) fresh: Range<usize>,
    /// Where this step must stop.
    pub(super) limit: usize,
    /// The program writes as it goes, so a segment may be longer than M.
    may_wrap: bool,
    wrapped: bool,
    huge_pages: bool,
}

impl Window {
    pub(in crate::transform) fn new(
        m_bits: u8,
        may_wrap: bool,
        spare: Option<Self>,
    ) -> Result<Self> {
        let size = (1u64 << m_bits) + 2 * OVERRUN as u64;
        let (arena, bytes) = match spare.filter(|spare| spare.bytes.len() as u64 >= size) {
            Some(spare) => (spare.arena, spare.bytes),
            None => {
                let size = size.max(STEP as u64);
                let mut arena = Arena::new([size])?;
                let bytes = arena.take(size as usize);
                (arena, bytes)
            }
        };
        let (reach, fresh) = (1 << m_bits, 0..0);
        Ok(Self {
            arena,
            bytes,
            reach,
            fresh,
            limit: 0,
            may_wrap,
            wrapped: false,
            huge_pages: false,
        })
    }

    fn ring(&self) -> usize {
        self.bytes.len() - OVERRUN
    }

    /// Drops the last step's output, and makes room for more.
    pub(super) fn start_step(&mut self, input_length: usize) {
        if !self.huge_pages && input_length.max(self.fresh.end) >= LARGE {
            self.arena.prefer_huge_pages();
            self.huge_pages = true;
        }
        if self.fresh.end == self.ring() {
            self.fresh.end = 0;
            self.wrapped = true;
        }
        self.fresh.start = self.fresh.end;
        self.limit = self.ring().min(self.fresh.end + STEP);
    }

    pub(super) fn finish_step(&self) -> Result<()> {
        // The program counts bytes in 32 bits.
        if !self.may_wrap && self.fresh.end > self.reach.min(u32::MAX as usize - OVERRUN) {
            return Err(Error::corrupt("a segment is larger than its post-processor's memory"));
        }
        Ok(())
    }

    pub(super) fn restart(&mut self) {
        self.fresh = 0..0;
        self.wrapped = false;
    }

    pub(in crate::transform) fn room(&self) -> usize {
        self.limit - self.fresh.end
    }

    /// The last `count` bytes of this step's output.
    pub(in crate::transform) fn newest(&self, count: usize) -> &[u8] {
        &self.bytes[self.fresh.end - count..self.fresh.end]
    }

    /// Adds `count` bytes, at most the room, for the caller to fill.
    pub(in crate::transform) fn extend(&mut self, count: usize) -> &mut [u8] {
        self.fresh.end += count;
        &mut self.bytes[self.fresh.end - count..self.fresh.end]
    }

    /// Copies as much of a match as there is room for, and returns how much is left.
    pub(in crate::transform) fn copy(&mut self, offset: usize, length: usize) -> Result<usize> {
        if offset == 0 || offset > self.reach || (offset > self.fresh.end && !self.wrapped) {
            return Err(Error::corrupt("an LZ77 match reaches outside the data before it"));
        }
        let count = length.min(self.room());
        let (mut at, end) = (self.fresh.end, self.fresh.end + count);
        if offset > at {
            let (from, before_wrap) = (self.ring() - (offset - at), count.min(offset - at));
            self.bytes.copy_within(from..from + before_wrap, at);
            at += before_wrap;
        }
        if at < end {
            copy_match(&mut self.bytes, at, offset, end - at);
        }
        self.fresh.end = end;
        Ok(length - count)
    }
}

/// Repeats the bytes from `offset` before `at`. It may write [`OVERRUN`] bytes too many.
#[inline(always)]
pub(super) fn copy_match(bytes: &mut [u8], at: usize, offset: usize, length: usize) {
    let from = at - offset;
    if length <= OVERRUN.min(offset) {
        bytes.copy_within(from..from + OVERRUN, at);
    } else {
        copy_long_match(bytes, from, at, at + length);
    }
}

#[inline(never)]
fn copy_long_match(bytes: &mut [u8], from: usize, mut at: usize, end: usize) {
    // Where the match overlaps itself, each pass doubles what there is to copy.
    while at < end {
        let count = (at - from).min(end - at);
        if count <= OVERRUN {
            bytes.copy_within(from..from + OVERRUN, at);
        } else {
            bytes.copy_within(from..from + count, at);
        }
        at += count;
    }
}
