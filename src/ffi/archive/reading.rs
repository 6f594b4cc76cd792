//! Opening, listing, reading, extracting and verifying an archive.

use std::ffi::{c_char, c_void};
use std::ptr;

use super::options::{ZPAQ_NO_TIME, archive_snapshot, required_path, zpaq_archive_options};
use crate::archive::{Archive, Attributes, ReadAt};
use crate::error::{Error, Result, Status};
use crate::ffi::callbacks::{LARGEST_PIECE, checked_count, failed};
use crate::ffi::handle::{Handle, Opaque, attempt, free};
use crate::ffi::pointer::{bytes, bytes_mut, create, give, items, non_null, string};
use crate::ffi::status::zpaq_status;

/// An archive that is open for reading, as it was at one version. No failure is fatal to it. See
/// docs/archives.md.
pub struct zpaq_archive(Handle<Reading>);

pub(in crate::ffi) struct Reading {
    archive: Archive,
    /// What the latest call has lent.
    version: Option<zpaq_version_info>,
    entry: Option<zpaq_entry_info>,
}

impl Opaque for zpaq_archive {
    type Value = Reading;
    const NAME: &str = "archive";

    fn handle(&self) -> &Handle<Reading> {
        &self.0
    }
}

/// One update of an archive. Only the library makes these, and later releases may append fields.
#[repr(C)]
pub struct zpaq_version_info {
    /// When it was made, or `ZPAQ_NO_TIME`.
    time: i64,
    /// How many entries it added or changed.
    updated: u64,
    /// How many it deleted.
    deleted: u64,
    /// The bytes that it takes in the archive.
    packed_size: u64,
}

/// A file or a folder. Only the library makes these, and later releases may append fields.
#[repr(C)]
pub struct zpaq_entry_info {
    /// As stored: usually UTF-8, and not safe to use as a path. A folder's ends in '/'.
    name: *const c_char,
    size: u64,
    /// When it was last modified, or `ZPAQ_NO_TIME`.
    time: i64,
    /// The version that last changed it.
    version: u64,
    /// Its `st_mode`, or -1.
    unix_mode: i64,
    /// Its `GetFileAttributes`, or -1.
    windows_attributes: i64,
}

/// Stores 1 to `size` bytes from `offset` on, and returns how many. Anything else is a failure.
/// `size` is 1 to `INT_MAX`, and never reaches past the end of the archive.
pub type zpaq_read_at = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        offset: u64,
        buffer: *mut c_void,
        size: usize,
    ) -> isize,
>;

struct Seekable {
    read_at: unsafe extern "C" fn(*mut c_void, u64, *mut c_void, usize) -> isize,
    context: *mut c_void,
    size: u64,
}

impl ReadAt for Seekable {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            let (start, size) = (buffer.as_mut_ptr().cast(), buffer.len().min(LARGEST_PIECE));
            // SAFETY: callable by the header's rules, and the buffer has `size` bytes.
            let result = unsafe { (self.read_at)(self.context, offset, start, size) };
            match checked_count("read_at", result, size)? {
                0 => return Err(failed("read_at", 0)),
                count => (offset, buffer) = (offset + count as u64, &mut buffer[count..]),
            }
        }
        Ok(())
    }
}

fn wrap(archive: Archive) -> zpaq_archive {
    zpaq_archive(Handle::new(Reading { archive, version: None, entry: None }))
}

/// Opens an archive and reads its index. If `path` has a `?` or a `*`, it names the parts of one:
/// each `?` stands for a digit of the part's number, and `*` for the rest of it.
///
/// `ZPAQ_ERROR_IO`: a file cannot be opened or read.
/// `ZPAQ_ERROR_WRONG_PASSWORD`: also if one is needed and none is given, or the other way round.
/// `ZPAQ_ERROR_NOT_FOUND`: the archive does not have the version that the options ask for.
/// `ZPAQ_ERROR_NOT_ZPAQ`, `_CORRUPT`, `_TRUNCATED`, `_CHECKSUM`, `_UNSUPPORTED`: the index is bad.
/// `ZPAQ_ERROR_LIMIT`, `_CANCELLED`: see the options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_open(
    options: *const zpaq_archive_options,
    path: *const c_char,
    archive: *mut *mut zpaq_archive,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        let open = || Archive::open(required_path(path, "path")?, archive_snapshot(options));
        create(archive, || open().map(wrap))
    }
}

