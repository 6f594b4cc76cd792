//! SHA-1 in a state that the caller owns.

use std::ffi::c_void;

use super::guard::guard;
use super::pointer::{bytes, give, non_null};
use super::status::zpaq_status;
use crate::crypto::{Sha1, Sha1Digest};
use crate::error::Result;

/// The bytes in a SHA-1 digest.
pub const ZPAQ_SHA1_SIZE: usize = 20;

/// A SHA-1 computation. It owns no memory: keep it anywhere, copy it by assignment, and abandon
/// it at any time.
#[repr(C)]
pub struct zpaq_sha1 {
    /// The bytes hashed so far, for the caller to read.
    size: u64,
    opaque: [u64; 12],
}

const _: () = assert!(size_of::<Sha1Digest>() == ZPAQ_SHA1_SIZE);
const _: () = assert!(size_of::<Sha1>() <= size_of::<[u64; 12]>());
const _: () = assert!(align_of::<Sha1>() <= align_of::<u64>());

/// Safety: `sha1` is null or writable, and initialised unless `change` overwrites it whole.
unsafe fn with_hasher(
    sha1: *mut zpaq_sha1,
    change: impl FnOnce(*mut Sha1) -> Result<()>,
) -> zpaq_status {
    guard(|| {
        let sha1 = non_null(sha1, "sha1")?.as_ptr();
        // SAFETY: this function's contract. A `Sha1` fits, and any bits are a valid one.
        unsafe {
            let hasher = (&raw mut (*sha1).opaque).cast::<Sha1>();
            change(hasher)?;
            (*sha1).size = (*hasher).size();
        }
        Ok(())
    })
}

/// Starts a computation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha1_init(sha1: *mut zpaq_sha1) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        with_hasher(sha1, |hasher| {
            hasher.write(Sha1::new());
            Ok(())
        })
    }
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
        with_hasher(sha1, |hasher| bytes(data, size, "data").map(|data| (*hasher).update(data)))
    }
}

/// Writes `ZPAQ_SHA1_SIZE` bytes to `digest`, and starts a new computation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_sha1_final(sha1: *mut zpaq_sha1, digest: *mut u8) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        with_hasher(sha1, |hasher| {
            give(digest.cast(), (*hasher).finish());
            Ok(())
        })
    }
}
