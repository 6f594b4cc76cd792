//! The account of one job. All long work reports here, in small steps, and stops if that fails.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::io::Sink;
use super::limits::Limits;
use super::options::Options;
use super::progress::{Progress, Reporter};
use super::work::Work;
use crate::engine::Meter;
use crate::error::{Error, Result, Status};
use crate::workers::Signal;

pub(crate) struct JobMeter {
    pub limits: Limits,
    pub(super) work: Work,
    reporter: Reporter,
    input: u64,
    /// Where the block that is being encoded lies in the input.
    block: std::ops::Range<u64>,
    /// Shared with the outlets.
    output: Arc<AtomicU64>,
    /// That of a job on another thread.
    signal: Option<Signal>,
}

impl JobMeter {
    pub fn new(options: &Options) -> Self {
        Self::with(options.limits, options.progress.clone())
    }

    /// For a job on another thread. Its output is counted when the calling thread delivers it.
    pub fn for_worker(limits: Limits, signal: &Signal) -> Self {
        let (signal, reports) = (Some(signal.clone()), signal.clone());
        let progress = Progress::new(move |input, _| reports.report(input));
        Self { signal, ..Self::with(Limits { output: u64::MAX, ..limits }, Some(progress)) }
    }

    pub(super) fn with(limits: Limits, progress: Option<Progress>) -> Self {
        Self {
            limits,
            work: Work::new(limits.work),
            reporter: Reporter::new(progress),
            input: 0,
            block: 0..0,
            output: Arc::default(),
            signal: None,
        }
    }

    /// Reports bytes consumed: the stream when decoding, plain data when encoding.
    pub fn count_input(&mut self, bytes: usize) -> Result<()> {
        self.input += bytes as u64;
        self.tick()
    }

    /// Reports output that passed no outlet. It must be within the limit.
    pub fn count_output(&mut self, bytes: u64) {
        self.output.fetch_add(bytes, Relaxed);
    }

    pub fn input(&self) -> u64 {
        self.input
    }

    /// A tick while workers are `input` bytes ahead of what is counted.
    pub fn tick_ahead(&mut self, input: u64) -> Result<()> {
        self.reporter.update(self.input + input, self.output.load(Relaxed))
    }

    /// Announces input that [`Meter::reach`] will count as it is worked through.
    pub fn expect_input(&mut self, bytes: usize) {
        self.block = self.input..self.input + bytes as u64;
    }

    /// Counts and caps what goes to `sink`.
    pub(super) fn outlet<'a>(&self, sink: &'a mut dyn Sink) -> Outlet<'a> {
        Outlet { sink, count: Arc::clone(&self.output), limit: self.limits.output }
    }

    /// Gives the progress callback the final counts.
    pub fn finish(&mut self) -> Result<()> {
        self.reporter.report(self.input, self.output.load(Relaxed))
    }
}

impl Meter for JobMeter {
    fn spend(&mut self, instructions: u64) -> Result<()> {
        self.end_slice(instructions, 0)
    }

    fn tick(&mut self) -> Result<()> {
        self.tick_ahead(0)
    }

    fn reach(&mut self, position: usize) -> Result<()> {
        let position = self.block.start.saturating_add(position as u64);
        self.input = self.input.max(position.min(self.block.end));
        self.tick()
    }

    fn start_slice(&mut self) {
        self.work.start_slice();
    }

    fn end_slice(&mut self, instructions: u64, bytes: usize) -> Result<()> {
        self.work.end_slice(instructions, bytes)?;
        self.tick()
    }

    fn earn_for_code(&mut self, bytes: usize) {
        self.work.earn_for_code(bytes);
    }

    fn can_earn(&self) -> bool {
        self.work.can_earn()
    }

    fn threads(&self) -> Option<usize> {
        self.signal.as_ref().map(Signal::threads)
    }
}

/// Passes on output up to exactly the limit, however it is cut into pieces.
pub(super) struct Outlet<'a> {
    sink: &'a mut dyn Sink,
    count: Arc<AtomicU64>,
    limit: u64,
}

impl Sink for Outlet<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        let count = self.count.load(Relaxed);
        let allowed = &data[..(self.limit - count).min(data.len() as u64) as usize];
        if !allowed.is_empty() {
            self.sink.write(allowed)?;
            self.count.store(count + allowed.len() as u64, Relaxed);
        }
        if allowed.len() < data.len() {
            let why = format!("the output exceeds the output limit of {} bytes", self.limit);
            return Err(Error::new(Status::Limit, why));
        }
        Ok(())
    }

    fn room(&self) -> usize {
        self.sink.room()
    }
}
