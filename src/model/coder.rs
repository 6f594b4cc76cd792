//! The binary arithmetic coder (specification section 4). Probabilities are of a 1, out of 65536.

use std::hint::select_unpredictable;

use super::tables::squash;
use crate::zpaql::Stop;

/// The most bytes that coding one byte can shift out: four for each bit and for the flag before them.
pub(super) const MOST_BYTES_PER_BYTE: usize = 36;

#[inline(always)]
pub(super) fn probability_of(prediction: i32) -> u32 {
    squash(prediction) as u32 * 2 + 1
}

/// The share of the range, out of 2^64, that a bit gets when its prediction squashes to this. The
/// part for a 0 is rounded the other way, so its share is one less, and ends in ones.
pub(super) const fn share(squashed: u16, is_one: bool) -> u64 {
    let of_one = (squashed as u64 * 2 + 1) << 48;
    if is_one { of_one } else { !of_one }
}

/// It carries over from one segment of a block to the next.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub low: u32,
    pub high: u32,
}

impl Range {
    pub const WHOLE: Self = Self { low: 1, high: u32::MAX };

    #[inline(always)]
    fn middle(self, probability: u32) -> u32 {
        self.low + ((u64::from(self.high - self.low) * u64::from(probability)) >> 16) as u32
    }

    #[inline(always)]
    fn narrow(&mut self, middle: u32, is_one: bool) {
        self.high = select_unpredictable(is_one, middle, self.high);
        self.low = select_unpredictable(is_one, self.low, middle.wrapping_add(1));
    }

    #[inline(always)]
    pub fn top_byte_is_settled(self) -> bool {
        self.low ^ self.high < 1 << 24
    }

    /// LOW is never 0, so that four zero bytes can mark the end of a segment.
    #[inline(always)]
    pub fn shift(&mut self) {
        (self.low, self.high) = ((self.low << 8).max(1), self.high << 8 | 255);
    }
}

#[cfg(any(test, fuzzing))]
pub(super) struct Encoder(Range);

#[cfg(any(test, fuzzing))]
impl Encoder {
    pub fn new() -> Self {
        Self(Range::WHOLE)
    }

    pub fn encode(&mut self, is_one: bool, probability: u32, out: &mut Vec<u8>) {
        self.0.narrow(self.0.middle(probability), is_one);
        while self.0.top_byte_is_settled() {
            out.push((self.0.low >> 24) as u8);
            self.0.shift();
        }
    }

    /// Codes the flag that says that another byte follows.
    pub fn begin_byte(&mut self, out: &mut Vec<u8>) {
        self.encode(false, 0, out);
    }

    pub fn end_segment(&mut self, out: &mut Vec<u8>) {
        self.encode(true, 0, out);
        out.extend([0; 4]);
    }
}

pub(super) struct Decoder {
    range: Range,
    current: u32,
    /// Bytes of `current` still to be read at the start of a segment.
    missing: u8,
}

impl Decoder {
    pub fn new() -> Self {
        Self { range: Range::WHOLE, current: 0, missing: 4 }
    }

    /// Reads what the last bit has made room for. Call it until it succeeds before each use.
    #[inline(always)]
    pub fn refill(&mut self, input: &mut std::slice::Iter<'_, u8>) -> Result<(), Stop> {
        while self.missing > 0 || self.range.top_byte_is_settled() {
            self.current = self.current << 8 | u32::from(*input.next().ok_or(Stop::NeedInput)?);
            match self.missing {
                0 => self.range.shift(),
                _ => self.missing -= 1,
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn decode(&mut self, probability: u32) -> Result<bool, Stop> {
        if !(self.range.low..=self.range.high).contains(&self.current) {
            return Err(Stop::BadCode);
        }
        let middle = self.range.middle(probability);
        let is_one = self.current <= middle;
        self.range.narrow(middle, is_one);
        Ok(is_one)
    }

    /// Checks the four zero bytes, and gets ready for the next segment.
    pub fn end_segment(&mut self) -> Stop {
        self.missing = 4;
        if self.current == 0 { Stop::SegmentEnd } else { Stop::BadCode }
    }
}
