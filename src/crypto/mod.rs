//! Thin wrappers over the RustCrypto crates.

mod sha1;

pub(crate) use sha1::{Sha1, Sha1Digest};
