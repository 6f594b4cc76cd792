//! A table that is used in random order, and so touches a new page with nearly every early lookup.
//!
//! Huge pages would save those faults, but repetitive data leaves much of a table untouched for good.
//! So a large table starts *packed*: the cache lines in use lie side by side, behind a directory. It
//! moves to its own memory once it is known whether they cover enough of it to fill huge pages.
//! A smaller table has its early lookups write first, so that each page faults only once.

use super::{Arena, CACHE_LINE, Element, HUGE_PAGE, PAGE, Table, touch};
use crate::error::Result;

/// The most lookups that one [`Scattered::make_room`] can provide for.
pub(crate) const MOST_LOOKUPS: usize = 2048;
/// Hashed contexts cover a table by the time that they have this many lines for each of its pages.
const LINES_PER_PAGE_IN_USE: usize = 4;
/// The directory slows lookups. This many for each page cost a fraction of what its fault does.
const LOOKUPS_PER_PAGE: usize = 64;
/// A larger table would need more lines than the directory can number.
pub(crate) const LARGEST_PACKED: usize = 64 << 20;
const LINES_IN_PAGE: usize = PAGE / CACHE_LINE;

pub(crate) struct Scattered<T: Element> {
    /// Where the entries are now. [`Scattered::place`] gives indexes into this.
    pub entries: Table<T>,
    length: usize,
    packing: Option<Packing<T>>,
    /// For how many more lookups an unpacked table is likely to have fresh pages.
    early_lookups: usize,
}

struct Packing<T: Element> {
    home: Table<T>,
    /// For each line of the table, the line that stands in for it, or 0.
    directory: Table<u16>,
    lines: usize,
    /// For each page of the table, 1 if it has a line in use.
    page_is_used: Table<u8>,
    used_pages: usize,
    lookups: usize,
}

impl<T: Element> Scattered<T> {
    const IN_LINE: usize = CACHE_LINE / size_of::<T>();

    /// `home` must be all zeros, and its length a power of two.
    pub fn new(home: Table<T>) -> Result<Self> {
        let (length, bytes) = (home.len(), size_of_val(&*home));
        if !(HUGE_PAGE..=LARGEST_PACKED).contains(&bytes) {
            let pages = if bytes < HUGE_PAGE { bytes / PAGE } else { 0 };
            let early_lookups = LOOKUPS_PER_PAGE * pages;
            return Ok(Self { entries: home, length, packing: None, early_lookups });
        }
        let (lines, pages) = (bytes / CACHE_LINE, bytes / PAGE);
        let room = (LINES_PER_PAGE_IN_USE * pages + MOST_LOOKUPS).min(1 << u16::BITS);
        let mut arena = Arena::new([room * CACHE_LINE, 2 * lines, pages].map(|size| size as u64))?;
        let (entries, directory, page_is_used) =
            (arena.take(room * Self::IN_LINE), arena.take(lines), arena.take(pages));
        let packing =
            Packing { home, directory, lines: 1, page_is_used, used_pages: 0, lookups: 0 };
        Ok(Self { entries, length, packing: Some(packing), early_lookups: 0 })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.length
    }

    #[inline(always)]
    pub fn is_packed(&self) -> bool {
        self.packing.is_some()
    }

    /// Once this is false, `place` does nothing and may be skipped.
    #[inline(always)]
    pub fn is_young(&self) -> bool {
        self.is_packed() || self.early_lookups > 0
    }

    /// Where generated code finds the entries once they are not packed.
    #[cfg(all(target_arch = "x86_64", unix))]
    pub fn home_address(&self) -> i64 {
        self.packing.as_ref().map_or(&self.entries, |packing| &packing.home).address()
    }

    /// Must precede that many calls of `place`. It may move the entries, which voids earlier places.
    #[inline(always)]
    pub fn make_room(&mut self, lookups: usize) {
        let Some(packing) = &mut self.packing else { return };
        packing.lookups += lookups;
        if packing.covers_home()
            || packing.lookups > LOOKUPS_PER_PAGE * packing.page_is_used.len()
            || (packing.lines + lookups) * Self::IN_LINE > self.entries.len()
        {
            self.unpack();
        }
    }

    /// Where an entry is. Those of one cache line keep their order within a line.
    #[inline(always)]
    pub fn place(&mut self, index: usize) -> usize {
        if let Some(packing) = &mut self.packing {
            let line = packing.stand_in(index / Self::IN_LINE, &mut self.entries);
            return line * Self::IN_LINE + index % Self::IN_LINE;
        }
        if self.early_lookups > 0 {
            self.early_lookups -= 1;
            touch(&mut self.entries, index);
        }
        index
    }

