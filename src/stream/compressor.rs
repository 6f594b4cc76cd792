//! Encoding step by step, with the operations and the output of libzpaq's `Compressor`.

use super::decoder::{UNLIMITED, decoding_memory};
use super::io::{Buffer, Discard, PIECE, Sink, Source, emit, model_piece};
use super::latch::{Latch, out_of_order};
use super::meter::JobMeter;
use super::options::Options;
use super::payload::PayloadWriter;
use super::post::{PostProcessor, Preamble};
use crate::crypto::{Sha1, Sha1Digest};
use crate::engine::Engine;
use crate::error::{Error, Result, Status};
use crate::format::{self, BlockHeader, END_OF_BLOCK, TAG};
use crate::method::classic_model;
use crate::model::model_memory;
use crate::zpaql::assemble;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    BetweenBlocks,
    BetweenSegments,
    InSegment,
}

/// A block's header, and the post-processor that it gets unless the caller names another.
pub(super) struct Model {
    header: BlockHeader,
    preamble: Preamble,
}

impl Model {
    pub fn classic(level: i32) -> Result<Self> {
        Self::new(classic_model(level)?, &[])
    }

    /// Also returns the config's pre-processor command.
    pub fn from_config(config: &[u8], args: &[i32]) -> Result<(Self, Vec<u8>)> {
        let assembled = assemble(config, args)?;
        let model = Self::new(assembled.header, &assembled.pcomp.unwrap_or_default())?;
        Ok((model, assembled.pcomp_command))
    }

    fn new(header: BlockHeader, program: &[u8]) -> Result<Self> {
        Ok(Self { header, preamble: Preamble::new(program)? })
    }

    pub fn pcomp(&self) -> Option<&[u8]> {
        self.preamble.pcomp()
    }
}

/// The latest block. Its tables exist only from its first data to its end.
struct Block {
    model: Model,
    /// What `post_process` chose instead of the model's.
    preamble: Option<Preamble>,
    payload: Option<PayloadWriter>,
    verifier: Option<PostProcessor>,
}

impl Block {
    fn preamble(&self) -> &[u8] {
        self.preamble.as_ref().unwrap_or(&self.model.preamble).bytes()
    }

    /// The first use writes the preamble.
    fn payload(
        &mut self,
        engine: Engine,
        sink: &mut dyn Sink,
        meter: &mut JobMeter,
    ) -> Result<&mut PayloadWriter> {
        let payload = match self.payload.take() {
            Some(payload) => payload,
            None => {
                meter.limits.check_memory(model_memory(&self.model.header))?;
                let mut payload = PayloadWriter::new(&self.model.header, engine)?;
                payload.write(self.preamble(), sink, meter)?;
                payload
            }
        };
        Ok(self.payload.insert(payload))
    }

    /// The post-processor that a decoder would run.
    fn verifier(&mut self, engine: Engine, meter: &mut JobMeter) -> Result<&mut PostProcessor> {
        let verifier = match self.verifier.take() {
            Some(verifier) => verifier,
            None => {
                meter.limits.check_memory(decoding_memory(&self.model.header))?;
                let mut verifier = PostProcessor::new(self.model.header.pcomp_size(), engine);
                verifier.write(&mut self.preamble(), &mut Discard, meter)?;
                verifier
            }
        };
        Ok(self.verifier.insert(verifier))
    }
}

/// A call that is refused for its order or its arguments changes nothing. Other errors are fatal.
pub(crate) struct Compressor {
    engine: Engine,
    place: Place,
    block: Option<Block>,
    verify: bool,
    /// The hash of the post-processed data, while verifying.
    sha1: Sha1,
    input: Buffer,
    meter: JobMeter,
    latch: Latch,
}

impl Compressor {
    pub fn new(options: &Options) -> Self {
        Self {
            engine: options.engine,
            place: Place::BetweenBlocks,
            block: None,
            verify: false,
            sha1: Sha1::new(),
            input: Buffer::default(),
            meter: JobMeter::new(options),
            latch: Latch::default(),
        }
    }

    pub fn write_tag(&mut self, sink: &mut dyn Sink) -> Result<()> {
        self.expect(Place::BetweenBlocks, "write a tag")?;
        self.frame(Ok(&TAG), sink)
    }

