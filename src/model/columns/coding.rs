//! The arithmetic encoder over the last column.
//!
//! It keeps the width of the range instead of HIGH. Knowing each bit, it can then get the next width
//! with one multiplication, which is all that the next bit has to wait for.

use seq_macro::seq;

use super::batch::{BATCH, BIT_MASKS, Batch};
use crate::error::Result;
use crate::model::coder::{MOST_BYTES_PER_BYTE, Range, share};
use crate::model::tables::TABLES;

/// The shares of a 0 and then of a 1: by prediction, modulo 4096.
static SHARES: [u64; 8192] = {
    let mut shares = [0; 8192];
    let mut i = 0;
    while i < 4096 {
        let squashed = TABLES.squash[i ^ 2048];
        (shares[i], shares[i + 4096]) = (share(squashed, false), share(squashed, true));
        i += 1;
    }
    shares
};

#[derive(Clone, Copy)]
pub(super) struct ColumnCoder {
    low: u32,
    width: u64,
}

impl ColumnCoder {
    pub fn new(range: Range) -> Self {
        Self { low: range.low, width: (range.high - range.low).into() }
    }

    #[inline(always)]
    pub fn range(self) -> Range {
        Range { low: self.low, high: self.low + self.width as u32 }
    }

    /// `out` must have room reserved.
    #[inline(always)]
    fn encode_bit(self, share: u64, out: &mut Vec<u8>) -> Self {
        let width = ((u128::from(self.width) * u128::from(share)) >> 64) as u64;
        Self::narrowed(self.low + ((self.width - width) & share) as u32, width, out)
    }

    #[inline(always)]
    fn narrowed(low: u32, width: u64, out: &mut Vec<u8>) -> Self {
        let coder = Self { low, width };
        let range = coder.range();
        if range.top_byte_is_settled() { Self::shift_out(range, out) } else { coder }
    }

    #[inline(never)]
    fn shift_out(mut range: Range, out: &mut Vec<u8>) -> Self {
        while range.top_byte_is_settled() {
            out.push((range.low >> 24) as u8);
            range.shift();
        }
        Self::new(range)
    }

    #[inline(never)]
    pub fn encode(&mut self, batch: &Batch, out: &mut Vec<u8>) -> Result<()> {
        out.try_reserve(batch.length() * MOST_BYTES_PER_BYTE)?;
        let (bytes, column) =
            (&batch.bytes[0][..batch.length()], &batch.predictions[batch.predictions.len() - 1]);
        let mut places = [[0u16; 8]; BATCH];
        for ((places, &byte), predictions) in places.iter_mut().zip(bytes).zip(column) {
            let ones = &BIT_MASKS[usize::from(byte)];
            *places = std::array::from_fn(|k| (predictions[k] & 4095 | ones[k] & 4096) as u16);
        }
        let mut coder = *self;
        for places in &places[..bytes.len()] {
            // The flag that says that another byte follows.
            coder = Self::narrowed(coder.low + 1, coder.width - 1, out);
            seq!(K in 0..8 {
                coder = coder.encode_bit(SHARES[usize::from(places[K]) % SHARES.len()], out);
            });
        }
        *self = coder;
        Ok(())
    }

    pub fn end_segment(&mut self, out: &mut Vec<u8>) -> Result<()> {
        out.try_reserve(8)?;
        *self = self.encode_bit(0, out);
        out.extend([0; 4]);
        Ok(())
    }
}
