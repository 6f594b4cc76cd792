//! Holds up to a block of bytes, in memory that follows what it is given.

use super::io::{PIECE, Source, read_checked};
use crate::engine::Meter;
use crate::error::Result;
use crate::format::copy_into;
use crate::memory::{Arena, Table};

/// The capacities below the limit. Untouched pages cost nothing, so the steps are wide and little
/// is copied. Only the last is large enough for huge pages, which a short input would pay for.
const STEPS: [usize; 3] = [8 << 10, 256 << 10, 16 << 20];

pub(super) struct BlockBuffer {
    bytes: Option<Table<u8>>,
    length: usize,
    limit: usize,
}

impl BlockBuffer {
    /// Allocates nothing until it is used.
    pub fn new(limit: usize) -> Self {
        Self { bytes: None, length: 0, limit }
    }

    pub fn room(&self) -> usize {
        self.limit - self.length
    }

    pub fn is_empty(&self) -> bool {
        self.length == 0
    }

    pub fn bytes(&self) -> &[u8] {
        self.bytes.as_ref().map_or(&[], |bytes| &bytes[..self.length])
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.bytes.as_mut().map_or(&mut [], |bytes| &mut bytes[..self.length])
    }

    /// Empties the buffer, and lends what it held.
    pub fn drain(&mut self) -> &mut [u8] {
        let length = std::mem::take(&mut self.length);
        self.bytes.as_mut().map_or(&mut [], |bytes| &mut bytes[..length])
    }

    /// `data` must fit the room.
    pub fn append(&mut self, data: &[u8]) -> Result<()> {
        copy_into(self.space(data.len())?, data);
        self.length += data.len();
        Ok(())
    }

    /// Reads until there is no room, and returns false if the source ends first.
    pub fn fill(&mut self, source: &mut dyn Source, meter: &mut dyn Meter) -> Result<bool> {
        while self.room() > 0 {
            meter.tick()?;
            let space = self.space(1)?;
            let most = space.len().min(16 * PIECE);
            match read_checked(source, &mut space[..most])? {
                0 => return Ok(false),
                count => self.length += count,
            }
        }
        Ok(true)
    }

    /// The free part, grown to at least `least` bytes.
    fn space(&mut self, least: usize) -> Result<&mut [u8]> {
        let needed = self.length + least;
        if self.bytes.as_ref().map_or(0, |bytes| bytes.len()) < needed {
            let step = STEPS.into_iter().find(|&step| step >= needed);
            let capacity = step.unwrap_or(self.limit).min(self.limit);
            let mut arena = Arena::new([capacity as u64])?;
            arena.prefer_huge_pages();
            let mut grown = arena.take(capacity);
            if let Some(old) = &self.bytes {
                grown[..self.length].copy_from_slice(&old[..self.length]);
            }
            self.bytes = Some(grown);
        }
        Ok(self.bytes.as_mut().map_or(&mut [], |bytes| &mut bytes[self.length..]))
    }
}
