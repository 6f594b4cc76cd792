//! Runs jobs on several threads, and hands their results to the calling thread in order.
//!
//! The threads live only inside [`with_pool`], so none is left after an error, and a process may
//! fork between calls. The calling thread runs no jobs: it reads, writes and reports progress.

use std::cell::Cell;
use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use crate::error::Result;
use crate::host;
use crate::memory::Table;

/// The longest time between two chances to report progress.
pub(crate) const TICK: Duration = Duration::from_millis(20);
const STACK_SIZE: usize = 512 << 10;
/// More than a thread needs, beyond its stack, to get as far as our code.
const ROOM_TO_START: usize = 1 << 20;

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// A panic on such a thread is raised again on the calling one, so it needs no report of its own.
pub(crate) fn is_worker() -> bool {
    IS_WORKER.get()
}

/// Starts a thread, unless the system refuses. The runtime aborts if a thread gets its stack and then
/// no memory. So under a cap on address space we look for room first, and take none until it runs.
pub(crate) fn spawn<'scope>(
    scope: &'scope Scope<'scope, '_>,
    stack_size: usize,
    body: impl FnOnce() + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, ()>> {
    let builder = thread::Builder::new().name("zpaq".into()).stack_size(stack_size);
    if host::address_space() == u64::MAX {
        return builder.spawn_scoped(scope, body).ok();
    }
    Table::<u8>::new(stack_size + ROOM_TO_START).ok()?;
    let started = Arc::new(Barrier::new(2));
    let signal = Arc::clone(&started);
    let thread = builder.spawn_scoped(scope, move || {
        signal.wait();
        body();
    });
    thread.ok().inspect(|_| _ = started.wait())
}

/// A job's line to the calling thread.
#[derive(Clone, Default)]
pub(crate) struct Signal(Arc<JobState>);

#[derive(Default)]
struct JobState {
    done: AtomicU64,
    cancelled: AtomicBool,
    threads: AtomicUsize,
}

impl Signal {
    /// Says how much the job has done. False means that its result is not wanted: it should stop.
    pub fn report(&self, done: u64) -> bool {
        self.0.done.store(done, Relaxed);
        !self.0.cancelled.load(Relaxed)
    }

    /// How many threads the job may use for now, its own among them. See [`Pool::share_out`].
    pub fn threads(&self) -> usize {
        self.0.threads.load(Relaxed).max(1)
    }

    fn done(&self) -> u64 {
        self.0.done.load(Relaxed)
    }

    fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }
}

type Job<'env, T> = Box<dyn FnOnce(&Signal) -> T + Send + 'env>;

struct Slot<'env, T> {
    signal: Signal,
    /// Taken by the thread that runs it.
    job: Option<Job<'env, T>>,
    result: Option<thread::Result<T>>,
}

struct Queue<'env, T> {
    /// The jobs that are not yet collected, oldest first.
    slots: VecDeque<Slot<'env, T>>,
    collected: usize,
    closed: bool,
    /// How many jobs can run at once, and the threads that they share.
    lanes: usize,
    to_share: usize,
}

impl<T> Queue<'_, T> {
    /// Divides the threads evenly among the jobs that run. Returns how many jobs are unfinished.
    fn divide_threads(&self) -> usize {
        let unfinished = || self.slots.iter().filter(|slot| slot.result.is_none());
        let count = unfinished().count();
        let running = count.min(self.lanes);
        for (rank, slot) in unfinished().take(running).enumerate() {
            slot.signal.0.threads.store((self.to_share + rank) / running, Relaxed);
        }
        count
    }
}

struct Shared<'env, T> {
    queue: Mutex<Queue<'env, T>>,
    submitted: Condvar,
    finished: Condvar,
}

