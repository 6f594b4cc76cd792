//! The key stream of an encrypted archive (specification section 9).

use zeroize::Zeroizing;

use crate::crypto::{AesCtr, Sha256, stretch_key};
use crate::error::Result;

pub(crate) const SALT_SIZE: usize = 32;
pub(crate) type Salt = [u8; SALT_SIZE];

/// Offsets into the key stream count the salt, and run on from part to part.
pub(crate) fn cipher(password: &[u8], salt: &Salt) -> Result<AesCtr> {
    let mut hash = Sha256::new();
    hash.update(password);
    let key = stretch_key(&Zeroizing::new(hash.finish()), salt)?;
    AesCtr::new(&key, std::array::from_fn(|index| salt[index]))
}

/// Turns an archive's salt into that of its index, and back.
pub(crate) fn index_salt(mut salt: Salt) -> Salt {
    salt[0] ^= b'M';
    salt
}
