//! A block's data, stored or modelled, behind one interface for each direction.

use super::io::{Buffer, Sink, emit};
use super::meter::JobMeter;
use crate::engine::{Engine, Pause};
use crate::error::Result;
use crate::format::{BlockHeader, ChunkReader, ChunkWriter, CodedEnd, Piece, take};
use crate::model::{ModelDecoder, ModelEncoder};

pub(super) enum PayloadWriter {
    Stored(ChunkWriter),
    Modelled { encoder: Box<ModelEncoder>, coded: Vec<u8> },
}

impl PayloadWriter {
    pub fn new(header: &BlockHeader, engine: Engine) -> Result<Self> {
        Ok(match header.components() {
            [] => Self::Stored(ChunkWriter::default()),
            _ => Self::Modelled {
                encoder: Box::new(ModelEncoder::new(header, engine)?),
                coded: Vec::new(),
            },
        })
    }

    pub fn write(&mut self, data: &[u8], sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<()> {
        match self {
            Self::Stored(chunks) => chunks.write(data, |bytes| emit(sink, bytes)),
            Self::Modelled { encoder, coded } => {
                coded.clear();
                encoder.encode(data, coded, meter)?;
                emit(sink, coded)
            }
        }
    }

    pub fn end_segment(&mut self, sink: &mut dyn Sink) -> Result<()> {
        match self {
            Self::Stored(chunks) => chunks.end_segment(|bytes| emit(sink, bytes)),
            Self::Modelled { encoder, coded } => {
                coded.clear();
                encoder.end_segment(coded)?;
                emit(sink, coded)
            }
        }
    }
}

pub(super) struct PayloadReader {
    header: BlockHeader,
    coding: Coding,
}

enum Coding {
    Stored(ChunkReader),
    Modelled(Modelled),
}

struct Modelled {
    engine: Engine,
    /// Made when first needed, so that listing and skipping allocate no tables.
    decoder: Option<Box<ModelDecoder>>,
    decoded: Buffer,
    /// The segment ends after what waits in `decoded`.
    ended: bool,
    end: CodedEnd,
}

impl PayloadReader {
    pub fn new(header: BlockHeader, engine: Engine) -> Self {
        let coding = match header.components() {
            [] => Coding::Stored(ChunkReader::default()),
            _ => Coding::Modelled(Modelled {
                engine,
                decoder: None,
                decoded: Buffer::default(),
                ended: false,
                end: CodedEnd::default(),
            }),
        };
        Self { header, coding }
    }

    pub fn header(&self) -> &BlockHeader {
        &self.header
    }

    /// Shows the next decoded bytes, decoding no more than `most` (at least 1). Stored bytes are
    /// shown where they lie in the input.
    pub fn peek<'a, 'input: 'a>(
        &'a mut self,
        input: &mut &'input [u8],
        most: usize,
        meter: &mut JobMeter,
    ) -> Result<Piece<'a>> {
        match &mut self.coding {
            Coding::Stored(chunks) => Ok(match chunks.peek(input) {
                Piece::Data(mut data) => Piece::Data(take(&mut data, most)),
                other => other,
            }),
            Coding::Modelled(model) => model.peek(&self.header, input, most, meter),
        }
    }

    /// Consumes `count` of the bytes that `peek` showed.
    pub fn consume(&mut self, input: &mut &[u8], count: usize) {
        match &mut self.coding {
            Coding::Stored(chunks) => chunks.consume(input, count),
            Coding::Modelled(model) => model.decoded.consume(count),
        }
    }

    /// Consumes the rest of the segment's data, and says whether its end was reached. The rest of
    /// the block can then only be skipped.
    pub fn skip(&mut self, input: &mut &[u8]) -> bool {
        match &mut self.coding {
            Coding::Stored(chunks) => chunks.skip(input),
            Coding::Modelled(model) => model.end.skip(input),
        }
    }
}

impl Modelled {
    fn peek(
        &mut self,
        header: &BlockHeader,
        input: &mut &[u8],
        most: usize,
        meter: &mut JobMeter,
    ) -> Result<Piece<'_>> {
        while self.decoded.waiting().is_empty() && !self.ended {
            let decoder = match &mut self.decoder {
                Some(decoder) => decoder,
                None if input.is_empty() => return Ok(Piece::NeedInput),
                none => none.insert(Box::new(ModelDecoder::new(header, self.engine)?)),
            };
            let step = decoder.decode(input, self.decoded.space(most)?, meter)?;
            self.end.follow(take(input, step.consumed));
            self.decoded.set_filled(step.produced);
            self.ended = step.pause == Pause::SegmentEnd;
            if step.pause == Pause::NeedInput {
                break;
            }
        }
        Ok(match self.decoded.waiting() {
            [] if self.ended => {
                self.ended = false;
                self.end = CodedEnd::default();
                Piece::End
            }
            [] => Piece::NeedInput,
            data => Piece::Data(data),
        })
    }
}
