//! Appends an update to a file, so that it counts wholly or not at all.
//!
//! A new file grows under another name, and is renamed when it is whole. In an existing file the
//! update begins with a commit block that hides all after it. Once the rest is synced, the update's
//! real first bytes replace that block.

use std::path::{Path, PathBuf};

use super::blocks::COMMIT_SIZE;
use super::disk::{self, LockedFile};
use super::stat::Identity;
use crate::archive::cipher::{SALT_SIZE, Salt, cipher};
use crate::archive::store::Store;
use crate::crypto::{AesCtr, random};
use crate::error::{Error, Result, Status};

#[derive(Clone)]
pub(super) struct Key {
    pub salt: Salt,
    pub cipher: AesCtr,
}

impl Key {
    pub fn new(password: &[u8], salt: Salt) -> Result<Self> {
        Ok(Self { salt, cipher: cipher(password, &salt)? })
    }

    pub fn of(store: &Store) -> Option<Self> {
        Some(Self { salt: *store.salt()?, cipher: store.cipher()?.clone() })
    }

    /// For an archive that starts afresh.
    pub fn fresh(password: Option<&[u8]>) -> Result<Option<Self>> {
        let Some(password) = password else { return Ok(None) };
        if password.is_empty() || password.contains(&0) {
            let why = "the password of a new archive must not be empty or have a zero byte";
            return Err(Error::new(Status::InvalidArgument, why));
        }
        // A plain archive starts with one of these.
        let mut salt = [b'7'; SALT_SIZE];
        while b"7z".contains(&salt[0]) {
            random(&mut salt)?;
        }
        Self::new(password, salt).map(Some)
    }
}

/// Dropping it takes back what is not committed.
pub(super) struct Output {
    file: LockedFile,
    /// The name that a new file gets.
    destination: Option<PathBuf>,
    key: Option<Key>,
    /// Where the file starts in the archive.
    base: u64,
    /// The size of the file without this update.
    start: u64,
    /// The update's first bytes, which are written last.
    head: Vec<u8>,
    /// What stands in their place until then.
    pub placeholder: Vec<u8>,
    size: u64,
    is_started: bool,
    /// The size of the file as we found or left it. It is not known after a failed write.
    file_size: Option<u64>,
}

impl Output {
    /// Overwrites what `file` has after `start`.
    pub fn append(file: LockedFile, start: u64, key: Option<Key>) -> Self {
        let (destination, head, placeholder, base, size, is_started) = Default::default();
        let file_size = Some(file.size_when_locked());
        Self { file, destination, key, base, start, head, placeholder, size, is_started, file_size }
    }

    /// Makes a file that will lie `base` bytes into the archive.
    pub fn create(path: &Path, base: u64, key: Option<Key>) -> Result<Self> {
        let file = LockedFile::create(&path.with_added_extension("partial"))?;
        let mut output = Self::append(file, 0, key);
        (output.destination, output.base) = (Some(path.into()), base);
        // Another writer may have finished it before we had the lock.
        if disk::exists(path)? {
            return Err(disk::busy(path));
        }
        Ok(output)
    }

    pub fn file(&self) -> &LockedFile {
        &self.file
    }

    pub fn identity(&self) -> Identity {
        self.file.identity()
    }

    /// The size of the update so far.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// It may leave anything in `data`.
    pub fn write(&mut self, data: &mut [u8]) -> Result<()> {
        let (head, body) = data.split_at_mut(data.len().min(COMMIT_SIZE - self.head.len()));
        self.head.extend_from_slice(head);
        self.size += head.len() as u64;
        if body.is_empty() {
            return Ok(());
        }
        self.check_alone()?;
        if !self.is_started {
            self.start()?;
            if self.destination.is_none() {
                self.write_head(self.placeholder.clone())?;
                // Or a crash could leave later blocks with nothing to hide them.
                self.file.sync()?;
            }
        }
        let offset = self.encrypt(self.size, body);
        self.file.write_at(offset, body)?;
        self.size += body.len() as u64;
        self.file_size = Some(offset + body.len() as u64);
        Ok(())
    }

    /// Replaces the update's first [`COMMIT_SIZE`] bytes.
    pub fn set_head(&mut self, head: Vec<u8>) {
        self.head = head;
    }

    /// Makes the update durable. Another can follow.
    pub fn commit(&mut self) -> Result<()> {
        let end = self.start + self.salt().len() as u64 + self.size;
        self.check_alone()?;
        if !self.is_started {
            self.start()?;
        } else if self.destination.is_none() {
            self.file.sync()?;
        }
        let head = std::mem::take(&mut self.head);
        self.write_head(head)?;
        self.file.sync()?;
        if let Some(path) = &self.destination {
            self.file.rename(path)?;
        }
        (self.destination, self.start, self.size, self.is_started) = (None, end, 0, false);
        self.file_size = Some(end);
        Ok(())
    }

    /// Takes back the update, and whatever the file had after its start.
    pub fn discard(&mut self) -> Result<()> {
        self.check_alone()?;
        self.is_started = false;
        match self.destination.take() {
            Some(_) => disk::remove(self.file.path()),
            None => self.drop_tail(),
        }
    }

    /// Comes before each change to the file, because the zpaq program takes no lock.
    fn check_alone(&mut self) -> Result<()> {
        let size = self.file.size()?;
        if self.file_size.take().is_none_or(|expected| expected == size) {
            return Ok(());
        }
        // What it wrote is not ours to take back.
        self.is_started = false;
        let why = format!("another program has written to '{}'", self.file.path().display());
        Err(Error::new(Status::Io, why))
    }

    fn start(&mut self) -> Result<()> {
        self.is_started = true;
        self.drop_tail()
    }

    fn drop_tail(&self) -> Result<()> {
        if self.file.size()? > self.start { self.file.truncate(self.start) } else { Ok(()) }
    }

    /// What precedes the update, if it is the first of an encrypted archive.
    fn salt(&self) -> &[u8] {
        let key = self.key.as_ref().filter(|_| self.base + self.start == 0);
        key.map_or(&[], |key| &key.salt)
    }

    /// Returns where in the file the update's byte at `position` lies.
    fn encrypt(&self, position: u64, data: &mut [u8]) -> u64 {
        let offset = self.start + self.salt().len() as u64 + position;
        if let Some(key) = &self.key {
            key.cipher.apply(data, self.base + offset);
        }
        offset
    }

    fn write_head(&self, mut head: Vec<u8>) -> Result<()> {
        self.encrypt(0, &mut head);
        self.file.write_at(self.start, &[self.salt(), &head].concat())
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if self.file.is_ours() && (self.is_started || self.destination.is_some()) {
            // If this fails too, the update stays hidden, and the next writer removes it.
            let _ = self.discard();
        }
    }
}
