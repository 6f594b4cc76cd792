//! Every change that a writer makes to the file system, and the lock against other writers.
//!
//! Each change first passes [`step`], where tests record it or make it fail.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::stat::Identity;
#[cfg(test)]
use super::tests::faults::step;
use crate::error::{Error, Result, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    Create,
    Write,
    Resize,
    Sync,
    Rename,
    Remove,
    SyncFolder,
}

#[cfg(not(test))]
fn step(_: Change) -> io::Result<()> {
    Ok(())
}

/// Whether anything has this name, even a dangling link.
pub(super) fn exists(path: &Path) -> Result<bool> {
    match fs::symlink_metadata(path) {
        Ok(_) => Ok(true),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(false),
        Err(cause) => Err(Error::io("look for", path, cause)),
    }
}

/// Removes a file for good.
pub(super) fn remove(path: &Path) -> Result<()> {
    let removed = step(Change::Remove).and_then(|()| fs::remove_file(path));
    removed.map_err(|cause| Error::io("remove", path, cause))?;
    sync_folder_of(path)
}

fn sync_folder_of(path: &Path) -> Result<()> {
    let folder = path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    match step(Change::SyncFolder).and_then(|()| File::open(folder)?.sync_all()) {
        // The folder may not be readable, and some file systems cannot sync one.
        Err(cause) if !is_unavailable(&cause) => Err(Error::io("sync", folder, cause)),
        _ => Ok(()),
    }
}

fn is_unavailable(cause: &io::Error) -> bool {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported)
}

pub(super) fn busy(path: &Path) -> Error {
    Error::new(Status::Io, format!("another writer is using '{}'", path.display()))
}

/// A file that may not be written can still be locked: finished parts are often read-only.
fn open_to_lock(path: &Path, must_write: bool) -> io::Result<File> {
    let open = |write| {
        OpenOptions::new().read(true).write(write).custom_flags(libc::O_NONBLOCK).open(path)
    };
    match open(true) {
        Err(_) if !must_write => open(false),
        opened => opened,
    }
}

/// An open file that no other writer has. The system lets go of the lock if the process dies.
pub(super) struct LockedFile {
    file: File,
    path: PathBuf,
    identity: Identity,
    size_when_locked: u64,
    /// A forked child shares the file and the lock, and must leave both alone.
    owner: u32,
}

impl LockedFile {
    pub fn open(path: &Path, must_write: bool) -> Result<Self> {
        let file = open_to_lock(path, must_write);
        Self::lock(file.map_err(|cause| Error::io("open", path, cause))?, path)
    }

    /// Asking first whether the file exists would not do: another writer may then take it away.
    pub fn open_if_present(path: &Path, must_write: bool) -> Result<Option<Self>> {
        match open_to_lock(path, must_write) {
            Ok(file) => Self::lock(file, path).map(Some),
            Err(cause) if cause.kind() == ErrorKind::NotFound && !path.is_symlink() => Ok(None),
            Err(cause) => Err(Error::io("open", path, cause)),
        }
    }

    /// Makes a new file, in place of any that a dead writer left.
    pub fn create(path: &Path) -> Result<Self> {
        if let Some(_abandoned) = Self::open_if_present(path, false)? {
            remove(path)?;
        }
        let create = || OpenOptions::new().read(true).write(true).create_new(true).open(path);
        match step(Change::Create).and_then(|()| create()) {
            Ok(file) => Self::lock(file, path),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => Err(busy(path)),
            Err(cause) => Err(Error::io("create", path, cause)),
        }
    }

    fn lock(file: File, path: &Path) -> Result<Self> {
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(busy(path)),
            Err(TryLockError::Error(cause)) => return Err(Error::io("lock", path, cause)),
        }
        let found = file.metadata().map_err(|cause| Error::io("open", path, cause))?;
        if !found.is_file() {
            return Err(Error::new(Status::Io, format!("'{}' is not a file", path.display())));
        }
        let identity = Identity::of(&found);
        // The writer before us may have renamed or removed it just before letting go.
        if !fs::metadata(path).is_ok_and(|named| Identity::of(&named) == identity) {
            return Err(busy(path));
        }
        Ok(Self {
            file,
            path: path.into(),
            identity,
            size_when_locked: found.len(),
            owner: std::process::id(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn identity(&self) -> Identity {
        self.identity
    }

    pub fn size_when_locked(&self) -> u64 {
        self.size_when_locked
    }

    pub fn is_ours(&self) -> bool {
        self.owner == std::process::id()
    }

    pub fn size(&self) -> Result<u64> {
        self.file.metadata().map(|file| file.len()).map_err(|cause| self.failed(cause))
    }

    pub fn write_at(&self, offset: u64, data: &[u8]) -> Result<()> {
        let written = step(Change::Write).and_then(|()| self.file.write_all_at(data, offset));
        #[cfg(test)]
        super::tests::faults::tear(&self.file, offset, data);
        written.map_err(|cause| self.failed(cause))
    }

    /// Cuts the file to `size` bytes for good.
    pub fn truncate(&self, size: u64) -> Result<()> {
        let resized = step(Change::Resize).and_then(|()| self.file.set_len(size));
        resized.map_err(|cause| self.failed(cause))?;
        self.sync()
    }

    pub fn sync(&self) -> Result<()> {
        step(Change::Sync).and_then(|()| self.file.sync_data()).map_err(|cause| self.failed(cause))
    }

    /// Gives the file a name that must still be free, for good.
    pub fn rename(&mut self, path: &Path) -> Result<()> {
        if exists(path)? {
            return Err(busy(path));
        }
        let renamed = step(Change::Rename).and_then(|()| fs::rename(&self.path, path));
        renamed.map_err(|cause| Error::io("create", path, cause))?;
        self.path = path.into();
        sync_folder_of(path)
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io("write", &self.path, cause)
    }
}

impl Drop for LockedFile {
    /// Closing is not enough while a child that another thread is starting has a copy of the file.
    fn drop(&mut self) {
        if self.is_ours() {
            let _ = self.file.unlock();
        }
    }
}
