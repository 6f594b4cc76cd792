//! What a mixer learns from each prediction, worked out in advance for its rate.

use super::Lanes;
use crate::error::Result;
use crate::memory::Table;
use crate::model::columns::batch::BIT_MASKS;
use crate::model::components::{Mix, Mix2};
use crate::model::tables::{PREDICTION_LIMIT, target_of};

const PREDICTIONS: i32 = 2 * PREDICTION_LIMIT;

/// For a 0 and then for a 1, by prediction.
pub(in crate::model::columns) struct Errors(Table<[i32; 2 * PREDICTIONS as usize]>);

impl Errors {
    /// An error may exceed 16 bits, so the low half has its low four bits and the high half the rest.
    pub fn of_mix(mix: &Mix) -> Result<Self> {
        Self::new(|prediction, target| {
            let error = Mix::error(prediction, target, mix.rate);
            error >> 4 << 16 | error & 15
        })
    }

    pub fn of_mix2(mix: &Mix2) -> Result<Self> {
        Self::new(|prediction, target| Mix2::error(prediction, target, mix.rate))
    }

    fn new(error: impl Fn(i32, i32) -> i32) -> Result<Self> {
        let mut table = Table::<[i32; _]>::new(1)?;
        for (bit, errors) in (0..).zip(table[0].chunks_mut(PREDICTIONS as usize)) {
            for (prediction, entry) in (-PREDICTION_LIMIT..).zip(errors) {
                *entry = error(prediction, target_of(bit));
            }
        }
        Ok(Self(table))
    }

    #[inline(always)]
    pub(super) fn table(&self) -> &[i32] {
        &self.0[0]
    }

    #[inline(always)]
    pub(super) fn place(prediction: i32, bit: u32) -> usize {
        (prediction + PREDICTION_LIMIT + bit as i32 * PREDICTIONS) as usize
    }

    /// For each bit of a byte, the place of a prediction of 0.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub(super) fn middles(byte: u8) -> Lanes {
        let ones = Lanes::widen(&BIT_MASKS[usize::from(byte)]);
        ones.and(Lanes::all(PREDICTIONS)).add(Lanes::all(PREDICTION_LIMIT))
    }
}
