//! Table memory: zeroed, aligned to cache lines, and allocated fallibly.
//!
//! Large tables come straight from the system, so pages that a small input never touches cost
//! nothing. An [`Arena`] packs several tables into one mapping, so that they can share huge pages.
#![allow(unsafe_code)]

#[cfg(any(test, fuzzing))]
pub(crate) mod fence;
pub(crate) mod reserve;
mod scattered;

use std::alloc::{self, Layout};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

pub(crate) use self::scattered::{LARGEST_PACKED, MOST_LOOKUPS, Scattered};
use crate::error::{Error, Result};

const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;
pub(crate) const HUGE_PAGE: usize = 2 << 20;
/// Huge pages that one call looks at, so that it never takes long.
const MOST_PROMOTIONS: usize = 128;
/// Below this the allocator is quicker than the system.
const SMALLEST_MAPPING: usize = 64 << 10;

/// Types that tables hold.
///
/// # Safety
/// Every bit pattern must be a valid value, and the alignment at most a cache line.
pub(crate) unsafe trait Element: Copy + Send + Sync {}

macro_rules! integer_elements {
    ($($integer:ty),*) => {$(
        // SAFETY: every bit pattern is an integer.
        unsafe impl Element for $integer {}
    )*};
}
integer_elements!(u8, u16, i16, u32, i32, u64);

// SAFETY: an array has the bit patterns and the alignment of its elements.
unsafe impl<T: Element, const N: usize> Element for [T; N] {}

/// Zeroed bytes that this value owns.
struct Region {
    start: NonNull<u8>,
    length: usize,
}

// SAFETY: a region is plain memory, and only the tables cut from it give access to it.
unsafe impl Send for Region {}
// SAFETY: as above.
unsafe impl Sync for Region {}

impl Region {
    fn is_mapped(length: usize) -> bool {
        cfg!(unix) && length >= SMALLEST_MAPPING
    }

    fn new(length: usize) -> Option<Self> {
        let layout = Layout::from_size_align(length.max(1), CACHE_LINE).ok()?;
        let start = if Self::is_mapped(length) {
            system::map(length)
        } else {
            // SAFETY: the layout is not empty.
            unsafe { alloc::alloc_zeroed(layout) }
        };
        Some(Self { start: NonNull::new(start)?, length: layout.size() })
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: `new` got exactly this memory in the same way, and no table refers to it any more.
        unsafe {
            if Self::is_mapped(self.length) {
                system::unmap(self.start.as_ptr(), self.length);
            } else {
                alloc::dealloc(
                    self.start.as_ptr(),
                    Layout::from_size_align_unchecked(self.length, CACHE_LINE),
                );
            }
        }
    }
}

#[cfg(unix)]
mod system {
    /// Returns null on failure.
    pub fn map(length: usize) -> *mut u8 {
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
        // SAFETY: a new anonymous mapping touches no existing memory.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, access, kind, -1, 0) };
        if start == libc::MAP_FAILED { std::ptr::null_mut() } else { start.cast() }
    }

    /// # Safety
    /// The arguments must describe a mapping from [`map`] that is no longer used.
    pub unsafe fn unmap(start: *mut u8, length: usize) {
        // SAFETY: the caller's promise.
        unsafe { libc::munmap(start.cast(), length) };
    }
}

#[cfg(not(unix))]
mod system {
    pub fn map(_length: usize) -> *mut u8 {
        std::ptr::null_mut()
    }

    pub unsafe fn unmap(_start: *mut u8, _length: usize) {}
}

/// # Safety
/// `start` must be aligned to a huge page, and begin one that lies within a [`Region`].
#[cfg(target_os = "linux")]
unsafe fn promote_if_full(start: *mut u8) {
    const MADV_COLLAPSE: i32 = 25;
    // With pages above 4 KiB most of these stay 0, and nothing is promoted.
    let mut resident = [0u8; HUGE_PAGE / PAGE];
    // SAFETY: there is a byte for each page of the range, and neither advice changes its contents.
    unsafe {
        libc::mincore(start.cast(), HUGE_PAGE, resident.as_mut_ptr());
        let used: usize = resident.iter().map(|&page| usize::from(page & 1)).sum();
        // Before Linux 6.1 the move can only be left to the kernel's own time.
        if 10 * used >= 9 * resident.len()
            && libc::madvise(start.cast(), HUGE_PAGE, MADV_COLLAPSE) != 0
        {
            libc::madvise(start.cast(), HUGE_PAGE, libc::MADV_HUGEPAGE);
        }
    }
}

#[cfg(not(target_os = "linux"))]
unsafe fn promote_if_full(_start: *mut u8) {}

