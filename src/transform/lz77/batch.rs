//! The fast path of packed LZ77. Matches mostly miss the cache, so it parses a batch of codes and
//! prefetches their sources before it copies any. It stops before any code that is unusual, wrong,
//! or near the end of the input or of the room, and leaves that to `packed`.

use super::packed::match_of;
use super::window::{Window, copy_match};
use crate::memory::prefetch;

const BATCH: usize = 64;
/// The longest gamma number that leaves room for the rest of a match in one 57-bit read.
const LONGEST_GAMMA: u32 = 19;
const SHORT_GAMMA: u32 = 9;
const LITERALS_IN_WORD: usize = 7;

/// Some literals, perhaps none, and then a match.
#[derive(Clone, Copy, Default)]
struct Sequence {
    literals_at: usize,
    literals: u16,
    length: u16,
    offset: u32,
}

/// The value and width of the gamma number that opens each pattern of bits, or zeros.
static SHORT_GAMMAS: [(u8, u8); 1 << SHORT_GAMMA] = {
    let mut table = [(0, 0); 1 << SHORT_GAMMA];
    let mut bits = 0;
    while bits < table.len() {
        if let Some((value, width)) = long_gamma(bits as u64)
            && width <= SHORT_GAMMA
        {
            table[bits] = (value as u8, width as u8);
        }
        bits += 1;
    }
    table
};

const fn long_gamma(mut bits: u64) -> Option<(u32, u32)> {
    let (mut value, mut width) = (1, 1);
    while bits & 1 == 1 {
        if width == LONGEST_GAMMA {
            return None;
        }
        value = value << 1 | (bits >> 1 & 1) as u32;
        bits >>= 2;
        width += 2;
    }
    Some((value, width))
}

#[inline(always)]
fn gamma(bits: u64) -> Option<(u32, u32)> {
    match SHORT_GAMMAS[bits as usize % SHORT_GAMMAS.len()] {
        (_, 0) => long_gamma(bits),
        (value, width) => Some((value.into(), width.into())),
    }
}

/// At least 57 bits from bit `at` on.
#[inline(always)]
fn peek(input: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(input.get(at / 8..at / 8 + 8)?.try_into().ok()?) >> (at % 8))
}

/// The sequence at bit `at`, and the bit after it.
#[inline(always)]
fn parse(input: &[u8], mut at: usize, low_bits: u32) -> Option<(Sequence, usize)> {
    let mut bits = peek(input, at)?;
    let (mut literals_at, mut literals) = (at, 0);
    if bits & 3 == 0 {
        let (count, width) = gamma(bits >> 2)?;
        (literals_at, literals) = (at + 2 + width as usize, count as u16);
        at = literals_at + 8 * count as usize;
        bits = peek(input, at)?;
    }
    let width = 8 * (bits as u32 & 3).checked_sub(1)? + (bits as u32 >> 2 & 7);
    let (quarter_length, gamma_width) = gamma(bits >> 5)?;
    let (length, offset) = match_of(quarter_length, bits >> 5 >> gamma_width, width, low_bits);
    let sequence = Sequence { literals_at, literals, length: length as u16, offset: offset as u32 };
    Some((sequence, at + (7 + low_bits + width + gamma_width) as usize))
}

/// Copies `count` literals from bit `at`, and may write a word more. `parse` has read the word
/// after them, so every `peek` succeeds.
#[inline(never)]
fn copy_literals(input: &[u8], at: usize, count: usize, target: &mut [u8]) {
    for done in (0..count).step_by(LITERALS_IN_WORD) {
        let word = peek(input, at + 8 * done).unwrap_or(0);
        target[done..done + 8].copy_from_slice(&word.to_le_bytes());
    }
}

/// Decodes codes from bit `at` of `input`, and returns where it stopped. It leaves some room.
#[inline(never)]
pub(super) fn decode(input: &[u8], mut at: usize, low_bits: u32, window: &mut Window) -> usize {
    let (limit, reach, mut written) = (window.limit, window.reach, window.fresh.end);
    let bytes = &mut window.bytes[..];
    let mut batch = [Sequence::default(); BATCH];
    let mut count = BATCH;
    while count == BATCH {
        let mut planned = written;
        count = 0;
        while count < BATCH {
            let Some((sequence, next)) = parse(input, at, low_bits) else { break };
            let start = planned + usize::from(sequence.literals);
            let offset = sequence.offset as usize;
            planned = start + usize::from(sequence.length);
            if planned >= limit || offset > start.min(reach) {
                break;
            }
            prefetch(bytes, start - offset);
            prefetch(bytes, start - offset + 31);
            batch[count] = sequence;
            count += 1;
            at = next;
        }
        for sequence in &batch[..count] {
            // Whether there are any literals is hard to predict, so a word is always written.
            let (literals_at, literals) = (sequence.literals_at, usize::from(sequence.literals));
            let word = peek(input, literals_at).unwrap_or(0);
            bytes[written..written + 8].copy_from_slice(&word.to_le_bytes());
            if literals > LITERALS_IN_WORD {
                copy_literals(input, literals_at, literals, &mut bytes[written..]);
            }
            written += literals;
            copy_match(bytes, written, sequence.offset as usize, sequence.length.into());
            written += usize::from(sequence.length);
        }
    }
    window.fresh.end = written;
    at
}