/// Like `zpaq_archive_open`, from bytes that must stay as they are until the archive is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_open_memory(
    options: *const zpaq_archive_options,
    data: *const c_void,
    size: usize,
    archive: *mut *mut zpaq_archive,
) -> zpaq_status {
    // SAFETY: the header's rules, and the promise above that the bytes outlive the handle.
    unsafe {
        create(archive, || {
            let data: &'static [u8] = bytes(data, size, "data")?;
            Archive::from_bytes(Box::new(data), archive_snapshot(options)).map(wrap)
        })
    }
}

/// Like `zpaq_archive_open`, from `size` bytes that `read_at` gives until the archive is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_open_callback(
    options: *const zpaq_archive_options,
    read_at: zpaq_read_at,
    context: *mut c_void,
    size: u64,
    archive: *mut *mut zpaq_archive,
) -> zpaq_status {
    let open = || {
        let read_at =
            read_at.ok_or(Error::new(Status::NullPointer, "read_at is a null pointer"))?;
        if i64::try_from(size).is_err() {
            return Err(Error::new(Status::InvalidArgument, "the size is more than any file has"));
        }
        // SAFETY: the header's rules.
        let options = unsafe { archive_snapshot(options) };
        Archive::from_bytes(Box::new(Seekable { read_at, context, size }), options).map(wrap)
    };
    // SAFETY: the header's rules.
    unsafe { create(archive, open) }
}

/// Closes an archive. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_free(archive: *mut zpaq_archive) {
    // SAFETY: the header's rules.
    unsafe { free(archive) }
}

/// Replaces the codec, report, overwrite and cache settings for later calls. It empties the cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_set_options(
    archive: *mut zpaq_archive,
    options: *const zpaq_archive_options,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        attempt(archive, |reading| {
            reading.archive.set_options(archive_snapshot(options));
            Ok(())
        })
    }
}

/// The frame of a call with one result. Safety: each pointer is null or valid.
unsafe fn ask<T>(
    archive: *mut zpaq_archive,
    place: *mut T,
    question: impl FnOnce(&mut Reading) -> Result<T>,
) -> zpaq_status {
    // SAFETY: this function's contract.
    unsafe { attempt(archive, |reading| question(reading).map(|answer| give(place, answer))) }
}

/// Gives the number of versions, up to the one that is open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_version_count(
    archive: *mut zpaq_archive,
    count: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { ask(archive, count, |reading| Ok(reading.archive.versions().len() as u64)) }
}

/// Describes a version, counted from 1. The description lasts until the next call on the archive.
///
/// `ZPAQ_ERROR_NOT_FOUND`: there is no such version.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_version(
    archive: *mut zpaq_archive,
    version: u64,
    info: *mut *const zpaq_version_info,
) -> zpaq_status {
    let describe = |reading: &mut Reading| {
        let version = reading.archive.version(version)?;
        Ok(ptr::from_ref(reading.version.insert(zpaq_version_info {
            time: version.date.to_unix().unwrap_or(ZPAQ_NO_TIME),
            updated: version.updated,
            deleted: version.deleted,
            packed_size: version.end.saturating_sub(version.start),
        })))
    };
    // SAFETY: the header's rules.
    unsafe { ask(archive, info, describe) }
}

/// Gives the number of files and folders.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_entry_count(
    archive: *mut zpaq_archive,
    count: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { ask(archive, count, |reading| Ok(reading.archive.entry_count())) }
}

