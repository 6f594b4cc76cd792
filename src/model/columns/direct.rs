//! The columns of CONST, CM, MATCH and SSE.

use super::batch::{BIT_MASKS, LOOKAHEAD, ROOM, View, bit_of, partial_byte};
use crate::memory::prefetch;
use crate::model::components::{Cm, Match, Sse};
use crate::model::tables::target_of;

pub(super) fn fill_const(value: i32, view: View<'_>) {
    view.own[..view.length].fill([value as i16; 8]);
}

#[inline(always)]
pub(super) fn fill_cm(cm: &mut Cm, View { length, bytes, contexts, own, .. }: View<'_>) {
    let (counters, limit) = (&mut *cm.counters, cm.limit);
    let Some(mask) = counters.len().checked_sub(1) else { return };
    let index = |t: usize, k: usize| {
        (contexts[t] ^ Cm::spread(partial_byte(bytes[t], k), k as u32)) as usize & mask
    };
    for t in 0..length {
        prefetch(counters, index(t + LOOKAHEAD, 0));
        prefetch(counters, index(t + LOOKAHEAD, 4));
        for (k, prediction) in own[t].iter_mut().enumerate() {
            let counter = &mut counters[index(t, k)];
            *prediction = Cm::predict(*counter) as i16;
            Cm::update(counter, target_of(bit_of(bytes[t], k)), limit);
        }
    }
}

/// By the bits in which a byte differs from the expected one: a match holds up to and including the first.
static HOLDS: [[i16; 8]; 256] = {
    let mut masks = [[0; 8]; 256];
    let mut difference = 0;
    while difference < 256 {
        masks[difference] = BIT_MASKS[!(0x7f >> (difference as u8).leading_zeros()) & 255];
        difference += 1;
    }
    masks
};

#[inline(always)]
pub(super) fn fill_match(model: &mut Match, View { length, bytes, contexts, own, .. }: View<'_>) {
    let mut candidates = [0; ROOM];
    model.swap_candidates(contexts, &mut candidates[..length], 2 * LOOKAHEAD);
    model.follow(
        &bytes[..length],
        &candidates,
        LOOKAHEAD,
        #[inline(always)]
        |t, expected, [if_zero, if_one]| {
            let holds = &HOLDS[usize::from(expected ^ bytes[t])];
            let ones = &BIT_MASKS[usize::from(expected)];
            own[t] = std::array::from_fn(|k| (if_zero ^ (if_zero ^ if_one) & ones[k]) & holds[k]);
        },
    );
}

#[inline(never)]
pub(super) fn fill_sse(sse: &mut Sse, View { length, bytes, contexts, earlier, own }: View<'_>) {
    let (rows, input, initial, limit) =
        (&mut *sse.rows, &earlier[sse.input], sse.initial, sse.limit);
    let Some(mask) = rows.len().checked_sub(1) else { return };
    let row =
        |t: usize, k: usize| contexts[t].wrapping_add(partial_byte(bytes[t], k)) as usize & mask;
    for t in 0..length {
        for (k, &input) in input[t].iter().enumerate() {
            let (row, position) = (&mut rows[row(t, k)], Sse::position(input.into()));
            own[t][k] = Sse::predict(row, &initial, position) as i16;
            Sse::update(row, &initial, position, target_of(bit_of(bytes[t], k)), limit);
        }
    }
}
