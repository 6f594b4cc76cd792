//! What the codec handles share: one call at a time, and a fatal failure that stays.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU8, Ordering};

use super::guard::{catch_panic, guard};
use super::pointer::{destroy, non_null};
use super::status::{OK, report, zpaq_status};
use crate::error::{Error, Result, Status};

const IDLE: u8 = 0;
const IN_CALL: u8 = 1;
/// A callback freed the handle, which lives until the call that made the callback returns.
const FREED: u8 = 2;

pub(super) struct Handle<T> {
    activity: AtomicU8,
    contents: UnsafeCell<Contents<T>>,
}

struct Contents<T> {
    value: T,
    failure: Option<Error>,
}

/// An opaque C type around a [`Handle`].
pub(super) trait Opaque: Sized {
    type Value;
    /// The name of the parameter, for messages.
    const NAME: &str;
    fn handle(&self) -> &Handle<Self::Value>;
}

impl<T> Handle<T> {
    pub fn new(value: T) -> Self {
        let contents = UnsafeCell::new(Contents { value, failure: None });
        Self { activity: AtomicU8::new(IDLE), contents }
    }
}

/// Misuse is refused before anything changes, so the handle can go on.
fn is_fatal(status: Status) -> bool {
    use Status::{BadConfig, BadMethod, CallOrder, InvalidArgument, NullPointer};
    !matches!(status, NullPointer | CallOrder | InvalidArgument | BadConfig | BadMethod)
}

impl<T> Contents<T> {
    fn run(&mut self, body: impl FnOnce(&mut T) -> Result<()>) -> zpaq_status {
        if let Some(failure) = &self.failure {
            return report(failure.status, failure);
        }
        match catch_panic(|| body(&mut self.value)) {
            Ok(Ok(())) => OK,
            Ok(Err(error)) => {
                let status = report(error.status, &error);
                self.failure = is_fatal(error.status).then_some(error);
                status
            }
            Err(status) => {
                let message = "internal error in an earlier call on this handle";
                self.failure = Some(Error::new(Status::Internal, message));
                status
            }
        }
    }
}

/// Safety: `object` is null or a live handle.
unsafe fn exclusively<O: Opaque>(
    object: *mut O,
    body: impl FnOnce(&mut Contents<O::Value>) -> zpaq_status,
) -> zpaq_status {
    if object.is_null() {
        return guard(|| non_null(object, O::NAME).map(drop));
    }
    // SAFETY: live by this function's contract. A callback's calls make shared references too.
    let handle = unsafe { &*object }.handle();
    let activity = &handle.activity;
    if activity.compare_exchange(IDLE, IN_CALL, Ordering::Acquire, Ordering::Relaxed).is_err() {
        let message = format_args!("the {} is in use by a call that has not returned", O::NAME);
        return report(Status::CallOrder, message);
    }
    // SAFETY: only the call that set IN_CALL touches the contents.
    let status = body(unsafe { &mut *handle.contents.get() });
    if activity.swap(IDLE, Ordering::AcqRel) == FREED {
        // SAFETY: the caller gave the handle up, and `free` left it to this call.
        unsafe { destroy(object) };
    }
    status
}

/// The frame of an export that works on a handle. Safety: `object` is null or a live handle.
pub(super) unsafe fn call<O: Opaque>(
    object: *mut O,
    body: impl FnOnce(&mut O::Value) -> Result<()>,
) -> zpaq_status {
    // SAFETY: the same contract.
    unsafe { exclusively(object, |contents| contents.run(body)) }
}

/// Like [`call`], for a handle that outlasts any failure but a panic.
pub(super) unsafe fn attempt<O: Opaque>(
    object: *mut O,
    body: impl FnOnce(&mut O::Value) -> Result<()>,
) -> zpaq_status {
    let mut failure = None;
    let unlatched = |value: &mut O::Value| {
        failure = body(value).err();
        Ok(())
    };
    // SAFETY: the same contract.
    let status = unsafe { call(object, unlatched) };
    failure.map_or(status, |error| report(error.status, &error))
}

/// Like [`call`], for a question that a failed handle still answers.
pub(super) unsafe fn inspect<O: Opaque>(
    object: *mut O,
    body: impl FnOnce(&O::Value),
) -> zpaq_status {
    let ask = |contents: &mut Contents<O::Value>| {
        catch_panic(|| body(&contents.value)).err().unwrap_or(OK)
    };
    // SAFETY: the same contract.
    unsafe { exclusively(object, ask) }
}

/// Safety: `object` is null, or a live handle that the caller does not use again.
pub(super) unsafe fn free<O: Opaque>(object: *mut O) {
    // SAFETY: this function's contract.
    let Some(live) = (unsafe { object.as_ref() }) else { return };
    if live.handle().activity.swap(FREED, Ordering::AcqRel) == IDLE {
        // SAFETY: no call is using it.
        unsafe { destroy(object) };
    }
}
