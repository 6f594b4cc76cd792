//! How a segment's data is delimited: stored data by chunk lengths, coded data by four zeros.

use super::{append, take};
use crate::error::Result;

/// The length of every stored chunk that we write but a segment's last, as in libzpaq.
pub(crate) const CHUNK_SIZE: usize = 1 << 16;

/// What a segment's data holds next.
pub(crate) enum Piece<'a> {
    /// At least one byte.
    Data(&'a [u8]),
    NeedInput,
    End,
}

/// Reads stored data in place. After [`Piece::End`] it is ready for the next segment.
#[derive(Default)]
pub(crate) struct ChunkReader {
    /// Bytes left in this chunk, or as much of its length as has been read.
    length: u32,
    length_bytes: u8,
}

impl ChunkReader {
    /// Consumes a chunk length if one is due, and shows the data after it without consuming that.
    pub fn peek<'a>(&mut self, input: &mut &'a [u8]) -> Piece<'a> {
        while self.length_bytes < 4 {
            let Some(&byte) = input.split_off_first() else { return Piece::NeedInput };
            self.length = self.length << 8 | u32::from(byte);
            self.length_bytes += 1;
        }
        if self.length == 0 {
            self.length_bytes = 0;
            Piece::End
        } else if input.is_empty() {
            Piece::NeedInput
        } else {
            Piece::Data(&input[..input.len().min(self.length as usize)])
        }
    }

    /// Consumes `count` of the bytes that `peek` showed.
    pub fn consume(&mut self, input: &mut &[u8], count: usize) {
        self.length -= take(input, count).len() as u32;
        if self.length == 0 {
            self.length_bytes = 0;
        }
    }

    /// Consumes the rest of the segment's data, and says whether its end was reached.
    pub fn skip(&mut self, input: &mut &[u8]) -> bool {
        loop {
            match self.peek(input) {
                Piece::Data(data) => self.consume(input, data.len()),
                Piece::NeedInput => return false,
                Piece::End => return true,
            }
        }
    }
}

/// Cuts data into stored chunks. It copies only what does not complete a chunk.
#[derive(Default)]
pub(crate) struct ChunkWriter {
    held: Vec<u8>,
}

impl ChunkWriter {
    pub fn write(
        &mut self,
        mut data: &[u8],
        mut out: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while self.held.len() + data.len() >= CHUNK_SIZE {
            self.write_chunk(take(&mut data, CHUNK_SIZE - self.held.len()), &mut out)?;
        }
        append(&mut self.held, data)
    }

    pub fn end_segment(&mut self, mut out: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if !self.held.is_empty() {
            self.write_chunk(&[], &mut out)?;
        }
        out(&[0; 4])
    }

    fn write_chunk(&mut self, tail: &[u8], mut out: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        out(&((self.held.len() + tail.len()) as u32).to_be_bytes())?;
        out(&self.held)?;
        self.held.clear();
        out(tail)
    }
}

/// Finds the end of arithmetic-coded data without decoding it.
#[derive(Default)]
pub(crate) struct CodedEnd {
    /// The zeros just passed, counted up to four.
    zeros: usize,
}

impl CodedEnd {
    /// Keeps up with the bytes that a decoder consumes, so that skipping can take over anywhere.
    pub fn follow(&mut self, consumed: &[u8]) {
        let zeros = consumed.iter().rev().take(4).take_while(|&&byte| byte == 0).count();
        self.zeros = if zeros == consumed.len() { (self.zeros + zeros).min(4) } else { zeros };
    }

    /// Consumes the rest of the segment's data, and says whether its end was reached. The coder's
    /// last bytes may be zeros too, so the end is the first other byte after four or more.
    pub fn skip(&mut self, input: &mut &[u8]) -> bool {
        while let Some(&byte) = input.first() {
            if byte == 0 {
                self.follow(take(input, 1));
            } else if std::mem::take(&mut self.zeros) == 4 {
                return true;
            } else {
                take(input, memchr::memchr(0, input).unwrap_or(usize::MAX));
            }
        }
        false
    }
}
