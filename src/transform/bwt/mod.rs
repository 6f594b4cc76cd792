//! The Burrows-Wheeler transform.
//!
//! Sort the suffixes of n bytes, the empty one first, into n + 1 *rows*. The payload is the
//! *column* of the byte before each suffix, and then the *start row*, that of the whole data, in
//! four little-endian bytes. No byte comes before that suffix, so the column has 255 there.

mod forward;
mod links;
mod native;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use forward::forward;
pub(crate) use native::Bwt;

const START_BYTE: u8 = 255;
/// Up to this block size a row number and a byte share one cell of H.
const SMALL_BLOCK_BITS: u8 = 4;

/// The ZPAQL inverse for one segment, with ph = pm = `block_bits` + 20. The data must be at least
/// 257 bytes short of 2^ph.
pub(crate) fn source(block_bits: u8, e8e9: bool) -> String {
    let walk = if block_bits <= SMALL_BLOCK_BITS {
        include_str!("small.zpaql")
    } else {
        include_str!("large.zpaql")
    };
    let (output, flush) = if e8e9 {
        (include_str!("e8e9_output.zpaql").trim_end(), include_str!("e8e9_flush.zpaql"))
    } else {
        ("out", "")
    };
    format!("{}\n{}{flush}halt\n", include_str!("load.zpaql"), walk.replace("{output}", output))
}
