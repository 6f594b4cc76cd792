//! The caller's progress callback, and when it is due.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use crate::error::{Error, Result, Status};
use crate::workers::TICK;

/// A report is also due when input and output together have moved this far.
const STRIDE: u64 = 1 << 20;

/// Hears how many bytes have been consumed and produced. It returns false to cancel.
#[derive(Clone)]
pub(crate) struct Progress(Arc<dyn Fn(u64, u64) -> bool + Send + Sync>);

impl Progress {
    pub fn new(callback: impl Fn(u64, u64) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(callback))
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

/// Makes the reports of one job. Their counts never fall, and none follows a cancel.
pub(crate) struct Reporter {
    progress: Option<Progress>,
    latest: Option<Instant>,
    counts: (u64, u64),
    cancelled: bool,
}

impl Reporter {
    pub fn new(progress: Option<Progress>) -> Self {
        Self { progress, latest: None, counts: (0, 0), cancelled: false }
    }

    /// Reports if it is time to. The first call always does.
    #[inline]
    pub fn update(&mut self, input: u64, output: u64) -> Result<()> {
        let due = self.progress.is_some()
            && (self.cancelled
                || input + output >= self.counts.0 + self.counts.1 + STRIDE
                || self.latest.is_none_or(|latest| latest.elapsed() >= TICK));
        if due { self.report(input, output) } else { Ok(()) }
    }

    pub fn report(&mut self, input: u64, output: u64) -> Result<()> {
        let Some(Progress(callback)) = &self.progress else { return Ok(()) };
        self.counts = (input.max(self.counts.0), output.max(self.counts.1));
        self.cancelled = self.cancelled || !callback(self.counts.0, self.counts.1);
        self.latest = Some(Instant::now());
        match self.cancelled {
            true => Err(Error::new(Status::Cancelled, "the progress callback cancelled the call")),
            false => Ok(()),
        }
    }
}
