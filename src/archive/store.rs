//! The plain bytes of an archive, wherever they lie and however they are encrypted.

use std::path::{Path, PathBuf};

use super::cipher::{SALT_SIZE, Salt, cipher};
use super::parts::{Parts, Pattern};
use crate::crypto::AesCtr;
use crate::error::{Error, Result, Status};
use crate::format::{MAGIC, TAG};

/// How far a tag is looked for, to tell a damaged start from a wrong password.
const TAG_SEARCH: u64 = 1 << 16;

pub(crate) trait ReadAt {
    fn size(&self) -> u64;

    /// Fills `buffer`, which callers keep within the length.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// Up to `most` bytes from `offset`.
    fn read_vec(&self, offset: u64, most: u64) -> Result<Vec<u8>> {
        let size = self.size().saturating_sub(offset).min(most) as usize;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size)?;
        bytes.resize(size, 0);
        if size > 0 {
            self.read_at(offset, &mut bytes)?;
        }
        Ok(bytes)
    }
}

impl<T: AsRef<[u8]>> ReadAt for T {
    fn size(&self) -> u64 {
        self.as_ref().len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        buffer.copy_from_slice(&self.as_ref()[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

/// Offsets count the salt.
pub(crate) struct Store {
    bytes: Box<dyn ReadAt>,
    encryption: Option<(Salt, AesCtr)>,
    part_ends: Vec<u64>,
    missing_part: Option<PathBuf>,
    /// The name of a streaming file that has none.
    default_name: Vec<u8>,
}

impl Store {
    pub fn open(path: &Path, password: Option<&[u8]>) -> Result<Self> {
        let mut parts = Parts::open(Pattern::new(path))?;
        let (part_ends, missing_part) = (parts.ends.clone(), parts.missing.take());
        let mut store = Self { part_ends, missing_part, ..Self::new(Box::new(parts), password)? };
        if let Some(name) = path.file_name().map(|name| name.as_encoded_bytes()) {
            store.default_name = match name.strip_suffix(b".zpaq") {
                Some(stem) if !stem.is_empty() => stem.to_vec(),
                _ => [name, b".out"].concat(),
            };
        }
        Ok(store)
    }

    pub fn new(bytes: Box<dyn ReadAt>, password: Option<&[u8]>) -> Result<Self> {
        let head = bytes.read_vec(0, 256)?;
        let (part_ends, default_name) = (vec![bytes.size()], b"unnamed".to_vec());
        let mut store =
            Self { bytes, encryption: None, part_ends, missing_part: None, default_name };
        if head.starts_with(b"FRANZEN\x1a") {
            let why = "zpaqfranz's \"FRANZEN\" encryption is not part of the ZPAQ format";
            return Err(Error::new(Status::Unsupported, why));
        }
        let wrong = |why| Err(Error::new(Status::WrongPassword, why));
        if let Some(password) = password.filter(|_| !head.is_empty()) {
            if head.starts_with(&TAG[..4]) {
                return wrong("a password was given, but the archive is not encrypted");
            }
            let Some(salt) = head.first_chunk() else {
                return Err(Error::new(Status::Truncated, "the archive ends inside its salt"));
            };
            store.encryption = Some((*salt, cipher(password, salt)?));
        }
        match (store.holds_blocks()?, password) {
            (true, _) => Ok(store),
            (false, Some(_)) => wrong("the password is wrong, or this is no ZPAQ archive"),
            (false, None) if looks_random(&head) => {
                wrong("the archive needs a password, or is no ZPAQ archive")
            }
            (false, None) => Err(Error::new(Status::NotZpaq, "this is no ZPAQ archive")),
        }
    }

    /// Where the first block lies.
    pub fn start(&self) -> u64 {
        if self.encryption.is_some() { SALT_SIZE as u64 } else { 0 }
    }

    pub fn salt(&self) -> Option<&Salt> {
        self.encryption.as_ref().map(|(salt, _)| salt)
    }

    pub fn cipher(&self) -> Option<&AesCtr> {
        self.encryption.as_ref().map(|(_, cipher)| cipher)
    }

    /// Where each part ends.
    pub fn part_ends(&self) -> &[u64] {
        &self.part_ends
    }

    /// A part that is absent although a later one is there.
    pub fn missing_part(&self) -> Option<&Path> {
        self.missing_part.as_deref()
    }

    pub fn default_name(&self) -> &[u8] {
        &self.default_name
    }

    fn holds_blocks(&self) -> Result<bool> {
        let head = self.read_vec(self.start(), 4)?;
        let is_untagged = head.starts_with(&MAGIC) && matches!(head.get(3), Some(1..128));
        Ok(is_untagged
            || TAG.starts_with(&head)
            || MAGIC.starts_with(&head)
            || memchr::memmem::find(&self.read_vec(self.start(), TAG_SEARCH)?, &TAG).is_some())
    }
}

/// Up to 256 random bytes have many more different values than half their number.
fn looks_random(head: &[u8]) -> bool {
    let different = (0..=255).filter(|value| head.contains(value)).count();
    head.len() >= SALT_SIZE && 2 * different > head.len().max(48)
}

impl ReadAt for Store {
    fn size(&self) -> u64 {
        self.bytes.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.bytes.read_at(offset, buffer)?;
        if let Some(cipher) = self.cipher() {
            cipher.apply(buffer, offset);
        }
        Ok(())
    }
}
