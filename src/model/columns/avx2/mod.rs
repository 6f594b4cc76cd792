//! The columns of MIX, MIX2 and SSE with AVX2.
//!
//! The eight bits of a byte nearly always select eight different table entries. Then no bit depends
//! on what another learns, and each takes one lane of a vector.
#![allow(unsafe_code)]

mod lanes;
mod mix;
mod mix2;

use self::lanes::Lanes;
use super::batch::{BIT_MASKS, View, partial_byte};
use crate::memory::prefetch;
use crate::model::components::{LANES, Mix, Mix2, Selector, Sse};
use crate::model::tables::{PREDICTION_LIMIT, TABLES};
use crate::model::vectors::Avx2;

/// How many bytes ahead entries are prefetched. Each byte has eight.
const LOOKAHEAD: usize = 4;

/// Each method returns false for a component that it cannot serve.
impl Avx2 {
    pub(super) fn fill_mix(self, mix: &mut Mix, view: &mut View<'_>) -> bool {
        let fill = match mix.count.div_ceil(LANES) {
            1 => mix::fill::<1>,
            2 => mix::fill::<2>,
            3 => mix::fill::<3>,
            4 => mix::fill::<4>,
            _ => mix::fill::<32>,
        };
        // SAFETY: `self` proves that the processor has AVX2.
        fits_lanes(&mix.weights) && unsafe { fill(mix, view) }
    }

    pub(super) fn fill_mix2(self, mix: &mut Mix2, view: &mut View<'_>) -> bool {
        let fill = match mix.selector.partial_byte_mask & mix.selector.index_mask {
            0 => mix2::fill_shared,
            255 => mix2::fill_separate,
            _ => return false,
        };
        // SAFETY: `self` proves that the processor has AVX2.
        fits_lanes(&mix.weights) && unsafe { fill(mix, view) }
    }

    pub(super) fn fill_sse(self, sse: &mut Sse, view: &mut View<'_>) -> bool {
        // SAFETY: `self` proves that the processor has AVX2.
        fits_lanes(sse.rows.as_flattened())
            && sse.rows.len() >= 256
            && unsafe { fill_sse(sse, view) }
    }
}

fn fits_lanes<T>(table: &[T]) -> bool {
    i32::try_from(table.len()).is_ok()
}

static PARTIAL_BYTES: [[i16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut i = 0;
    while i < 256 * 8 {
        table[i / 8][i % 8] = partial_byte((i / 8) as u8, i % 8) as i16;
        i += 1;
    }
    table
};

/// `Selector::select` for each bit of byte `t`.
#[inline]
#[target_feature(enable = "avx2")]
fn select(selector: Selector, view: &View<'_>, t: usize) -> Lanes {
    let partial = Lanes::widen(&PARTIAL_BYTES[usize::from(view.bytes[t])])
        .and(Lanes::all(selector.partial_byte_mask as i32));
    partial.add(Lanes::all(view.contexts[t] as i32)).and(Lanes::all(selector.index_mask as i32))
}

#[inline]
#[target_feature(enable = "avx2")]
fn targets(byte: u8) -> Lanes {
    Lanes::widen(&BIT_MASKS[usize::from(byte)]).and(Lanes::all(32767))
}

/// By how much each prediction's probability missed its bit.
#[inline]
#[target_feature(enable = "avx2")]
fn errors(predictions: Lanes, byte: u8) -> Lanes {
    targets(byte).sub(predictions.add(Lanes::all(PREDICTION_LIMIT)).look_up(&TABLES.squash))
}

#[inline]
#[target_feature(enable = "avx2")]
fn weight_step(errors: Lanes, inputs: Lanes) -> Lanes {
    errors.mul(inputs).add(Lanes::all(1 << 12)).shift_right::<13>()
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn fill_sse(sse: &mut Sse, view: &mut View<'_>) -> bool {
    let selector = Selector { partial_byte_mask: 255, index_mask: sse.rows.len() as u32 - 1 };
    let (counters, input, limit) =
        (sse.rows.as_flattened_mut(), &view.earlier[sse.input], Lanes::all(sse.limit as i32));
    let initial = &sse.initial;
    let locate = |view: &View<'_>, t: usize| {
        let positions = Lanes::widen(&input[t]).add(Lanes::all(992)).clamp(0, 1983);
        (
            select(selector, view, t).shift_left::<5>().add(positions.shift_right::<6>()),
            positions.and(Lanes::all(63)),
        )
    };
    for t in 0..view.length() {
        if size_of_val(counters) > 1 << 18 {
            for place in locate(view, t + LOOKAHEAD).0.to_array() {
                prefetch(counters, place as usize);
            }
        }
        let (places, weight) = locate(view, t);
        let next_places = places.add(Lanes::all(1));
        let stored = [places.look_up(counters), next_places.look_up(counters)];
        let (low, high) = (
            stored[0].add(places.look_up_32(initial)),
            stored[1].add(next_places.look_up_32(initial)),
        );
        let sum = low
            .shift_in_zeros::<10>()
            .mul(Lanes::all(64).sub(weight))
            .add(high.shift_in_zeros::<10>().mul(weight));
        view.own[t] = sum.shift_in_zeros::<13>().look_up(&TABLES.stretch).narrow();

        let high_is_nearer = weight.exceeds(Lanes::all(31));
        let counter = high_is_nearer.choose(high, low);
        let count = counter.and(Lanes::all(1023));
        let step = targets(view.bytes[t])
            .sub(counter.shift_in_zeros::<17>())
            .mul(count.look_up(&TABLES.reciprocal));
        let trained = high_is_nearer
            .choose(stored[1], stored[0])
            .add(step.and(Lanes::all(-1024)))
            .sub(limit.exceeds(count));
        places.sub(high_is_nearer).store(counters, trained, |counter| counter as u32);
    }
    true
}
