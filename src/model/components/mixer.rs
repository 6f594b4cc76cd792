//! AVG, MIX2 and MIX: weighted sums of earlier predictions.

use super::ModelMemory;
use crate::memory::Table;
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT, clamp, squash};

/// Weights in one vector.
pub(in crate::model) const LANES: usize = 8;

pub(in crate::model) struct Avg {
    pub inputs: [usize; 2],
    pub weight: i32,
}

impl Avg {
    #[inline(always)]
    pub fn predict(&self, [first, second]: [i32; 2]) -> i32 {
        (first * self.weight + second * (256 - self.weight)) >> 8
    }
}

/// How a mixer picks its weights.
#[derive(Clone, Copy)]
pub(in crate::model) struct Selector {
    pub partial_byte_mask: u32,
    pub index_mask: u32,
}

impl Selector {
    fn new(bits: u8, mask: u8) -> Self {
        Self { partial_byte_mask: mask.into(), index_mask: ((1u64 << bits) - 1) as u32 }
    }

    /// Whether the eight bits of a byte always select different weights.
    #[cfg(target_arch = "x86_64")]
    pub fn separates_bits(self) -> bool {
        self.partial_byte_mask & self.index_mask == 255
    }

    #[inline(always)]
    pub fn select(self, context: u32, partial_byte: u32) -> usize {
        (context.wrapping_add(partial_byte & self.partial_byte_mask) & self.index_mask) as usize
    }
}

pub(in crate::model) struct Mix2 {
    pub weights: Table<u16>,
    pub selector: Selector,
    pub inputs: [usize; 2],
    pub rate: i32,
}

impl Mix2 {
    pub(super) fn new(
        bits: u8,
        inputs: [usize; 2],
        rate: u8,
        mask: u8,
        memory: &mut ModelMemory,
    ) -> Self {
        let mut weights = memory.filled.take(1 << bits);
        weights.fill(1 << 15);
        Self { weights, selector: Selector::new(bits, mask), inputs, rate: rate.into() }
    }

    #[inline(always)]
    pub fn predict(weight: u16, [first, second]: [i32; 2]) -> i32 {
        second + (((first - second) * i32::from(weight)) >> 16)
    }

    #[inline(always)]
    pub fn error(prediction: i32, target: i32, rate: i32) -> i32 {
        ((target - squash(prediction)) * rate) >> 5
    }

    #[inline(always)]
    pub fn update(
        weight: &mut u16,
        [first, second]: [i32; 2],
        prediction: i32,
        target: i32,
        rate: i32,
    ) {
        let error = Self::error(prediction, target, rate);
        *weight = (clamp(
            i32::from(*weight) - 32768 + ((error * (first - second) + (1 << 12)) >> 13),
            32768,
        ) + 32768) as u16;
    }
}

pub(in crate::model) struct Mix {
    /// Sets of `count` weights, `stride` apart. Whole vectors can be read at any set.
    pub weights: Table<i32>,
    pub stride: usize,
    pub selector: Selector,
    pub first: usize,
    pub count: usize,
    pub rate: i32,
}

impl Mix {
    /// Sets are padded to whole vectors where that costs little memory.
    fn stride(bits: u8, count: u8) -> usize {
        let (count, padded) = (usize::from(count), usize::from(count).next_multiple_of(LANES));
        if bits <= 16 { padded } else { count }
    }

    pub(super) fn table_length(bits: u8, count: u8) -> u64 {
        ((Self::stride(bits, count) as u64) << bits) + LANES as u64
    }

    pub(super) fn new(
        bits: u8,
        first: u8,
        count: u8,
        rate: u8,
        mask: u8,
        memory: &mut ModelMemory,
    ) -> Self {
        let mut weights = memory.filled.take(Self::table_length(bits, count) as usize);
        weights.fill(65536 / i32::from(count));
        let (stride, selector) = (Self::stride(bits, count), Selector::new(bits, mask));
        Self {
            weights,
            stride,
            selector,
            first: first.into(),
            count: count.into(),
            rate: rate.into(),
        }
    }

    #[inline(always)]
    pub fn predict(weights: &[i32], inputs: &[i16]) -> i32 {
        Self::prediction_of(
            weights
                .iter()
                .zip(inputs)
                .map(|(weight, &input)| (weight >> 8) * i32::from(input))
                .sum(),
        )
    }

    #[inline(always)]
    pub fn prediction_of(sum: i32) -> i32 {
        clamp(sum >> 8, PREDICTION_LIMIT)
    }

    #[inline(always)]
    pub fn error(prediction: i32, target: i32, rate: i32) -> i32 {
        ((target - squash(prediction)) * rate) >> 4
    }

    #[inline(always)]
    pub fn update(weights: &mut [i32], inputs: &[i16], error: i32) {
        for (weight, &input) in weights.iter_mut().zip(inputs) {
            let step = (error * i32::from(input) + (1 << 12)) >> 13;
            *weight = (*weight + step).clamp(-WEIGHT_LIMIT, WEIGHT_LIMIT - 1);
        }
    }
}
