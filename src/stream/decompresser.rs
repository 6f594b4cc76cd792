//! Decoding step by step, with the operations and behaviour of libzpaq's `Decompresser`.

use super::decoder::{Decoder, Event, UNLIMITED};
use super::io::{Buffer, Discard, PIECE, Sink, SliceSink, Source};
use super::latch::{Latch, out_of_order};
use super::options::Options;
use crate::crypto::Sha1Digest;
use crate::error::{Error, Result, Status};
use crate::format::BlockHeader;

/// libzpaq's memory estimate is the specification's, plus the header's length, plus this.
const MEMORY_ESTIMATE_EXTRA: u64 = 298;

/// What the caller reads next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Block,
    Filename,
    Comment,
    Data,
    SegmentEnd,
}

impl Next {
    fn call(self) -> &'static str {
        match self {
            Self::Block => "find a block",
            Self::Filename => "find a filename",
            Self::Comment => "read the comment",
            Self::Data => "decompress, or to read the segment's end",
            Self::SegmentEnd => "read the segment's end",
        }
    }
}

pub(crate) struct Decompresser {
    decoder: Decoder,
    read_ahead: Buffer,
    next: Next,
    /// Part of this block was skipped, so the rest of it cannot be decoded.
    skipped: bool,
    latch: Latch,
}

impl Decompresser {
    pub fn new(options: &Options) -> Self {
        Self {
            decoder: Decoder::lenient(options),
            read_ahead: Buffer::with_size(PIECE),
            next: Next::Block,
            skipped: false,
            latch: Latch::default(),
        }
    }

    /// Abandons any current block, finds the next, and returns the memory that decoding it needs.
    pub fn find_block(&mut self, source: &mut dyn Source) -> Result<Option<u64>> {
        self.latch.check()?;
        self.decoder.seek_block();
        self.skipped = false;
        self.next = match self.next_frame(source)? {
            Event::Block => Next::Filename,
            _ => Next::Block,
        };
        let header = self.decoder.header();
        Ok(header
            .map(|header| header.memory() + header.bytes().len() as u64 + MEMORY_ESTIMATE_EXTRA))
    }

    /// The block's header with its two length bytes.
    pub fn hcomp(&self) -> Result<&[u8]> {
        let header = self.decoder.header().map(BlockHeader::bytes);
        header.ok_or_else(|| out_of_order("get the block header", Next::Block.call()))
    }

    /// The block's post-processor with its two length bytes, once `decompress` has loaded it.
    pub fn pcomp(&self) -> Option<&[u8]> {
        self.decoder.pcomp()
    }

    /// Returns `None` at the end of the block.
    pub fn find_filename(&mut self, source: &mut dyn Source) -> Result<Option<&[u8]>> {
        self.expect(&[Next::Filename], Next::Filename.call())?;
        let found = self.next_frame(source)? == Event::Filename;
        self.next = if found { Next::Comment } else { Next::Block };
        Ok(found.then(|| self.decoder.frames().filename()))
    }

    pub fn read_comment(&mut self, source: &mut dyn Source) -> Result<&[u8]> {
        self.expect(&[Next::Comment], Next::Comment.call())?;
        self.next_frame(source)?;
        self.next = Next::Data;
        Ok(self.decoder.frames().comment())
    }

    /// Decodes up to `limit` bytes, counted before post-processing, and writes their output.
    /// Returns false once it has met the end of the segment.
    pub fn decompress(
        &mut self,
        source: &mut dyn Source,
        sink: &mut dyn Sink,
        limit: Option<u64>,
    ) -> Result<bool> {
        self.expect(&[Next::Data, Next::SegmentEnd], "decompress")?;
        if self.skipped {
            let why = "cannot decompress after skipping data in the same block";
            return Err(Error::new(Status::CallOrder, why));
        }
        if self.next == Next::Data
            && self.next_event(source, sink, limit.unwrap_or(UNLIMITED))? == Event::DataEnd
        {
            self.next = Next::SegmentEnd;
        }
        Ok(self.next == Next::Data)
    }

    /// Skips any data that is left, and returns the saved checksum.
    pub fn read_segment_end(&mut self, source: &mut dyn Source) -> Result<Option<Sha1Digest>> {
        self.expect(&[Next::Data, Next::SegmentEnd], Next::SegmentEnd.call())?;
        if self.next == Next::Data {
            self.skipped = true;
            self.decoder.skip_data();
            self.next_frame(source)?;
        }
        self.next = Next::Filename;
        Ok(match self.next_frame(source)? {
            Event::SegmentEnd(checksum) => checksum,
            _ => None,
        })
    }

    /// The bytes that were read from the source but are not yet consumed.
    pub fn buffered(&self) -> usize {
        self.read_ahead.waiting().len()
    }

    fn expect(&self, allowed: &[Next], action: &str) -> Result<()> {
        self.latch.check()?;
        match allowed.contains(&self.next) {
            true => Ok(()),
            false => Err(out_of_order(action, self.next.call())),
        }
    }

    fn next_frame(&mut self, source: &mut dyn Source) -> Result<Event> {
        self.next_event(source, &mut Discard, 0)
    }

    fn next_event(
        &mut self,
        source: &mut dyn Source,
        sink: &mut dyn Sink,
        quota: u64,
    ) -> Result<Event> {
        let result = self.read_to_event(source, sink, quota);
        self.latch.record(result)
    }

    /// Gives `NeedInput` only if the source ends in the search for a block.
    fn read_to_event(
        &mut self,
        source: &mut dyn Source,
        sink: &mut dyn Sink,
        mut quota: u64,
    ) -> Result<Event> {
        loop {
            let mut input = self.read_ahead.waiting();
            let result = self.decoder.next(&mut input, sink, &mut quota);
            self.read_ahead.consume(self.buffered() - input.len());
            match result? {
                Event::NeedInput if self.read_ahead.refill(source)? => {}
                Event::NeedInput if !self.decoder.frames().is_seeking_block() => {
                    return self.decoder.frames().check_end().map(|()| Event::NeedInput);
                }
                event @ (Event::NeedInput | Event::BlockEnd) => {
                    return self.decoder.report().map(|()| event);
                }
                Event::OutputFull => return Err(SliceSink::too_small()),
                event => return Ok(event),
            }
        }
    }
}
