//! The options of archives.

use std::ffi::{CString, OsStr, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;
use std::sync::Arc;

use zeroize::Zeroizing;

use crate::archive::{ArchiveOptions, Report};
use crate::error::{Error, Result, Status};
use crate::ffi::guard::guard;
use crate::ffi::options::{snapshot, zpaq_options};
use crate::ffi::pointer::{create, destroy, non_null, optional_bytes, string, try_copy};
use crate::ffi::status::zpaq_status;

/// Stands for a time that is not known. Times are seconds since 1970, in UTC.
pub const ZPAQ_NO_TIME: i64 = i64::MIN;

/// Settings for reading and writing archives; NULL stands for the defaults. Calls copy what they
/// need, so options can be changed or freed afterwards. A setter that fails changes nothing.
pub struct zpaq_archive_options(ArchiveOptions);

/// Hears of a file that is skipped, refused or damaged, or of damage to the archive itself if
/// `name` is NULL. The strings last until it returns.
pub type zpaq_report = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        name: *const c_char,
        status: zpaq_status,
        message: *const c_char,
    ),
>;

/// A copy, so that no callback can change or free the options under a running call.
///
/// Safety: `options` is null or a live handle.
pub(super) unsafe fn archive_snapshot(options: *const zpaq_archive_options) -> ArchiveOptions {
    // SAFETY: this function's contract.
    unsafe { options.as_ref() }.map(|options| options.0.clone()).unwrap_or_default()
}

/// Safety: a non-null `path` is a C string for `'a`.
pub(super) unsafe fn required_path<'a>(path: *const c_char, name: &str) -> Result<&'a Path> {
    non_null(path, name)?;
    // SAFETY: this function's contract.
    Ok(Path::new(OsStr::from_bytes(unsafe { string(path) })))
}

/// The frame of a setter. Safety: `options` is null or a live handle that no other thread uses.
unsafe fn set<T>(
    options: *mut zpaq_archive_options,
    field: impl FnOnce(&mut ArchiveOptions) -> &mut T,
    value: impl FnOnce() -> Result<T>,
) -> zpaq_status {
    guard(|| {
        // SAFETY: this function's contract.
        *field(&mut unsafe { non_null(options, "options")?.as_mut() }.0) = value()?;
        Ok(())
    })
}

/// Makes archive options with the default settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_new(
    options: *mut *mut zpaq_archive_options,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { create(options, || Ok(zpaq_archive_options(ArchiveOptions::default()))) }
}

/// Frees archive options, and wipes their password. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_free(options: *mut zpaq_archive_options) {
    // SAFETY: the header's rules.
    unsafe { destroy(options) }
}

/// Sets the password, or none if NULL, the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_password(
    options: *mut zpaq_archive_options,
    password: *const c_void,
    size: usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        let copy = || optional_bytes(password, size, "password")?.map(try_copy).transpose();
        set(options, |options| &mut options.password, || Ok(copy()?.map(Zeroizing::new)))
    }
}

/// Copies the method, the threads, the limits and the progress callback from `codec`. Archives
/// always store and verify checksums.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_codec(
    options: *mut zpaq_archive_options,
    codec: *const zpaq_options,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.codec, || snapshot(codec)) }
}

/// Sets the callback that hears of each problem, or none if NULL, the default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_report(
    options: *mut zpaq_archive_options,
    report: zpaq_report,
    context: *mut c_void,
) -> zpaq_status {
    let address = context.expose_provenance();
    let wrapped = || {
        let callback = report?;
        Some(Arc::new(move |name: Option<&[u8]>, problem: &Error| {
            let (name, message) = (name.map(c_string), c_string(problem.message.as_bytes()));
            let name = name.as_ref().map_or(ptr::null(), |name| name.as_ptr());
            let context = ptr::with_exposed_provenance_mut(address);
            // SAFETY: the header's rules keep the callback and its context usable, and the strings
            // outlive the call.
            unsafe { callback(context, name, problem.status as zpaq_status, message.as_ptr()) }
        }) as Report)
    };
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.report, || Ok(wrapped())) }
}

fn c_string(bytes: &[u8]) -> CString {
    let bytes: Vec<u8> = bytes.iter().map(|&byte| if byte == 0 { b'?' } else { byte }).collect();
    CString::new(bytes).unwrap_or_default()
}

/// Names the index of a multi-part archive, or none if NULL, the default. Transactions keep it up
/// to date, and opening checks that the parts hold every version that it lists.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_index(
    options: *mut zpaq_archive_options,
    path: *const c_char,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        let copy = || Ok(required_path(path, "path").ok().map(Path::to_owned));
        set(options, |options| &mut options.index, copy)
    }
}

/// Opens archives as they were at this version, counted from 1. 0, the default, is the latest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_until_version(
    options: *mut zpaq_archive_options,
    version: u64,
) -> zpaq_status {
    let version = (version != 0).then_some(version);
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.until_version, || Ok(version)) }
}

/// Opens archives as they were at this time. `ZPAQ_NO_TIME`, the default, is the latest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_until_time(
    options: *mut zpaq_archive_options,
    time: i64,
) -> zpaq_status {
    let time = (time != ZPAQ_NO_TIME).then_some(time);
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.until_time, || Ok(time)) }
}

/// Sets whether an archive opens although its index is damaged or cut short. By default it does
/// not, so that no listing is silently incomplete. If it does, the damage is reported, and
/// extracting and verifying do all they can and then fail.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_recover(
    options: *mut zpaq_archive_options,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.recover, || Ok(enabled != 0)) }
}

/// Sets whether extracting replaces existing files. By default it does not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_overwrite(
    options: *mut zpaq_archive_options,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.overwrite, || Ok(enabled != 0)) }
}

/// Sets how many bytes of decoded blocks `zpaq_archive_read` keeps. The default is 128 MiB. The
/// latest block is kept in any case, if it has at most 64 MiB.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_cache_size(
    options: *mut zpaq_archive_options,
    bytes: u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.cache_size, || Ok(bytes)) }
}

/// Makes new fragments average 2 to the power `fragment` KiB, like zpaq's `-fragment`: 0 to 22,
/// and 6 by default. Data is deduplicated only against fragments that were cut the same way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_fragment(
    options: *mut zpaq_archive_options,
    fragment: c_int,
) -> zpaq_status {
    let checked = || match fragment {
        0..=22 => Ok(fragment as u8),
        _ => {
            Err(Error::new(Status::InvalidArgument, format!("fragment is 0 to 22, not {fragment}")))
        }
    };
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.fragment, checked) }
}

/// Sets whether transactions write the streaming format, which has no versions, folders or
/// deduplication. By default they do not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_streaming(
    options: *mut zpaq_archive_options,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.streaming, || Ok(enabled != 0)) }
}

/// Sets whether adding reads files whose size and time are unchanged. By default it does not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_options_set_reread(
    options: *mut zpaq_archive_options,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { set(options, |options| &mut options.reread, || Ok(enabled != 0)) }
}
