//! How far two places in the data agree.

use super::codes::LONGEST_MATCH;

/// Bytes that are compared at once.
pub(super) const WORD: usize = 16;
pub(super) type Word = [u8; WORD];

#[inline(always)]
pub(super) fn word_at(data: &[u8], at: usize) -> Option<Word> {
    data.get(at..at + WORD)?.try_into().ok()
}

/// How many bytes at the start of two words are the same.
#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
pub(super) fn agreeing_plain(a: Word, b: Word) -> usize {
    (u128::from_le_bytes(a) ^ u128::from_le_bytes(b)).trailing_zeros() as usize / 8
}

#[cfg(not(target_arch = "x86_64"))]
pub(super) use agreeing_plain as agreeing;

/// As `agreeing_plain`, in a third of the instructions.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn agreeing(a: Word, b: Word) -> usize {
    use std::arch::x86_64::{__m128i, _mm_cmpeq_epi8, _mm_movemask_epi8};
    use std::mem::transmute;
    // SAFETY: every x86-64 has SSE2, and a word and a vector are both any 16 bytes.
    let equal = unsafe {
        _mm_movemask_epi8(_mm_cmpeq_epi8(
            transmute::<Word, __m128i>(a),
            transmute::<Word, __m128i>(b),
        ))
    };
    equal.trailing_ones() as usize
}

/// How many bytes at `at` repeat those at the earlier position `from`.
#[inline(never)]
pub(super) fn common_length(data: &[u8], from: usize, at: usize) -> usize {
    let mut length = 0;
    while let (Some(a), Some(b)) = (word_at(data, from + length), word_at(data, at + length)) {
        let same = agreeing(a, b);
        if same < WORD || length + WORD >= LONGEST_MATCH {
            return length + same;
        }
        length += WORD;
    }
    let pairs = data[from + length..].iter().zip(&data[at + length..]);
    length + pairs.take_while(|(a, b)| a == b).count()
}
