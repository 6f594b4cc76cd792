//! Thin wrappers over the RustCrypto crates, which use the CPU's SHA and AES instructions where
//! it has them.

mod aes;
mod scrypt;
mod sha;
#[cfg(test)]
mod tests;

pub(crate) use aes::AesCtr;
pub(crate) use scrypt::{Cost, scrypt, stretch_key};
pub(crate) use sha::{Sha, Sha1, Sha1Digest, Sha256, ShaState};

use crate::error::{Error, Result, Status};

/// Fills `buffer` from the system's cryptographic generator.
pub(crate) fn random(buffer: &mut [u8]) -> Result<()> {
    getrandom::fill(buffer)
        .map_err(|cause| Error::new(Status::Io, format!("no random bytes to be had: {cause}")))
}
