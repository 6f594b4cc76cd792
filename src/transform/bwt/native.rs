//! The native inverse, for our programs and libzpaq's.
//!
//! It accepts exactly what the forward transform can write for data that fits the machine's
//! arrays, on which all those programs agree. Everything else is an error, before any output.

use super::START_BYTE;
use super::walk::{MAX_ROWS, Pieces, SLACK, walk};
use crate::engine::Meter;
use crate::error::{Error, Result};
use crate::format::{MachineSize, append, take};
use crate::memory::{Arena, Table};
use crate::transform::inverse::{Inverse, STEP};

/// The start row's bytes, after the column.
const TRAILER: usize = 4;
/// The cells of H in which the programs count bytes.
const COUNTERS: u64 = 256;
/// A program for small blocks has 24 bits for a row number.
const MAX_SMALL_ROWS: u64 = (1 << 24) - COUNTERS;
/// A payload that gets this far is worth huge pages.
const LONG_PAYLOAD: usize = 2 << 20;

pub(crate) struct Bwt {
    arena: Arena,
    /// The payload, and later the pieces of the data. Untouched pages cost nothing.
    buffer: Table<u8>,
    length: usize,
    stage: Stage,
    output: Vec<u8>,
}

enum Stage {
    Loading,
    Writing(Pieces),
    Ended,
}

impl Bwt {
    /// `large` tells whether the program is one for blocks above 16 MiB.
    pub fn new(size: MachineSize, large: bool) -> Result<Self> {
        let rows = (1u64 << size.h_bits)
            .saturating_sub(COUNTERS)
            .min((1u64 << size.m_bits).saturating_sub(TRAILER as u64))
            .min(if large { MAX_ROWS as u64 } else { MAX_SMALL_ROWS });
        let room = rows as usize + TRAILER + SLACK;
        let mut arena = Arena::new([room as u64])?;
        let buffer = arena.take(room);
        Ok(Self { arena, buffer, length: 0, stage: Stage::Loading, output: Vec::new() })
    }

    fn invert(&mut self, meter: &mut dyn Meter) -> Result<Pieces> {
        let damaged = || Error::corrupt("the BWT data is damaged");
        let (column, trailer) =
            self.buffer[..self.length].split_last_chunk().ok_or_else(damaged)?;
        let (rows, start_row) = (column.len(), u32::from_le_bytes(*trailer) as usize);
        if column.get(start_row) != Some(&START_BYTE) {
            return Err(damaged());
        }
        walk(&mut self.buffer, rows, start_row, meter)?.ok_or_else(damaged)
    }
}

fn second_segment() -> Error {
    Error::corrupt("a BWT block has more than one segment")
}

impl Inverse for Bwt {
    fn run(&mut self, input: &mut &[u8], _: &mut dyn Meter) -> Result<()> {
        let bytes = take(input, usize::MAX);
        if !bytes.is_empty() && !matches!(self.stage, Stage::Loading) {
            return Err(second_segment());
        }
        let end = self.length + bytes.len();
        if end > self.buffer.len() - SLACK {
            return Err(Error::corrupt("the BWT data is larger than its block's header allows"));
        }
        if self.length < LONG_PAYLOAD && end >= LONG_PAYLOAD {
            self.arena.prefer_huge_pages();
        }
        self.buffer[self.length..end].copy_from_slice(bytes);
        self.length = end;
        Ok(())
    }

    fn end_segment(&mut self, meter: &mut dyn Meter) -> Result<()> {
        if let Stage::Loading = self.stage {
            self.stage = Stage::Writing(self.invert(meter)?);
        }
        let Stage::Writing(pieces) = &mut self.stage else { return Err(second_segment()) };
        self.output.clear();
        while self.output.len() < STEP
            && let Some(piece) = pieces.next()
        {
            append(&mut self.output, &self.buffer[piece])?;
        }
        if self.output.is_empty() {
            self.stage = Stage::Ended;
        }
        Ok(())
    }

    fn output(&self) -> &[u8] {
        &self.output
    }
}
