//! Decompresses runs of blocks on several threads.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::most_pending;
use super::run::{Run, Spare};
use super::scanner::{Needs, Scanner, runs};
use crate::error::Result;
use crate::format::append;
use crate::stream::decoder::Decoder;
use crate::stream::io::{Buffer, Sink, SliceSink, Source};
use crate::stream::limits::Limits;
use crate::workers::{Pool, with_pool};

/// A run with more input or output than this is not held, but streamed by the calling thread.
const LONGEST_RUN: u64 = 256 << 20;

/// Whether two such runs fit the memory limit, beside the input of a third.
fn suits_a_worker(needs: &Needs, limits: &Limits) -> bool {
    let wanted = needs.memory().saturating_mul(2).saturating_add(needs.input);
    needs.input.max(needs.output()) <= LONGEST_RUN && limits.allow_memory(wanted) == wanted
}

/// Has the effect of `decoder.run` on all of `source`.
pub(in crate::stream) fn decode(
    decoder: &mut Decoder,
    source: &mut dyn Source,
    sink: &mut dyn Sink,
) -> Result<()> {
    let threads = decoder.threads();
    if let Some(input) = source.lend(usize::MAX) {
        return with_pool(threads, |pool| Line::new(pool, decoder, sink).decode_lent(input));
    }
    with_pool(threads, |pool| Line::new(pool, decoder, sink).decode_read(source))
}

struct Line<'l, 'scope, 'a> {
    pool: &'l mut Pool<'scope, 'a, Run<'a>>,
    decoder: &'l mut Decoder,
    sink: &'l mut dyn Sink,
    /// What the pending runs and the spares may hold.
    reserved: u64,
    spares: Vec<Spare>,
    spare_input: Vec<u8>,
    /// The system refused memory, so all further work stays on this thread.
    alone: bool,
}

impl<'l, 'scope, 'a> Line<'l, 'scope, 'a> {
    fn new(
        pool: &'l mut Pool<'scope, 'a, Run<'a>>,
        decoder: &'l mut Decoder,
        sink: &'l mut dyn Sink,
    ) -> Self {
        let (spares, spare_input) = Default::default();
        Self { pool, decoder, sink, reserved: 0, spares, spare_input, alone: false }
    }

    fn decode_lent(&mut self, input: &'a [u8]) -> Result<()> {
        let mut left = input.len();
        for (run, needs) in runs(input, self.decoder.meter.input()) {
            left -= run.len();
            self.start(run.into(), needs, left == 0)?;
        }
        self.collect_all()
    }

    fn decode_read(&mut self, source: &mut dyn Source) -> Result<()> {
        let (mut scanner, mut buffer, mut gathered) = (Scanner::new(0), Buffer::default(), vec![]);
        // A whole run waits for the next byte, since a last run with no other needs no thread.
        let (mut whole, mut streaming) = (false, false);
        while buffer.refill(source).or_else(|error| self.stream(&gathered).and(Err(error)))? {
            self.decoder.meter.tick_ahead(0)?;
            let mut input = buffer.waiting();
            while !input.is_empty() {
                if whole {
                    let run =
                        std::mem::replace(&mut gathered, std::mem::take(&mut self.spare_input));
                    self.start(run.into(), scanner.next_run(), false)?;
                    streaming = false;
                }
                let part;
                (part, whole) = scanner.scan(&mut input);
                streaming = streaming
                    || !self.is_worth_holding(&scanner.needs)
                    || append(&mut gathered, part).is_err();
                if streaming {
                    self.stream(&std::mem::take(&mut gathered))?;
                    self.stream(part)?;
                }
            }
        }
        self.start(gathered.into(), scanner.next_run(), true)?;
        self.collect_all()
    }

    fn is_worth_holding(&self, needs: &Needs) -> bool {
        // Until a header has come, there is no telling.
        let only_copies = needs.tables > 0 && !needs.coded && !self.decoder.verifies();
        let idle = self.pool.pending() == 0;
        !(self.alone || only_copies && idle) && suits_a_worker(needs, &self.decoder.meter.limits)
    }

    fn start(&mut self, input: Cow<'a, [u8]>, needs: Needs, last: bool) -> Result<()> {
        if input.is_empty() {
            return Ok(());
        }
        let by_itself = last && self.pool.pending() == 0;
        if by_itself || !self.is_worth_holding(&needs) || !self.pool.has_threads() {
            return self.stream(&input);
        }
        let spare = loop {
            // The next run's input is gathered meanwhile.
            let wanted = self.reserved + needs.memory() + needs.input;
            if self.pool.pending() >= most_pending(self.decoder.threads()) {
                self.collect()?;
            } else if self.decoder.meter.limits.allow_memory(wanted) == wanted {
                break self.take_spare().unwrap_or_default();
            } else if self.take_spare().is_none() && !self.collect()? {
                break Spare::default();
            }
        };
        self.decoder.take_spare();
        self.reserved += needs.memory();
        let run = Run::new(input, needs, self.decoder, spare);
        self.pool.submit(|signal| run.work(signal))
    }

