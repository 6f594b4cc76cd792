//! The work limit: an allowance of instructions that programs spend and input refills.
//!
//! Real programs do a bounded amount of work for each byte, though some put it off until a block's
//! end. What they put off they must keep in memory, so the allowance can be saved up only in
//! proportion to the post-processor's arrays, and only until the block ends.

use std::time::Duration;

use crate::error::{Error, Result, Status};
use crate::format::BlockHeader;
use crate::host;

/// Earned by each byte that a program is run on.
const PER_RUN: u64 = 4096;
/// This much compressed data earns the whole limit again. A byte of LZ77 can stand for 10,000.
const CODE_PER_REFILL: u64 = 4096;
/// What may be saved for each byte of the post-processor's arrays.
const SAVINGS_PER_BYTE: u64 = 256;

/// In larger arrays one instruction can miss the cache or fault a page, and take as long as
/// hundreds. No count shows that, so there a busy program is charged for its time if that is more.
const CACHED_ARRAYS: u64 = 256 << 10;
const NANOSECONDS_PER_INSTRUCTION: u64 = 4;
/// Not charged: a decoder's slice includes its model's work, which takes less than this a byte.
const MODEL_NANOSECONDS: u64 = 50_000;
/// A program is busy once it overspends by this much in one slice. Others never read the clock.
const BUSY: u64 = 4096;

#[derive(Clone, Copy)]
pub(super) struct Work {
    limit: u64,
    balance: u64,
    ceiling: u64,
    /// The block has no model, so the post-processor's input is the compressed data itself.
    stored: bool,
    large_arrays: bool,
    busy: bool,
    slice_start: Option<Duration>,
}

impl Work {
    pub fn new(limit: u64) -> Self {
        Self {
            limit,
            balance: limit,
            ceiling: limit,
            stored: false,
            large_arrays: false,
            busy: false,
            slice_start: None,
        }
    }

    pub fn start_block(&mut self, header: &BlockHeader) {
        let (hcomp, pcomp) = (header.hcomp_size().memory(), header.pcomp_size().memory());
        *self = Self {
            balance: self.balance.min(self.limit),
            ceiling: self.limit.saturating_add(SAVINGS_PER_BYTE * pcomp),
            stored: header.components().is_empty(),
            large_arrays: hcomp.max(pcomp) > CACHED_ARRAYS,
            ..Self::new(self.limit)
        };
    }

    /// Whether the next block starts as a job's first does.
    pub fn is_full(&self) -> bool {
        self.balance >= self.limit
    }

    /// Credits bytes that went into or came out of the arithmetic coder.
    pub fn earn_for_code(&mut self, bytes: usize) {
        if !self.stored {
            self.balance = self.balance.saturating_add(self.worth(bytes)).min(self.ceiling);
        }
    }

    fn worth(&self, code_bytes: usize) -> u64 {
        (self.limit / CODE_PER_REFILL).saturating_mul(code_bytes as u64)
    }

    pub fn start_slice(&mut self) {
        self.slice_start = (self.busy && self.large_arrays).then(host::thread_time);
    }

    /// Settles a slice in which a program took `bytes` of input.
    pub fn end_slice(&mut self, instructions: u64, bytes: usize) -> Result<()> {
        let time = self.slice_start.take().map(|start| host::thread_time().saturating_sub(start));
        self.settle(instructions, bytes, time.unwrap_or_default())
    }

    fn settle(&mut self, instructions: u64, bytes: usize, time: Duration) -> Result<()> {
        let own_time = (time.as_nanos() as u64).saturating_sub(MODEL_NANOSECONDS * bytes as u64);
        let cost = instructions.max(own_time / NANOSECONDS_PER_INSTRUCTION);
        let for_runs = PER_RUN * bytes as u64;
        self.busy |= instructions > for_runs + BUSY;
        let earned = for_runs.saturating_add(if self.stored { self.worth(bytes) } else { 0 });
        let Some(left) = self.balance.saturating_add(earned).checked_sub(cost) else {
            let why = format!(
                "a ZPAQL program exceeds the work limit of {} instructions, and what its input \
                 adds: it may never halt",
                self.limit
            );
            return Err(Error::new(Status::Limit, why));
        };
        self.balance = left.min(self.ceiling);
        Ok(())
    }
}
