//! The two payload layouts: what each code costs, and how it is written.

use crate::error::Result;
use crate::memory::Table;
use crate::transform::Emit;

/// No match that a parser passes to [`Codes::copy`] is longer. 7.15 keeps to the same limit.
pub(super) const LONGEST_MATCH: usize = 49_152;

pub(super) trait Codes {
    /// The shortest match that can be written and may pay.
    fn shortest(&self) -> usize;
    /// The largest offset that can be written.
    fn farthest(&self) -> usize;
    /// The longest length up to `length`, which is at least the shortest, that can be written.
    fn fit(&self, length: usize) -> usize;
    /// The bits that a match takes apart from those that grow with its length.
    fn offset_cost(&self, offset: usize) -> u32;
    fn literals(&mut self, literals: &[u8]) -> Result<()>;
    fn copy(&mut self, length: usize, offset: usize) -> Result<()>;
    fn finish(self) -> Result<()>;
}

/// Gathers codes into pieces for the receiver.
struct Output<'a> {
    buffer: Table<u8>,
    used: usize,
    emit: Emit<'a>,
}

impl<'a> Output<'a> {
    const PIECE: usize = 32 << 10;
    /// More than any one request for room.
    const SLACK: usize = 128;

    fn new(input_length: usize, emit: Emit<'a>) -> Result<Self> {
        Ok(Self { buffer: Table::new(input_length.min(Self::PIECE) + Self::SLACK)?, used: 0, emit })
    }

    #[inline(always)]
    fn room(&mut self, length: usize) -> Result<&mut [u8]> {
        if self.used + length > self.buffer.len() {
            self.flush()?;
        }
        Ok(&mut self.buffer[self.used..self.used + length])
    }

    /// Appends the first `length` bytes of `word`.
    #[inline(always)]
    fn put(&mut self, word: [u8; 8], length: usize) -> Result<()> {
        self.room(word.len())?.copy_from_slice(&word);
        self.used += length;
        Ok(())
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        match std::mem::take(&mut self.used) {
            0 => Ok(()),
            used => (self.emit)(&self.buffer[..used]),
        }
    }
}

pub(super) struct PackedCodes<'a> {
    output: Output<'a>,
    /// Fewer than 8 bits that wait for their byte to fill.
    pending: u64,
    pending_count: u32,
    /// Low bits of an offset that are always written, so that large blocks are within reach.
    low_bits: u32,
}

impl<'a> PackedCodes<'a> {
    const LONGEST_RUN: usize = 4096;

    pub fn new(input_length: usize, block_bits: u8, emit: Emit<'a>) -> Result<Self> {
        let low_bits = block_bits.saturating_sub(4).min(7).into();
        Ok(Self {
            output: Output::new(input_length, emit)?,
            pending: 0,
            pending_count: 0,
            low_bits,
        })
    }

    /// Takes up to 56 bits.
    #[inline(always)]
    fn put(&mut self, bits: u64, count: u32) -> Result<()> {
        let (bits, count) = (self.pending | bits << self.pending_count, self.pending_count + count);
        self.pending = bits >> (count & !7);
        self.pending_count = count & 7;
        self.output.put(bits.to_le_bytes(), count as usize / 8)
    }

    #[inline(always)]
    fn biased(&self, offset: usize) -> u64 {
        offset as u64 + (1 << self.low_bits) - 1
    }
}

/// The gamma code of `number`, which is at least 1, and its width.
#[inline(always)]
const fn gamma(mut number: usize) -> (u64, u32) {
    let (mut code, mut width) = (0, 1);
    while number > 1 {
        code = code << 2 | (number as u64 & 1) << 1 | 1;
        width += 2;
        number >>= 1;
    }
    (code, width)
}

/// As [`gamma`], without its unpredictable loop for the common small numbers.
#[inline(always)]
fn quick_gamma(number: usize) -> (u64, u32) {
    static SMALL: [(u16, u8); 256] = {
        let mut table = [(0, 0); 256];
        let mut number = 1;
        while number < table.len() {
            let (code, width) = gamma(number);
            table[number] = (code as u16, width as u8);
            number += 1;
        }
        table
    };
    SMALL.get(number).map_or_else(|| gamma(number), |&(code, width)| (code.into(), width.into()))
}

