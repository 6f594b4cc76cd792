//! The arithmetic encoder over the last column.
//!
//! It keeps the width of the range instead of HIGH. Knowing each bit, it can then get the next width
//! with one multiplication, which is all that the next bit has to wait for.

use super::batch::{BIT_MASKS, Batch};
use crate::error::Result;
use crate::model::coder::{MOST_BYTES_PER_BYTE, Range, probability_of};

#[derive(Clone, Copy)]
pub(super) struct ColumnCoder {
    low: u32,
    width: u32,
}

impl ColumnCoder {
    pub fn new() -> Self {
        Self { low: Range::WHOLE.low, width: Range::WHOLE.high - Range::WHOLE.low }
    }

    /// `zero` is all ones if the bit is 0, and else 0. `out` must have room reserved.
    #[inline(always)]
    fn encode_bit(&mut self, zero: i32, probability: u32, out: &mut Vec<u8>) {
        let share = (probability ^ zero as u32).wrapping_add(zero as u32 & 65537);
        let width = ((u64::from(self.width) * u64::from(share)).wrapping_add_signed(zero.into())
            >> 16) as u32;
        self.low += (self.width - width) & zero as u32;
        self.width = width;
        let mut range = Range { low: self.low, high: self.low + width };
        while range.top_byte_is_settled() {
            out.push((range.low >> 24) as u8);
            range.shift();
            *self = Self { low: range.low, width: range.high - range.low };
        }
    }

    #[inline(never)]
    pub fn encode(&mut self, batch: &Batch, out: &mut Vec<u8>) -> Result<()> {
        out.try_reserve(batch.length() * MOST_BYTES_PER_BYTE)?;
        let (bytes, column) =
            (&batch.bytes[0][..batch.length()], &batch.predictions[batch.predictions.len() - 1]);
        let mut coder = *self;
        for (&byte, predictions) in bytes.iter().zip(column) {
            // The flag that says that another byte follows.
            coder.encode_bit(-1, 0, out);
            for (&zero, &prediction) in BIT_MASKS[usize::from(!byte)].iter().zip(predictions) {
                coder.encode_bit(zero.into(), probability_of(prediction.into()), out);
            }
        }
        *self = coder;
        Ok(())
    }

    pub fn end_segment(&mut self, out: &mut Vec<u8>) -> Result<()> {
        out.try_reserve(8)?;
        self.encode_bit(0, 0, out);
        out.extend([0; 4]);
        Ok(())
    }
}
