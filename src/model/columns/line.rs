//! Spreads the passes of one model over threads, as the stations of an assembly line.
//!
//! A pass must see the batches in order, and a batch the passes in order, but different passes can
//! work on different batches at once. Each thread takes the waiting work that is nearest to its own
//! place on the line. So the load balances itself, and most tables stay in one core's cache.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::batch::Batch;
use super::pass::Pass;
use crate::error::{Error, Result, Status};
use crate::workers;

/// Work comes every few microseconds, which is sooner than a sleeping thread wakes.
const YIELDS_BEFORE_SLEEP: usize = 400;
const STACK_SIZE: usize = 256 << 10;

/// What only the calling thread may do.
pub(super) trait Ends {
    /// It may turn true again when a batch is unloaded.
    fn has_input(&self) -> bool;
    fn load(&mut self, batch: &mut Batch) -> Result<()>;
    fn unload(&mut self, batch: &Batch) -> Result<()>;
}

struct State<'a> {
    /// `None` while a thread is running it.
    passes: Vec<Option<&'a mut Pass>>,
    /// The batches that wait for each pass, and then those that are finished.
    queues: Vec<VecDeque<&'a mut Batch>>,
    sleepers: usize,
    closed: bool,
}

struct Line<'a> {
    state: Mutex<State<'a>>,
    /// Lets a thread watch for a change without taking the lock.
    changes: AtomicUsize,
    changed: Condvar,
}

type Guard<'l, 'a> = MutexGuard<'l, State<'a>>;

/// Stops the other threads, however this one leaves.
struct Closer<'l, 'a>(&'l Line<'a>);

impl Drop for Closer<'_, '_> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.closed = true;
        self.0.announce(&state);
    }
}

/// Takes all of the input through the passes. No thread outlives the call.
pub(super) fn run(
    passes: &mut [Pass],
    batches: &mut [Batch],
    threads: usize,
    ends: &mut impl Ends,
) -> Result<()> {
    let last = passes.len() - 1;
    let line = &Line::new(passes, batches.len())?;
    let mut free = Vec::new();
    free.try_reserve_exact(batches.len())?;
    free.extend(batches);
    thread::scope(|scope| {
        let mut helpers = Vec::new();
        helpers.try_reserve_exact(threads - 1)?;
        // The line needs none of them, so one that the system refuses is simply missing.
        helpers.extend((0..threads - 1).map_while(|helper| {
            let help = move || line.help(helper * last / (threads - 1));
            workers::spawn(scope, STACK_SIZE, help)
        }));
        let result = line.lead(free, last, ends);
        // A scope alone waits for the closures to end, and not for their threads.
        let failures = helpers.into_iter().filter_map(|helper| helper.join().err()).count();
        if failures > 0 {
            Err(Error::new(Status::Internal, "a model thread failed"))
        } else {
            result
        }
    })
}

impl<'a> Line<'a> {
    fn new(passes: &'a mut [Pass], batches: usize) -> Result<Self> {
        let mut state =
            State { passes: Vec::new(), queues: Vec::new(), sleepers: 0, closed: false };
        state.passes.try_reserve_exact(passes.len())?;
        state.queues.try_reserve_exact(passes.len() + 1)?;
        state.queues.resize_with(passes.len() + 1, VecDeque::new);
        state.queues.iter_mut().try_for_each(|queue| queue.try_reserve_exact(batches))?;
        state.passes.extend(passes.iter_mut().map(Some));
        Ok(Self { state: Mutex::new(state), changes: AtomicUsize::new(0), changed: Condvar::new() })
    }

    fn lock(&self) -> Guard<'_, 'a> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn announce(&self, state: &State<'_>) {
        self.changes.fetch_add(1, Ordering::Relaxed);
        if state.sleepers > 0 {
            self.changed.notify_all();
        }
    }

    fn wait<'l>(&'l self, state: Guard<'l, 'a>) -> Guard<'l, 'a> {
        let seen = self.changes.load(Ordering::Relaxed);
        let unchanged = || self.changes.load(Ordering::Relaxed) == seen;
        drop(state);
        (0..YIELDS_BEFORE_SLEEP).take_while(|_| unchanged()).for_each(|_| thread::yield_now());
        let mut state = self.lock();
        state.sleepers += 1;
        state =
            self.changed.wait_while(state, |_| unchanged()).unwrap_or_else(PoisonError::into_inner);
        state.sleepers -= 1;
        state
    }

    /// Runs the ready pass that is nearest to `place` on one batch, or else waits for a change.
    fn work<'l>(&'l self, mut state: Guard<'l, 'a>, place: usize) -> Guard<'l, 'a> {
        let State { passes, queues, .. } = &mut *state;
        let task = (0..passes.len())
            .filter(|&station| passes[station].is_some() && !queues[station].is_empty())
            .min_by_key(|station| station.abs_diff(place))
            .and_then(|at| Some((at, passes[at].take()?, queues[at].pop_front()?)));
        let Some((station, pass, batch)) = task else { return self.wait(state) };
        drop(state);
        pass.run(batch);
        let mut state = self.lock();
        state.passes[station] = Some(pass);
        state.queues[station + 1].push_back(batch);
        self.announce(&state);
        state
    }

    fn help(&self, place: usize) {
        let _closer = Closer(self);
        let mut state = self.lock();
        while !state.closed {
            state = self.work(state, place);
        }
    }

    fn lead(&self, mut free: Vec<&'a mut Batch>, last: usize, ends: &mut impl Ends) -> Result<()> {
        let (_closer, batches) = (Closer(self), free.len());
        loop {
            while let Some(batch) = free.pop_if(|_| ends.has_input()) {
                ends.load(batch)?;
                let mut state = self.lock();
                state.queues[0].push_back(batch);
                self.announce(&state);
            }
            if free.len() == batches {
                return Ok(());
            }
            let mut state = self.lock();
            let finished = loop {
                match state.queues[last + 1].pop_front() {
                    Some(batch) => break batch,
                    None if state.closed => return Ok(()),
                    None => state = self.work(state, last),
                }
            };
            drop(state);
            ends.unload(finished)?;
            free.push(finished);
        }
    }
}
