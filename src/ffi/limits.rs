//! The setters for what a call may use: memory, work, output and threads; and for its progress.

use std::ffi::{c_int, c_void};

use super::options::{set, zpaq_options};
use super::status::zpaq_status;
use crate::engine::Engine;
use crate::error::{Error, Status};
use crate::stream::{Limits, Progress};

/// Switches a limit off.
#[allow(dead_code, reason = "it is for the header")]
pub const ZPAQ_NO_LIMIT: u64 = u64::MAX;

/// Limits the tables and block buffers of all threads together, to `bytes`. A block that needs more
/// is `ZPAQ_ERROR_LIMIT`, before they are allocated. The default, 0, is what the machine or its
/// cgroup can give.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_memory_limit(
    options: *mut zpaq_options,
    bytes: u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        set(options, |options| &mut options.limits.memory, || Ok((bytes > 0).then_some(bytes)))
    }
}

/// Sets how many ZPAQL instructions a call or a handle may run beyond those that its input earns
/// (see docs/safety.md). More is `ZPAQ_ERROR_LIMIT`. The default, 0, is 1,500,000,000.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_work_limit(
    options: *mut zpaq_options,
    instructions: u64,
) -> zpaq_status {
    let limit = if instructions == 0 { Limits::default().work } else { instructions };
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.limits.work, || Ok(limit)) }
}

/// Limits the output of a call or a handle, in either direction. If there is more, the first
/// `bytes` are written and `ZPAQ_ERROR_LIMIT` follows. The default is `ZPAQ_NO_LIMIT`; 0 means 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_output_limit(
    options: *mut zpaq_options,
    bytes: u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.limits.output, || Ok(bytes)) }
}

/// Hears how many bytes a call or a handle has worked through and written so far: at the start,
/// about 50 times a second or once for each MiB, and at the end. A result other than 0 stops the
/// work with `ZPAQ_ERROR_CANCELLED`.
pub type zpaq_progress =
    Option<unsafe extern "C" fn(context: *mut c_void, input: u64, output: u64) -> c_int>;

/// Sets the progress callback, or none if NULL, the default. `context` must last as long as any
/// call or handle that has these options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_progress(
    options: *mut zpaq_options,
    progress: zpaq_progress,
    context: *mut c_void,
) -> zpaq_status {
    let address = context.expose_provenance();
    let wrap = |callback: unsafe extern "C" fn(*mut c_void, u64, u64) -> c_int| {
        Progress::new(move |input, output| {
            let context = std::ptr::with_exposed_provenance_mut(address);
            // SAFETY: the caller keeps the callback and its context usable, as documented above.
            unsafe { callback(context, input, output) == 0 }
        })
    };
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.progress, || Ok(progress.map(wrap))) }
}

/// Sets how many threads may work, or 0 for one on each core. The default is `ZPAQ_THREADS` from
/// the environment, or else 1. The output is the same for any number. Threads last only as long as
/// the call that starts them, and callbacks stay on the caller's.
///
/// `ZPAQ_ERROR_INVALID_ARGUMENT`: `threads` is negative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_options_set_threads(
    options: *mut zpaq_options,
    threads: c_int,
) -> zpaq_status {
    let negative = |_| Error::new(Status::InvalidArgument, "the number of threads is negative");
    let count = || usize::try_from(threads).map(Engine::thread_count).map_err(negative);
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.engine.threads, count) }
}
