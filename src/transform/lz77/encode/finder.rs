//! Finds the best match at a position, among the candidates of one or two hash tables.
//!
//! With two, the short key finds near matches and the long key finds the long ones that common
//! strings have pushed out of their short key's row.

use super::codes::{Codes, LONGEST_MATCH};
use super::rows::{ROW_LENGTH, Row, Rows, word};
use crate::error::Result;
use crate::memory::Arena;

/// How many positions ahead rows are fetched.
const PREFETCH_DISTANCE: usize = 24;
/// A match this long ends the search, which bounds the work on repetitive data.
pub(super) const GOOD_LENGTH: usize = 256;
/// Only this many positions at each end of a match are indexed: the rest is in the table already.
const INDEXED_EDGE: usize = 32;

#[derive(Clone, Copy, Default)]
pub(super) struct Match {
    pub length: usize,
    pub offset: usize,
    /// Higher is better; 0 if there is no match.
    pub score: i32,
}

pub(super) struct Finder<'a, const TABLES: usize> {
    pub data: &'a [u8],
    /// Positions from here on are too near the end to be hashed.
    pub end: usize,
    tables: [Rows; TABLES],
    /// The first position that is not yet indexed.
    next: usize,
    depth: usize,
    window: usize,
}

/// How many bytes at `at` repeat those at the earlier position `from`.
#[inline(always)]
fn common_length(data: &[u8], from: usize, at: usize) -> usize {
    let limit = LONGEST_MATCH.min(data.len() - at);
    let mut length = 0;
    while length + 16 <= limit {
        let wide = |at| u128::from(word(data, at)) | u128::from(word(data, at + 8)) << 64;
        let difference = wide(from + length) ^ wide(at + length);
        if difference != 0 {
            return length + difference.trailing_zeros() as usize / 8;
        }
        length += 16;
    }
    while length < limit && data[from + length] == data[at + length] {
        length += 1;
    }
    length
}

impl<'a, const TABLES: usize> Finder<'a, TABLES> {
    /// Each table has up to 2^`table_bits` entries, and offers up to `depth` candidates.
    pub fn new(
        data: &'a [u8],
        key_lengths: [usize; TABLES],
        table_bits: u32,
        depth: usize,
        window: usize,
    ) -> Result<Self> {
        let useful_bits = data.len().max(1).ilog2() + 1;
        let rows = (1usize << table_bits.min(useful_bits).clamp(8, 28)) / ROW_LENGTH;
        let mut arena = Arena::new([(rows * size_of::<Row>()) as u64; TABLES])?;
        arena.prefer_huge_pages();
        let tables = key_lengths.map(|key| Rows::new(arena.take(rows), key, data.len()));
        let reach = tables.iter().map(Rows::reach).fold(0, usize::max);
        // Entries hold 32 bits.
        let end = data.len().saturating_sub(reach - 1).min(u32::MAX as usize);
        Ok(Self { data, end, tables, next: 0, depth, window })
    }

    #[inline(always)]
    fn prefetch_ahead_of(&self, at: usize) {
        if at + PREFETCH_DISTANCE < self.end {
            for table in &self.tables {
                table.prefetch(self.data, at + PREFETCH_DISTANCE);
            }
        }
    }

    #[inline(always)]
    fn index(&mut self, positions: std::ops::Range<usize>) {
        for at in positions {
            self.prefetch_ahead_of(at);
            for table in &mut self.tables {
                table.insert(self.data, at);
            }
        }
    }

    /// `at` must be below `end`, and above that of the last call.
    #[inline(always)]
    pub fn best(&mut self, at: usize, codes: &impl Codes) -> Match {
        if at - self.next > 2 * INDEXED_EDGE + PREFETCH_DISTANCE {
            let resume = at - INDEXED_EDGE;
            (resume - PREFETCH_DISTANCE..resume).for_each(|at| self.prefetch_ahead_of(at));
            self.index(self.next..self.next + INDEXED_EDGE);
            self.next = resume;
        }
        self.index(self.next..at);
        self.next = at + 1;
        self.prefetch_ahead_of(at);

        let mut best = Match::default();
        for table in &mut self.tables {
            let mut candidates = table.insert(self.data, at);
            for _ in 0..self.depth {
                let Some(from) = candidates.pop() else { break };
                let offset = at - from;
                if offset == 0 || offset > self.window || best.length >= GOOD_LENGTH {
                    break;
                }
                let length = common_length(self.data, from, at);
                let score = 64 + 4 * length as i32 - codes.offset_cost(offset) as i32;
                let better = (score > best.score) & (length >= codes.shortest());
                best =
                    std::hint::select_unpredictable(better, Match { length, offset, score }, best);
            }
        }
        best
    }
}
