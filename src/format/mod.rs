//! Block and segment framing (specification section 2).
//!
//! The readers take `input: &mut &[u8]` and move it past what they consume, also when they fail.
//! They can stop at any byte and carry on with the next piece of input.

mod data;
mod frame;
mod header;
mod tag;

pub(crate) use data::{CHUNK_SIZE, ChunkReader, ChunkWriter, CodedEnd, Piece};
pub(crate) use frame::{
    END_OF_BLOCK, Frame, FrameReader, block_start, check_label, segment_end, segment_start,
};
pub(crate) use header::{BlockHeader, Component, MachineSize};
pub(crate) use tag::{Junk, MAGIC, TAG};

/// Removes up to `most` bytes from the front of `input` and returns them.
pub(crate) fn take<'a>(input: &mut &'a [u8], most: usize) -> &'a [u8] {
    let (front, rest) = input.split_at(most.min(input.len()));
    *input = rest;
    front
}

/// Appends without aborting when memory runs out.
pub(crate) fn append(vec: &mut Vec<u8>, bytes: &[u8]) -> crate::error::Result<()> {
    vec.try_reserve(bytes.len())?;
    crate::memory::reserve::check()?;
    bytes.chunks(LONGEST_COPY).for_each(|part| vec.extend_from_slice(part));
    Ok(())
}

/// Above this, glibc may copy with `rep movsb`, which on AMD Zen is far slower if the two sides differ in alignment.
const LONGEST_COPY: usize = 2048;

/// Copies `bytes` to the front of `space`, which must be long enough.
pub(crate) fn copy_into(space: &mut [u8], bytes: &[u8]) {
    let parts = space[..bytes.len()].chunks_mut(LONGEST_COPY).zip(bytes.chunks(LONGEST_COPY));
    parts.for_each(|(to, from)| to.copy_from_slice(from));
}
