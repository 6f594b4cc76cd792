//! How a run ended, and what it means for two runs to agree.

use crate::engine::Meter;
use crate::error::{Error, Result, Status};

use super::input::OUTPUT_LIMIT;

/// Counts instructions, and stops a program that runs too many.
pub(super) struct Budget {
    pub left: u64,
}

impl Meter for Budget {
    fn spend(&mut self, instructions: u64) -> Result<()> {
        self.left = self.left.checked_sub(instructions).ok_or_else(over_limit)?;
        Ok(())
    }
}

fn over_limit() -> Error {
    Error::new(Status::Limit, "the run is too long for fuzzing")
}

/// Appends to `output`, unless that has grown too long.
pub(super) fn collect(output: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    output.extend(bytes);
    if output.len() as u64 > OUTPUT_LIMIT { Err(over_limit()) } else { Ok(()) }
}

pub(super) struct Outcome<T> {
    pub output: Vec<u8>,
    pub end: std::result::Result<T, Status>,
}

impl<T: PartialEq + std::fmt::Debug> Outcome<T> {
    pub fn of(run: impl FnOnce(&mut Vec<u8>) -> Result<T>) -> Self {
        let mut output = Vec::new();
        let end = run(&mut output).map_err(|error| error.status);
        assert_ne!(end, Err(Status::Internal));
        Self { output, end }
    }

    pub fn hit_limit(&self) -> bool {
        self.end == Err(Status::Limit)
    }

    /// A failure may swallow the last of the output, and a limit may come before another failure.
    pub fn assert_agrees(&self, other: &Self, what: &str) {
        let both_failed = self.end.is_err() && other.end.is_err();
        if !(both_failed && (self.hit_limit() || other.hit_limit())) {
            assert_eq!(self.end, other.end, "{what}: the ends differ");
        }
        self.assert_same_start(other, what);
        assert!(both_failed || self.output.len() == other.output.len(), "{what}: lengths differ");
    }

    pub fn assert_same_start(&self, other: &Self, what: &str) {
        let difference = self.output.iter().zip(&other.output).position(|(a, b)| a != b);
        assert_eq!(difference, None, "{what}: the outputs differ");
    }
}