/// Acts on the whole huge pages within the range.
fn prefer_huge_pages(_start: *mut u8, _length: usize) {
    #[cfg(target_os = "linux")]
    if let first = _start.align_offset(HUGE_PAGE)
        && let length @ 1.. = _length.saturating_sub(first) / HUGE_PAGE * HUGE_PAGE
    {
        // SAFETY: this advice changes the contents of no memory.
        unsafe { libc::madvise(_start.wrapping_add(first).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

/// One allocation from which tables are cut.
pub(crate) struct Arena {
    region: Arc<Region>,
    used: usize,
    /// Where `promote_full_pages` goes on.
    promotion: usize,
}

impl Arena {
    /// Has room for one table of each of these sizes in bytes.
    pub fn new(sizes: impl IntoIterator<Item = u64>) -> Result<Self> {
        reserve::check()?;
        #[cfg(any(test, fuzzing))]
        let sizes = sizes.into_iter().map(fence::padded);
        let room = |size: u64| usize::try_from(size).ok()?.checked_next_multiple_of(CACHE_LINE);
        let total =
            sizes.into_iter().try_fold(0usize, |total, size| total.checked_add(room(size)?));
        // Linux aligns a mapping to huge pages only if it is a whole number of them.
        let rounded = |total: usize| {
            total.checked_next_multiple_of(if total < HUGE_PAGE { 1 } else { HUGE_PAGE })
        };
        let region =
            total.and_then(rounded).and_then(Region::new).ok_or_else(Error::out_of_memory)?;
        Ok(Self { region: Arc::new(region), used: 0, promotion: 0 })
    }

    /// Cuts off a table of `length` zeros. It must be one of those promised to [`Arena::new`].
    pub fn take<T: Element>(&mut self, length: usize) -> Table<T> {
        let room = self.region.length.saturating_sub(self.used);
        assert!(length <= room / size_of::<T>(), "the arena was sized for other tables");
        #[cfg(any(test, fuzzing))]
        if let Some(offset) = self.place_between_guards(length * size_of::<T>()) {
            // SAFETY: the offset is within the region.
            let start = unsafe { self.region.start.add(offset) }.cast();
            return Table { start, length, _region: Arc::clone(&self.region) };
        }
        // SAFETY: `used` is within the region, or at its end.
        let start = unsafe { self.region.start.add(self.used.min(self.region.length)) }.cast();
        self.used += (length * size_of::<T>()).next_multiple_of(CACHE_LINE);
        Table { start, length, _region: Arc::clone(&self.region) }
    }

    /// Moves into huge pages the parts that are nearly all in use, which costs little memory.
    pub fn promote_full_pages(&mut self) {
        let (start, length) = (self.region.start.as_ptr(), self.region.length);
        let first = start.align_offset(HUGE_PAGE);
        let pages = length.saturating_sub(first) / HUGE_PAGE;
        for _ in 0..pages.min(MOST_PROMOTIONS) {
            self.promotion = (self.promotion + 1) % pages;
            // SAFETY: that whole huge page lies within the region.
            unsafe { promote_if_full(start.add(first + self.promotion * HUGE_PAGE)) };
        }
    }

    /// Worth it when most pages will be touched: there are far fewer faults and TLB misses.
    pub fn prefer_huge_pages(&self) {
        prefer_huge_pages(self.region.start.as_ptr(), self.region.length);
    }
}

/// A slice that starts as zeros and never moves.
pub(crate) struct Table<T: Element> {
    start: NonNull<T>,
    length: usize,
    _region: Arc<Region>,
}

// SAFETY: a table has the only access to its elements, as a `Box<[T]>` has.
unsafe impl<T: Element> Send for Table<T> {}
// SAFETY: as above.
unsafe impl<T: Element> Sync for Table<T> {}

impl<T: Element> Table<T> {
    pub fn new(length: usize) -> Result<Self> {
        Ok(Arena::new([(length as u64).saturating_mul(size_of::<T>() as u64)])?.take(length))
    }

    /// As [`Arena::prefer_huge_pages`].
    pub fn prefer_huge_pages(&self) {
        prefer_huge_pages(self.start.as_ptr().cast(), self.length * size_of::<T>());
    }

    /// Where generated code finds the table. It stays valid for as long as the table lives.
    #[cfg(all(target_arch = "x86_64", unix))]
    pub fn address(&self) -> i64 {
        self.start.as_ptr().expose_provenance() as i64
    }
}

impl<T: Element> Deref for Table<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `take` gave this table alone `length` aligned elements, and any bits are valid.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.length) }
    }
}

impl<T: Element> DerefMut for Table<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.length) }
    }
}

/// Goes before a read of `table[index]` that a write will follow, and changes nothing. A fresh page
/// that is read first faults twice, and the second fault interrupts the process's other threads.
#[inline(always)]
pub(crate) fn touch<T: Element>(table: &mut [T], index: usize) {
    let _address: *mut T = &mut table[index];
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it writes back what it has read, within an element to which we have the only access.
    unsafe {
        // A load of the element can take its value from a store of the same width.
        match size_of::<T>() {
            0..2 => {}
            2..4 => std::arch::asm!("or word ptr [{}], 0", in(reg) _address, options(nostack)),
            _ => std::arch::asm!("or dword ptr [{}], 0", in(reg) _address, options(nostack)),
        }
    }
}

/// Starts to bring `table[index]` into the cache. Any index is harmless.
#[inline(always)]
pub(crate) fn prefetch<T>(table: &[T], index: usize) {
    let _address = table.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults and changes no memory.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}
