//! Keeps an object failed after a fatal error.

use crate::error::{Error, Result, Status};

#[derive(Default)]
pub(super) struct Latch(Option<Error>);

impl Latch {
    /// Repeats the fatal error, if there was one.
    pub fn check(&self) -> Result<()> {
        self.0.clone().map_or(Ok(()), Err)
    }

    /// Passes `result` on, and treats its error as fatal.
    pub fn record<T>(&mut self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| self.0 = Some(error.clone()))
    }
}

/// The error for a call that was refused before it changed anything.
pub(super) fn out_of_order(action: &str, expected: &str) -> Error {
    Error::new(Status::CallOrder, format!("cannot {action} now: expected a call to {expected}"))
}
