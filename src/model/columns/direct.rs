//! The columns of CONST, CM, MATCH and SSE.

use super::batch::{BIT_MASKS, LOOKAHEAD, View, bit_of, partial_byte};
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

#[inline(always)]
pub(super) fn fill_match(model: &mut Match, View { length, bytes, contexts, own, .. }: View<'_>) {
    for t in 0..length {
        model.prefetch_index(contexts[t + 2 * LOOKAHEAD]);
        model.prefetch_candidate(contexts[t + LOOKAHEAD]);
        let (expected, [if_zero, if_one]) = (model.expected_byte(), model.predictions());
        // The match holds up to and including the first bit that differs.
        let holds = !(0x7f_u32 >> (expected ^ bytes[t]).leading_zeros()) as u8;
        let (ones, holds) = (BIT_MASKS[usize::from(expected)], BIT_MASKS[usize::from(holds)]);
        own[t] = std::array::from_fn(|k| (if_zero ^ (if_zero ^ if_one) & ones[k]) & holds[k]);
        model.update(bytes[t], contexts[t]);
    }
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