impl<'env, T> Shared<'env, T> {
    fn lock(&self) -> MutexGuard<'_, Queue<'env, T>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs the oldest job that nobody has started, if there is one.
    fn run_next<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<'env, T>>,
    ) -> (MutexGuard<'a, Queue<'env, T>>, bool) {
        let mut slots = (queue.collected..).zip(&mut queue.slots);
        let next = slots.find_map(|(at, slot)| Some((at, slot.job.take()?, slot.signal.clone())));
        let Some((number, job, signal)) = next else { return (queue, false) };
        drop(queue);
        let result = panic::catch_unwind(AssertUnwindSafe(|| job(&signal)));
        let mut queue = self.lock();
        let index = number - queue.collected;
        queue.slots[index].result = Some(result);
        queue.divide_threads();
        self.finished.notify_one();
        (queue, true)
    }

    fn serve(&self) {
        IS_WORKER.set(true);
        let mut queue = self.lock();
        while !queue.closed {
            queue = match self.run_next(queue) {
                (queue, true) => queue,
                (queue, false) => {
                    self.submitted.wait(queue).unwrap_or_else(PoisonError::into_inner)
                }
            };
        }
    }
}

/// Dropping it cancels the jobs that are not collected, and waits for its threads.
pub(crate) struct Pool<'scope, 'env, T> {
    scope: Option<&'scope Scope<'scope, 'env>>,
    shared: Arc<Shared<'env, T>>,
    threads: Vec<ScopedJoinHandle<'scope, ()>>,
    most_threads: usize,
}

/// Lends `body` a pool that starts up to `threads` threads as jobs arrive. With none, or if the
/// system refuses the first, [`Pool::next`] runs each job itself.
pub(crate) fn with_pool<'env, T: Send + 'env, R>(
    threads: usize,
    body: impl for<'scope> FnOnce(&mut Pool<'scope, 'env, T>) -> R,
) -> R {
    let slots = VecDeque::new();
    let queue =
        Mutex::new(Queue { slots, collected: 0, closed: false, lanes: threads, to_share: 0 });
    let shared = Arc::new(Shared { queue, submitted: Condvar::new(), finished: Condvar::new() });
    // A scope allocates in a way that cannot fail gracefully.
    if threads == 0 {
        return body(&mut Pool { scope: None, shared, threads: Vec::new(), most_threads: 0 });
    }
    thread::scope(|scope| {
        body(&mut Pool { scope: Some(scope), shared, threads: Vec::new(), most_threads: threads })
    })
}

impl<'env, T: Send + 'env> Pool<'_, 'env, T> {
    /// Lets the running jobs use this many threads between them, so that none idles beside a long job.
    pub fn share_out(&mut self, threads: usize) {
        self.shared.lock().to_share = threads;
    }

    /// Never waits. The caller bounds memory by collecting before it submits more.
    pub fn submit(&mut self, job: impl FnOnce(&Signal) -> T + Send + 'env) -> Result<()> {
        let mut queue = self.shared.lock();
        queue.slots.try_reserve(1)?;
        let job: Option<Job<T>> = Some(Box::new(job));
        queue.slots.push_back(Slot { signal: Signal::default(), job, result: None });
        let unfinished = queue.divide_threads();
        drop(queue);
        self.shared.submitted.notify_one();
        self.grow_to(unfinished);
        Ok(())
    }

    /// Whether jobs will run on other threads. If not, no `tick` comes while one runs.
    pub fn has_threads(&mut self) -> bool {
        self.grow_to(1);
        !self.threads.is_empty()
    }

    /// Adds a thread if there are fewer than `wanted`.
    fn grow_to(&mut self, wanted: usize) {
        if let Some(scope) = self.scope
            && self.threads.len() < wanted.min(self.most_threads)
            && self.threads.try_reserve(1).is_ok()
        {
            let shared = Arc::clone(&self.shared);
            match spawn(scope, STACK_SIZE, move || shared.serve()) {
                Some(thread) => self.threads.push(thread),
                None => self.most_threads = self.threads.len(),
            }
        }
    }

    /// Asks the pending jobs to stop. Their results can still be collected.
    pub fn cancel(&mut self) {
        self.shared.lock().slots.iter().for_each(|slot| slot.signal.cancel());
    }

