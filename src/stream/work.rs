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
/// hundreds. In a longer program the interpreter can mispredict every one. No count shows that, so
/// such a program is charged for its time while it is busy, if that is more.
const CACHED_ARRAYS: u64 = 256 << 10;
const PREDICTABLE_LENGTH: usize = 256;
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
    may_be_slow: bool,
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
            may_be_slow: false,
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
            may_be_slow: hcomp.max(pcomp) > CACHED_ARRAYS,
            ..Self::new(self.limit)
        };
        self.load_program(header.hcomp());
    }

    pub fn load_program(&mut self, program: &[u8]) {
        self.may_be_slow |= program.len() > PREDICTABLE_LENGTH;
    }

    /// Whether the next block starts as a job's first does.
    pub fn is_full(&self) -> bool {
        self.balance >= self.limit
    }

    pub fn can_earn(&self) -> bool {
        self.balance < self.ceiling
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
        self.slice_start = (self.busy && self.may_be_slow).then(host::thread_time);
    }

    /// Settles a slice in which a program took `bytes` of input.
    pub fn end_slice(&mut self, instructions: u64, bytes: usize) -> Result<()> {
        let time = self.slice_start.take().map(|start| host::thread_time().saturating_sub(start));
        let time = time.map_or(0, |time| time.as_nanos() as u64);
        let own_time = time.saturating_sub(MODEL_NANOSECONDS * bytes as u64);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::zpaql::assemble;

    /// Whether a million instructions last for two slices of 10,000 that each take 5 ms.
    fn survives_slow_slices(sizes: &str, program: &str) -> bool {
        let config = format!("comp {sizes} 0 hcomp {program} end");
        let mut work = Work::new(1_000_000);
        work.start_block(&assemble(config.as_bytes(), &[]).unwrap().header);
        (0..2).all(|_| {
            work.start_slice();
            let start = host::thread_time();
            while host::thread_time() < start + Duration::from_millis(5) {}
            work.end_slice(10_000, 0).is_ok()
        })
    }

    #[test]
    #[cfg_attr(not(target_os = "linux"), ignore = "needs a thread's processor time")]
    fn time_counts_only_for_large_arrays_and_long_programs() {
        assert!(survives_slow_slices("15 16 15 16", "halt"));
        assert!(!survives_slow_slices("17 0 0 0", "halt"));
        assert!(!survives_slow_slices("0 0 0 19", "halt"));
        assert!(!survives_slow_slices("0 0 0 0", &"a++ ".repeat(300)));
    }
}
