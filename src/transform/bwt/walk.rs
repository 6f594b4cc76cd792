//! Follows the links to read the data back.
//!
//! One walk from start to end would wait for memory at every byte. Instead one row in each
//! thousand is marked, and many lanes walk at once, each from a marked row to the next one that it
//! meets. The pieces that they read are then put in order. Every row is visited at most once,
//! whatever the payload holds.

use std::ops::Range;

use super::links::{FirstBytes, link};
use crate::engine::Meter;
use crate::error::Result;
use crate::memory::prefetch;

const LANES: usize = 32;
/// Each group of `1 << GROUP_BITS` rows has one mark.
const GROUP_BITS: u32 = 10;
/// Set in the link of a marked row.
const MARK: u32 = 1 << 31;
/// The bytes that a lane gets to fill at a time. It is no power of two, to spread lanes over the cache.
const CHUNK: usize = 4096 + 64;

pub(super) const MAX_ROWS: usize = MARK as usize;
/// The room that a buffer needs beyond its rows: each lane may leave its last chunk unfilled.
pub(super) const SLACK: usize = LANES * CHUNK;

/// Bytes of the buffer that are consecutive in the data. The first pieces are those that begin
/// after the marks, by group.
#[derive(Clone, Copy, Default)]
struct Piece {
    start: u32,
    end: u32,
    /// The piece that follows. Piece 0 opens the data, so 0 means none.
    next: u32,
}

/// Where the data lies in the buffer: yields its ranges in order.
pub(super) struct Pieces {
    pieces: Vec<Piece>,
    next: Option<u32>,
}

impl Iterator for Pieces {
    type Item = Range<usize>;

    fn next(&mut self) -> Option<Range<usize>> {
        let Piece { start, end, next } = self.pieces[self.next? as usize];
        self.next = (next != 0).then_some(next);
        // The very last byte was read from row 0, the empty suffix.
        Some(start as usize..end as usize - usize::from(next == 0))
    }
}

#[derive(Clone, Copy, Default)]
struct Lane {
    /// The row to read next. Its link is on its way to the cache.
    row: u32,
    piece: u32,
    /// Where its chunk starts in the buffer.
    chunk: u32,
}

/// The offset within the group is scrambled, or periodic data could dodge the marks for long. Row 0
/// is always marked.
fn marked_row(group: u32, rows: usize) -> usize {
    let mixed = group.wrapping_mul(0x9E37_79B1);
    let offset = (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B) >> (32 - GROUP_BITS);
    ((group << GROUP_BITS | offset) as usize).min(rows - 1)
}

/// Replaces the column in `buffer[..rows]` with the data, in pieces. Returns `None` if the column
/// is not the transform of any data.
pub(super) fn walk(
    buffer: &mut [u8],
    rows: usize,
    start_row: usize,
    meter: &mut dyn Meter,
) -> Result<Option<Pieces>> {
    let (mut links, first_bytes) = link(&buffer[..rows], start_row, meter)?;
    let mut walk = Walk::new(&mut links)?;
    while walk.active > 0 {
        meter.spend(0)?;
        walk.fill_chunks(&first_bytes, buffer);
    }
    let mut pieces = Pieces { pieces: walk.pieces, next: Some(0) };
    let length: usize = pieces.by_ref().map(|range| range.len()).sum();
    Ok((length == rows - 1).then_some(Pieces { next: Some(0), ..pieces }))
}

struct Walk<'a> {
    links: &'a [u32],
    pieces: Vec<Piece>,
    /// The groups whose pieces no lane has begun. Each keeps its first row in `next` until then.
    waiting: Range<u32>,
    lanes: [Lane; LANES],
    /// The lanes at work come first.
    active: usize,
    /// Where the next chunk of the buffer starts.
    free: u32,
}

impl<'a> Walk<'a> {
    fn new(links: &'a mut [u32]) -> Result<Self> {
        let rows = links.len();
        let groups = rows.div_ceil(1 << GROUP_BITS) as u32;
        let mut pieces = Vec::new();
        pieces.try_reserve_exact(groups as usize + rows / CHUNK)?;
        for group in 0..groups {
            let link = &mut links[marked_row(group, rows)];
            pieces.push(Piece { next: *link, ..Piece::default() });
            *link |= MARK;
        }
        let active = LANES.min(groups as usize);
        let mut lanes = [Lane::default(); LANES];
        for (piece, lane) in (0..).zip(&mut lanes[..active]) {
            *lane = Lane { row: pieces[piece as usize].next, piece, chunk: 0 };
        }
        Ok(Self { links, pieces, waiting: active as u32..groups, lanes, active, free: 0 })
    }

    /// Gives each lane a chunk, and advances them in turn until the chunks are full.
    fn fill_chunks(&mut self, first_bytes: &FirstBytes, buffer: &mut [u8]) {
        for lane in &mut self.lanes[..self.active] {
            lane.chunk = self.free;
            self.pieces[lane.piece as usize].start = self.free;
            self.free += CHUNK as u32;
        }
        let links = self.links;
        for step in 0..CHUNK as u32 {
            // Downwards, because a lane that retires is replaced by the last.
            for index in (0..self.active.min(LANES)).rev() {
                let lane = &mut self.lanes[index];
                let link = links[lane.row as usize];
                buffer[(lane.chunk + step) as usize] = first_bytes.of(lane.row);
                if link & MARK == 0 {
                    prefetch(links, link as usize);
                    lane.row = link;
                } else {
                    self.end_piece(index, step + 1);
                }
            }
        }
        for lane in &mut self.lanes[..self.active] {
            let next = self.pieces.len() as u32;
            let piece = &mut self.pieces[lane.piece as usize];
            (piece.end, piece.next) = (lane.chunk + CHUNK as u32, next);
            self.pieces.push(Piece::default());
            lane.piece = next;
        }
    }

    /// The lane has read a marked row. It begins another piece, or retires if none is left.
    #[cold]
    fn end_piece(&mut self, index: usize, filled: u32) {
        let Lane { row, piece, chunk } = self.lanes[index];
        let piece = &mut self.pieces[piece as usize];
        (piece.end, piece.next) = (chunk + filled, row >> GROUP_BITS);
        if let Some(group) = self.waiting.next() {
            let piece = &mut self.pieces[group as usize];
            piece.start = chunk + filled;
            prefetch(self.links, piece.next as usize);
            self.lanes[index] = Lane { row: piece.next, piece: group, chunk };
        } else {
            self.active -= 1;
            self.lanes[index] = self.lanes[self.active];
        }
    }
}