/// Describes an entry. They are counted from 0, in the order of their names' bytes. The description
/// lasts until the next call on the archive, and the name until the archive is freed.
///
/// `ZPAQ_ERROR_NOT_FOUND`: there is no such entry.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_entry(
    archive: *mut zpaq_archive,
    entry: u64,
    info: *mut *const zpaq_entry_info,
) -> zpaq_status {
    let describe = |reading: &mut Reading| {
        let entry = reading.archive.entry(entry)?;
        let (unix_mode, windows_attributes) = match entry.attributes {
            Attributes::None => (-1, -1),
            Attributes::Unix(mode) => (mode.into(), -1),
            Attributes::Windows(bits) => (-1, bits.into()),
        };
        Ok(ptr::from_ref(reading.entry.insert(zpaq_entry_info {
            name: entry.c_name().as_ptr(),
            size: reading.archive.size_of(&entry),
            time: entry.date.to_unix().unwrap_or(ZPAQ_NO_TIME),
            version: entry.version.into(),
            unix_mode,
            windows_attributes,
        })))
    };
    // SAFETY: the header's rules.
    unsafe { ask(archive, info, describe) }
}

/// Finds the entry with exactly this name. A folder's closing '/' may be left out.
///
/// `ZPAQ_ERROR_NOT_FOUND`: there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_find(
    archive: *mut zpaq_archive,
    name: *const c_char,
    entry: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { ask(archive, entry, |reading| reading.archive.find(required_name(name)?)) }
}

/// Safety: a non-null `name` is a C string for `'a`.
unsafe fn required_name<'a>(name: *const c_char) -> Result<&'a [u8]> {
    // SAFETY: this function's contract.
    non_null(name, "name").map(|_| unsafe { string(name) })
}

/// Reads `size` bytes of a file from `offset` on, or fewer if it ends first, and gives their count.
/// Only the blocks that hold them are decoded, and every byte has been verified.
///
/// `ZPAQ_ERROR_CORRUPT`, `_TRUNCATED`, `_CHECKSUM`: these bytes are damaged; others may be whole.
/// `ZPAQ_ERROR_UNSUPPORTED`: the archive is an index, which holds no data.
/// `ZPAQ_ERROR_NOT_FOUND`, `_IO`, `_LIMIT`, `_CANCELLED`: as above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_read(
    archive: *mut zpaq_archive,
    entry: u64,
    offset: u64,
    buffer: *mut c_void,
    size: usize,
    count: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        ask(archive, count, |reading| {
            reading.archive.read(entry, offset, bytes_mut(buffer, size, "buffer")?)
        })
    }
}

/// Extracts into `folder`, which is made if need be, and never writes outside it. `names` chooses
/// files, and folders with all that they hold; NULL chooses everything. Times and modes are
/// restored. A file that fails is reported and left out, and the call fails when the rest is done.
///
/// `ZPAQ_ERROR_EXISTS`: a path is taken, and overwriting is off or would not help.
/// `ZPAQ_ERROR_NOT_FOUND`: a name chooses nothing.
/// Others: as for `zpaq_archive_read`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_extract(
    archive: *mut zpaq_archive,
    folder: *const c_char,
    names: *const *const c_char,
    name_count: usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        attempt(archive, |reading| {
            let (pointers, mut chosen) = (items(names, name_count, "names")?, Vec::new());
            chosen.try_reserve_exact(pointers.len())?;
            for &name in pointers {
                chosen.push(required_name(name)?);
            }
            let chosen = (!names.is_null()).then_some(&chosen[..]);
            reading.archive.extract(required_path(folder, "folder")?, chosen)
        })
    }
}

/// Decodes and checks the data of every version up to the one that is open. It reports each bad
/// block and each entry that is not whole, and then fails as `zpaq_archive_read` would.
///
/// `ZPAQ_ERROR_TRUNCATED`: also if the archive ends in an update that was never committed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_archive_verify(archive: *mut zpaq_archive) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { attempt(archive, |reading| reading.archive.verify()) }
}
