//! The column of bit histories of an ICM or ISSE.

use std::hint::select_unpredictable;

use super::batch::{Batch, LOOKAHEAD};
use crate::memory::prefetch;
use crate::model::components::{Row, Rows};
use crate::model::tables::TABLES;

/// `Rows::find` without a branch, since whether a context is new cannot be predicted.
#[inline(always)]
fn find(line: &mut [Row; 4], first: usize, check: u8) -> &mut Row {
    // The lowest rank wins: a hit, in order of search, or else the least used row. The row is in its low bits.
    let rank = |step: usize, order_if_missed: usize| {
        let row = &line[first ^ step];
        let missed = 256 * (usize::from(row[1]) + 1) + order_if_missed * 4 + step;
        select_unpredictable(row[0] == check, step, missed)
    };
    let best = rank(0, 0).min(rank(1, 2)).min(rank(2, 1));
    let row = &mut line[(first ^ best) % 4];
    let mut spare = [0; 16];
    *select_unpredictable(best < 4, &mut spare, row) = u128::from(check).to_le_bytes();
    row
}

#[inline(always)]
fn advance(row: &mut Row, nibble: usize, histories: &mut [u8]) {
    for (k, history) in histories.iter_mut().enumerate() {
        let slot = &mut row[(16 + nibble) >> (4 - k)];
        *history = *slot;
        *slot = TABLES.next_history[nibble >> (3 - k) & 1][usize::from(*history)];
    }
}

#[inline(never)]
pub(super) fn fill(rows: &mut Rows, batch: &mut Batch, component: usize) {
    let length = batch.length();
    let (bytes, contexts, column) =
        (&batch.bytes[0], &batch.contexts[component], &mut batch.histories[component]);
    let check_shift = rows.table.len().trailing_zeros();
    let (lines, _) = rows.table.as_chunks_mut::<4>();
    let Some(line_mask) = lines.len().checked_sub(1) else { return };
    let keys = |t: usize| {
        [Rows::key(contexts[t], 1), Rows::key(contexts[t], 16 + u32::from(bytes[t] >> 4))]
    };
    let line_of = |key: u32| (key as usize / 4) & line_mask;
    for key in (0..LOOKAHEAD.min(length)).flat_map(keys) {
        prefetch(lines, line_of(key));
    }
    for t in 0..length {
        for key in keys(t + LOOKAHEAD) {
            prefetch(lines, line_of(key));
        }
        let nibbles = [bytes[t] >> 4, bytes[t] & 15];
        for (half, key) in keys(t).into_iter().enumerate() {
            let row = find(&mut lines[line_of(key)], key as usize % 4, (key >> check_shift) as u8);
            advance(row, nibbles[half].into(), &mut column[t][half * 4..][..4]);
        }
    }
}
