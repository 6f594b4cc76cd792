//! The crate's allocator: the system's, with a fixed reserve behind it.
//!
//! What input can make large is allocated fallibly. But stable Rust aborts when a `Box`, a message or
//! a thread's bookkeeping cannot be had. So a small request that the system refuses is served from
//! the reserve, and the next [`check`] on that thread ends the call with out-of-memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, UnsafeCell};
use std::ptr;
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};

const CELL: usize = 64;
/// 1 MiB, which costs no memory until it is used.
const CELLS: usize = 1 << 14;
const LARGEST_REQUEST: usize = 64 << 10;

#[repr(align(64))]
struct Cells(UnsafeCell<[[u8; CELL]; CELLS]>);

// SAFETY: `TAKEN` gives each cell to one owner at a time.
unsafe impl Sync for Cells {}

static RESERVE: Cells = Cells(UnsafeCell::new([[0; CELL]; CELLS]));
static TAKEN: Mutex<[bool; CELLS]> = Mutex::new([false; CELLS]);

thread_local! {
    static HAS_DRAWN: Cell<bool> = const { Cell::new(false) };
}

/// Fails if this thread has drawn on the reserve since it last asked. Loops that allocate call it.
pub(crate) fn check() -> Result<()> {
    if HAS_DRAWN.replace(false) { Err(Error::out_of_memory()) } else { Ok(()) }
}

/// Keeps the shortage of an earlier call from failing a new one.
pub(crate) fn forget_shortage() {
    HAS_DRAWN.set(false);
}

#[cold]
fn draw(layout: Layout) -> *mut u8 {
    if layout.size() > LARGEST_REQUEST || layout.align() > CELL {
        return ptr::null_mut();
    }
    let mut taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
    let (count, mut free) = (layout.size().div_ceil(CELL), 0);
    let Some(last) = taken.iter().position(|&is_taken| {
        free = if is_taken { 0 } else { free + 1 };
        free == count
    }) else {
        return ptr::null_mut();
    };
    let first = last + 1 - count;
    taken[first..=last].fill(true);
    HAS_DRAWN.set(true);
    RESERVE.0.get().cast::<u8>().wrapping_add(first * CELL)
}

/// The index of the cell at `memory`, if it is in the reserve.
fn cell_at(memory: *mut u8) -> Option<usize> {
    Some(memory.addr().wrapping_sub(RESERVE.0.get().addr()) / CELL).filter(|&cell| cell < CELLS)
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: memory comes from the system, or is a run of aligned cells that nobody else has, and it
// goes back to where it came from.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the same contract.
        let memory = unsafe { System.alloc(layout) };
        if memory.is_null() { draw(layout) } else { memory }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the same contract, and what `draw` gives has the layout's size.
        unsafe {
            let memory = System.alloc_zeroed(layout);
            if !memory.is_null() {
                return memory;
            }
            let drawn = draw(layout);
            if !drawn.is_null() {
                drawn.write_bytes(0, layout.size());
            }
            drawn
        }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the same contract, and memory outside the reserve is the system's.
        let Some(first) = cell_at(memory) else { return unsafe { System.dealloc(memory, layout) } };
        let mut taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
        taken[first..][..layout.size().div_ceil(CELL)].fill(false);
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the new size is valid, and a failure leaves `old` alone.
        unsafe {
            let new_layout = Layout::from_size_align_unchecked(size, layout.align());
            let new = if cell_at(old).is_some() {
                self.alloc(new_layout)
            } else {
                let moved = System.realloc(old, layout, size);
                if !moved.is_null() {
                    return moved;
                }
                draw(new_layout)
            };
            if !new.is_null() {
                ptr::copy_nonoverlapping(old, new, size.min(layout.size()));
                self.dealloc(old, layout);
            }
            new
        }
    }
}
