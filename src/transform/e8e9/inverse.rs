//! The native inverse of E8E9, alone or after another inverse.

use super::{OPERAND, undo};
use crate::engine::Meter;
use crate::error::Result;
use crate::format::{append, take};
use crate::transform::inverse::{Inverse, STEP};
use crate::transform::lz77::Window;

/// Holds back the last four bytes, which the next ones may change.
#[derive(Default)]
pub(crate) struct Alone {
    bytes: Vec<u8>,
    /// How many of `bytes` are output.
    settled: usize,
    /// Where `bytes` begins in the segment.
    position: u32,
}

impl Alone {
    fn push(&mut self, data: &[u8]) -> Result<()> {
        self.bytes.drain(..self.settled);
        self.position = self.position.wrapping_add(self.settled as u32);
        append(&mut self.bytes, data)?;
        undo(&mut self.bytes, self.position);
        self.settled = self.bytes.len().saturating_sub(OPERAND);
        Ok(())
    }
}

impl Inverse for Alone {
    fn run(&mut self, input: &mut &[u8], _: &mut dyn Meter) -> Result<()> {
        self.push(take(input, STEP))
    }

    fn end_segment(&mut self, _: &mut dyn Meter) -> Result<()> {
        self.bytes.drain(..self.settled);
        self.settled = self.bytes.len();
        self.position = 0;
        Ok(())
    }

    fn output(&self) -> &[u8] {
        &self.bytes[..self.settled]
    }
}

/// Undoes E8E9 on the output of another inverse.
pub(crate) struct After {
    first: Box<dyn Inverse>,
    filter: Alone,
    /// `first` has ended the segment, and `filter` has yet to.
    first_ended: bool,
}

impl After {
    pub fn new(first: Box<dyn Inverse>) -> Self {
        Self { first, filter: Alone::default(), first_ended: false }
    }
}

impl Inverse for After {
    fn run(&mut self, input: &mut &[u8], meter: &mut dyn Meter) -> Result<()> {
        loop {
            self.first.run(input, meter)?;
            self.filter.push(self.first.output())?;
            if self.first.output().is_empty() || !self.output().is_empty() {
                return Ok(());
            }
        }
    }

    fn end_segment(&mut self, meter: &mut dyn Meter) -> Result<()> {
        while !self.first_ended {
            self.first.end_segment(meter)?;
            self.first_ended = self.first.output().is_empty();
            self.filter.push(self.first.output())?;
            if !self.output().is_empty() {
                return Ok(());
            }
        }
        self.filter.end_segment(meter)?;
        self.first_ended = !self.output().is_empty();
        Ok(())
    }

    fn output(&self) -> &[u8] {
        self.filter.output()
    }

    fn into_window(self: Box<Self>) -> Option<Window> {
        self.first.into_window()
    }
}
