//! The folder that is extracted into. Every step below it is taken from an open folder, one name at
//! a time and without following links, so no path can lead outside, whatever changes meanwhile.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::{self, AtFlags, Mode, OFlags, RenameFlags, Timespec, Timestamps};
use rustix::io::Errno;

use crate::archive::attributes::Attributes;
use crate::archive::entries::Entry;
use crate::error::{Error, Result, Status};

const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);
const OUTPUT: OFlags = OFlags::WRONLY.union(OFlags::NOFOLLOW).union(OFlags::CLOEXEC);
/// Of deeper folders only the last stays open.
const MOST_OPEN: usize = 16;
/// Set-user-ID and set-group-ID are left out: owners are not stored, so they would be ours.
const RESTORED_BITS: u16 = 0o1777;

pub(super) struct Target {
    root: OwnedFd,
    /// The latest folder, which the next is likely to share much with.
    path: Vec<u8>,
    /// Open folders on the way there, each with the length of its path.
    open: Vec<(usize, OwnedFd)>,
}

impl Target {
    pub fn open(path: &Path) -> Result<Self> {
        std::fs::create_dir_all(path).map_err(|cause| Error::io("create", path, cause))?;
        let root = fs::open(path, FOLDER, Mode::empty());
        let root = root.map_err(|cause| Error::io("open", path, cause))?;
        Ok(Self { root, path: Vec::new(), open: Vec::new() })
    }

    /// Opens the folder at a clean path, and makes whatever is missing on the way.
    pub fn folder(&mut self, path: &[u8]) -> Result<Folder<'_>> {
        let shared = self.path.iter().zip(path).take_while(|(a, b)| a == b).count();
        self.open.truncate(self.open.partition_point(|&(length, _)| length <= shared));
        path.clone_into(&mut self.path);
        let mut done = self.open.last().map_or(0, |&(length, _)| length);
        while let Some(length) = memchr::memchr(b'/', &path[done..]) {
            let next = self.deepest().enter(&path[done..done + length])?;
            done += length + 1;
            self.open.truncate(MOST_OPEN - 1);
            self.open.push((done, next));
        }
        Ok(self.deepest())
    }

    fn deepest(&self) -> Folder<'_> {
        Folder(self.open.last().map_or(&self.root, |(_, folder)| folder).as_fd())
    }
}

/// Tells a file from one that has taken its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Identity(u64);

impl Identity {
    pub fn of(file: &File) -> Result<Self> {
        let status = fs::fstat(file).map_err(|cause| failed("examine it", cause))?;
        Ok(Self(status.st_ino))
    }
}

/// Its methods take single names.
#[derive(Clone, Copy)]
pub(super) struct Folder<'a>(pub BorrowedFd<'a>);

impl Folder<'_> {
    fn enter(self, name: &[u8]) -> Result<OwnedFd> {
        let open = || fs::openat(self.0, name, FOLDER | OFlags::NOFOLLOW, Mode::empty());
        let opened = match open() {
            Err(Errno::NOENT) => self.make_folder(name, false).map(|_| open())?,
            opened => opened,
        };
        opened.map_err(|cause| match cause {
            Errno::NOTDIR | Errno::LOOP => {
                Error::new(Status::Exists, "a link or a file is in the place of a folder")
            }
            cause => failed("open its folder", cause),
        })
    }

    /// Returns false if the name is taken. A private one waits for its real mode.
    pub fn make_folder(self, name: &[u8], is_private: bool) -> Result<bool> {
        match fs::mkdirat(self.0, name, Mode::from_raw_mode(if is_private { 0o700 } else { 0o777 }))
        {
            Err(Errno::EXIST) => Ok(false),
            made => made.map(|()| true).map_err(|cause| failed("make a folder", cause)),
        }
    }

    /// Lets the owner write here, until the mode is restored.
    pub fn unlock(self) {
        if let Ok(status) = fs::fstat(self.0)
            && status.st_mode & 0o700 != 0o700
        {
            // If this fails, so will the files that needed it.
            let _ = fs::fchmod(self.0, Mode::from_raw_mode(status.st_mode | 0o700));
        }
    }

    /// Fails with `Exists` if the name is taken, also by a link.
    pub fn create(self, name: &[u8], entry: &Entry) -> Result<File> {
        let mode = Mode::from_raw_mode(if mode_of(entry).is_some() { 0o600 } else { 0o666 });
        let created = fs::openat(self.0, name, OUTPUT | OFlags::CREATE | OFlags::EXCL, mode);
        created.map(File::from).map_err(|cause| failed("create it", cause))
    }

    pub fn reopen(self, name: &[u8], identity: Identity) -> Result<File> {
        let opened = fs::openat(self.0, name, OUTPUT | OFlags::NONBLOCK, Mode::empty());
        let file = File::from(opened.map_err(|cause| failed("open it", cause))?);
        if Identity::of(&file)? != identity {
            return Err(Error::new(Status::Io, "it was replaced while it was being written"));
        }
        Ok(file)
    }

    /// Only to save work: `rename` checks again.
    pub fn check_free(self, name: &[u8]) -> Result<()> {
        let status = fs::statat(self.0, name, AtFlags::SYMLINK_NOFOLLOW);
        status.map_or(Ok(()), |_| Err(failed("create it", Errno::EXIST)))
    }

    /// A link that is replaced is not followed.
    pub fn rename(self, from: &[u8], to: &[u8], replace: bool) -> Result<()> {
        let flags = if replace { RenameFlags::empty() } else { RenameFlags::NOREPLACE };
        let renamed = match fs::renameat_with(self.0, from, self.0, to, flags) {
            // Some file systems lack the flag.
            Err(Errno::INVAL | Errno::NOSYS) if !replace => {
                fs::linkat(self.0, from, self.0, to, AtFlags::empty()).map(|()| self.remove(from))
            }
            renamed => renamed,
        };
        renamed.map_err(|cause| failed("create it", cause))
    }

    /// For cleaning up after a failure, which is the one that gets reported.
    pub fn remove(self, name: &[u8]) {
        let _ = fs::unlinkat(self.0, name, AtFlags::empty());
    }
}

pub(super) fn mode_of(entry: &Entry) -> Option<Mode> {
    match entry.attributes {
        Attributes::Unix(mode) => Some(Mode::from_raw_mode((mode & RESTORED_BITS).into())),
        _ => None,
    }
}

/// Sets the time and the mode that the entry has, if any.
pub(super) fn restore_metadata(file: impl AsFd, entry: &Entry) -> Result<()> {
    let timed = entry.date.to_unix().map_or(Ok(()), |seconds| {
        let last_access = Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT };
        let last_modification = Timespec { tv_sec: seconds, tv_nsec: 0 };
        fs::futimens(&file, &Timestamps { last_access, last_modification })
    });
    let moded = mode_of(entry).map_or(Ok(()), |mode| fs::fchmod(&file, mode));
    timed.and(moded).map_err(|cause| failed("set its time or mode", cause))
}

pub(super) fn failed(action: &str, cause: impl Into<io::Error>) -> Error {
    let cause = cause.into();
    match cause.kind() {
        io::ErrorKind::AlreadyExists => Error::new(Status::Exists, "it exists already"),
        io::ErrorKind::IsADirectory => Error::new(Status::Exists, "a folder has its name"),
        _ => Error::new(Status::Io, format!("cannot {action}: {cause}")),
    }
}