    #[cold]
    fn unpack(&mut self) {
        let Some(mut packing) = self.packing.take() else { return };
        if packing.covers_home() {
            packing.home.prefer_huge_pages();
        }
        let homes = packing.home.chunks_exact_mut(LINES_IN_PAGE * Self::IN_LINE);
        let pages = homes.zip(packing.directory.chunks_exact(LINES_IN_PAGE));
        for ((page, stand_ins), _) in pages.zip(&*packing.page_is_used).filter(|page| *page.1 != 0)
        {
            let lines = page.chunks_exact_mut(Self::IN_LINE).zip(stand_ins);
            for (line, &stand_in) in lines.filter(|line| *line.1 != 0) {
                let start = usize::from(stand_in) * Self::IN_LINE;
                line.copy_from_slice(&self.entries[start..][..Self::IN_LINE]);
            }
        }
        self.entries = packing.home;
    }
}

impl<T: Element> Packing<T> {
    /// Whether huge pages would take at most a ninth more memory than small ones.
    #[inline(always)]
    fn covers_home(&self) -> bool {
        10 * self.used_pages >= 9 * self.page_is_used.len()
    }

    #[inline(always)]
    fn stand_in(&mut self, line: usize, entries: &mut [T]) -> usize {
        touch(&mut self.directory, line);
        let stand_in = &mut self.directory[line];
        if *stand_in == 0 {
            *stand_in = self.lines as u16;
            touch(entries, self.lines * Scattered::<T>::IN_LINE);
            self.lines += 1;
            let was_used = std::mem::replace(&mut self.page_is_used[line / LINES_IN_PAGE], 1);
            self.used_pages += usize::from(1 - was_used);
        }
        usize::from(*stand_in)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// Returns how many lookups were made before the table moved.
    fn compare_with_a_plain_table(
        length: usize,
        mut index: impl FnMut(&mut Rng) -> usize,
    ) -> usize {
        let rng = &mut Rng::with_seed(length as u64);
        let (mut table, mut plain) =
            (Scattered::<u32>::new(Table::new(length).unwrap()).unwrap(), vec![0; length]);
        let mut lookups = 0;
        while table.is_packed() {
            let batch = rng.usize(..=MOST_LOOKUPS);
            table.make_room(batch);
            for _ in 0..batch {
                let (index, value) = (index(rng), rng.u32(..));
                let place = table.place(index);
                assert_eq!(table.entries[place], plain[index]);
                assert_eq!(table.place(index ^ 15), place ^ 15);
                (table.entries[place], plain[index]) = (value, value);
            }
            lookups += batch;
        }
        assert!(*table.entries == plain);
        lookups
    }

    #[test]
    fn entries_survive_each_reason_to_move() {
        let (length, pages) = (1 << 21, 2048);
        let covered = compare_with_a_plain_table(length, |rng| rng.usize(..length));
        assert!((2 * pages..5 * pages).contains(&covered), "{covered}");
        let crowded = compare_with_a_plain_table(length, |rng| rng.usize(..length / 2));
        assert!((4 * pages..8 * pages).contains(&crowded), "{crowded}");
        let repetitive = compare_with_a_plain_table(length, |rng| rng.usize(..500) * 4099);
        assert!(repetitive > LOOKUPS_PER_PAGE * pages, "{repetitive}");
    }

    #[test]
    fn a_small_table_keeps_its_entries_while_young_and_grows_old() {
        let (rng, length) = (&mut Rng::with_seed(1), 1 << 14);
        let mut table = Scattered::<u32>::new(Table::new(length).unwrap()).unwrap();
        let mut plain = vec![0; length];
        for _ in 0..LOOKUPS_PER_PAGE * 4 * length / PAGE {
            assert!(table.is_young());
            let (index, value) = (rng.usize(..length / 16) * 16, rng.u32(..));
            assert_eq!(table.place(index), index);
            assert_eq!(table.entries[index], plain[index]);
            (table.entries[index], plain[index]) = (value, value);
        }
        assert!(!table.is_young());
    }

    #[test]
    fn the_largest_packed_table_can_use_its_whole_directory() {
        let length = LARGEST_PACKED / 4;
        let lookups = compare_with_a_plain_table(length, |rng| rng.usize(..length / 2));
        assert!(lookups > 1 << u16::BITS, "{lookups}");
    }
}
