//! The SSE column.

use std::arch::x86_64::{_mm256_cvtepi32_ps, _mm256_cvttps_epi32, _mm256_div_ps, _mm256_set1_ps};
use std::hint::black_box;

use seq_macro::seq;

use super::{LOOKAHEAD, Lanes, select};
use crate::memory::{prefetch, touch};
use crate::model::columns::batch::{BIT_MASKS, View};
use crate::model::components::{Selector, Sse};
use crate::model::tables::stretch;

/// `Sse::position` for each bit of a byte.
#[inline]
#[target_feature(enable = "avx2")]
fn positions(inputs: &[i16; 8]) -> Lanes {
    Lanes::widen(inputs).add(Lanes::all(992)).clamp(0, 1983)
}

/// The table must have at least 256 rows, so that each bit of a byte has its own.
#[inline(never)]
#[target_feature(enable = "avx2")]
pub(super) fn fill(sse: &mut Sse, view: &mut View<'_>) -> bool {
    let selector = Selector { partial_byte_mask: 255, index_mask: sse.rows.len() as u32 - 1 };
    let is_young = sse.is_young_after(view.length());
    let (counters, input) = (sse.rows.as_flattened_mut(), &view.earlier[sse.input]);
    let (limit, first_count) =
        (Lanes::all(sse.limit as i32), Lanes::all(sse.initial[0] as i32 & 1023));
    // The initial probabilities of each counter and the next, in the high and the low half.
    let initial = std::array::from_fn(|step| {
        sse.initial[step] >> 17 << 17 | sse.initial[(step + 1) % 32] >> 17
    });
    // The lower counter of each bit, for this byte and the next few.
    let locate = |view: &View<'_>, t: usize| {
        select(selector, view, t).shift_left::<5>().add(positions(&input[t]).shift_right::<6>())
    };
    let mut ring = [[0; 8]; 2 * LOOKAHEAD];
    for (t, places) in ring.iter_mut().enumerate() {
        *places = locate(view, t).to_array();
    }
    for t in 0..view.length() {
        let places = &ring[t % ring.len()];
        let place = |k: usize| places[k] as u32 as usize;
        if is_young {
            (0..8).for_each(|k| touch(counters, place(k)));
        }
        // SAFETY: a place is a row of the table, and a step of at most 30 within it.
        let counter =
            |k: usize, next: usize| unsafe { *counters.get_unchecked(place(k) + next) } as i32;
        let stored_low = Lanes::from_array(seq!(K in 0..8 { [#(counter(K, 0),)*] }));
        let stored_high = Lanes::from_array(seq!(K in 0..8 { [#(counter(K, 1),)*] }));
        let (places, weight) =
            (Lanes::from_array(*black_box(places)), positions(&input[t]).and(Lanes::all(63)));
        let initial = places.look_up_32(&initial);
        let low = stored_low.add(initial.and(Lanes::all(-1 << 17)).add(first_count));
        let high = stored_high.add(initial.shift_left::<17>().add(first_count));

        let high_is_nearer = weight.exceeds(Lanes::all(31));
        let counter = high_is_nearer.choose(high, low);
        let count = counter.and(Lanes::all(1023));
        let targets = Lanes::widen(&BIT_MASKS[usize::from(view.bytes[t])]).and(Lanes::all(32767));
        let step = targets.sub(counter.shift_in_zeros::<17>()).mul(reciprocals(count));
        let trained = high_is_nearer
            .choose(stored_high, stored_low)
            .sub(limit.exceeds(count))
            .add(step.and(Lanes::all(-1024)));
        places.sub(high_is_nearer).store(counters, trained, |counter| counter as u32);

        let (low, high) = (low.shift_in_zeros::<10>(), high.shift_in_zeros::<10>());
        let sum = low.shift_left::<6>().add(high.sub(low).mul(weight));
        view.own[t] = sum.shift_in_zeros::<13>().narrow();

        ring[t % ring.len()] = locate(view, t + ring.len()).to_array();
        if size_of_val(counters) > 1 << 18 {
            for place in ring[(t + ring.len() - 1) % ring.len()] {
                prefetch(counters, place as u32 as usize);
            }
        }
    }
    let length = view.length();
    for own in view.own[..length].as_flattened_mut() {
        *own = stretch(*own as u32) as i16;
    }
    true
}

/// The entries of `Tables::reciprocal`. No quotient is near enough to a whole number for any
/// rounding to reach it.
#[inline]
#[target_feature(enable = "avx2")]
fn reciprocals(counts: Lanes) -> Lanes {
    let divisors = _mm256_cvtepi32_ps(counts.add(counts).add(Lanes::all(3)).0);
    Lanes(_mm256_cvttps_epi32(_mm256_div_ps(_mm256_set1_ps(131_072.0), divisors))).shift_left::<1>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tables::TABLES;

    #[test]
    fn division_gives_every_reciprocal() {
        if !is_x86_feature_detected!("avx2") {
            return;
        }
        for (count, &expected) in (0..).zip(&TABLES.reciprocal) {
            // SAFETY: the processor has AVX2.
            assert_eq!(unsafe { reciprocals(Lanes::all(count)).to_array() }, [expected as i32; 8]);
        }
    }
}
