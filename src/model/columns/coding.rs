//! The arithmetic encoder over the last column.
//!
//! It keeps the width of the range instead of HIGH. Knowing each bit, it can then get the next width
//! with one multiplication, which is all that the next bit has to wait for.

use seq_macro::seq;

use super::batch::{BIT_MASKS, Batch};
use crate::error::Result;
use crate::model::coder::{MOST_BYTES_PER_BYTE, Range};
use crate::model::tables::TABLES;

/// The share of the range, out of 65536, that a 1 and then a 0 gets: by prediction, modulo 4096.
static SHARES: [u16; 8192] = {
    let mut shares = [0; 8192];
    let mut i = 0;
    while i < 4096 {
        shares[i] = TABLES.squash[i ^ 2048] * 2 + 1;
        shares[i + 4096] = shares[i].wrapping_neg();
        i += 1;
    }
    shares
};

#[derive(Clone, Copy)]
pub(super) struct ColumnCoder {
    low: u32,
    width: u32,
}

impl ColumnCoder {
    pub fn new() -> Self {
        Self { low: Range::WHOLE.low, width: Range::WHOLE.high - Range::WHOLE.low }
    }

    /// `zero` is -1 if the bit is 0, and else 0. `out` must have room reserved.
    #[inline(always)]
    fn encode_bit(self, zero: i64, share: u32, out: &mut Vec<u8>) -> Self {
        let width =
            ((u64::from(self.width) * u64::from(share)).wrapping_add_signed(zero) >> 16) as u32;
        let low = self.low + ((self.width - width) & zero as u32);
        let range = Range { low, high: low + width };
        if range.top_byte_is_settled() { Self::shift_out(range, out) } else { Self { low, width } }
    }

    #[inline(never)]
    fn shift_out(mut range: Range, out: &mut Vec<u8>) -> Self {
        while range.top_byte_is_settled() {
            out.push((range.low >> 24) as u8);
            range.shift();
        }
        Self { low: range.low, width: range.high - range.low }
    }

    #[inline(never)]
    pub fn encode(&mut self, batch: &Batch, out: &mut Vec<u8>) -> Result<()> {
        out.try_reserve(batch.length() * MOST_BYTES_PER_BYTE)?;
        let (bytes, column) =
            (&batch.bytes[0][..batch.length()], &batch.predictions[batch.predictions.len() - 1]);
        let mut coder = *self;
        for (&byte, predictions) in bytes.iter().zip(column) {
            // The flag that says that another byte follows.
            coder = coder.encode_bit(-1, 65536, out);
            let zeros = &BIT_MASKS[usize::from(!byte)];
            seq!(K in 0..8 {
                let share = SHARES[(predictions[K] & 4095 | zeros[K] & 4096) as usize];
                coder = coder.encode_bit(zeros[K].into(), share.into(), out);
            });
        }
        *self = coder;
        Ok(())
    }

    pub fn end_segment(&mut self, out: &mut Vec<u8>) -> Result<()> {
        out.try_reserve(8)?;
        *self = self.encode_bit(0, 0, out);
        out.extend([0; 4]);
        Ok(())
    }
}
