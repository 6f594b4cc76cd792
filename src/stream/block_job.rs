//! Compresses one block by a method. A job shares nothing, so any thread can run it.
//!
//! The output is held back until it is known to be smaller than the stored block, which is written
//! otherwise. By then the tables are freed, so the copy adds nothing to the peak of a caller who
//! keeps the output.

use std::cell::RefCell;

use super::block_buffer::BlockBuffer;
use super::io::{PIECE, Sink, emit, model_piece};
use super::meter::JobMeter;
use super::payload::PayloadWriter;
use super::post::Preamble;
use super::work::Work;
use crate::crypto::{Sha1, Sha1Digest};
use crate::engine::{Engine, Meter};
use crate::error::{Error, Result, Status};
use crate::format::{self, BlockHeader, CHUNK_SIZE, END_OF_BLOCK, TAG, append};
use crate::method::{Method, Plan};
use crate::model::model_memory;
use crate::transform::Emit;

/// No components and an empty context program.
const STORED_HEADER: [u8; 9] = [7, 0, 0, 0, 0, 0, 0, 0, 0];

/// A block's data. A job may leave anything in scratch data, unless it lacked memory.
pub(super) enum BlockData<'a> {
    Lent(&'a [u8]),
    Scratch(&'a mut [u8]),
}

impl BlockData<'_> {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Lent(data) => data,
            Self::Scratch(data) => data,
        }
    }
}

pub(super) struct BlockJob {
    pub method: Method,
    pub engine: Engine,
    pub filename: Vec<u8>,
    /// What follows the size in the segment's comment.
    pub remark: Option<Vec<u8>>,
    pub checksum: bool,
}

