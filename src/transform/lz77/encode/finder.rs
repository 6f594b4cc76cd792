//! Finds the best match at a position, among the candidates of one or more hash tables.
//!
//! Short keys find near matches, and long keys find the long ones that common strings have pushed
//! out of a short key's row.
//!
//! Waiting for memory would take most of the time, so the work is a pipeline that runs ahead of
//! the parser, a batch of positions at a time: hash and fetch the rows; a little later, update the
//! rows and fetch the candidates' data; and later again, compare.

use std::hint::select_unpredictable;

use seq_macro::seq;

use super::codes::Codes;
use super::compare::{WORD, agreeing, common_length, word_at};
use super::rows::{Row, Rows, WAYS};
use crate::error::Result;
use crate::memory::{Arena, Table, prefetch};

const BATCH: usize = 32;
/// How many positions each stage keeps ahead of the next.
const LEAD: usize = 96;
/// Scattered fetches confuse the CPU's own read-ahead, so the input is fetched too.
const INPUT_LEAD: usize = 1024;
/// Holds what is known of the positions in the pipeline.
const RING: usize = 256;
/// A longer gap is inside a match. Its strings are in the tables already, so it is skipped.
const LONGEST_INDEXED_GAP: usize = 256;
/// After a match this long, no other is followed far. That bounds the work on repetitive data.
const GOOD_LENGTH: u64 = 256;

#[derive(Clone, Copy)]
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
    places: [[(u32, u32); RING]; TABLES],
    candidates: Table<[Row; TABLES]>,
    /// The first position that is not yet in the tables. The next `LEAD` have their `places`.
    next: usize,
    window: usize,
}

impl<'a, const TABLES: usize> Finder<'a, TABLES> {
    /// Each table has up to 2^`table_bits` entries. No offset will exceed `window`.
    pub fn new(
        data: &'a [u8],
        key_lengths: [usize; TABLES],
        table_bits: u32,
        window: usize,
    ) -> Result<Self> {
        let useful_bits = data.len().max(1).ilog2() + 1;
        let rows = (1usize << table_bits.min(useful_bits).clamp(8, 29)) / WAYS;
        let mut arena = Arena::new([(rows * WAYS * size_of::<u32>()) as u64; TABLES])?;
        arena.prefer_huge_pages();
        let tables = key_lengths.map(|key| Rows::new(arena.take(rows), key, data.len()));
        let reach = tables.iter().map(Rows::reach).fold(0, usize::max);
        // Entries hold 32 bits.
        let end = data.len().saturating_sub(reach - 1).min(u32::MAX as usize);
        let (places, candidates) = ([[(0, 0); RING]; TABLES], Table::new(RING)?);
        let mut finder = Self { data, end, tables, places, candidates, next: 0, window };
        finder.restart(0);
        Ok(finder)
    }

    fn restart(&mut self, start: usize) {
        self.next = start;
        for (table, places) in self.tables.iter().zip(&mut self.places) {
            for at in start..self.end.min(start + LEAD) {
                places[at % RING] = table.locate(self.data, at);
            }
        }
    }

    /// Brings the pipeline `LEAD` positions past `target`.
    #[inline(never)]
    fn advance(&mut self, target: usize) {
        if target > self.next + LONGEST_INDEXED_GAP {
            self.restart(target - BATCH);
        }
        let (data, start, end) = (self.data, self.next, self.end);
        self.next = (target + LEAD).next_multiple_of(BATCH);
        let stop = self.next.min(end);
        for at in (start..stop).step_by(64) {
            prefetch(data, at + INPUT_LEAD);
        }
        let ring = &mut self.candidates[..RING];
        for (number, (table, places)) in self.tables.iter_mut().zip(&mut self.places).enumerate() {
            for at in start..stop {
                if at + LEAD < end {
                    places[(at + LEAD) % RING] = table.locate(data, at + LEAD);
                }
                let candidates = table.insert(places[at % RING], at);
                ring[at % RING][number] = candidates;
                for from in candidates {
                    // Aim at the middle of what will be compared.
                    prefetch(data, from as usize + 6);
                }
            }
        }
    }

    /// `at` must be below `end`, and above that of the last call.
    #[inline(always)]
    pub fn best(&mut self, at: usize, codes: &impl Codes) -> Match {
        if at + LEAD > self.next {
            self.advance(at);
        }
        let (data, window, shortest) = (self.data, self.window, codes.shortest());
        let ahead = word_at(data, at);
        // The score, the length and the source in one number, so that choosing takes no branch.
        let mut best = 0;
        for row in self.candidates[at % RING].iter().rev() {
            if *row == [0; WAYS] {
                continue;
            }
            seq!(WAY in 0..4 {
                let from = row[WAY] as usize;
                let mut length = word_at(data, from).zip(ahead).map_or(WORD, |(a, b)| agreeing(a, b));
                let mut worth = length as u64 * (4 << 48 | 1 << 32);
                if length == WORD {
                    let is_good = best >> 32 & 0xFFFF >= GOOD_LENGTH;
                    length = if is_good { 0 } else { common_length(data, from, at) };
                    worth = (length.min(4096) as u64) << 50 | (length as u64) << 32;
                }
                let offset = at - from;
                let rank = worth + (u64::from(64 - codes.offset_cost(offset)) << 48) + from as u64;
                let usable = (length >= shortest) & (offset <= window);
                best = best.max(select_unpredictable(usable, rank, 0));
            });
        }
        let (length, from) = (usize::from((best >> 32) as u16), best as u32 as usize);
        Match { length, offset: at - from, score: (best >> 48) as i32 }
    }
}
