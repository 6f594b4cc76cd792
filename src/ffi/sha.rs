//! SHA-1 and SHA-256 in states that the caller owns.

use std::ffi::c_void;

use super::guard::guard;
use super::pointer::{bytes, give, non_null};
use super::status::zpaq_status;
use crate::crypto::{Sha, Sha1, Sha256, ShaState};
use crate::error::Result;

/// The bytes in a SHA-1 digest.
pub const ZPAQ_SHA1_SIZE: usize = 20;

/// The bytes in a SHA-256 digest.
pub const ZPAQ_SHA256_SIZE: usize = 32;

/// A SHA-1 computation. It owns no memory: keep it anywhere, copy it by assignment, and abandon
/// it at any time.
#[repr(C)]
pub struct zpaq_sha1 {
    /// The bytes hashed so far, for the caller to read.
    size: u64,
    opaque: [u64; 12],
}

/// A SHA-256 computation, used as a `zpaq_sha1` is.
#[repr(C)]
pub struct zpaq_sha256 {
    /// The bytes hashed so far, for the caller to read.
    size: u64,
    opaque: [u64; 13],
}

/// What both of the structs above hold.
#[repr(C)]
struct Computation<S> {
    size: u64,
    hasher: Sha<S>,
}

const _: () = {
    assert!(size_of::<Sha1>() <= size_of::<[u64; 12]>());
    assert!(size_of::<Sha256>() <= size_of::<[u64; 13]>());
    assert!(align_of::<Sha1>() <= align_of::<u64>() && align_of::<Sha256>() <= align_of::<u64>());
    assert!(size_of::<[u32; 5]>() == ZPAQ_SHA1_SIZE && size_of::<[u32; 8]>() == ZPAQ_SHA256_SIZE);
};

/// Safety: `place` is null or writable.
unsafe fn init<S: ShaState>(place: *mut Computation<S>, name: &str) -> zpaq_status {
    guard(|| {
        // SAFETY: this function's contract.
        unsafe { non_null(place, name)?.write(Computation { size: 0, hasher: Sha::new() }) };
        Ok(())
    })
}

/// Safety: `place` is null, or writable and initialised. Any bits are a valid `Sha`.
unsafe fn with_hasher<S: ShaState>(
    place: *mut Computation<S>,
    name: &str,
    change: impl FnOnce(&mut Sha<S>) -> Result<()>,
) -> zpaq_status {
    guard(|| {
        // SAFETY: this function's contract.
        let computation = unsafe { non_null(place, name)?.as_mut() };
        change(&mut computation.hasher)?;
        computation.size = computation.hasher.size();
        Ok(())
    })
}

/// Starts a computation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha1_init(sha1: *mut zpaq_sha1) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { init::<[u32; 5]>(sha1.cast(), "sha1") }
}

/// Hashes `size` more bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha1_update(
    sha1: *mut zpaq_sha1,
    data: *const c_void,
    size: usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        with_hasher(sha1.cast(), "sha1", |hasher: &mut Sha1| {
            bytes(data, size, "data").map(|data| hasher.update(data))
        })
    }
}

/// Writes `ZPAQ_SHA1_SIZE` bytes to `digest`, and starts a new computation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha1_final(sha1: *mut zpaq_sha1, digest: *mut u8) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        with_hasher(sha1.cast(), "sha1", |hasher: &mut Sha1| {
            give(digest.cast(), hasher.finish());
            Ok(())
        })
    }
}

/// Starts a computation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha256_init(sha256: *mut zpaq_sha256) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { init::<[u32; 8]>(sha256.cast(), "sha256") }
}

/// Hashes `size` more bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha256_update(
    sha256: *mut zpaq_sha256,
    data: *const c_void,
    size: usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        with_hasher(sha256.cast(), "sha256", |hasher: &mut Sha256| {
            bytes(data, size, "data").map(|data| hasher.update(data))
        })
    }
}

/// Writes `ZPAQ_SHA256_SIZE` bytes to `digest`, and starts a new computation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha256_final(
    sha256: *mut zpaq_sha256,
    digest: *mut u8,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        with_hasher(sha256.cast(), "sha256", |hasher: &mut Sha256| {
            give(digest.cast(), hasher.finish());
            Ok(())
        })
    }
}
