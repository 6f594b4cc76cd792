//! A hash table of earlier positions, with one cache line for each hash.
//!
//! A row lists its latest positions first. The bits that a position does not need hold more of the
//! hash, so that most false candidates are dropped without a look at the data.

use crate::memory::{Table, prefetch};

pub(super) const ROW_LENGTH: usize = 16;
pub(super) type Row = [u32; ROW_LENGTH];

pub(super) struct Rows {
    table: Table<Row>,
    index_shift: u32,
    tag_mask: u32,
    /// A key is the masked word at a position and, if it is longer, the word that it ends with.
    head_mask: u64,
    tail_start: usize,
}

#[inline(always)]
pub(super) fn word(data: &[u8], at: usize) -> u64 {
    let mut word = [0; 8];
    word.copy_from_slice(&data[at..at + 8]);
    u64::from_le_bytes(word)
}

impl Rows {
    /// `table` has a power of two of rows, at least two.
    pub fn new(table: Table<Row>, key_length: usize, data_length: usize) -> Self {
        let position_bits = data_length.max(1).ilog2() + 1;
        Self {
            index_shift: 64 - table.len().ilog2(),
            table,
            tag_mask: u32::MAX.checked_shl(position_bits).unwrap_or(0),
            head_mask: u64::MAX >> (64 - 8 * key_length.min(8)),
            tail_start: key_length.saturating_sub(8),
        }
    }

    /// How many bytes must follow a position for it to be hashed.
    pub fn reach(&self) -> usize {
        self.tail_start + 8
    }

    /// The row and the tag for the key at `at`.
    #[inline(always)]
    fn locate(&self, data: &[u8], at: usize) -> (usize, u32) {
        let mut key = word(data, at) & self.head_mask;
        if self.tail_start > 0 {
            let tail = word(data, at + self.tail_start);
            key ^= tail.wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(32);
        }
        let hash = key.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (
            (hash >> self.index_shift) as usize,
            (hash >> (self.index_shift - 32)) as u32 & self.tag_mask,
        )
    }

    #[inline(always)]
    pub fn prefetch(&self, data: &[u8], at: usize) {
        prefetch(&self.table, self.locate(data, at).0);
    }

    /// Adds the position `at`, and returns the earlier ones that may have the same key.
    #[inline(always)]
    pub fn insert(&mut self, data: &[u8], at: usize) -> Candidates {
        let (index, tag) = self.locate(data, at);
        let row = &mut self.table[index];
        let earlier = *row;
        row[1..].copy_from_slice(&earlier[..ROW_LENGTH - 1]);
        row[0] = tag | at as u32;
        Candidates { row: earlier, chosen: tagged(&earlier, self.tag_mask, tag), tag }
    }
}

/// Positions, latest first. An unused entry reads as position 0.
#[derive(Clone, Copy)]
pub(super) struct Candidates {
    row: Row,
    chosen: u32,
    tag: u32,
}

impl Candidates {
    #[inline(always)]
    pub fn pop(&mut self) -> Option<usize> {
        if self.chosen == 0 {
            return None;
        }
        let entry = self.row[self.chosen.trailing_zeros() as usize % ROW_LENGTH];
        self.chosen &= self.chosen - 1;
        Some((entry ^ self.tag) as usize)
    }
}

/// One bit for each entry that has the tag.
#[cfg(any(test, not(target_arch = "x86_64")))]
pub(super) fn tagged_plain(row: &Row, mask: u32, tag: u32) -> u32 {
    row.iter().rev().fold(0, |bits, entry| bits << 1 | u32::from(entry & mask == tag))
}

#[cfg(not(target_arch = "x86_64"))]
pub(super) use tagged_plain as tagged;

/// As `tagged_plain`.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn tagged(row: &Row, mask: u32, tag: u32) -> u32 {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 has SSE2, and the four loads cover exactly the row.
    unsafe {
        let (mask, tag) = (_mm_set1_epi32(mask as i32), _mm_set1_epi32(tag as i32));
        let quarter = |index: usize| {
            let entries = _mm_loadu_si128(row.as_ptr().cast::<__m128i>().add(index));
            _mm_cmpeq_epi32(_mm_and_si128(entries, mask), tag)
        };
        let low = _mm_packs_epi32(quarter(0), quarter(1));
        let high = _mm_packs_epi32(quarter(2), quarter(3));
        _mm_movemask_epi8(_mm_packs_epi16(low, high)) as u32
    }
}
