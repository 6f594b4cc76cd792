//! Reads packed LZ77 field by field, so that it can stop anywhere. `batch` takes over wherever
//! whole codes are at hand.
//!
//! Bits are packed from the low end. A code is two zero bits, a gamma count and that many literals.
//! Or it is a tag t of 1 to 3, three bits u, the gamma of a match's length / 4, the length's low
//! two bits, the offset's low bits, and 8(t-1) + u more of its bits, below a leading 1.

use super::batch;
use super::inverse::Codes;
use super::window::Window;
use crate::error::{Error, Result};
use crate::format::take;

pub(crate) struct PackedCodes {
    low_bits: u32,
    next: Next,
    /// Bits taken from the input and not yet used: fewer than 8 after each field.
    bits: u64,
    count: u32,
}

#[derive(Clone, Copy)]
enum Next {
    Tag,
    /// The three bits after a match's tag.
    Width {
        tag: u32,
    },
    /// `width` is that of a match's offset field, and `None` for literals.
    GammaFlag {
        so_far: u32,
        width: Option<u32>,
    },
    GammaBit {
        so_far: u32,
        width: Option<u32>,
    },
    Literals(usize),
    Tail {
        quarter_length: u32,
        width: u32,
    },
    Copy {
        length: usize,
        offset: usize,
    },
}

/// The length and offset of a match, from the fields after its gamma number.
#[inline(always)]
pub(super) fn match_of(
    quarter_length: u32,
    tail: u64,
    width: u32,
    low_bits: u32,
) -> (usize, usize) {
    let top = 1 << (width + low_bits);
    let offset = ((tail >> 2 & (top - 1)) | top) - ((1 << low_bits) - 1);
    (quarter_length as usize * 4 + (tail & 3) as usize, offset as usize)
}

impl PackedCodes {
    pub fn new(low_bits: u8) -> Self {
        Self { low_bits: low_bits.into(), next: Next::Tag, bits: 0, count: 0 }
    }

    fn field(&mut self, input: &mut &[u8], width: u32) -> Option<u64> {
        while self.count < width {
            self.bits |= u64::from(*input.split_off_first()?) << self.count;
            self.count += 8;
        }
        let field = self.bits & ((1 << width) - 1);
        self.bits >>= width;
        self.count -= width;
        Some(field)
    }

    /// Reads the field that is due, or returns `None` if the input ends first.
    fn after_field(&mut self, input: &mut &[u8]) -> Option<Next> {
        Some(match self.next {
            Next::Tag => match self.field(input, 2)? as u32 {
                0 => Next::GammaFlag { so_far: 1, width: None },
                tag => Next::Width { tag },
            },
            Next::Width { tag } => {
                let width = 8 * (tag - 1) + self.field(input, 3)? as u32;
                Next::GammaFlag { so_far: 1, width: Some(width) }
            }
            Next::GammaFlag { so_far, width } => match (self.field(input, 1)?, width) {
                (0, None) => Next::Literals(so_far as usize),
                (0, Some(width)) => Next::Tail { quarter_length: so_far, width },
                _ => Next::GammaBit { so_far, width },
            },
            Next::GammaBit { so_far, width } => {
                Next::GammaFlag { so_far: so_far << 1 | self.field(input, 1)? as u32, width }
            }
            Next::Tail { quarter_length, width } => {
                let tail = self.field(input, 2 + self.low_bits + width)?;
                let (length, offset) = match_of(quarter_length, tail, width, self.low_bits);
                Next::Copy { length, offset }
            }
            Next::Literals(_) | Next::Copy { .. } => self.next,
        })
    }

    /// Shifts `source` in behind the unused bits, and as many bytes out.
    fn copy_literals(&mut self, source: &[u8], target: &mut [u8]) {
        let unused = self.count;
        target[0] = self.bits as u8 | source[0] << unused;
        let pairs = source.iter().zip(&source[1..]);
        for (byte, (&low, &high)) in target[1..].iter_mut().zip(pairs) {
            *byte = (u16::from_le_bytes([low, high]) << unused >> 8) as u8;
        }
        self.bits = u64::from(source[source.len() - 1]) << unused >> 8;
    }
}

impl Codes for PackedCodes {
    fn decode(&mut self, input: &mut &[u8], window: &mut Window) -> Result<()> {
        let whole = *input;
        while window.room() > 0 {
            let taken = whole.len() - input.len();
            // Once a byte is taken, the unused bits can be found again in the input.
            if matches!(self.next, Next::Tag) && taken > 0 {
                let at =
                    batch::decode(whole, 8 * taken - self.count as usize, self.low_bits, window);
                *input = &whole[at / 8..];
                (self.bits, self.count) = (0, 0);
                self.field(input, at as u32 % 8);
            }
            self.next = match self.next {
                Next::Copy { length, offset } => match window.copy(offset, length)? {
                    0 => Next::Tag,
                    length => Next::Copy { length, offset },
                },
                Next::Literals(_) if input.is_empty() => break,
                Next::Literals(count) => {
                    let source = take(input, count.min(window.room()));
                    self.copy_literals(source, window.extend(source.len()));
                    match count - source.len() {
                        0 => Next::Tag,
                        count => Next::Literals(count),
                    }
                }
                Next::GammaBit { so_far, width } if so_far >> width.map_or(31, |_| 29) > 0 => {
                    return Err(Error::corrupt("an LZ77 length does not fit in 32 bits"));
                }
                _ => match self.after_field(input) {
                    Some(next) => next,
                    None => break,
                },
            };
        }
        Ok(())
    }

    fn restart(&mut self) {
        (self.next, self.bits, self.count) = (Next::Tag, 0, 0);
    }
}