impl BlockJob {
    pub fn run(&self, data: BlockData, sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<()> {
        let size = data.bytes().len();
        if let BlockData::Scratch(_) = data {
            meter.limits.check_memory(size as u64)?;
        }
        // A method's programs are our own.
        meter.work = Work::new(u64::MAX);
        meter.expect_input(size);
        self.write_block(data, &mut meter.outlet(sink), meter)?;
        meter.reach(size)
    }

    fn write_block(
        &self,
        mut data: BlockData,
        sink: &mut dyn Sink,
        meter: &mut JobMeter,
    ) -> Result<()> {
        let plan = self.method.plan(data.bytes(), self.engine, meter)?;
        let size = data.bytes().len();
        let labels = self.segment_start(size)?;
        if plan.stores() {
            return self.store(data.bytes(), &labels, sink, meter);
        }
        let mut sha1 = Sha1::new();
        for piece in data.bytes().chunks(PIECE).filter(|_| self.checksum) {
            meter.spend(0)?;
            sha1.update(piece);
        }
        let header = plan.header()?;
        meter.limits.check_memory(coding_memory(&plan, &header, size))?;
        let limit = (STORED_HEADER.len() + chunked_size(size)).saturating_sub(header.bytes().len());
        let mut held = BlockBuffer::new(limit);
        let mut changed = false;
        let coded = self.code(&plan, &header, &mut data, &mut changed, &mut held, meter);
        let grew = coded.as_ref().is_err_and(|error| error.status == Status::BufferTooSmall);
        let written = coded.and_then(|()| {
            write_start(&header, &labels, sink)?;
            emit(sink, held.drain())?;
            self.write_end(sha1.finish(), sink)
        });
        drop(held);
        if let BlockData::Scratch(data) = &mut data
            && changed
            && (grew || written.as_ref().is_err_and(Error::is_lack_of_memory))
        {
            plan.transform.restore(data);
        }
        if grew { self.store(data.bytes(), &labels, sink, meter) } else { written }
    }

    /// The most that `run` writes for `size` bytes.
    pub fn bound(&self, size: usize) -> Result<usize> {
        Ok(stored_size(size, self.segment_start(size)?.len(), self.checksum))
    }

    fn segment_start(&self, size: usize) -> Result<Vec<u8>> {
        let mut comment = size.to_string().into_bytes();
        if let Some(remark) = &self.remark {
            append(&mut comment, b" ")?;
            append(&mut comment, remark)?;
        }
        format::segment_start(&self.filename, &comment)
    }

    /// Streams the transform's output through the model into `held`. Sets `changed` once it has
    /// transformed scratch data in place.
    fn code(
        &self,
        plan: &Plan,
        header: &BlockHeader,
        data: &mut BlockData,
        changed: &mut bool,
        held: &mut BlockBuffer,
        meter: &mut JobMeter,
    ) -> Result<()> {
        let mut payload = PayloadWriter::new(header, self.engine)?;
        payload.write(Preamble::new(&plan.program)?.bytes(), held, meter)?;
        let meter = RefCell::new(meter);
        let mut coded = 0;
        let code: Emit = &mut |bytes| {
            bytes.chunks(model_piece(self.engine)).try_for_each(|piece| {
                let meter = &mut **meter.borrow_mut();
                payload.write(piece, held, meter)?;
                coded += if plan.transform.reports_position() { 0 } else { piece.len() };
                meter.reach(coded)
            })
        };
        let shared = &mut SharedMeter(&meter);
        match data {
            _ if let Some(prepared) = &plan.payload => code(prepared)?,
            BlockData::Scratch(data) => {
                *changed = true;
                plan.transform.apply(data, self.engine, code, shared)?;
            }
            BlockData::Lent(data) if plan.program.is_empty() => code(data)?,
            BlockData::Lent(data) if !plan.transform.e8e9 => {
                plan.transform.apply_coding(data, self.engine, code, shared)?
            }
            BlockData::Lent(data) => {
                let mut copy = BlockBuffer::new(data.len());
                copy.append(data)?;
                plan.transform.apply(copy.drain(), self.engine, code, shared)?;
            }
        }
        payload.end_segment(held)
    }

    /// Hashes each piece just before it is written, so that it is fetched from memory once.
    fn store(
        &self,
        data: &[u8],
        labels: &[u8],
        sink: &mut dyn Sink,
        meter: &mut JobMeter,
    ) -> Result<()> {
        let header = BlockHeader::parse(STORED_HEADER.into())?;
        write_start(&header, labels, sink)?;
        let (mut payload, mut sha1) = (PayloadWriter::new(&header, self.engine)?, Sha1::new());
        let preamble = Preamble::new(&[])?;
        payload.write(preamble.bytes(), sink, meter)?;
        // Pieces that end with the chunks are written from where they lie.
        let (first, rest) = data.split_at(data.len().min(CHUNK_SIZE - preamble.bytes().len()));
        for (index, piece) in [first].into_iter().chain(rest.chunks(CHUNK_SIZE)).enumerate() {
            meter.reach(index * CHUNK_SIZE)?;
            if self.checksum {
                sha1.update(piece);
            }
            payload.write(piece, sink, meter)?;
        }
        payload.end_segment(sink)?;
        self.write_end(sha1.finish(), sink)
    }

    fn write_end(&self, checksum: Sha1Digest, sink: &mut dyn Sink) -> Result<()> {
        let mut end = format::segment_end(self.checksum.then_some(&checksum))?;
        append(&mut end, &[END_OF_BLOCK])?;
        sink.write(&end)
    }
}

/// The block, its held-back output, the transform's tables and the model.
pub(super) fn coding_memory(plan: &Plan, header: &BlockHeader, size: usize) -> u64 {
    let prepared = plan.payload.as_ref().map_or(0, Vec::len);
    2 * size as u64 + prepared as u64 + plan.transform.memory(size) + model_memory(header)
}

fn write_start(header: &BlockHeader, labels: &[u8], sink: &mut dyn Sink) -> Result<()> {
    [&TAG, &format::block_start(header)?[..], labels].iter().try_for_each(|part| emit(sink, part))
}

/// The size of a tagged, stored block, whose segment starts with `labels` bytes.
pub(super) fn stored_size(size: usize, labels: usize, checksum: bool) -> usize {
    let start = TAG.len() + b"zPQ\x02\x01".len() + STORED_HEADER.len();
    let end = 2 + if checksum { size_of::<Sha1Digest>() } else { 0 };
    chunked_size(size).saturating_add(start + labels + end)
}

/// Stored data follows one byte of preamble. Each chunk has a length, and a length of 0 ends them.
fn chunked_size(size: usize) -> usize {
    size.saturating_add(1 + 4 * (size / CHUNK_SIZE + 2))
}

/// Overflowing is how a job learns that its block would grow.
impl Sink for BlockBuffer {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        if data.len() > BlockBuffer::room(self) {
            return Err(Error::new(Status::BufferTooSmall, "the block would grow"));
        }
        self.append(data)
    }
}

/// Lets a transform, and the coder that it calls, report to one meter.
struct SharedMeter<'a, 'b>(&'a RefCell<&'b mut JobMeter>);

impl Meter for SharedMeter<'_, '_> {
    fn spend(&mut self, instructions: u64) -> Result<()> {
        self.0.borrow_mut().spend(instructions)
    }

    fn reach(&mut self, position: usize) -> Result<()> {
        self.0.borrow_mut().reach(position)
    }
}

const _: () = {
    const fn is_send<T: Send>() {}
    is_send::<(BlockJob, BlockData, JobMeter)>();
};
