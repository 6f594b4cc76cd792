//! The MIX column. Its inputs are transposed, so that a vector holds eight inputs of one bit.

use std::arch::x86_64::*;
use std::hint::black_box;

use seq_macro::seq;

use super::{Errors, LOOKAHEAD, Lanes, select};
use crate::memory::prefetch;
use crate::model::columns::batch::{Predictions, ROOM, View, bit_of};
use crate::model::components::{LANES, Mix};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT};

/// Stands in for the inputs that the last vector lacks. They add nothing to a sum, and leave their weights alone.
static ZEROS: Predictions = [[0; 8]; ROOM];

/// Eight inputs of a byte as 16-bit values. Each half of a vector has four inputs of one bit, and
/// then the same four of the next bit.
type Inputs = [__m256i; 4];

#[inline]
#[target_feature(enable = "avx2")]
fn transpose(columns: &[&Predictions; LANES], t: usize) -> Inputs {
    let pair = |i: usize| Lanes::from_halves(columns[i][t], columns[i + 4][t]).0;
    let (a, b, c, d) = (pair(0), pair(1), pair(2), pair(3));
    let ab = [_mm256_unpacklo_epi16(a, b), _mm256_unpackhi_epi16(a, b)];
    let cd = [_mm256_unpacklo_epi16(c, d), _mm256_unpackhi_epi16(c, d)];
    [
        _mm256_unpacklo_epi32(ab[0], cd[0]),
        _mm256_unpackhi_epi32(ab[0], cd[0]),
        _mm256_unpacklo_epi32(ab[1], cd[1]),
        _mm256_unpackhi_epi32(ab[1], cd[1]),
    ]
}

/// The weighted inputs of bits `2 * pair` and the next, as two sums for each in each half.
#[inline]
#[target_feature(enable = "avx2")]
fn products(sets: [&[[i32; LANES]]; 2], inputs: &[Inputs], pair: usize) -> Lanes {
    let mut sum = Lanes::all(0);
    for ((&first, &second), inputs) in sets[0].iter().zip(sets[1]).zip(inputs) {
        let first = Lanes::from_array(first).shift_right::<8>().0;
        let second = Lanes::from_array(second).shift_right::<8>().0;
        sum = sum.add(Lanes(_mm256_madd_epi16(_mm256_packs_epi32(first, second), inputs[pair])));
    }
    sum
}

/// The sum for each bit, from the products of each pair.
#[inline]
#[target_feature(enable = "avx2")]
fn sums([a, b, c, d]: [Lanes; 4]) -> Lanes {
    let (low, high) = (_mm256_hadd_epi32(a.0, b.0), _mm256_hadd_epi32(c.0, d.0));
    Lanes(_mm256_blend_epi32::<0xf0>(low, high))
        .add(Lanes(_mm256_permute2x128_si256::<0x21>(low, high)))
}

/// `error` is an entry of [`Errors`].
#[inline]
#[target_feature(enable = "avx2")]
fn train(weights: &mut [[i32; LANES]], inputs: &[Inputs], k: usize, error: i32) {
    for (weights, inputs) in weights.iter_mut().zip(inputs) {
        let (once, sixteenfold) = (inputs[k / 2], _mm256_slli_epi16::<4>(inputs[k / 2]));
        let both = match k % 2 {
            0 => _mm256_unpacklo_epi16(once, sixteenfold),
            _ => _mm256_unpackhi_epi16(once, sixteenfold),
        };
        let product = Lanes(_mm256_madd_epi16(both, Lanes::all(error).0));
        let moved =
            Lanes::from_array(*weights).add(product.add(Lanes::all(1 << 12)).shift_right::<13>());
        *weights = moved.clamp(-WEIGHT_LIMIT, WEIGHT_LIMIT - 1).to_array();
    }
}

/// A set of weights has `N` vectors, or at most `N` if that is 32.
#[inline(never)]
#[target_feature(enable = "avx2")]
pub(super) fn fill<const N: usize>(mix: &mut Mix, errors: &Errors, view: &mut View<'_>) -> bool {
    let vectors = if N < 32 { N } else { mix.count.div_ceil(LANES).min(N) };
    let mut columns = [[&ZEROS; LANES]; N];
    for (slot, column) in
        columns.as_flattened_mut().iter_mut().zip(&view.earlier[mix.first..][..mix.count])
    {
        *slot = column;
    }
    let (table, selector) = (&mut *mix.weights, mix.selector);
    assert!(
        selector.index_mask as usize * mix.stride + vectors * LANES <= table.len(),
        "a set is cut short"
    );
    fn set_at(table: &[i32], start: i32, vectors: usize) -> &[[i32; LANES]] {
        // SAFETY: starts are selections times the stride, and the assertion above covers the last of those.
        unsafe { table.get_unchecked(start as u32 as usize..).get_unchecked(..vectors * LANES) }
            .as_chunks()
            .0
    }
    fn set_at_mut(table: &mut [i32], start: i32, vectors: usize) -> &mut [[i32; LANES]] {
        // SAFETY: as in `set_at`.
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
    let errors = errors.table();
    let mut inputs = [[Lanes::all(0).0; 4]; N];
    for t in 0..view.length() {
        for vector in 0..vectors {
            inputs[vector] = transpose(&columns[vector], t);
            // Another core may have written them. A cache line lasts four bytes.
            prefetch(&columns[vector][t % 4][..], t + 24);
            prefetch(&columns[vector][t % 4 + 4][..], t + 24);
        }
        let (starts, byte) = (&ring[t % (2 * LOOKAHEAD)], view.bytes[t]);
        if selector.separates_bits() {
            let (set, pairs) = (|start| set_at(table, start, vectors), starts.as_chunks::<2>().0);
            let sums = sums(
                seq!(PAIR in 0..4 { [#(products([set(pairs[PAIR][0]), set(pairs[PAIR][1])], &inputs, PAIR),)*] }),
            );
            let predictions =
                sums.shift_right::<8>().clamp(-PREDICTION_LIMIT, PREDICTION_LIMIT - 1);
            let errors = predictions.add(Errors::middles(byte)).entries(errors);
            view.own[t] = predictions.narrow();
            // Loading the starts again is cheaper than keeping them in registers.
            let starts = black_box(starts);
            seq!(K in 0..8 { train(set_at_mut(table, starts[K], vectors), &inputs, K, *errors[K]); });
        } else {
            for (k, &start) in starts.iter().enumerate() {
                let sums = products([set_at(table, start, vectors); 2], &inputs, k / 2).to_array();
                let prediction = Mix::prediction_of(
                    [0, 1, 4, 5].iter().map(|lane| sums[lane + k % 2 * 2]).sum(),
                );
                view.own[t][k] = prediction as i16;
                let error = errors[Errors::place(prediction, bit_of(byte, k))];
                train(set_at_mut(table, start, vectors), &inputs, k, error);
            }
        }
        if size_of_val(table) > 1 << 16 {
            for &start in &ring[(t + LOOKAHEAD) % ring.len()] {
                (0..vectors.div_ceil(2))
                    .for_each(|line| prefetch(table, start as u32 as usize + line * 16));
            }
        }
        ring[t % (2 * LOOKAHEAD)] =
            select(selector, view, t + 2 * LOOKAHEAD).mul(stride).to_array();
    }
    true
}
