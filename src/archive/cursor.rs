//! A decoder that can be pointed at any block of an archive.

use std::ops::Range;

use super::store::ReadAt;
use crate::crypto::{Sha1, Sha1Digest};
use crate::error::{Error, Result, Status};
use crate::format::{MAGIC, TAG, append};
use crate::stream::{Decoder, Discard, Event, Options, Sink};

/// Reads start small after a jump, so that listing passes over the data blocks.
const FIRST_READ: usize = 128;
const LARGEST_READ: usize = 1 << 16;

/// It keeps its decoder from block to block, and with that the buffers and the account of work.
/// Bytes are kept too, so it must always be given the same archive.
pub(super) struct Cursor {
    decoder: Decoder,
    /// The bytes from `buffer_start` on.
    buffer: Vec<u8>,
    buffer_start: u64,
    position: u64,
    end: u64,
}

impl Cursor {
    pub fn new(options: &Options) -> Self {
        let decoder = Decoder::lenient(options);
        Self { decoder, buffer: Vec::new(), buffer_start: 0, position: 0, end: 0 }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The bytes that decoding this block takes.
    pub fn memory(&self) -> u64 {
        self.decoder.memory()
    }

    /// Frees the block's model.
    pub fn release(&mut self) {
        self.decoder.seek_block();
    }

    pub fn filename(&self) -> &[u8] {
        self.decoder.frames().filename()
    }

    pub fn comment(&self) -> &[u8] {
        self.decoder.frames().comment()
    }

    /// Reads the header of the block that starts `place`, and will not read beyond its end.
    pub fn enter_block(&mut self, store: &dyn ReadAt, place: Range<u64>) -> Result<()> {
        self.decoder.seek_block();
        (self.position, self.end) = (place.start, place.end.min(store.size()));
        let head = self.peek(store, TAG.len() + MAGIC.len())?;
        let magic = head.strip_prefix(&TAG).unwrap_or(head);
        if !magic.starts_with(&MAGIC) {
            let is_cut = TAG.starts_with(head) || MAGIC.starts_with(magic);
            return Err(if is_cut { cut_short() } else { Error::corrupt("no block starts here") });
        }
        self.next(store, &mut Discard).map(drop)
    }

    /// Reads a segment's header, or returns false at the end of the block.
    pub fn enter_segment(&mut self, store: &dyn ReadAt) -> Result<bool> {
        let found = self.next(store, &mut Discard)? == Event::Filename;
        if found {
            self.next(store, &mut Discard)?;
        }
        Ok(found)
    }

    /// Returns true at the end of the segment's data, and false when the sink has no room.
    pub fn decode(&mut self, store: &dyn ReadAt, sink: &mut dyn Sink) -> Result<bool> {
        Ok(self.next(store, sink)? == Event::DataEnd)
    }

    /// Passes over the segment's data. The rest of the block can then only be skipped.
    pub fn skip(&mut self, store: &dyn ReadAt) -> Result<()> {
        self.decoder.skip_data();
        self.next(store, &mut Discard).map(drop)
    }

    /// Returns the checksum that follows the data.
    pub fn leave_segment(&mut self, store: &dyn ReadAt) -> Result<Option<Sha1Digest>> {
        Ok(match self.next(store, &mut Discard)? {
            Event::SegmentEnd(checksum) => checksum,
            _ => None,
        })
    }

    /// Reads the end of a journaling block.
    pub fn leave_block(&mut self, store: &dyn ReadAt) -> Result<()> {
        match self.enter_segment(store)? {
            true => Err(Error::corrupt("a journaling block has a second segment")),
            false => Ok(()),
        }
    }

    /// Decodes the rest of a journaling block, which must give `size` bytes, into `contents`.
    /// Returns whether a checksum vouches for them.
    pub fn read_contents(
        &mut self,
        store: &dyn ReadAt,
        size: usize,
        contents: &mut Vec<u8>,
    ) -> Result<bool> {
        contents.clear();
        contents.try_reserve_exact(size)?;
        if !self.decode(store, &mut Filling { contents, size })? || contents.len() != size {
            return Err(Error::corrupt("a block does not have the size that it claims"));
        }
        let saved = self.leave_segment(store)?;
        check_digest(saved, sha1(contents))?;
        self.leave_block(store)?;
        Ok(saved.is_some())
    }

    /// Finds where a block may start after the damaged one at `place.start`.
    pub fn find_block(&mut self, store: &dyn ReadAt, place: Range<u64>) -> Result<Option<u64>> {
        (self.position, self.end) = (place.start, place.end.min(store.size()));
        let head = self.peek(store, TAG.len() + MAGIC.len())?;
        // Only the tag may be damaged, and the block does not need it.
        if !head.starts_with(&TAG) && head.get(TAG.len()..).is_some_and(|m| m.starts_with(&MAGIC)) {
            return Ok(Some(place.start + TAG.len() as u64));
        }
        self.position += 1;
        loop {
            let bytes = self.peek(store, TAG.len())?;
            if let Some(found) = memchr::memmem::find(bytes, &TAG) {
                return Ok(Some(self.position + found as u64));
            }
            let Some(searched) = bytes.len().checked_sub(TAG.len()) else { return Ok(None) };
            self.position += searched as u64 + 1;
            self.decoder.report()?;
        }
    }

    /// The bytes from the position on: `least` or more, unless the end comes first.
    fn peek(&mut self, store: &dyn ReadAt, least: usize) -> Result<&[u8]> {
        let left = self.end.saturating_sub(self.position);
        if (self.waiting().len() as u64) < left.min(least as u64) {
            let in_sequence = self.buffered().contains(&self.position);
            let size = if in_sequence { 2 * self.buffer.len() } else { 0 };
            let size = left.min(size.clamp(FIRST_READ, LARGEST_READ) as u64) as usize;
            self.buffer.try_reserve(size.saturating_sub(self.buffer.len()))?;
            self.buffer.resize(size, 0);
            self.buffer_start = self.position;
            store.read_at(self.position, &mut self.buffer).inspect_err(|_| self.buffer.clear())?;
        }
        Ok(&self.buffer[self.waiting()])
    }

    fn buffered(&self) -> std::ops::RangeInclusive<u64> {
        self.buffer_start..=self.buffer_start + self.buffer.len() as u64
    }

    /// The part of the buffer that lies between the position and the end.
    fn waiting(&self) -> Range<usize> {
        if !self.buffered().contains(&self.position) || self.position >= self.end {
            return 0..0;
        }
        let end = self.end.min(*self.buffered().end());
        (self.position - self.buffer_start) as usize..(end - self.buffer_start) as usize
    }

    fn next(&mut self, store: &dyn ReadAt, sink: &mut dyn Sink) -> Result<Event> {
        loop {
            let waiting = self.waiting();
            let mut input = &self.buffer[waiting.clone()];
            let event = self.decoder.next(&mut input, sink, &mut { u64::MAX });
            self.position += (waiting.len() - input.len()) as u64;
            match event? {
                Event::NeedInput if self.peek(store, 1)?.is_empty() => return Err(cut_short()),
                Event::NeedInput => {}
                event => return Ok(event),
            }
        }
    }
}

fn cut_short() -> Error {
    Error::new(Status::Truncated, "a block is cut short")
}

pub(super) fn sha1(data: &[u8]) -> Sha1Digest {
    let mut hash = Sha1::new();
    hash.update(data);
    hash.finish()
}

pub(super) fn check_digest(saved: Option<Sha1Digest>, actual: Sha1Digest) -> Result<()> {
    match saved.is_none_or(|saved| saved == actual) {
        true => Ok(()),
        false => Err(Error::new(Status::Checksum, "data does not match its SHA-1 checksum")),
    }
}

struct Filling<'a> {
    contents: &'a mut Vec<u8>,
    size: usize,
}

impl Sink for Filling<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        append(self.contents, data)
    }

    fn room(&self) -> usize {
        self.size - self.contents.len()
    }
}
