//! E8E9 makes the targets of x86 calls and jumps absolute, so that repeated ones match.
//!
//! Where byte i is E8 or E9 and byte i+4 is 00 or FF, i is added to the 24-bit number between.
//! Sites may overlap, so the transform runs downward and its inverse upward.

mod inverse;

pub(super) use inverse::{After, Alone};

/// A whole post-processor, which needs neither H nor M.
pub(super) const STREAM_SOURCE: &str = include_str!("stream.zpaql");
/// A fragment that undoes the transform on the first B bytes of M, and writes them.
pub(super) const IN_MEMORY_SOURCE: &str = include_str!("in_memory.zpaql");

/// The bytes of a site after its opcode.
const OPERAND: usize = 4;
/// Positions searched at once.
const GROUP: usize = 32;

pub(super) fn forward(data: &mut [u8]) {
    let mut end = data.len().saturating_sub(OPERAND);
    while end > 0 {
        let start = end.saturating_sub(GROUP);
        // A change touches only later bytes, so the opcodes found here stay valid.
        let mut found = opcodes(&data[start..end]);
        while let Some(last) = found.checked_ilog2() {
            found ^= 1 << last;
            let at = start + last as usize;
            adjust(&mut data[at..], at as u32);
        }
        end = start;
    }
}

/// Undoes [`forward`] on bytes that begin at `position` of their segment. The last four may still
/// change if more follow.
pub(super) fn undo(data: &mut [u8], position: u32) {
    let end = data.len().saturating_sub(OPERAND);
    let mut start = 0;
    while start < end {
        let mut next = end.min(start + GROUP);
        let mut found = opcodes(&data[start..next]);
        while found != 0 {
            let at = start + found.trailing_zeros() as usize;
            found &= found - 1;
            if adjust(&mut data[at..], position.wrapping_add(at as u32).wrapping_neg()) {
                // The change may have made or unmade opcodes in the next three bytes.
                next = at + 1;
                break;
            }
        }
        start = next;
    }
}

/// One bit for each byte that is E8 or E9, of at most [`GROUP`].
#[inline(always)]
fn opcodes(bytes: &[u8]) -> u32 {
    let is_opcode = |byte: u8| byte & 0xFE == 0xE8;
    let Ok(group) = <&[u8; GROUP]>::try_from(bytes) else {
        return bytes.iter().rev().fold(0, |found, &byte| found << 1 | u32::from(is_opcode(byte)));
    };
    // This compiles to vector compares, and each multiplication gathers eight of their results.
    let flags = group.map(|byte| u8::from(is_opcode(byte)));
    flags.as_chunks().0.iter().rev().fold(0, |found, &eight| {
        found << 8 | (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32
    })
}

/// Adds to the target after the opcode that opens `site`, if its top byte is 00 or FF.
#[inline(always)]
fn adjust(site: &mut [u8], amount: u32) -> bool {
    let [_, low, middle, high, 0 | 0xFF, ..] = site else { return false };
    let target = u32::from_le_bytes([*low, *middle, *high, 0]).wrapping_add(amount);
    [*low, *middle, *high, _] = target.to_le_bytes();
    true
}
