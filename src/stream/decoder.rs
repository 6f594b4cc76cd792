//! The one decoder. It never reads: callers push input and get events, and it can pause at any
//! byte of input or output. It must not be used after an error.

mod handover;

use super::io::{Sink, next_piece};
use super::meter::JobMeter;
use super::options::Options;
use super::payload::PayloadReader;
use super::post::PostProcessor;
use crate::crypto::{Sha1, Sha1Digest};
use crate::engine::Engine;
use crate::error::{Error, Result, Status};
use crate::format::{BlockHeader, Frame, FrameReader, Junk, Piece};
use crate::model::model_memory;
use crate::transform::Window;

/// A quota that no stream uses up.
pub(super) const UNLIMITED: u64 = u64::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// All input is consumed, and all output that it determines is delivered.
    NeedInput,
    /// Output is due and the sink has no room.
    OutputFull,
    QuotaSpent,
    Block,
    Filename,
    SegmentStart,
    DataEnd,
    SegmentEnd(Option<Sha1Digest>),
    BlockEnd,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Framing,
    Decoding,
    /// The data has ended, and the post-processor is finishing the segment.
    Flushing,
    Skipping,
}

struct Block {
    payload: PayloadReader,
    post: PostProcessor,
    /// What decoding needs. Listing and skipping need nothing.
    memory: u64,
}

pub(crate) struct Decoder {
    engine: Engine,
    frames: FrameReader,
    block: Option<Block>,
    /// The last block's window and its size, for the next to use.
    spare: Option<(Window, u64)>,
    phase: Phase,
    /// The hash of the segment so far, if checksums are verified.
    sha1: Option<Sha1>,
    /// How much of the output that is due is in the hash already.
    hashed_ahead: usize,
    /// For the next block's [`PostProcessor::holding`].
    to_hold: Option<u64>,
    pub(super) meter: JobMeter,
}

impl Decoder {
    /// Skips whatever lies between blocks, and leaves checksums to the caller.
    pub fn lenient(options: &Options) -> Self {
        Self {
            engine: options.engine,
            frames: FrameReader::new(Junk::Skip),
            block: None,
            spare: None,
            phase: Phase::Framing,
            sha1: None,
            hashed_ahead: 0,
            to_hold: None,
            meter: JobMeter::new(options),
        }
    }

    /// Refuses anything but blocks after the first one, since it may be a damaged block, unless the
    /// options allow that.
    pub fn strict(options: &Options) -> Self {
        let sha1 = options.verify_checksums.then(Sha1::new);
        let junk = if options.strict { Junk::Refuse } else { Junk::Skip };
        Self { frames: FrameReader::new(junk), sha1, ..Self::lenient(options) }
    }

    /// Runs to the next event. `quota` is reduced by the bytes given to the post-processor, not
    /// counting its preamble.
    pub fn next(
        &mut self,
        input: &mut &[u8],
        sink: &mut dyn Sink,
        quota: &mut u64,
    ) -> Result<Event> {
        let block = match &mut self.block {
            Some(block) if self.phase != Phase::Framing => block,
            _ => return self.next_frame(input),
        };
        let sink = &mut Hashing {
            sink: &mut self.meter.outlet(sink),
            sha1: self.sha1.as_mut(),
            skip: &mut self.hashed_ahead,
        };
        if self.phase == Phase::Decoding {
            self.meter.limits.check_memory(block.memory)?;
            match block.decode(input, sink, quota, &mut self.meter)? {
                Event::DataEnd => self.phase = Phase::Flushing,
                pause => return Ok(pause),
            }
        }
        if self.phase == Phase::Skipping {
            let available = input.len();
            let ended = block.payload.skip(input);
            self.meter.count_input(available - input.len())?;
            if !ended {
                return Ok(Event::NeedInput);
            }
        } else if !block.post.end_segment(sink, &mut self.meter)? {
            return Ok(Event::OutputFull);
        }
        self.phase = Phase::Framing;
        Ok(Event::DataEnd)
    }

    /// Decodes all of `input`, or returns false when the sink has no room for what is due.
    pub fn run(&mut self, input: &mut &[u8], sink: &mut dyn Sink) -> Result<bool> {
        loop {
            if let Some(drained) = self.run_block(input, sink)? {
                return Ok(drained);
            }
        }
    }

    /// As `run`, but gives `None` at the end of a block.
    pub fn run_block(&mut self, input: &mut &[u8], sink: &mut dyn Sink) -> Result<Option<bool>> {
        loop {
            match self.next(input, sink, &mut { UNLIMITED })? {
                Event::NeedInput => return Ok(Some(true)),
                Event::OutputFull => return Ok(Some(false)),
                Event::BlockEnd => return Ok(None),
                _ => {}
            }
        }
    }

    /// Makes `next` pass over the rest of this segment's data. A lenient decoder only.
    pub fn skip_data(&mut self) {
        self.phase = Phase::Skipping;
    }

