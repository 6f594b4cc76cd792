//! ICM and ISSE: a hash table maps a context to a bit history, and the history to what was learned.

use super::ModelMemory;
use crate::error::Result;
use crate::memory::{Scattered, Table, prefetch};
use crate::model::history::initial_probability;
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT, clamp, squash, stretch};

/// A check byte, and the histories of the 15 contexts within one nibble.
pub(in crate::model) type Row = [u8; 16];

pub(in crate::model) struct Rows {
    pub table: Scattered<Row>,
}

impl Rows {
    fn new(bits: u8, memory: &mut ModelMemory) -> Result<Self> {
        Ok(Self { table: Scattered::new(memory.hash_table(4 << bits))? })
    }

    /// What a row is looked up by, when `partial_byte` holds no bits or one nibble.
    #[inline(always)]
    pub fn key(context: u32, partial_byte: u32) -> u32 {
        context.wrapping_add(16 * partial_byte)
    }

    /// How many bytes ahead an encoder prefetches: about the same time ahead, however many tables its loop has.
    pub fn lookahead(tables: usize) -> usize {
        (24 / tables).max(4)
    }

    #[inline(always)]
    pub fn prefetch(&self, key: u32) {
        prefetch(&self.table.entries, key as usize & (self.table.len() - 1));
    }

    /// The place among the entries of the first row that `key` may have.
    #[inline(always)]
    pub fn first(&mut self, key: u32) -> usize {
        self.table.make_room(1);
        self.table.place(key as usize & (self.table.len() - 1))
    }

    /// The place of the row for `key`. If it has none, the least used of three makes way.
    #[inline(always)]
    pub fn find(&mut self, key: u32) -> usize {
        let check = (key >> self.table.len().trailing_zeros()) as u8;
        let first = self.first(key);
        let rows = &mut *self.table.entries;
        if let Some(found) =
            [first, first ^ 1, first ^ 2].into_iter().find(|&index| rows[index][0] == check)
        {
            return found;
        }
        let least_used = [first, first ^ 2, first ^ 1]
            .into_iter()
            .min_by_key(|&index| rows[index][1])
            .unwrap_or(first);
        rows[least_used] = u128::from(check).to_le_bytes();
        least_used
    }
}

pub(in crate::model) struct Icm {
    pub rows: Rows,
    /// By history, out of 2^23.
    pub probabilities: Table<u32>,
}

impl Icm {
    pub(super) fn new(bits: u8, memory: &mut ModelMemory) -> Result<Self> {
        let mut probabilities = memory.filled.take(256);
        for (history, probability) in probabilities.iter_mut().enumerate() {
            *probability = initial_probability(history);
        }
        Ok(Self { rows: Rows::new(bits, memory)?, probabilities })
    }

    #[inline(always)]
    pub fn predict(probability: u32) -> i32 {
        stretch(probability >> 8)
    }

    #[inline(always)]
    pub fn update(probability: &mut u32, target: i32) {
        *probability = probability.wrapping_add_signed((target - (*probability >> 8) as i32) >> 2);
    }
}

pub(in crate::model) struct Isse {
    pub rows: Rows,
    /// By history: the weight of the input, and the bias.
    pub weights: Table<[i32; 2]>,
    pub input: usize,
}

impl Isse {
    pub(super) fn new(bits: u8, input: u8, memory: &mut ModelMemory) -> Result<Self> {
        let mut weights = memory.filled.take(256);
        for (history, pair) in weights.iter_mut().enumerate() {
            *pair =
                [1 << 15, clamp(stretch(initial_probability(history) >> 8) * 1024, WEIGHT_LIMIT)];
        }
        Ok(Self { rows: Rows::new(bits, memory)?, weights, input: input.into() })
    }

    #[inline(always)]
    pub fn predict([weight, bias]: &[i32; 2], input: i32) -> i32 {
        clamp((weight * input + bias * 64) >> 16, PREDICTION_LIMIT)
    }

    #[inline(always)]
    pub fn update([weight, bias]: &mut [i32; 2], input: i32, prediction: i32, target: i32) {
        let error = target - squash(prediction);
        *weight = clamp(*weight + ((error * input + (1 << 12)) >> 13), WEIGHT_LIMIT);
        *bias = clamp(*bias + ((error + 16) >> 5), WEIGHT_LIMIT);
    }
}
