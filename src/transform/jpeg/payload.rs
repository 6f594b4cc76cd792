//! The payload: a list of records, each a kind, a 16-bit little-endian length and that many bytes.
//!
//! A scan's record is followed by the tokens of its blocks. A block is 64 values in zigzag order,
//! the first being the change in DC since the plane's last block, across restarts too.
//!
//! | Token | Meaning |
//! |---|---|
//! | The byte 0 | The rest of the block is zero. A full block has none. |
//! | The byte 1 | Four zeros, and more to come |
//! | Up to three 0 bits, a 1, the sign, the magnitude in Elias gamma | That many zeros and a value |
//!
//! The last kind is padded with 0 bits to whole bytes. Most values take one byte, so the model runs
//! once for each, and every bit that it predicts is a simple question about one coefficient.

use crate::error::Result;
use crate::format::append;

const END_OF_BLOCK: u8 = 0;
const SKIP: u8 = 1;
const SKIPPED_ZEROS: u32 = 4;

/// With a larger one, a token would not fit in a ZPAQL register.
pub(super) const MAX_MAGNITUDE: u32 = 4095;
pub(super) const MAX_BLOCK_BYTES: usize = 64 * 4;
pub(super) const MAX_RECORD: usize = u16::MAX as usize;

/// The bytes of all but a scan's record are bytes of the file.
#[derive(Clone, Copy)]
pub(super) enum Record {
    /// Its number makes the post-processor's own preamble look like one more record to the model.
    Plain,
    /// Big-endian words: see `Scan::record`.
    Scan,
    /// The 64 steps of one of the four quantisation tables.
    Steps(u8),
    /// The counts and symbols of a Huffman table: 0 to 3 for DC, and 4 to 7 for AC.
    Codes(u8),
}

impl Record {
    pub fn kind(self) -> u8 {
        match self {
            Self::Plain => 1,
            Self::Scan => 2,
            Self::Steps(table) => 4 + table,
            Self::Codes(table) => 8 + table,
        }
    }

    /// Only plain bytes may exceed [`MAX_RECORD`].
    pub fn write(self, bytes: &[u8], payload: &mut Vec<u8>) -> Result<()> {
        bytes.chunks(MAX_RECORD).try_for_each(|piece| {
            let [low, high] = (piece.len() as u16).to_le_bytes();
            append(payload, &[self.kind(), low, high])?;
            append(payload, piece)
        })
    }
}

/// `value` is not 0, and its magnitude is at most [`MAX_MAGNITUDE`].
#[inline]
pub(super) fn write_value(mut zeros: u32, value: i32, tokens: &mut Vec<u8>) {
    while zeros >= SKIPPED_ZEROS {
        tokens.push(SKIP);
        zeros -= SKIPPED_ZEROS;
    }
    let magnitude = value.unsigned_abs();
    let gamma_bits = 2 * magnitude.ilog2() + 1;
    let bits = zeros + 2 + gamma_bits;
    let code = ((2 + u32::from(value < 0)) << gamma_bits | magnitude) << (32 - bits);
    // A copy of fixed size needs no branch.
    let end = tokens.len() + bits.div_ceil(8) as usize;
    tokens.extend_from_slice(&code.to_be_bytes());
    tokens.truncate(end);
}

pub(super) fn write_end_of_block(tokens: &mut Vec<u8>) {
    tokens.push(END_OF_BLOCK);
}

/// About how many values there are among these tokens.
pub(super) fn detail(tokens: &[u8]) -> usize {
    tokens.iter().filter(|&&byte| byte > SKIP).count()
}
