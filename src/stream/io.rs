//! Where bytes come from and go to, and the buffers between.

use std::ops::Range;

use crate::crypto::Sha1;
use crate::engine::Engine;
use crate::error::{Error, Result, Status};
use crate::format::{CHUNK_SIZE, append, copy_into, take};

/// The most that is read, written or coded in one go. It stays in cache from stage to stage.
pub(super) const PIECE: usize = CHUNK_SIZE;

/// How much to give a model in one go. Its threads start and stop for each piece.
pub(super) fn model_piece(engine: Engine) -> usize {
    if engine.threads > 1 { 8 * PIECE } else { PIECE }
}

pub(crate) trait Source {
    /// Fills the front of `buffer` and returns how much. Only 0 means the end.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize>;

    /// Like `read` with no copy, for a source that has its bytes in memory. Empty means the end.
    fn lend(&mut self, _most: usize) -> Option<&[u8]> {
        None
    }
}

pub(crate) trait Sink {
    /// Takes all of `data`, which is never empty.
    fn write(&mut self, data: &[u8]) -> Result<()>;

    /// How much more it can take. The decoder pauses rather than write more.
    fn room(&self) -> usize {
        usize::MAX
    }
}

impl Source for &[u8] {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let data = take(self, buffer.len());
        copy_into(buffer, data);
        Ok(data.len())
    }

    fn lend(&mut self, most: usize) -> Option<&[u8]> {
        Some(take(self, most))
    }
}

impl Sink for Vec<u8> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        append(self, data)
    }
}

impl Sink for Sha1 {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        self.update(data);
        Ok(())
    }
}

pub(crate) struct Discard;

impl Sink for Discard {
    fn write(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }
}

/// Fills a caller's buffer.
pub(super) struct SliceSink<'a> {
    buffer: &'a mut [u8],
    pub filled: usize,
}

impl<'a> SliceSink<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, filled: 0 }
    }

    pub fn too_small() -> Error {
        Error::new(Status::BufferTooSmall, "the output does not fit in the buffer")
    }
}

impl Sink for SliceSink<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        let space = self.buffer[self.filled..].get_mut(..data.len());
        copy_into(space.ok_or_else(Self::too_small)?, data);
        self.filled += data.len();
        Ok(())
    }

    fn room(&self) -> usize {
        self.buffer.len() - self.filled
    }
}

/// Writes any amount of data, in pieces that are neither empty nor huge.
pub(super) fn emit(sink: &mut dyn Sink, data: &[u8]) -> Result<()> {
    data.chunks(PIECE).try_for_each(|piece| sink.write(piece))
}

/// Reads once, without trusting the count.
pub(super) fn read_checked(source: &mut dyn Source, buffer: &mut [u8]) -> Result<usize> {
    match source.read(buffer)? {
        count if count <= buffer.len() => Ok(count),
        _ => {
            Err(Error::new(Status::Callback, "the reader returned more bytes than were asked for"))
        }
    }
}

/// How much of `quota` to take on in one go.
pub(super) fn next_piece(quota: u64) -> usize {
    quota.min(PIECE as u64) as usize
}

/// Bytes that wait for the next stage. It starts small, and grows to a piece if it gets filled.
pub(super) struct Buffer {
    bytes: Vec<u8>,
    next_size: usize,
    waiting: Range<usize>,
}

impl Default for Buffer {
    fn default() -> Self {
        Self::with_size(PIECE / 8)
    }
}

impl Buffer {
    /// Allocates nothing until it is used.
    pub fn with_size(size: usize) -> Self {
        Self { bytes: Vec::new(), next_size: size, waiting: 0..0 }
    }

    /// Drops what was waiting, and offers room for up to `most` bytes.
    pub fn space(&mut self, most: usize) -> Result<&mut [u8]> {
        self.waiting = 0..0;
        self.bytes.try_reserve_exact(self.next_size - self.bytes.len())?;
        self.bytes.resize(self.next_size, 0);
        Ok(&mut self.bytes[..most.min(self.next_size)])
    }

    /// Marks the first `count` bytes of the space as waiting.
    pub fn set_filled(&mut self, count: usize) {
        self.waiting = 0..count;
        if count == self.bytes.len() {
            self.next_size = self.next_size.max(PIECE);
        }
    }

    pub fn waiting(&self) -> &[u8] {
        &self.bytes[self.waiting.clone()]
    }

    pub fn consume(&mut self, count: usize) {
        self.waiting.start += count;
    }

    /// Replaces the contents with one read, and returns false at the end of the source.
    pub fn refill(&mut self, source: &mut dyn Source) -> Result<bool> {
        let count = read_checked(source, self.space(PIECE)?)?;
        self.set_filled(count);
        Ok(count > 0)
    }

    /// Hands `quota` bytes of `source` to `each`, and returns false if the source ends first.
    /// Short reads are joined, up to `longest`, because models code long pieces faster.
    pub fn pump(
        &mut self,
        source: &mut dyn Source,
        mut quota: u64,
        longest: usize,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<bool> {
        while quota > 0 {
            let most = quota.min(longest as u64) as usize;
            let (piece, ended) = match source.lend(most) {
                Some(piece) => (piece, piece.is_empty()),
                None => self.gather(source, most)?,
            };
            each(piece)?;
            if ended {
                return Ok(false);
            }
            quota -= piece.len() as u64;
        }
        Ok(true)
    }

    /// Reads until the space is full, and says whether the source ended first.
    fn gather(&mut self, source: &mut dyn Source, most: usize) -> Result<(&[u8], bool)> {
        let space = self.space(most)?;
        let (mut filled, mut ended) = (0, false);
        while filled < space.len() && !ended {
            let count = read_checked(source, &mut space[filled..])?;
            filled += count;
            ended = count == 0;
        }
        self.set_filled(filled);
        if filled == self.bytes.len() {
            self.next_size = self.next_size.max(most);
        }
        Ok((self.waiting(), ended))
    }
}
