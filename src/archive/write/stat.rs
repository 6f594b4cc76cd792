//! Files to be added: what the system says about them, and reading one that may be changing.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use crate::archive::attributes::Attributes;
use crate::error::{Error, Result, Status};
use crate::stream::Source;

/// The same for every name of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Identity(u64, u64);

impl Identity {
    pub fn of(file: &Metadata) -> Self {
        Self(file.dev(), file.ino())
    }
}

/// What an entry records of a file, beside its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Facts {
    /// Only a hint when the contents are read.
    pub size: u64,
    /// Seconds since 1970.
    pub time: i64,
    pub attributes: Attributes,
}

impl Facts {
    pub(super) fn of(file: &Metadata) -> Self {
        let attributes = Attributes::Unix(file.mode() as u16);
        Self { size: file.len(), time: file.mtime(), attributes }
    }
}

/// A source that fails, instead of ending, if the file was written to since it was opened.
pub(super) struct StableFile<'a> {
    file: File,
    path: &'a Path,
    opened: Metadata,
    position: u64,
    /// Tells this file's errors from those of whatever its bytes went to.
    pub has_failed: bool,
    pub has_changed: bool,
}

impl<'a> StableFile<'a> {
    /// Neither follows a link nor waits for a pipe that has taken the file's place.
    pub fn open(path: &'a Path) -> Result<Self> {
        let open = || {
            let flags = libc::O_NOFOLLOW | libc::O_NONBLOCK;
            let file = File::options().read(true).custom_flags(flags).open(path)?;
            let opened = file.metadata()?;
            if !opened.is_file() {
                return Err(io::Error::other("it is no longer a regular file"));
            }
            Ok(Self { file, path, opened, position: 0, has_failed: false, has_changed: false })
        };
        open().map_err(|cause| Error::io("read", path, cause))
    }

    pub fn facts(&self) -> Facts {
        Facts::of(&self.opened)
    }

    fn read_and_check(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = loop {
            match self.file.read(buffer) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                result => break result?,
            }
        };
        self.position += count as u64;
        // A file that keeps growing might never end.
        if count == 0 || self.position > self.opened.len() {
            let stamp = |file: &Metadata| {
                (file.len(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec())
            };
            self.has_changed = stamp(&self.file.metadata()?) != stamp(&self.opened);
        }
        Ok(count)
    }
}

impl Source for StableFile<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let result = match self.read_and_check(buffer) {
            Ok(_) if self.has_changed => {
                let why = format!("'{}' changed while it was read", self.path.display());
                Err(Error::new(Status::Io, why))
            }
            result => result.map_err(|cause| Error::io("read", self.path, cause)),
        };
        self.has_failed = result.is_err();
        result
    }
}
