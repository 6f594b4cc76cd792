//! The MIX column. Its inputs are transposed, so that a vector holds eight inputs of one bit.

use std::arch::x86_64::*;

use seq_macro::seq;

use super::{LOOKAHEAD, Lanes, errors, select, weight_step};
use crate::memory::prefetch;
use crate::model::columns::batch::{Predictions, ROOM, View, bit_of};
use crate::model::components::{LANES, Mix};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT, target_of};

/// Stands in for the inputs that the last vector lacks. They add nothing to a sum, and leave their weights alone.
static ZEROS: Predictions = [[0; 8]; ROOM];

/// The inputs of each bit of byte `t`.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose(columns: &[&Predictions; LANES], t: usize) -> [Lanes; 8] {
    let pair = |i: usize| Lanes::from_halves(columns[i][t], columns[i + 4][t]).0;
    let (a, b, c, d) = (pair(0), pair(1), pair(2), pair(3));
    let ab = [_mm256_unpacklo_epi16(a, b), _mm256_unpackhi_epi16(a, b)];
    let cd = [_mm256_unpacklo_epi16(c, d), _mm256_unpackhi_epi16(c, d)];
    let bit = |k: usize| {
        let (ab, cd) = (ab[k / 4], cd[k / 4]);
        let two =
            if k % 4 < 2 { _mm256_unpacklo_epi32(ab, cd) } else { _mm256_unpackhi_epi32(ab, cd) };
        Lanes(if k.is_multiple_of(2) {
            _mm256_unpacklo_epi16(two, two)
        } else {
            _mm256_unpackhi_epi16(two, two)
        })
        .shift_right::<16>()
    };
    seq!(K in 0..8 { [#(bit(K),)*] })
}

/// The sum of the lanes of each of eight vectors.
#[inline]
#[target_feature(enable = "avx2")]
fn sums(v: [Lanes; 8]) -> Lanes {
    let two = |a: Lanes, b: Lanes| {
        _mm256_add_epi32(_mm256_unpacklo_epi32(a.0, b.0), _mm256_unpackhi_epi32(a.0, b.0))
    };
    let four = |a, b| _mm256_add_epi32(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    let (low, high) =
        (four(two(v[0], v[1]), two(v[2], v[3])), four(two(v[4], v[5]), two(v[6], v[7])));
    Lanes(_mm256_blend_epi32::<0xf0>(low, high))
        .add(Lanes(_mm256_permute2x128_si256::<0x21>(low, high)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn products(weights: &[[i32; LANES]], inputs: &[[Lanes; 8]], k: usize) -> Lanes {
    let mut sum = Lanes::all(0);
    for (&weights, inputs) in weights.iter().zip(inputs) {
        sum = sum.add(Lanes::from_array(weights).shift_right::<8>().mul(inputs[k]));
    }
    sum
}

#[inline]
#[target_feature(enable = "avx2")]
fn train(weights: &mut [[i32; LANES]], inputs: &[[Lanes; 8]], k: usize, error: Lanes) {
    for (weights, inputs) in weights.iter_mut().zip(inputs) {
        let moved = Lanes::from_array(*weights).add(weight_step(error, inputs[k]));
        *weights = moved.clamp(-WEIGHT_LIMIT, WEIGHT_LIMIT - 1).to_array();
    }
}

/// A set of weights has `N` vectors, or at most `N` if that is 32.
#[inline(never)]
#[target_feature(enable = "avx2")]
pub(super) fn fill<const N: usize>(mix: &mut Mix, view: &mut View<'_>) -> bool {
    let vectors = if N < 32 { N } else { mix.count.div_ceil(LANES).min(N) };
    let mut columns = [[&ZEROS; LANES]; N];
    for (slot, column) in
        columns.as_flattened_mut().iter_mut().zip(&view.earlier[mix.first..][..mix.count])
    {
        *slot = column;
    }
    let (table, selector, rate) = (&mut *mix.weights, mix.selector, mix.rate);
    assert!(
        selector.index_mask as usize * mix.stride + vectors * LANES <= table.len(),
        "a set is cut short"
    );
    fn set_at(table: &mut [i32], start: i32, vectors: usize) -> &mut [[i32; LANES]] {
        // SAFETY: starts are selections times the stride, and the assertion above covers the last of those.
        unsafe {
            table.get_unchecked_mut(start as u32 as usize..).get_unchecked_mut(..vectors * LANES)
        }
        .as_chunks_mut()
        .0
    }

    // Where the sets start for this byte and the next few. They go through memory, since loading a
    // lane is cheaper than extracting it.
    let stride = Lanes::all(mix.stride as i32);
    let mut ring = [[0; 8]; 2 * LOOKAHEAD];
    for (t, starts) in ring.iter_mut().enumerate() {
        *starts = select(selector, view, t).mul(stride).to_array();
    }
    let mut inputs = [[Lanes::all(0); 8]; N];
    for t in 0..view.length() {
        if size_of_val(table) > 1 << 16 {
            for start in ring[(t + LOOKAHEAD) % ring.len()] {
                (0..vectors.div_ceil(2))
                    .for_each(|line| prefetch(table, start as u32 as usize + line * 16));
            }
        }
        for vector in 0..vectors {
            inputs[vector] = transpose(&columns[vector], t);
        }
        let (starts, byte) = (&mut ring[t % (2 * LOOKAHEAD)], view.bytes[t]);
        if selector.separates_bits() {
            let sums = sums(
                seq!(K in 0..8 { [#(products(set_at(table, starts[K], vectors), &inputs, K),)*] }),
            );
            let predictions =
                sums.shift_right::<8>().clamp(-PREDICTION_LIMIT, PREDICTION_LIMIT - 1);
            view.own[t] = predictions.narrow();
            let errors = errors(predictions, byte).mul(Lanes::all(rate)).shift_right::<4>();
            seq!(K in 0..8 { train(set_at(table, starts[K], vectors), &inputs, K, errors.spread(K)); });
        } else {
            for (k, &start) in starts.iter().enumerate() {
                let weights = set_at(table, start, vectors);
                let prediction =
                    Mix::prediction_of(products(weights, &inputs, k).to_array().into_iter().sum());
                view.own[t][k] = prediction as i16;
                train(
                    weights,
                    &inputs,
                    k,
                    Lanes::all(Mix::error(prediction, target_of(bit_of(byte, k)), rate)),
                );
            }
        }
        *starts = select(selector, view, t + 2 * LOOKAHEAD).mul(stride).to_array();
    }
    true
}
