//! The forward transform: libsais sorts the suffixes, and the payload is read off in pieces, so
//! that nothing but the suffix array grows with the input.

use super::START_BYTE;
use crate::engine::Meter;
use crate::error::{Error, Result, Status};
use crate::memory::{Arena, Table, prefetch};
use crate::transform::Emit;

const PIECE: usize = 32 << 10;
/// How many rows ahead the input is prefetched.
const AHEAD: usize = 64;
/// With this many spare cells libsais seldom allocates any of its own.
const SPARE_CELLS: usize = 4096;

/// Emits the `data.len() + 5` bytes of the payload.
pub(crate) fn forward(data: &[u8], emit: Emit, meter: &mut dyn Meter) -> Result<()> {
    let Some(&last) = data.last() else { return emit(&[START_BYTE, 0, 0, 0, 0]) };
    meter.spend(0)?;
    let table = sort_suffixes(data)?;
    let suffixes = &table[..data.len()];
    let mut piece = Table::<u8>::new(PIECE.min(data.len()))?;
    let mut start_row = 0;
    emit(&[last])?;
    for first in (0..suffixes.len()).step_by(PIECE) {
        meter.spend(0)?;
        let piece = &mut piece[..PIECE.min(suffixes.len() - first)];
        for (rank, byte) in (first..).zip(piece.iter_mut()) {
            if let Some(&later) = suffixes.get(rank + AHEAD) {
                prefetch(data, (later as usize).wrapping_sub(1));
            }
            *byte =
                data.get((suffixes[rank] as usize).wrapping_sub(1)).copied().unwrap_or_else(|| {
                    start_row = rank as u32 + 1;
                    START_BYTE
                });
        }
        emit(piece)?;
    }
    emit(&start_row.to_le_bytes())
}

/// Returns a table that begins with the positions of the suffixes, in sorted order.
#[allow(unsafe_code)]
fn sort_suffixes(data: &[u8]) -> Result<Table<i32>> {
    let length = i32::try_from(data.len()).map_err(|_| {
        Error::new(Status::InvalidArgument, "a BWT block must be smaller than 2 GiB")
    })?;
    let spare = SPARE_CELLS.min((i32::MAX - length) as usize);
    let cells = data.len() + spare;
    let mut arena = Arena::new([4 * cells as u64])?;
    arena.prefer_huge_pages();
    let mut table = arena.take::<i32>(cells);
    let (text, no_counts) = (data.as_ptr(), std::ptr::null_mut());
    // SAFETY: libsais reads `length` bytes of text, uses `length + spare` cells of the table, accepts
    // null for the byte counts, and keeps no pointer.
    let status = unsafe {
        libsais_sys::libsais::libsais(text, table.as_mut_ptr(), length, spare as i32, no_counts)
    };
    // With valid arguments it can fail only to allocate.
    if status == 0 { Ok(table) } else { Err(Error::out_of_memory()) }
}
