//! The bit histories that an ICM or ISSE sees for one nibble. They depend on the input alone.

use std::hint::select_unpredictable;

use crate::memory::prefetch;
use crate::model::components::{Row, Rows};
use crate::model::tables::TABLES;

/// The way through a row that a nibble takes.
pub(super) struct Path {
    slots: [usize; 4],
    next_history: [&'static [u8; 256]; 4],
}

impl Path {
    #[inline(always)]
    pub fn new(nibble: u8) -> Self {
        let nibble = usize::from(nibble % 16);
        Self {
            slots: std::array::from_fn(|k| (16 + nibble) >> (4 - k)),
            next_history: std::array::from_fn(|k| &TABLES.next_history[nibble >> (3 - k) & 1]),
        }
    }
}

/// A hash table seen as cache lines of four rows. All candidates for a key are in one line.
pub(super) struct Lines<'a> {
    lines: &'a mut [[Row; 4]],
    check_shift: u32,
}

impl<'a> Lines<'a> {
    pub fn new(rows: &'a mut Rows) -> Self {
        Self { check_shift: rows.table.len().ilog2(), lines: rows.table.as_chunks_mut().0 }
    }

    #[inline(always)]
    fn line_of(&self, key: u32) -> usize {
        (key as usize / 4) & self.lines.len().wrapping_sub(1)
    }

    #[inline(always)]
    pub fn prefetch(&self, key: u32) {
        prefetch(self.lines, self.line_of(key));
    }

    /// Stores the histories along the path, and advances each by its bit.
    #[inline(always)]
    pub fn advance(&mut self, key: u32, path: &Path, histories: &mut [u8; 4]) {
        let (first, check) = (key as usize % 4, (key >> self.check_shift) as u8);
        let line = &mut self.lines[self.line_of(key)];
        let row = if line[first][0] == check {
            &mut line[first]
        } else {
            find_other_row(line, first, check)
        };
        for (k, history) in histories.iter_mut().enumerate() {
            *history = row[path.slots[k]];
            row[path.slots[k]] = path.next_history[k][usize::from(*history)];
        }
    }
}

/// The rest of `Rows::find` once the first row lacks the check byte. Its outcome cannot be
/// predicted, so it has no branch.
#[inline(always)]
fn find_other_row(line: &mut [Row; 4], first: usize, check: u8) -> &mut Row {
    let (second, third) = (first ^ 1, first ^ 2);
    let uses = |row: usize| line[row][1];
    let victim = select_unpredictable(uses(third) < uses(first), third, first);
    let victim = select_unpredictable(uses(second) < uses(third).min(uses(first)), second, victim);
    let (in_second, in_third) = (line[second][0] == check, line[third][0] == check);
    let row = &mut line
        [select_unpredictable(in_second, second, select_unpredictable(in_third, third, victim))];
    let mut spare = [0; 16];
    *select_unpredictable(in_second | in_third, &mut spare, row) = u128::from(check).to_le_bytes();
    row
}
