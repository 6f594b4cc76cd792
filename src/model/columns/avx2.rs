//! The MIX column with AVX2.
//!
//! For each byte, the input columns are transposed into one vector of inputs per bit. The eight bits
//! of a byte nearly always select eight different sets of weights, and then they are all predicted
//! before any is learned, which shares the horizontal sums and the error arithmetic.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::array::from_fn;

use super::batch::{BIT_MASKS, LOOKAHEAD, Predictions, View, bit_of, partial_byte};
use crate::memory::prefetch;
use crate::model::components::{LANES, Mix};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT, squash, target_of};

/// Proof that the processor has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }

    pub fn fill_mix(self, mix: &mut Mix, view: View<'_>) {
        // SAFETY: `self` proves that the processor has AVX2.
        unsafe {
            match mix.count.div_ceil(LANES) {
                1 => fill_mix::<1>(mix, view, 1),
                2 => fill_mix::<2>(mix, view, 2),
                3 => fill_mix::<3>(mix, view, 3),
                vectors => fill_mix::<32>(mix, view, vectors),
            }
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn load_words(words: &[i16; 8]) -> __m128i {
    // SAFETY: the array has 16 bytes.
    unsafe { _mm_loadu_si128(words.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn load(lanes: &[i32; LANES]) -> __m256i {
    // SAFETY: the array has 32 bytes.
    unsafe { _mm256_loadu_si256(lanes.as_ptr().cast()) }
}

#[inline]
fn lanes_of(vector: __m256i) -> [i32; LANES] {
    // SAFETY: both are 32 bytes of plain data.
    unsafe { std::mem::transmute(vector) }
}

/// The inputs of each bit of byte `t` from up to eight columns. Missing columns give zeros, which
/// add nothing to a sum and leave their weights alone.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose(columns: &[Predictions], t: usize) -> [__m256i; 8] {
    let row =
        |i: usize| columns.get(i).map_or(_mm_setzero_si128(), |column| load_words(&column[t]));
    let [a, b, c, d]: [__m256i; 4] = from_fn(|i| _mm256_set_m128i(row(i + 4), row(i)));
    let (ab, cd) = (
        [_mm256_unpacklo_epi16(a, b), _mm256_unpackhi_epi16(a, b)],
        [_mm256_unpacklo_epi16(c, d), _mm256_unpackhi_epi16(c, d)],
    );
    from_fn(|k| {
        let (ab, cd) = (ab[k / 4], cd[k / 4]);
        let pair =
            if k % 4 < 2 { _mm256_unpacklo_epi32(ab, cd) } else { _mm256_unpackhi_epi32(ab, cd) };
        let doubled = if k % 2 == 0 {
            _mm256_unpacklo_epi16(pair, pair)
        } else {
            _mm256_unpackhi_epi16(pair, pair)
        };
        _mm256_srai_epi32::<16>(doubled)
    })
}

#[inline]
#[target_feature(enable = "avx2")]
fn products<const N: usize>(
    weights: &[[i32; LANES]],
    inputs: &[[__m256i; 8]; N],
    k: usize,
) -> __m256i {
    weights.iter().zip(inputs).fold(_mm256_setzero_si256(), |sum, (weights, inputs)| {
        _mm256_add_epi32(sum, _mm256_mullo_epi32(_mm256_srai_epi32::<8>(load(weights)), inputs[k]))
    })
}

#[inline]
#[target_feature(enable = "avx2")]
fn clamp(values: __m256i, limit: i32) -> __m256i {
    _mm256_min_epi32(
        _mm256_max_epi32(values, _mm256_set1_epi32(-limit)),
        _mm256_set1_epi32(limit - 1),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn train<const N: usize>(
    weights: &mut [[i32; LANES]],
    inputs: &[[__m256i; 8]; N],
    k: usize,
    error: __m256i,
) {
    for (weights, inputs) in weights.iter_mut().zip(inputs) {
        let product =
            _mm256_add_epi32(_mm256_mullo_epi32(error, inputs[k]), _mm256_set1_epi32(1 << 12));
        *weights = lanes_of(clamp(
            _mm256_add_epi32(load(weights), _mm256_srai_epi32::<13>(product)),
            WEIGHT_LIMIT,
        ));
    }
}

/// The sum of the lanes of each of eight vectors.
#[inline]
#[target_feature(enable = "avx2")]
fn sums(v: [__m256i; 8]) -> __m256i {
    let pairs: [__m256i; 4] = from_fn(|i| {
        _mm256_add_epi32(
            _mm256_unpacklo_epi32(v[2 * i], v[2 * i + 1]),
            _mm256_unpackhi_epi32(v[2 * i], v[2 * i + 1]),
        )
    });
    let [low, high]: [__m256i; 2] = from_fn(|i| {
        let (a, b) = (pairs[2 * i], pairs[2 * i + 1]);
        _mm256_add_epi32(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b))
    });
    _mm256_add_epi32(
        _mm256_blend_epi32::<0xf0>(low, high),
        _mm256_permute2x128_si256::<0x21>(low, high),
    )
}

/// A set of weights has `vectors` vectors, which is `N` if `N` is small.
#[inline(never)]
#[target_feature(enable = "avx2")]
fn fill_mix<const N: usize>(
    mix: &mut Mix,
    View { length, bytes, contexts, earlier, own }: View<'_>,
    vectors: usize,
) {
    let vectors = if N < 32 { N } else { vectors.min(N) };
    let (columns, selector, stride, rate) =
        (&earlier[mix.first..][..mix.count], mix.selector, mix.stride, mix.rate);
    let table = &mut *mix.weights;
    assert!(
        selector.index_mask as usize * stride + vectors * LANES <= table.len(),
        "a set of weights is cut short"
    );
    let is_large = size_of_val(table) > 1 << 16;
    let bits_are_independent = selector.partial_byte_mask & selector.index_mask == 255;
    let start_of =
        |t: usize, k: usize| selector.select(contexts[t], partial_byte(bytes[t], k)) * stride;
    fn set_at(table: &mut [i32], start: usize, vectors: usize) -> &mut [[i32; LANES]] {
        // SAFETY: starts come from `start_of`, and the assertion above covers the last of those.
        unsafe { table.get_unchecked_mut(start..start + vectors * LANES) }.as_chunks_mut().0
    }
    let mut inputs = [[_mm256_setzero_si256(); 8]; N];
    for t in 0..length {
        if is_large {
            for start in (0..8).map(|k| start_of(t + LOOKAHEAD / 4, k)) {
                (0..vectors.div_ceil(2)).for_each(|line| prefetch(table, start + line * 16));
            }
        }
        for (vector, inputs) in inputs.iter_mut().enumerate().take(vectors) {
            *inputs = transpose(&columns[vector * LANES..], t);
        }
        let starts: [usize; 8] = from_fn(|k| start_of(t, k));
        if bits_are_independent {
            let sums = sums(from_fn(|k| products(set_at(table, starts[k], vectors), &inputs, k)));
            let predictions = lanes_of(clamp(_mm256_srai_epi32::<8>(sums), PREDICTION_LIMIT));
            own[t] = predictions.map(|prediction| prediction as i16);
            let targets = _mm256_cvtepu16_epi32(_mm_srli_epi16::<1>(load_words(
                &BIT_MASKS[usize::from(bytes[t])],
            )));
            let misses = _mm256_sub_epi32(targets, load(&predictions.map(squash)));
            let errors =
                _mm256_srai_epi32::<4>(_mm256_mullo_epi32(misses, _mm256_set1_epi32(rate)));
            for (k, start) in starts.into_iter().enumerate() {
                let error = _mm256_permutevar8x32_epi32(errors, _mm256_set1_epi32(k as i32));
                train(set_at(table, start, vectors), &inputs, k, error);
            }
        } else {
            for (k, start) in starts.into_iter().enumerate() {
                let weights = set_at(table, start, vectors);
                let prediction =
                    Mix::prediction_of(lanes_of(products(weights, &inputs, k)).into_iter().sum());
                own[t][k] = prediction as i16;
                train(
                    weights,
                    &inputs,
                    k,
                    _mm256_set1_epi32(Mix::error(prediction, target_of(bit_of(bytes[t], k)), rate)),
                );
            }
        }
    }
}
