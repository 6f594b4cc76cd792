//! LZ77, with its codes packed in bits or in whole bytes.

mod batch;
mod bytes;
pub(super) mod encode;
mod inverse;
mod packed;
mod window;

pub(super) use bytes::ByteCodes;
pub(super) use inverse::{Codes, Lz77};
pub(super) use packed::PackedCodes;
pub(crate) use window::Window;

use super::e8e9::IN_MEMORY_SOURCE;

/// How many low bits of a packed offset are always written.
pub(super) fn low_bits(block_bits: u8) -> u8 {
    block_bits.saturating_sub(4)
}

pub(super) fn packed_source(low_bits: u8, e8e9: bool) -> String {
    with_output(include_str!("packed.zpaql"), e8e9)
        .replace("{low_bits}", &low_bits.to_string())
        .replace("{low_bits+2}", &(low_bits + 2).to_string())
        .replace("{low_mask}", &((1u32 << low_bits) - 1).to_string())
}

pub(super) fn bytes_source(min_match: u8, e8e9: bool) -> String {
    with_output(include_str!("bytes.zpaql"), e8e9).replace("{min_match}", &min_match.to_string())
}

/// With E8E9 nothing is written until the segment ends.
fn with_output(template: &str, e8e9: bool) -> String {
    let (each_byte, at_end) = if e8e9 { ("", IN_MEMORY_SOURCE) } else { ("out", "") };
    template.replace("{out}", each_byte).replace("{end}", at_end)
}
