//! The progress of one call, which may use several decoders on several threads.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result, Status};
use crate::stream::{Options, Progress, Reporter};
use crate::workers::is_worker;

struct Shared {
    input: AtomicU64,
    output: AtomicU64,
    stopped: AtomicBool,
    /// Only the calling thread takes the lock.
    reporter: Mutex<Reporter>,
}

#[derive(Clone)]
pub(super) struct Watch(Arc<Shared>);

impl Watch {
    pub fn new(codec: &Options) -> Self {
        let reporter = Mutex::new(Reporter::new(codec.progress.clone()));
        let (input, output, stopped) = Default::default();
        Self(Arc::new(Shared { input, output, stopped, reporter }))
    }

    /// Starts another call with the same decoders.
    pub fn restart(&self, codec: &Options) {
        *self.reporter() = Reporter::new(codec.progress.clone());
        self.0.input.store(0, Relaxed);
        self.0.output.store(0, Relaxed);
    }

    /// The options for one decoder. The output limit is about files, so it does not get that.
    pub fn decoder_options(&self, codec: &Options) -> Options {
        let (watch, counted) = (self.clone(), AtomicU64::new(0));
        let progress = Progress::new(move |input, _| {
            watch.0.input.fetch_add(input.saturating_sub(counted.swap(input, Relaxed)), Relaxed);
            if is_worker() { !watch.0.stopped.load(Relaxed) } else { watch.tick().is_ok() }
        });
        let mut options = Options { progress: Some(progress), ..codec.clone() };
        options.limits.output = u64::MAX;
        options
    }

    pub fn count_output(&self, bytes: u64) -> Result<()> {
        self.0.output.fetch_add(bytes, Relaxed);
        self.tick()
    }

    pub fn tick(&self) -> Result<()> {
        self.reporter().update(self.0.input.load(Relaxed), self.0.output.load(Relaxed))
    }

    pub fn finish(&self) -> Result<()> {
        self.reporter().report(self.0.input.load(Relaxed), self.0.output.load(Relaxed))
    }

    /// Makes the decoders on other threads fail.
    pub fn stop_workers(&self) {
        self.0.stopped.store(true, Relaxed);
    }

    fn reporter(&self) -> std::sync::MutexGuard<'_, Reporter> {
        self.0.reporter.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Refuses a call that would produce `size` bytes, if that is over the output limit.
pub(super) fn check_output(size: u64, codec: &Options) -> Result<()> {
    let limit = codec.limits.output;
    if size > limit {
        let why = format!("the output exceeds the output limit of {limit} bytes");
        return Err(Error::new(Status::Limit, why));
    }
    Ok(())
}
