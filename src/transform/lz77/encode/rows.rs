//! A hash table of earlier positions, with a short row for each hash.
//!
//! A row lists its latest positions first. The bits that a position does not need hold more of the
//! hash, so that most false candidates are dropped without a look at the data.

use crate::memory::{Table, prefetch};

pub(super) const WAYS: usize = 4;
pub(super) type Row = [u32; WAYS];

pub(super) struct Rows {
    table: Table<Row>,
    key: Key,
}

/// How the bytes at a position select a row and a tag.
#[derive(Clone, Copy)]
struct Key {
    /// A key is the masked word at a position and, if it is longer, the word that it ends with.
    head_mask: u64,
    tail_start: usize,
    index_shift: u32,
    tag_mask: u32,
}

#[inline(always)]
fn word(data: &[u8], at: usize) -> u64 {
    data[at..at + 8].try_into().map_or(0, u64::from_le_bytes)
}

impl Key {
    #[inline(always)]
    fn locate(self, data: &[u8], at: usize) -> (u32, u32) {
        let mut key = word(data, at) & self.head_mask;
        if self.tail_start > 0 {
            let tail = word(data, at + self.tail_start);
            key ^= tail.wrapping_mul(0xD6E8_FEB8_6659_FD93).rotate_left(32);
        }
        let hash = key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> self.index_shift;
        ((hash >> 32) as u32, hash as u32 & self.tag_mask)
    }
}

impl Rows {
    /// `table` has a power of two of rows, from 2 to 2^32.
    pub fn new(table: Table<Row>, key_length: usize, data_length: usize) -> Self {
        let position_bits = data_length.max(1).ilog2() + 1;
        let key = Key {
            head_mask: u64::MAX >> (64 - 8 * key_length.min(8)),
            tail_start: key_length.saturating_sub(8),
            index_shift: 32 - table.len().ilog2(),
            tag_mask: u32::MAX.checked_shl(position_bits).unwrap_or(0),
        };
        Self { table, key }
    }

    /// How many bytes must follow a position for it to be hashed.
    pub fn reach(&self) -> usize {
        self.key.tail_start + 8
    }

    /// Returns the row and the tag for `at`, and starts to fetch the row.
    #[inline(always)]
    pub fn locate(&self, data: &[u8], at: usize) -> (u32, u32) {
        let (index, tag) = self.key.locate(data, at);
        prefetch(&self.table, index as usize);
        (index, tag)
    }

    /// Adds `at`, and returns the earlier positions that may have the same key, or 0 for none.
    #[inline(always)]
    pub fn insert(&mut self, (index, tag): (u32, u32), at: usize) -> Row {
        let tag_mask = self.key.tag_mask;
        let row = &mut self.table[index as usize];
        let earlier = *row;
        *row = pushed(earlier, tag | at as u32);
        earlier.map(|entry| if (entry ^ tag) & tag_mask == 0 { entry ^ tag } else { 0 })
    }
}

/// Puts `entry` first, and drops the last.
#[cfg(any(test, not(target_arch = "x86_64")))]
pub(super) fn pushed_plain([a, b, c, _]: Row, entry: u32) -> Row {
    [entry, a, b, c]
}

#[cfg(not(target_arch = "x86_64"))]
pub(super) use pushed_plain as pushed;

/// As `pushed_plain`, but stored in one piece: reading a row back after four stores stalls.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn pushed(row: Row, entry: u32) -> Row {
    use std::arch::x86_64::{__m128i, _mm_cvtsi32_si128, _mm_or_si128, _mm_slli_si128};
    use std::mem::transmute;
    // SAFETY: every x86-64 has SSE2, and a row and a vector are both any 16 bytes.
    unsafe {
        let shifted = _mm_slli_si128::<4>(transmute::<Row, __m128i>(row));
        transmute::<__m128i, Row>(_mm_or_si128(shifted, _mm_cvtsi32_si128(entry as i32)))
    }
}