    /// The jobs that are submitted and not collected.
    pub fn pending(&self) -> usize {
        self.shared.lock().slots.len()
    }

    /// Waits for the oldest job's result; `None` if there is no job. Meanwhile `tick` gets the sum
    /// of what the pending jobs have reported, and ends the wait if it fails.
    pub fn next(&mut self, mut tick: impl FnMut(u64) -> Result<()>) -> Result<Option<T>> {
        let mut queue = self.shared.lock();
        if self.threads.is_empty() {
            queue = self.shared.run_next(queue).0;
        }
        loop {
            let Some(oldest) = queue.slots.front_mut() else { return Ok(None) };
            if let Some(result) = oldest.result.take() {
                queue.slots.pop_front();
                queue.collected += 1;
                drop(queue);
                return Ok(Some(result.unwrap_or_else(|panic| panic::resume_unwind(panic))));
            }
            let waited = self.shared.finished.wait_timeout(queue, TICK);
            let (waiting, _) = waited.unwrap_or_else(PoisonError::into_inner);
            let done = waiting.slots.iter().map(|slot| slot.signal.done()).sum();
            drop(waiting);
            tick(done)?;
            queue = self.shared.lock();
        }
    }
}

impl<T> Drop for Pool<'_, '_, T> {
    fn drop(&mut self) {
        let mut queue = self.shared.lock();
        queue.closed = true;
        queue.slots.iter().for_each(|slot| slot.signal.cancel());
        drop(queue);
        self.shared.submitted.notify_all();
        // The scope would only wait for their closures, not for the threads to be gone.
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Barrier, mpsc};

    use super::*;
    use crate::error::{Error, Status};

    #[test]
    fn results_come_in_order_with_any_number_of_threads() {
        for threads in [0, 1, 2, 5] {
            let results = with_pool(threads, |pool| {
                for number in 0..20 {
                    let pause = Duration::from_micros(number % 3 * 300);
                    pool.submit(move |_| (thread::sleep(pause), number, is_worker())).unwrap();
                }
                std::iter::from_fn(|| pool.next(|_| Ok(())).unwrap()).collect::<Vec<_>>()
            });
            assert!(results.into_iter().eq((0..20).map(|number| ((), number, threads > 0))));
        }
    }

    #[test]
    fn jobs_run_together_and_a_failed_tick_stops_them() {
        let together = Barrier::new(3);
        let outcome = with_pool(3, |pool| {
            for _ in 0..3 {
                pool.submit(|signal| {
                    together.wait();
                    while signal.report(7) {
                        thread::sleep(Duration::from_millis(1));
                    }
                })?;
            }
            pool.next(
                |done| if done < 21 { Ok(()) } else { Err(Error::new(Status::Cancelled, "")) },
            )
        });
        assert_eq!(outcome.unwrap_err().status, Status::Cancelled);
    }

    #[test]
    fn a_job_gets_the_threads_of_those_that_have_finished() {
        with_pool(2, |pool| {
            let (signals, started) = mpsc::channel();
            pool.share_out(5);
            let mut start = || {
                let (signals, (stop, stopped)) = (signals.clone(), mpsc::channel::<()>());
                pool.submit(move |signal| (signals.send(signal.clone()), stopped.recv())).unwrap();
                (started.recv().unwrap(), stop)
            };
            let (first, stop_first) = start();
            assert_eq!(first.threads(), 5);
            let (second, _stop_second) = start();
            assert_eq!((first.threads(), second.threads()), (2, 3));
            drop(stop_first);
            assert!(pool.next(|_| Ok(())).unwrap().is_some());
            assert_eq!(second.threads(), 5);
        });
    }

    #[test]
    fn a_panic_reaches_the_calling_thread() {
        let run = || {
            with_pool(2, |pool: &mut Pool<()>| {
                pool.submit(|_| panic::resume_unwind(Box::new(7)))?;
                pool.next(|_| Ok(()))
            })
        };
        assert_eq!(panic::catch_unwind(run).unwrap_err().downcast_ref(), Some(&7));
    }
}
