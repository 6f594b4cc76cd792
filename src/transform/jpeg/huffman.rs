//! JPEG's canonical Huffman codes, for decoding.

use super::bits::Bits;

const MAX_LENGTH: usize = 16;
const QUICK_BITS: usize = 9;

pub(super) struct Codes<'a> {
    /// The length and symbol of the code that these bits start with, or a length of 0 if it is longer.
    quick: [(u8, u8); 1 << QUICK_BITS],
    /// How many codes there are of each length from 1 on.
    counts: &'a [u8; MAX_LENGTH],
    symbols: &'a [u8],
}

impl<'a> Codes<'a> {
    /// Reads a table from the front of `bytes`. One that gives a symbol two codes is refused, since
    /// the symbol would not tell which to write.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (counts, rest) = bytes.split_first_chunk()?;
        let symbols = rest.get(..counts.iter().map(|&count| usize::from(count)).sum())?;
        let mut codes = Self { quick: [(0, 0); 1 << QUICK_BITS], counts, symbols };
        let lengths = (1..).zip(counts).flat_map(|(length, &n)| (0..n).map(move |_| length));
        let (mut seen, mut start) = ([false; 256], 0);
        for (length, &symbol) in lengths.zip(symbols) {
            let end = start + (1 << (MAX_LENGTH - length));
            if end > 1 << MAX_LENGTH || std::mem::replace(&mut seen[usize::from(symbol)], true) {
                return None;
            }
            if length <= QUICK_BITS {
                let shift = MAX_LENGTH - QUICK_BITS;
                codes.quick[start >> shift..end >> shift].fill((length as u8, symbol));
            }
            start = end;
        }
        Some(codes)
    }

    /// How many bytes `parse` read.
    pub fn size(&self) -> usize {
        MAX_LENGTH + self.symbols.len()
    }

    #[inline]
    pub fn read(&self, bits: &mut Bits) -> Option<u8> {
        let next = bits.peek() as usize;
        let (length, symbol) = match self.quick[next >> (MAX_LENGTH - QUICK_BITS)] {
            (0, _) => self.search(next)?,
            short => short,
        };
        bits.take(length.into()).map(|_| symbol)
    }

    fn search(&self, next: usize) -> Option<(u8, u8)> {
        let (mut first_code, mut first_symbol) = (0, 0);
        for (length, &count) in (1..).zip(self.counts) {
            let (index, count) = ((next >> (MAX_LENGTH - length)) - first_code, usize::from(count));
            if index < count {
                return Some((length as u8, self.symbols[first_symbol + index]));
            }
            first_code = (first_code + count) * 2;
            first_symbol += count;
        }
        None
    }
}