    /// Drops the current block, and looks for another from here. A lenient decoder only.
    pub fn seek_block(&mut self) {
        self.frames = FrameReader::new(Junk::Skip);
        self.drop_block();
        self.phase = Phase::Framing;
    }

    /// Says what is wrong, if anything, with a stream that ends here, and makes the last report.
    pub fn finish(&mut self) -> Result<()> {
        if !self.frames.has_only_junk_left() {
            self.frames.check_end()?;
        }
        self.report()
    }

    /// Gives the progress callback the counts so far.
    pub fn report(&mut self) -> Result<()> {
        self.meter.finish()
    }

    pub fn frames(&self) -> &FrameReader {
        &self.frames
    }

    /// The bytes that decoding the current block takes.
    pub fn memory(&self) -> u64 {
        self.block.as_ref().map_or(0, |block| block.memory)
    }

    pub fn header(&self) -> Option<&BlockHeader> {
        Some(self.block.as_ref()?.payload.header())
    }

    /// The block's post-processor program with its two length bytes, once it is decoded.
    pub fn pcomp(&self) -> Option<&[u8]> {
        self.block.as_ref()?.post.preamble().pcomp()
    }

    fn drop_block(&mut self) {
        if let Some(block) = self.block.take() {
            let memory = block.payload.header().pcomp_size().memory();
            self.spare = block.post.into_window().map(|window| (window, memory));
        }
    }

    fn start_block(&mut self, header: BlockHeader) {
        self.drop_block();
        self.meter.work.start_block(&header);
        let memory = decoding_memory(&header);
        let spare = self.spare.take().filter(|&(_, size)| {
            let total = model_memory(&header) + size;
            total <= memory || self.meter.limits.allow_memory(total) == total
        });
        let post = PostProcessor::new(header.pcomp_size(), self.engine)
            .reusing(spare.map(|(window, _)| window))
            .holding(self.to_hold.take());
        self.block = Some(Block { payload: PayloadReader::new(header, self.engine), post, memory });
    }

    fn next_frame(&mut self, input: &mut &[u8]) -> Result<Event> {
        let available = input.len();
        let frame = self.frames.read(input)?;
        self.meter.count_input(available - input.len())?;
        Ok(match frame {
            None => Event::NeedInput,
            Some(Frame::Block(header)) => {
                self.start_block(header);
                Event::Block
            }
            Some(Frame::Filename) => Event::Filename,
            Some(Frame::SegmentStart) => {
                self.phase = Phase::Decoding;
                Event::SegmentStart
            }
            Some(Frame::SegmentEnd(saved)) => {
                let actual = self.sha1.as_mut().map(Sha1::finish);
                if saved.zip(actual).is_some_and(|(saved, actual)| saved != actual) {
                    let why = "a segment's data does not match its SHA-1 checksum";
                    return Err(Error::new(Status::Checksum, why));
                }
                Event::SegmentEnd(saved)
            }
            Some(Frame::BlockEnd) => Event::BlockEnd,
        })
    }
}

/// The bytes that a block's tables and machines take. No native inverse takes more than a machine.
pub(super) fn decoding_memory(header: &BlockHeader) -> u64 {
    model_memory(header) + header.pcomp_size().memory()
}

impl Block {
    /// Feeds the post-processor until a pause or the end of the segment's data.
    fn decode(
        &mut self,
        input: &mut &[u8],
        sink: &mut dyn Sink,
        quota: &mut u64,
        meter: &mut JobMeter,
    ) -> Result<Event> {
        if !self.post.write(&mut &[][..], sink, meter)? {
            return Ok(Event::OutputFull);
        }
        loop {
            let preamble = self.post.preamble().missing();
            let most = if preamble > 0 { preamble } else { next_piece(*quota) };
            if most == 0 {
                return Ok(Event::QuotaSpent);
            }
            let available = input.len();
            let pause = match self.payload.peek(input, most, meter)? {
                Piece::NeedInput => Some(Event::NeedInput),
                Piece::End => Some(Event::DataEnd),
                Piece::Data(data) => {
                    if preamble == 0 {
                        meter.work.earn_for_code(available - input.len());
                    }
                    let mut rest = data;
                    let delivered = self.post.write(&mut rest, sink, meter)?;
                    let used = data.len() - rest.len();
                    self.payload.consume(input, used);
                    if preamble == 0 {
                        *quota -= used as u64;
                    }
                    (!delivered).then_some(Event::OutputFull)
                }
            };
            meter.count_input(available - input.len())?;
            if let Some(event) = pause {
                return Ok(event);
            }
        }
    }
}

/// Hashes what passes to a sink.
struct Hashing<'a> {
    sink: &'a mut dyn Sink,
    sha1: Option<&'a mut Sha1>,
    skip: &'a mut usize,
}

impl Sink for Hashing<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        if let Some(sha1) = &mut self.sha1 {
            let skipped = data.len().min(*self.skip);
            *self.skip -= skipped;
            sha1.update(&data[skipped..]);
        }
        self.sink.write(data)
    }

    fn room(&self) -> usize {
        self.sink.room()
    }
}