    pub fn start_block_level(&mut self, level: i32, sink: &mut dyn Sink) -> Result<()> {
        self.start_block(Model::classic(level), sink)
    }

    /// Takes the header with its two length bytes.
    pub fn start_block_header(&mut self, header: &[u8], sink: &mut dyn Sink) -> Result<()> {
        let mut bytes = Vec::new();
        format::append(&mut bytes, header)?;
        let header = BlockHeader::parse(bytes).map_err(|error| match error.status {
            Status::Corrupt => Error::new(Status::InvalidArgument, error.message),
            _ => error,
        });
        self.start_block(header.and_then(|header| Model::new(header, &[])), sink)
    }

    /// Returns the config's pre-processor command.
    pub fn start_block_config(
        &mut self,
        config: &[u8],
        args: &[i32],
        sink: &mut dyn Sink,
    ) -> Result<Vec<u8>> {
        self.expect(Place::BetweenBlocks, "start a block")?;
        let (model, command) = Model::from_config(config, args)?;
        self.start_block(Ok(model), sink).map(|()| command)
    }

    /// Takes a `Result`, so that an earlier failure or a wrong order is reported before a bad model.
    pub(super) fn start_block(&mut self, model: Result<Model>, sink: &mut dyn Sink) -> Result<()> {
        self.expect(Place::BetweenBlocks, "start a block")?;
        let model = model?;
        let start = format::block_start(&model.header);
        self.meter.work.start_block(&model.header);
        self.block = Some(Block { model, preamble: None, payload: None, verifier: None });
        self.place = Place::BetweenSegments;
        self.frame(start, sink)
    }

    /// Forgets an unfinished block, whose output is then useless.
    pub fn abandon_block(&mut self) {
        self.place = Place::BetweenBlocks;
        if let Some(block) = &mut self.block {
            block.payload = None;
            block.verifier = None;
        }
    }

    /// Whether to run the post-processor on the data, for `size` and `checksum`.
    pub fn set_verify(&mut self, verify: bool) {
        self.verify = verify;
    }

    /// The latest block's header with its two length bytes.
    pub fn hcomp(&self) -> Result<&[u8]> {
        let header = self.block.as_ref().map(|block| block.model.header.bytes());
        header.ok_or_else(|| out_of_order("get the block header", "start a block"))
    }

    /// The post-processor of the latest block's config, with its two length bytes.
    pub fn pcomp(&self) -> Option<&[u8]> {
        self.block.as_ref()?.model.pcomp()
    }

    pub fn start_segment(
        &mut self,
        filename: &[u8],
        comment: &[u8],
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.expect(Place::BetweenSegments, "start a segment")?;
        let start = format::segment_start(filename, comment)?;
        self.place = Place::InSegment;
        self.frame(Ok(start), sink)
    }

    /// Chooses the block's post-processor: `None` for the config's, or an empty program for none.
    /// Compressing implies it. Once the block has data, a call within a segment does nothing.
    pub fn post_process(&mut self, program: Option<&[u8]>, sink: &mut dyn Sink) -> Result<()> {
        self.latch.check()?;
        match &mut self.block {
            Some(block) if block.payload.is_none() && self.place != Place::BetweenBlocks => {
                if block.preamble.is_none() {
                    block.preamble = program.map(Preamble::new).transpose()?;
                }
                if self.place == Place::InSegment { self.write(&[], sink) } else { Ok(()) }
            }
            _ => self.expect(Place::InSegment, "choose a post-processor"),
        }
    }

    /// Reads and codes up to `limit` bytes. Returns false if it met the end of the source.
    pub fn compress(
        &mut self,
        source: &mut dyn Source,
        sink: &mut dyn Sink,
        limit: Option<u64>,
    ) -> Result<bool> {
        self.write(&[], sink)?;
        let mut input = std::mem::take(&mut self.input);
        let (quota, longest) = (limit.unwrap_or(UNLIMITED), self.longest_piece());
        let more = input.pump(source, quota, longest, |data| self.write(data, sink));
        self.input = input;
        self.latch.record(more)
    }