    fn take_spare(&mut self) -> Option<Spare> {
        self.spares.pop().inspect(|spare| self.reserved -= spare.memory)
    }

    /// Decodes on this thread, after all that is pending.
    fn stream(&mut self, mut input: &[u8]) -> Result<()> {
        self.collect_all()?;
        while self.take_spare().is_some() {}
        self.decoder.run(&mut input, self.sink)?.then_some(()).ok_or_else(SliceSink::too_small)
    }

    fn collect_all(&mut self) -> Result<()> {
        while self.collect()? {}
        Ok(())
    }

    /// Settles the oldest run, if there is one.
    fn collect(&mut self) -> Result<bool> {
        if !self.decoder.is_fresh() {
            self.pool.cancel();
        }
        let Some(first) = self.wait()? else { return Ok(false) };
        let mut others = Vec::new();
        if first.lacked_memory() {
            self.alone = true;
            self.pool.cancel();
            others.try_reserve_exact(self.pool.pending())?;
            while let Some(mut other) = self.wait()? {
                other.discard();
                others.push(other);
            }
            while self.take_spare().is_some() {}
        }
        [first].into_iter().chain(others).try_for_each(|run| self.settle(run)).map(|()| true)
    }

    fn wait(&mut self) -> Result<Option<Run<'a>>> {
        self.pool.next(|done| self.decoder.meter.tick_ahead(done))
    }

    fn settle(&mut self, mut run: Run<'a>) -> Result<()> {
        if !run.settle(self.decoder, self.sink)? {
            return Err(SliceSink::too_small());
        }
        let (spare, input) = run.into_spare(self.decoder);
        if !self.alone {
            if let Cow::Owned(input) = input {
                self.spare_input = input;
                self.spare_input.clear();
            }
            self.spares.try_reserve(1)?;
            self.spares.push(spare);
        }
        Ok(())
    }
}

/// For incremental calls, which keep no thread and hold no input back: the runs that lie whole in
/// one call's input are decoded together, and delivered as there is room.
#[derive(Default)]
pub(in crate::stream) struct Lookahead {
    runs: VecDeque<Run<'static>>,
    /// No two runs were found before this place in the stream.
    scanned: u64,
}

impl Lookahead {
    /// As `decoder.run`.
    pub fn run(
        &mut self,
        decoder: &mut Decoder,
        input: &mut &[u8],
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        loop {
            while let Some(run) = self.runs.front_mut() {
                if !run.settle(decoder, sink)? {
                    return Ok(false);
                }
                self.runs.pop_front();
            }
            if decoder.is_fresh() && decoder.meter.input() >= self.scanned {
                self.decode_ahead(decoder, input)?;
            }
            if self.runs.is_empty()
                && let Some(drained) = decoder.run_block(input, sink)?
            {
                return Ok(drained);
            }
        }
    }

    fn decode_ahead(&mut self, decoder: &mut Decoder, input: &mut &[u8]) -> Result<()> {
        let (threads, limits) = (decoder.threads(), decoder.meter.limits);
        let (mut scanner, mut rest) = (Scanner::new(decoder.meter.input()), *input);
        let (mut found, mut wanted) = (Vec::new(), 0);
        found.try_reserve_exact(2 * threads)?;
        while found.len() < 2 * threads {
            let (run, whole) = scanner.scan(&mut rest);
            let (needs, mut copy) = (scanner.next_run(), Vec::new());
            wanted = needs.memory().saturating_add(wanted);
            let fits = suits_a_worker(&needs, &limits) && limits.allow_memory(wanted) == wanted;
            if !whole || !fits || append(&mut copy, run).is_err() {
                break;
            }
            found.push((copy, needs));
        }
        if found.len() < 2 {
            self.scanned = scanner.needs.offset;
            return Ok(());
        }
        self.runs.try_reserve(found.len())?;
        decoder.take_spare();
        with_pool(threads, |pool| {
            if !pool.has_threads() {
                self.scanned = u64::MAX;
                return Ok(());
            }
            for (copy, needs) in found {
                *input = &input[copy.len()..];
                let run = Run::new(copy.into(), needs, decoder, Spare::default());
                pool.submit(|signal| run.work(signal))?;
            }
            let mut collected = 0;
            while let Some(run) = pool.next(|done| decoder.meter.tick_ahead(collected + done))? {
                collected += run.needs.input;
                if run.spoils_later_runs() {
                    pool.cancel();
                }
                self.runs.push_back(run);
            }
            if self.runs.iter().any(Run::lacked_memory) {
                self.runs.iter_mut().for_each(Run::discard);
                self.scanned = u64::MAX;
            }
            Ok(())
        })
    }
}
