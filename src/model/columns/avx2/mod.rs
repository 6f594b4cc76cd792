//! The columns of MIX, MIX2 and SSE with AVX2.
//!
//! The eight bits of a byte nearly always select eight different table entries. Then no bit depends
//! on what another learns, and each takes one lane of a vector.
#![allow(unsafe_code)]

mod errors;
mod lanes;
mod mix;
mod mix2;
mod sse;

pub(super) use self::errors::Errors;
use self::lanes::Lanes;
use super::batch::{View, partial_byte};

use crate::model::components::{LANES, Mix, Mix2, Selector, Sse};

use crate::vectors::Avx2;

/// How many bytes ahead entries are prefetched. Each byte has eight.
const LOOKAHEAD: usize = 4;

/// Each method returns false for a component that it cannot serve.
impl Avx2 {
    pub(super) fn fill_mix(self, mix: &mut Mix, errors: &Errors, view: &mut View<'_>) -> bool {
        let fill = match mix.count.div_ceil(LANES) {
            1 => mix::fill::<1>,
            2 => mix::fill::<2>,
            3 => mix::fill::<3>,
            4 => mix::fill::<4>,
            _ => mix::fill::<32>,
        };
        // SAFETY: `self` proves that the processor has AVX2.
        fits_lanes(&mix.weights) && unsafe { fill(mix, errors, view) }
    }

    pub(super) fn fill_mix2(self, mix: &mut Mix2, errors: &Errors, view: &mut View<'_>) -> bool {
        let fill = match mix.selector.partial_byte_mask & mix.selector.index_mask {
            0 => mix2::fill_shared,
            255 => mix2::fill_separate,
            _ => return false,
        };
        // SAFETY: `self` proves that the processor has AVX2.
        fits_lanes(&mix.weights) && unsafe { fill(mix, errors, view) }
    }

    pub(super) fn fill_sse(self, sse: &mut Sse, view: &mut View<'_>) -> bool {
        // SAFETY: `self` proves that the processor has AVX2.
        fits_lanes(sse.rows.as_flattened())
            && sse.rows.len() >= 256
            && unsafe { sse::fill(sse, view) }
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