    /// A verifier takes turns with the model at the work allowance, so its pieces must not depend on the threads.
    pub(super) fn longest_piece(&self) -> usize {
        if self.verify { PIECE } else { model_piece(self.engine) }
    }

    /// Codes one piece of data.
    pub(super) fn write(&mut self, mut data: &[u8], sink: &mut dyn Sink) -> Result<()> {
        let sink = &mut self.meter.outlet(sink);
        self.in_segment("compress", |this, block| {
            let payload = block.payload(this.engine, sink, &mut this.meter)?;
            if data.is_empty() {
                return Ok(());
            }
            payload.write(data, sink, &mut this.meter)?;
            this.meter.count_input(data.len())?;
            if this.verify {
                let verifier = block.verifier(this.engine, &mut this.meter)?;
                verifier.write(&mut data, &mut this.sha1, &mut this.meter)?;
            }
            Ok(())
        })
    }

    pub fn end_segment(
        &mut self,
        checksum: Option<&Sha1Digest>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.end_data(sink)?;
        self.write_segment_end(checksum, sink)
    }

    /// Ends the segment. When verifying, returns the checksum and size of the post-processed data,
    /// and saves that checksum if asked to.
    pub fn end_segment_checksum(
        &mut self,
        save: bool,
        sink: &mut dyn Sink,
    ) -> Result<Option<(Sha1Digest, u64)>> {
        self.end_data(sink)?;
        let size = self.size();
        let checksum = self.verify.then(|| self.checksum());
        self.write_segment_end(checksum.as_ref().filter(|_| save), sink)?;
        Ok(checksum.map(|checksum| (checksum, size)))
    }

    /// The bytes verified since the last checksum was taken.
    pub fn size(&self) -> u64 {
        self.sha1.size()
    }

    /// Takes the checksum of the bytes that `size` counts.
    pub fn checksum(&mut self) -> Sha1Digest {
        self.sha1.finish()
    }

    pub fn end_block(&mut self, sink: &mut dyn Sink) -> Result<()> {
        self.expect(Place::BetweenSegments, "end a block")?;
        self.abandon_block();
        self.frame(Ok([END_OF_BLOCK]), sink)?;
        self.latch.record(self.meter.finish())
    }

    /// The first half of ending a segment, after which `size` and `checksum` are final.
    pub(super) fn end_data(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let sink = &mut self.meter.outlet(sink);
        self.in_segment("end a segment", |this, block| {
            block.payload(this.engine, sink, &mut this.meter)?.end_segment(sink)?;
            if this.verify {
                let verifier = block.verifier(this.engine, &mut this.meter)?;
                verifier.end_segment(&mut this.sha1, &mut this.meter)?;
            }
            Ok(())
        })
    }

    /// The second half.
    pub(super) fn write_segment_end(
        &mut self,
        checksum: Option<&Sha1Digest>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.place = Place::BetweenSegments;
        self.frame(format::segment_end(checksum), sink)
    }

    /// Writes part of the framing. Its errors are fatal.
    fn frame(&mut self, bytes: Result<impl AsRef<[u8]>>, sink: &mut dyn Sink) -> Result<()> {
        let sink = &mut self.meter.outlet(sink);
        self.latch.record(bytes.and_then(|bytes| emit(sink, bytes.as_ref())))
    }

    /// Does work on the open segment's block. Its errors are fatal.
    fn in_segment(
        &mut self,
        action: &str,
        work: impl FnOnce(&mut Self, &mut Block) -> Result<()>,
    ) -> Result<()> {
        self.expect(Place::InSegment, action)?;
        let mut block = self.block.take();
        let result = block.as_mut().map_or(Ok(()), |block| work(self, block));
        self.block = block;
        self.latch.record(result)
    }

    fn expect(&self, place: Place, action: &str) -> Result<()> {
        self.latch.check()?;
        let expected = match self.place {
            _ if self.place == place => return Ok(()),
            Place::BetweenBlocks => "start a block",
            Place::BetweenSegments => "start a segment, or to end the block",
            Place::InSegment => "compress, or to end the segment",
        };
        Err(out_of_order(action, expected))
    }
}
