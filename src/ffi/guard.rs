//! Turns a `Result` or a panic into a status, so that nothing unwinds into C or is printed.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;

use super::status::{OK, report, zpaq_status};
use crate::error::{Result, Status};
use crate::memory::reserve;
use crate::workers;

type PanicHook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;

/// A Rust program that links us statically shares the hook, and keeps its own for its own panics.
static HOST_HOOK: OnceLock<PanicHook> = OnceLock::new();

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

fn on_panic(info: &PanicHookInfo<'_>) {
    if !GUARDED.get()
        && !workers::is_worker()
        && let Some(hook) = HOST_HOOK.get()
    {
        hook(info);
    }
}

/// Runs `body`. A panic is reported, and its status returned as the error.
pub(super) fn catch_panic<R>(body: impl FnOnce() -> R) -> std::result::Result<R, zpaq_status> {
    // The hook cannot be changed while a host's thread unwinds.
    if HOST_HOOK.get().is_none() && !std::thread::panicking() {
        HOST_HOOK.get_or_init(|| {
            let host_hook = panic::take_hook();
            panic::set_hook(Box::new(on_panic));
            host_hook
        });
    }
    reserve::forget_shortage();
    let was_guarded = GUARDED.replace(true);
    // Unwind safety: the only state that outlives a panic is a handle, which is then marked failed.
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    GUARDED.set(was_guarded);
    outcome.map_err(|payload| {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let text = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no details");
        report(Status::Internal, format_args!("internal error: {text}"))
    })
}

/// The frame of every export that does not work on a [`Handle`](super::handle::Handle).
pub(super) fn guard(body: impl FnOnce() -> Result<()>) -> zpaq_status {
    match catch_panic(body) {
        Ok(Ok(())) => OK,
        Ok(Err(error)) => report(error.status, &error),
        Err(status) => status,
    }
}
