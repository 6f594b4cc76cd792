//! AES, key derivation and random bytes.

use std::ffi::c_void;

use super::guard::guard;
use super::pointer::{bytes, bytes_mut, create, destroy, non_null};
use super::status::zpaq_status;
use crate::crypto::{self, AesCtr, Cost};
use crate::error::Result;

/// The bytes in an AES block.
pub const ZPAQ_AES_BLOCK_SIZE: usize = 16;

/// The bytes in the IV of `zpaq_aes_new`.
pub const ZPAQ_AES_IV_SIZE: usize = 8;

/// The bytes in the key, the salt and the result of `zpaq_stretch_key`.
pub const ZPAQ_KEY_SIZE: usize = 32;

/// An AES key and an IV. It never changes, so unlike other handles it may be used by any number of
/// threads at once.
pub struct zpaq_aes(AesCtr);

/// Safety: `aes` is null, or a handle that lives for `'a`.
unsafe fn cipher<'a>(aes: *const zpaq_aes) -> Result<&'a AesCtr> {
    // SAFETY: this function's contract.
    Ok(&unsafe { non_null(aes, "aes")?.as_ref() }.0)
}

/// Makes a handle from a key, and an IV of `ZPAQ_AES_IV_SIZE` bytes or NULL for zeros.
///
/// `ZPAQ_ERROR_INVALID_ARGUMENT`: `key_size` is not 16, 24 or 32.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_aes_new(
    key: *const c_void,
    key_size: usize,
    iv: *const c_void,
    aes: *mut *mut zpaq_aes,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        let iv = iv.cast::<[u8; ZPAQ_AES_IV_SIZE]>().as_ref().copied().unwrap_or_default();
        create(aes, || AesCtr::new(bytes(key, key_size, "key")?, iv).map(zpaq_aes))
    }
}

/// Makes another handle with the same key and IV.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_aes_copy(
    aes: *const zpaq_aes,
    copy: *mut *mut zpaq_aes,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { create(copy, || cipher(aes).cloned().map(zpaq_aes)) }
}

/// Wipes the key and frees the handle. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_aes_free(aes: *mut zpaq_aes) {
    // SAFETY: the header's rules.
    unsafe { destroy(aes) }
}

/// Encrypts or decrypts, in place, `size` bytes that lie `offset` bytes into a stream. Block i of
/// the stream is XORed with the encryption of the IV followed by i as 8 big-endian bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_aes_ctr(
    aes: *const zpaq_aes,
    data: *mut c_void,
    size: usize,
    offset: u64,
) -> zpaq_status {
    guard(|| {
        // SAFETY: the header's rules.
        unsafe { cipher(aes)?.apply(bytes_mut(data, size, "data")?, offset) };
        Ok(())
    })
}

/// Encrypts `ZPAQ_AES_BLOCK_SIZE` bytes in place with the bare cipher, without the IV.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_aes_encrypt_block(
    aes: *const zpaq_aes,
    block: *mut c_void,
) -> zpaq_status {
    guard(|| {
        let mut block = non_null(block.cast::<[u8; ZPAQ_AES_BLOCK_SIZE]>(), "block")?;
        // SAFETY: the header's rules.
        unsafe { cipher(aes)?.encrypt_block(block.as_mut()) };
        Ok(())
    })
}

/// Derives `key_size` bytes with scrypt (RFC 7914), in about 128 * r * (n + p) bytes of memory.
/// `key` may overlap the password or the salt.
///
/// `ZPAQ_ERROR_INVALID_ARGUMENT`: `n` is not a power of two, or r * p is not 1 to 2^30 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_scrypt(
    password: *const c_void,
    password_size: usize,
    salt: *const c_void,
    salt_size: usize,
    n: u64,
    r: u32,
    p: u32,
    key: *mut c_void,
    key_size: usize,
) -> zpaq_status {
    // SAFETY: the header's rules. The inputs are last used before `key` is borrowed.
    guard(|| unsafe {
        let password = bytes(password, password_size, "password")?;
        let salt = bytes(salt, salt_size, "salt")?;
        let derived = crypto::scrypt(password, salt, Cost { n, r, p }, key_size)?;
        bytes_mut(key, key_size, "key")?.copy_from_slice(&derived);
        Ok(())
    })
}

/// Derives the AES key of an encrypted archive from `key`, the SHA-256 of its password: scrypt
/// with n = 16384, r = 8 and p = 1. All three have `ZPAQ_KEY_SIZE` bytes, and they may overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_stretch_key(
    key: *const c_void,
    salt: *const c_void,
    stretched: *mut c_void,
) -> zpaq_status {
    // SAFETY: the header's rules. The inputs are last used before `stretched` is borrowed.
    guard(|| unsafe {
        let (key, salt) = (non_null(key, "key")?.cast(), non_null(salt, "salt")?.cast());
        let derived = crypto::stretch_key(key.as_ref(), salt.as_ref())?;
        bytes_mut(stretched, ZPAQ_KEY_SIZE, "stretched")?.copy_from_slice(&derived);
        Ok(())
    })
}

/// Fills `buffer` from the system's cryptographic generator.
///
/// `ZPAQ_ERROR_IO`: the system has none, or refuses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_random(buffer: *mut c_void, size: usize) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| crypto::random(unsafe { bytes_mut(buffer, size, "buffer") }?))
}
