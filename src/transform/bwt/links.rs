//! Links each row of the sorted suffixes to the row of the suffix that is one byte shorter.

use crate::engine::Meter;
use crate::error::Result;
use crate::memory::{Arena, Table};

/// Rows between reports to the meter.
const STRIDE: usize = 1 << 20;
const HINTS: usize = 1 << 14;

/// Tells the first byte of a row's suffix. That follows from the counts of the bytes, so a link
/// needs no room for it.
pub(super) struct FirstBytes {
    /// The row after the last that begins with each byte.
    ends: [u32; 256],
    /// The first byte of every `1 << hint_shift`th row.
    hints: Table<u8>,
    hint_shift: u32,
}

impl FirstBytes {
    fn new(ends: [u32; 256]) -> Result<Self> {
        let last_row = ends[255] - 1;
        let hint_shift = u32::BITS - (last_row / HINTS as u32).leading_zeros();
        let mut hints = Table::new((last_row >> hint_shift) as usize + 1)?;
        let mut byte = 0;
        for (index, hint) in (0u32..).zip(hints.iter_mut()) {
            byte = search(&ends, byte, index << hint_shift);
            *hint = byte;
        }
        Ok(Self { ends, hints, hint_shift })
    }

    /// Row 0, the empty suffix, gets an arbitrary byte.
    #[inline(always)]
    pub fn of(&self, row: u32) -> u8 {
        search(&self.ends, self.hints[(row >> self.hint_shift) as usize], row)
    }
}

#[inline(always)]
fn search(ends: &[u32; 256], mut byte: u8, row: u32) -> u8 {
    while ends[usize::from(byte)] <= row {
        byte += 1;
    }
    byte
}

/// `column` has the byte before each row's suffix, and `start_row` is within it. Row 0 is linked
/// to `start_row`, so the links are a permutation whatever the column holds.
pub(super) fn link(
    column: &[u8],
    start_row: usize,
    meter: &mut dyn Meter,
) -> Result<(Table<u32>, FirstBytes)> {
    let mut next_rows = count(column, meter)?;
    next_rows[usize::from(column[start_row])] -= 1;
    let mut row = 1;
    for cell in &mut next_rows {
        row += std::mem::replace(cell, row);
    }

    let mut arena = Arena::new([4 * column.len() as u64])?;
    arena.prefer_huge_pages();
    let mut table = arena.take(column.len());
    let links = &mut table[..];
    links[0] = start_row as u32;
    for rows in [0..start_row, start_row + 1..column.len()] {
        for (first, bytes) in rows.clone().step_by(STRIDE).zip(column[rows].chunks(STRIDE)) {
            meter.spend(0)?;
            for (row, &byte) in (first as u32..).zip(bytes) {
                let next = &mut next_rows[usize::from(byte)];
                links[*next as usize] = row;
                *next += 1;
            }
        }
    }
    Ok((table, FirstBytes::new(next_rows)?))
}

fn count(column: &[u8], meter: &mut dyn Meter) -> Result<[u32; 256]> {
    // The column is full of runs, in which a single counter would wait for its own last store.
    let mut counts = [[0u32; 256]; 4];
    for bytes in column.chunks(STRIDE) {
        meter.spend(0)?;
        let (groups, rest) = bytes.as_chunks::<4>();
        for group in groups {
            for (counts, &byte) in counts.iter_mut().zip(group) {
                counts[usize::from(byte)] += 1;
            }
        }
        rest.iter().for_each(|&byte| counts[0][usize::from(byte)] += 1);
    }
    Ok(std::array::from_fn(|byte| counts.iter().map(|counts| counts[byte]).sum()))
}
