//! CM and SSE: tables of counters, each a 22-bit probability above a 10-bit count.
//!
//! An entry is stored less its initial value, so that fresh zero pages are the initial state.

use super::ModelMemory;
use crate::memory::Table;
use crate::model::tables::{TABLES, squash, stretch};

/// What to add to a counter to move it towards `target`.
#[inline(always)]
fn training(counter: u32, target: i32, limit: u32) -> u32 {
    let count = counter % 1024;
    let step =
        ((target - (counter >> 17) as i32) as u32).wrapping_mul(TABLES.reciprocal[count as usize]);
    (step & !1023) + u32::from(count < limit)
}

pub(in crate::model) struct Cm {
    pub counters: Table<u32>,
    pub limit: u32,
}

impl Cm {
    const INITIAL: u32 = 1 << 31;

    pub(super) fn new(bits: u8, limit: u8, memory: &mut ModelMemory) -> Self {
        Self { counters: memory.hash_table(1 << bits), limit: u32::from(limit) * 4 }
    }

    /// The function hmap4: the bits of one nibble stay within one cache line.
    #[inline(always)]
    pub fn spread(partial_byte: u32, bits_seen: u32) -> u32 {
        match bits_seen.checked_sub(4) {
            None => partial_byte,
            Some(extra) => {
                (partial_byte >> extra) << 4 | 1 << extra | partial_byte & ((1 << extra) - 1)
            }
        }
    }

    #[inline(always)]
    pub fn predict(stored: u32) -> i32 {
        stretch((stored ^ Self::INITIAL) >> 17)
    }

    #[inline(always)]
    pub fn update(stored: &mut u32, target: i32, limit: u32) {
        *stored = stored.wrapping_add(training(*stored ^ Self::INITIAL, target, limit));
    }
}

pub(in crate::model) struct Sse {
    pub rows: Table<[u32; 32]>,
    pub initial: [u32; 32],
    pub input: usize,
    pub limit: u32,
    /// For how many more bytes the table is likely to have fresh pages.
    early_bytes: usize,
}

impl Sse {
    pub(super) fn new(bits: u8, input: u8, start: u8, limit: u8, memory: &mut ModelMemory) -> Self {
        let initial = std::array::from_fn(|step| {
            (squash(step as i32 * 64 - 992) as u32) << 17 | u32::from(start)
        });
        Self {
            rows: memory.sparse.take(1 << bits),
            initial,
            input: input.into(),
            limit: u32::from(limit) * 4,
            early_bytes: 2usize.saturating_mul(1 << bits),
        }
    }

    /// Counts bytes that are about to be coded, and says whether to `touch` their counters first.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub fn is_young_after(&mut self, bytes: usize) -> bool {
        self.early_bytes = self.early_bytes.saturating_sub(bytes);
        self.early_bytes > 0
    }

    /// The place of an input among the 32 counters of a row, in 64ths.
    #[inline(always)]
    pub fn position(input: i32) -> usize {
        (input + 992).clamp(0, 1983) as usize
    }

    #[inline(always)]
    pub fn predict(row: &[u32; 32], initial: &[u32; 32], position: usize) -> i32 {
        let probability = |step: usize| row[step].wrapping_add(initial[step]) >> 10;
        let (step, weight) = (position / 64 % 32, position as u32 % 64);
        stretch((probability(step) * (64 - weight) + probability((step + 1) % 32) * weight) >> 13)
    }

    #[inline(always)]
    pub fn update(
        row: &mut [u32; 32],
        initial: &[u32; 32],
        position: usize,
        target: i32,
        limit: u32,
    ) {
        let nearest = (position + 32) / 64 % 32;
        row[nearest] = row[nearest].wrapping_add(training(
            row[nearest].wrapping_add(initial[nearest]),
            target,
            limit,
        ));
    }
}
