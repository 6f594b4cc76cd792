//! Guard pages around every table, so that tests and fuzzers crash when code strays past one.

use std::cell::Cell;

use super::Arena;

/// A multiple of every page size.
const GUARD: usize = 64 << 10;

/// The end of a table that touches its guard. A small table cannot touch both.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Start,
    End,
}

thread_local! {
    static SIDE: Cell<Option<Side>> = const { Cell::new(None) };
}

/// Guards the tables that `body` makes on this thread.
pub(crate) fn fenced<T>(side: Option<Side>, body: impl FnOnce() -> T) -> T {
    let before = SIDE.replace(side);
    let result = body();
    SIDE.set(before);
    result
}

/// The room in an arena for a table of `size` bytes.
pub(super) fn padded(size: u64) -> u64 {
    let guard = GUARD as u64;
    SIDE.get().map_or(size, |_| size.next_multiple_of(guard) + 2 * guard)
}

impl Arena {
    /// Sets up the guards of the next table, and returns its offset.
    pub(super) fn place_between_guards(&mut self, size: usize) -> Option<usize> {
        let side = SIDE.get()?;
        let start = self.used + GUARD;
        let end = start + size.next_multiple_of(GUARD);
        self.used = end + GUARD;
        assert!(self.used <= self.region.length, "the arena was sized for other tables");
        for guard in [start - GUARD, end] {
            // SAFETY: these pages are in our own mapping, and belong to no table.
            let status = unsafe {
                libc::mprotect(self.region.start.as_ptr().add(guard).cast(), GUARD, libc::PROT_NONE)
            };
            assert_eq!(status, 0);
        }
        Some(match side {
            Side::Start => start,
            Side::End => end - size,
        })
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::os::fd::AsRawFd;

    use super::*;
    use crate::memory::Table;

    /// The kernel reports an error where we would crash.
    fn is_readable(address: *const u8) -> bool {
        let (_reader, writer) = std::io::pipe().unwrap();
        // SAFETY: the kernel checks the address, and only reads.
        unsafe { libc::write(writer.as_raw_fd(), address.cast(), 1) == 1 }
    }

    #[test]
    fn the_byte_beside_a_table_is_out_of_reach() {
        for (side, inside, outside) in [(Side::Start, 0, -1), (Side::End, 99, 100)] {
            let table = fenced(Some(side), || Table::<u8>::new(100).unwrap());
            assert!(is_readable(table.as_ptr().wrapping_offset(inside)));
            assert!(!is_readable(table.as_ptr().wrapping_offset(outside)));
        }
    }
}
