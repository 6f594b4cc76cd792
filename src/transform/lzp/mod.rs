//! LZP: a match needs no offset, because it is always with what followed the same four bytes last
//! time. The escape and a byte n stand for a match of n + 3 bytes, or for the escape itself if n
//! is 0. Any other byte is a literal.

mod native;
#[cfg(test)]
mod tests;

pub(super) use self::native::LzpCodes;
use crate::engine::Meter;
use crate::error::Result;
use crate::memory::{Table, prefetch};

pub(crate) const INVERSE_SOURCE: &str = include_str!("inverse.zpaql");
/// The size of the program's H.
pub(crate) const TABLE_BITS: u8 = 18;

/// Never in UTF-8, and rare in machine code.
const ESCAPE: u8 = 245;
const MIN_MATCH: usize = 4;
const MAX_MATCH: usize = MIN_MATCH + 254;
/// How much is coded between reports to the meter.
const STRETCH: usize = 1 << 16;
const LOOKAHEAD: usize = 12;

/// `context` has the newest byte lowest.
fn slot(context: u32) -> usize {
    (context.wrapping_mul(0x9E37_79B1) >> (32 - TABLE_BITS)) as usize
}

/// `data` is less than 4 GiB.
pub(crate) fn forward(data: &[u8], meter: &mut dyn Meter) -> Result<Vec<u8>> {
    // Each place comes with its first four bytes, so that a miss need not fetch them.
    let mut table = Table::<[u32; 2]>::new(1 << TABLE_BITS)?;
    let word = |at: usize| Some(u32::from_be_bytes(*data.get(at..)?.first_chunk()?));
    let (mut payload, mut at, mut context) = (Vec::new(), 0, 0);
    // Most payloads are shorter than their data. Untouched pages cost nothing.
    payload.try_reserve_exact(data.len() + 2 * STRETCH.min(data.len()))?;
    while at < data.len() {
        meter.spend(0)?;
        let end = data.len().min(at + STRETCH);
        payload.try_reserve(2 * (end - at))?;
        while at < end {
            prefetch(&table, slot(word(at + LOOKAHEAD).unwrap_or(0)));
            let next = word(at).unwrap_or(0);
            let [earlier, seen] = std::mem::replace(&mut table[slot(context)], [at as u32, next]);
            if seen == next && at > 0 {
                let length = common_length(&data[earlier as usize..], &data[at..]);
                if length >= MIN_MATCH {
                    payload.extend([ESCAPE, (length + 1 - MIN_MATCH) as u8]);
                    at += length;
                    context = word(at - 4).unwrap_or(0);
                    continue;
                }
            }
            let literal = data[at];
            payload.push(literal);
            if literal == ESCAPE {
                payload.push(0);
            }
            at += 1;
            context = context << 8 | u32::from(literal);
        }
    }
    Ok(payload)
}

/// At most [`MAX_MATCH`]. `earlier` is the longer.
fn common_length(earlier: &[u8], next: &[u8]) -> usize {
    let next = &next[..next.len().min(MAX_MATCH)];
    let mut length = 0;
    for (&old, &new) in earlier.as_chunks().0.iter().zip(next.as_chunks().0) {
        match u64::from_le_bytes(old) ^ u64::from_le_bytes(new) {
            0 => length += 8,
            different => return length + different.trailing_zeros() as usize / 8,
        }
    }
    length + earlier[length..].iter().zip(&next[length..]).take_while(|(a, b)| a == b).count()
}
