//! Writing archives.

use std::ffi::{c_char, c_void};

use super::options::{ZPAQ_NO_TIME, archive_snapshot, required_path, zpaq_archive_options};
use crate::archive::{NewEntry, Transaction, truncate};
use crate::error::{Error, Result, Status};
use crate::ffi::callbacks::{Input, zpaq_reader};
use crate::ffi::guard::guard;
use crate::ffi::handle::{Handle, Opaque, attempt, free};
use crate::ffi::pointer::{bytes, create, give, non_null, string};
use crate::ffi::status::zpaq_status;

/// Changes to an archive, which become one new version wholly or not at all.
///
/// Misuse, and the refusals that the comments below name, leave a transaction as it was. Any other
/// failure abandons it, and later calls repeat that failure.
pub struct zpaq_transaction(Handle<Transaction>);

impl Opaque for zpaq_transaction {
    type Value = Transaction;
    const NAME: &str = "transaction";

    fn handle(&self) -> &Handle<Transaction> {
        &self.0
    }
}

/// Safety: a non-null `name` is a C string for `'a`.
unsafe fn new_entry<'a>(name: *const c_char, time: i64, unix_mode: i64) -> Result<NewEntry<'a>> {
    non_null(name, "name")?;
    let mode = (unix_mode != -1).then(|| u16::try_from(unix_mode)).transpose();
    let mode =
        mode.map_err(|_| Error::new(Status::InvalidArgument, format!("{unix_mode} is no mode")))?;
    let time = (time != ZPAQ_NO_TIME).then_some(time);
    // SAFETY: this function's contract.
    Ok(NewEntry { name: unsafe { string(name) }, size: None, time, mode })
}

/// Begins a transaction on the archive at `path`, which is made if there is none. If `path` has a
/// `?` or a `*`, the transaction adds a part. It drops what an interrupted writer left, and tells
/// the report callback. The archive stays locked until the transaction ends.
///
/// `ZPAQ_ERROR_IO`: also if another writer has the archive.
/// `ZPAQ_ERROR_WRONG_PASSWORD`, `_NOT_ZPAQ`, `_CORRUPT`, `_TRUNCATED`, `_CHECKSUM`: the archive
/// cannot be added to as it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_transaction_begin(
    options: *const zpaq_archive_options,
    path: *const c_char,
    transaction: *mut *mut zpaq_transaction,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        create(transaction, || {
            let begun =
                Transaction::begin(required_path(path, "path")?, &archive_snapshot(options));
            Ok(zpaq_transaction(Handle::new(begun?)))
        })
    }
}

/// Frees a transaction, and abandons it unless it is committed. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_transaction_free(transaction: *mut zpaq_transaction) {
    // SAFETY: the header's rules.
    unsafe { free(transaction) }
}

/// Adds the file or the tree at `path` as `name`. NULL stands for the path, less all up to its last
/// "..", and "" puts a folder's contents at the top. Like `zpaq add`, it does not read files whose
/// size and time are unchanged, and deletes entries under `name` that the tree no longer has.
///
/// Whatever is left out goes to the report callback, and is counted in `skipped`. Links, devices,
/// pipes, sockets and the archive itself are reported as `ZPAQ_ERROR_UNSUPPORTED`, and the call
/// succeeds. If anything else is left out, such as a file that is missing, unreadable or keeps
/// changing, it keeps its old entry and the call fails after adding all the rest. The transaction
/// can then go on, and only then is `skipped` above 0 after a failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_transaction_add_path(
    transaction: *mut zpaq_transaction,
    path: *const c_char,
    name: *const c_char,
    skipped: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        give(skipped, 0);
        attempt(transaction, |transaction| {
            let name = (!name.is_null()).then(|| string(name));
            let omissions = transaction.add_path(required_path(path, "path")?, name)?;
            give(skipped, omissions.count);
            omissions.failure.map_or(Ok(()), Err)
        })
    }
}

/// Adds a file, or an empty folder if `name` ends in '/'. No part of the name may be "..". `time`
/// is `ZPAQ_NO_TIME` for now, and `unix_mode` has the permissions, or is -1 for none.
///
/// `ZPAQ_ERROR_EXISTS`: the archive would have a file and a folder of one name.
/// `ZPAQ_ERROR_UNSUPPORTED`: a streaming archive has no folders, and no backslashes in names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_transaction_add_buffer(
    transaction: *mut zpaq_transaction,
    name: *const c_char,
    data: *const c_void,
    size: usize,
    time: i64,
    unix_mode: i64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        attempt(transaction, |transaction| {
            let entry = NewEntry { size: Some(size as u64), ..new_entry(name, time, unix_mode)? };
            transaction.add_source(entry, &mut bytes(data, size, "data")?)
        })
    }
}

/// Like `zpaq_transaction_add_buffer`, for all that a reader gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_transaction_add_reader(
    transaction: *mut zpaq_transaction,
    name: *const c_char,
    reader: *const zpaq_reader,
    time: i64,
    unix_mode: i64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        attempt(transaction, |transaction| {
            transaction.add_source(new_entry(name, time, unix_mode)?, &mut Input::new(reader)?)
        })
    }
}

/// Deletes a file, or a folder with all that is in it. Earlier versions keep them.
///
/// `ZPAQ_ERROR_NOT_FOUND`: there is no such entry. `ZPAQ_ERROR_UNSUPPORTED`: a streaming archive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_transaction_delete(
    transaction: *mut zpaq_transaction,
    name: *const c_char,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        attempt(transaction, |transaction| {
            non_null(name, "name")?;
            transaction.delete(string(name))
        })
    }
}

/// Ends the transaction, and returns once the new version is safely on the disk. `version` gets its
/// number. If nothing has changed, an existing archive gets no new version, and `version` is its
/// last. After a failure the archive has the new version wholly or, as a rule, not at all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_transaction_commit(
    transaction: *mut zpaq_transaction,
    version: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { attempt(transaction, |transaction| transaction.commit().map(|n| give(version, n))) }
}

/// Destroys all that an archive has after `version`, damaged or not, in its parts and in the index
/// that the options name. 0 leaves nothing.
///
/// `ZPAQ_ERROR_NOT_FOUND`: there is no such version.
/// `ZPAQ_ERROR_IO`: also if a writer has the archive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_truncate(
    options: *const zpaq_archive_options,
    path: *const c_char,
    version: u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe { truncate(required_path(path, "path")?, version, &archive_snapshot(options)) })
}
