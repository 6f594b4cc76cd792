//! MATCH: predicts the byte that followed the last occurrence of the context.

use super::ModelMemory;
use crate::error::Result;
use crate::memory::{Scattered, Table, prefetch};
use crate::model::tables::TABLES;

const LONGEST: usize = 255;

pub(in crate::model) struct Match {
    /// Where the next byte goes in the buffer.
    position: u32,
    /// Where the expected byte is.
    source: u32,
    /// 0 when there is no match.
    length: u32,
    pub index: Scattered<u32>,
    pub buffer: Table<u8>,
}

impl Match {
    pub(super) fn new(index_bits: u8, buffer_bits: u8, memory: &mut ModelMemory) -> Result<Self> {
        let (index, buffer) = (
            Scattered::new(memory.hash_table(1 << index_bits))?,
            memory.sparse.take(1 << buffer_bits),
        );
        Ok(Self { position: 0, source: 0, length: 0, index, buffer })
    }

    #[inline(always)]
    pub fn expected_byte(&self) -> u8 {
        self.buffer[self.source as usize]
    }

    /// The predictions for an expected 0 and 1, for as long as the byte agrees with the expected one.
    #[inline(always)]
    pub fn predictions(&self) -> [i16; 2] {
        TABLES.match_prediction[self.length as usize % 256]
    }

    #[inline(always)]
    fn slot(&self, context: u32) -> usize {
        context as usize & (self.index.len() - 1)
    }

    #[inline(always)]
    pub fn prefetch_index(&self, context: u32) {
        prefetch(&self.index.entries, self.slot(context));
    }

    /// Notes where each context of the next bytes was seen, and gives where it was seen before.
    /// The contexts go on for `lookahead` more. [`Match::follow`] must then get the bytes.
    #[inline(always)]
    pub fn swap_candidates(&mut self, contexts: &[u32], candidates: &mut [u32], lookahead: usize) {
        self.index.make_room(candidates.len());
        // The places come first, since a shorter loop has more cache misses under way.
        for (place, &context) in candidates.iter_mut().zip(contexts) {
            *place = self.slot(context) as u32;
        }
        if self.index.is_young() {
            candidates.iter_mut().for_each(|at| *at = self.index.place(*at as usize) as u32);
        }
        let (mask, mut position) = ((self.buffer.len() - 1) as u32, self.position);
        let (slot_mask, entries) = (self.index.len() - 1, &mut *self.index.entries);
        for (candidate, &later) in candidates.iter_mut().zip(&contexts[lookahead..]) {
            prefetch(entries, later as usize & slot_mask);
            position = position.wrapping_add(1) & mask;
            *candidate = std::mem::replace(&mut entries[*candidate as usize], position);
        }
    }

    /// The rest of `update` for each byte. Before each, `predict` gets its number, the expected byte,
    /// and the predictions.
    #[inline(always)]
    pub fn follow(
        &mut self,
        bytes: &[u8],
        candidates: &[u32],
        lookahead: usize,
        mut predict: impl FnMut(usize, u8, [i16; 2]),
    ) {
        let buffer = &mut *self.buffer;
        let Some(mask) = buffer.len().checked_sub(1) else { return };
        let (mut position, mut source) = (self.position as usize, self.source as usize);
        let mut length = self.length;
        // Loading these just after storing one of them would stall.
        let mut recent = u64::from_le_bytes(std::array::from_fn(|i| {
            buffer[(position + i).wrapping_sub(8) & mask]
        }));
        let later = &candidates[lookahead..];
        for (t, ((&byte, &candidate), &later)) in
            bytes.iter().zip(candidates).zip(later).enumerate()
        {
            prefetch(buffer, (later as usize).wrapping_sub(8));
            prefetch(buffer, later as usize);
            let expected = buffer[source & mask];
            predict(t, expected, TABLES.match_prediction[length as usize % 256]);
            buffer[position & mask] = byte;
            (position, recent) = ((position + 1) & mask, recent >> 8 | u64::from(byte) << 56);
            if length > 0 && expected == byte {
                (source, length) = ((source + 1) & mask, (length + 1).min(LONGEST as u32));
                continue;
            }
            source = candidate as usize & mask;
            length = match buffer[..source]
                .last_chunk()
                .map(|&word| u64::from_le_bytes(word) ^ recent)
            {
                Some(difference @ 1..) => difference.leading_zeros() / 8,
                _ => common_length(buffer, position, source),
            };
        }
        (self.position, self.source, self.length) = (position as u32, source as u32, length);
    }

    /// Takes a finished byte, and the context in which it was coded.
    #[inline(always)]
    pub fn update(&mut self, byte: u8, context: u32) {
        self.index.make_room(1);
        let (mask, slot) = ((self.buffer.len() - 1) as u32, self.index.place(self.slot(context)));
        let continues = self.length > 0 && self.expected_byte() == byte;
        self.buffer[self.position as usize] = byte;
        self.position = self.position.wrapping_add(1) & mask;
        if continues {
            self.source = self.source.wrapping_add(1) & mask;
            self.length = (self.length + 1).min(LONGEST as u32);
        } else {
            self.source = self.index.entries[slot];
            self.length = common_length(&self.buffer, self.position as usize, self.source as usize);
        }
        self.index.entries[slot] = self.position;
    }
}

/// How many bytes before two places of a ring buffer agree. A place does not match itself.
#[inline(always)]
fn common_length(buffer: &[u8], here: usize, there: usize) -> u32 {
    if here == there {
        return 0;
    }
    let mut length = 0;
    let word_before = |end: usize| buffer[..end].last_chunk().copied().map(u64::from_le_bytes);
    while let (Some(ours), Some(theirs)) = (word_before(here - length), word_before(there - length))
    {
        length += (ours ^ theirs).leading_zeros() as usize / 8;
        if ours != theirs || length >= LONGEST {
            return length.min(LONGEST) as u32;
        }
    }
    let byte_before =
        |end: usize, back: usize| buffer[end.wrapping_sub(back + 1) & (buffer.len() - 1)];
    (length..LONGEST)
        .find(|&back| byte_before(here, back) != byte_before(there, back))
        .unwrap_or(LONGEST) as u32
}