impl Codes for PackedCodes<'_> {
    fn shortest(&self) -> usize {
        4
    }

    fn farthest(&self) -> usize {
        ((1 << 24) - 1) << self.low_bits
    }

    fn fit(&self, length: usize) -> usize {
        length
    }

    #[inline(always)]
    fn offset_cost(&self, offset: usize) -> u32 {
        8 + (self.biased(offset) | 1).ilog2()
    }

    #[inline(always)]
    fn literals(&mut self, literals: &[u8]) -> Result<()> {
        for run in literals.chunks(Self::LONGEST_RUN) {
            let (count, width) = quick_gamma(run.len());
            self.put(count << 2, width + 2)?;
            for group in run.chunks(7) {
                let bits = group.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
                self.put(bits, 8 * group.len() as u32)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn copy(&mut self, length: usize, offset: usize) -> Result<()> {
        let biased = self.biased(offset);
        let offset_width = biased.ilog2();
        let high_bits = u64::from(offset_width - self.low_bits);
        let tag = (high_bits / 8 + 1) | (high_bits % 8) << 2;
        let (quarter, width) = quick_gamma(length / 4);
        self.put(tag | quarter << 5 | (length as u64 % 4) << (5 + width), width + 7)?;
        self.put(biased ^ 1 << offset_width, offset_width)
    }

    fn finish(mut self) -> Result<()> {
        self.put(0, 7)?;
        self.output.flush()
    }
}

pub(super) struct ByteCodes<'a> {
    output: Output<'a>,
    min_match: usize,
}

impl<'a> ByteCodes<'a> {
    const LONGEST_RUN: usize = 64;

    pub fn new(input_length: usize, min_match: u8, emit: Emit<'a>) -> Result<Self> {
        Ok(Self { output: Output::new(input_length, emit)?, min_match: min_match.into() })
    }

    fn longest_code(&self) -> usize {
        self.min_match + 63
    }

    #[inline(always)]
    fn offset_bytes(offset: usize) -> usize {
        2 + usize::from(offset > 1 << 16) + usize::from(offset > 1 << 24)
    }
}

impl Codes for ByteCodes<'_> {
    fn shortest(&self) -> usize {
        self.min_match.max(4)
    }

    fn farthest(&self) -> usize {
        u32::MAX as usize
    }

    /// A long match takes several codes, and each must reach the minimum.
    fn fit(&self, length: usize) -> usize {
        if length <= self.longest_code() {
            return length;
        }
        let codes = length.div_ceil(self.longest_code());
        if codes * self.min_match <= length { length } else { (codes - 1) * self.longest_code() }
    }

    #[inline(always)]
    fn offset_cost(&self, offset: usize) -> u32 {
        // A model predicts the high bits of near offsets, so nearer is better within a width too.
        4 * Self::offset_bytes(offset) as u32 + 12 + (offset | 1).ilog2() / 2
    }

    fn literals(&mut self, literals: &[u8]) -> Result<()> {
        for run in literals.chunks(Self::LONGEST_RUN) {
            let room = self.output.room(1 + run.len())?;
            room[0] = run.len() as u8 - 1;
            room[1..].copy_from_slice(run);
            self.output.used += 1 + run.len();
        }
        Ok(())
    }

    fn copy(&mut self, mut length: usize, offset: usize) -> Result<()> {
        let width = Self::offset_bytes(offset);
        for later_codes in (0..length.div_ceil(self.longest_code())).rev() {
            let part = self.longest_code().min(length - later_codes * self.min_match);
            let code = ((width - 1) * 64 + part - self.min_match) as u64;
            let word = code << 56 | (offset as u64 - 1) << (56 - 8 * width);
            self.output.put(word.to_be_bytes(), 1 + width)?;
            length -= part;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        self.output.flush()
    }
}
