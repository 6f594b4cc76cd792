//! The files of an archive: one, or the numbered parts that a pattern names.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::store::ReadAt;
use crate::error::{Error, Result};

/// How many numbers after the first missing part are tried, to notice a gap.
pub(super) const GAP_SEARCH: u64 = 100;

/// A path in which each `?` stands for a digit of the part's number, and `*` for the rest of it.
#[derive(Clone, Debug)]
pub(crate) struct Pattern(PathBuf);

impl Pattern {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    pub fn is_multi_part(&self) -> bool {
        memchr::memchr2(b'?', b'*', self.0.as_os_str().as_bytes()).is_some()
    }

    /// The path of a part, counted from 1. `None` if the pattern has no room for the number.
    pub fn part(&self, mut number: u64) -> Option<PathBuf> {
        if !self.is_multi_part() {
            return (number == 1).then(|| self.0.clone());
        }
        let mut reversed = Vec::new();
        for &byte in self.0.as_os_str().as_bytes().iter().rev() {
            match byte {
                b'?' => reversed.push(take_digit(&mut number)),
                b'*' => {
                    while number > 0 {
                        reversed.push(take_digit(&mut number));
                    }
                }
                _ => reversed.push(byte),
            }
        }
        reversed.reverse();
        (number == 0).then(|| OsString::from_vec(reversed).into())
    }
}

fn take_digit(number: &mut u64) -> u8 {
    let digit = (*number % 10) as u8;
    *number /= 10;
    b'0' + digit
}

/// The parts as one run of bytes. Only one is open at a time.
pub(super) struct Parts {
    pattern: Pattern,
    /// Where each part ends.
    pub ends: Vec<u64>,
    /// A part that is absent although a later one is there.
    pub missing: Option<PathBuf>,
    current: RefCell<(usize, File)>,
}

impl Parts {
    pub fn open(pattern: Pattern) -> Result<Self> {
        let path = pattern.part(1).expect("every pattern has room for one digit");
        let (first, size) = open(&path).map_err(|cause| Error::io("open", &path, cause))?;
        let (mut ends, mut end, mut missing) = (vec![size], size, None);
        while let Some(path) = pattern.part(ends.len() as u64 + 1) {
            match open(&path) {
                Ok((_, size)) => end = end.saturating_add(size),
                Err(cause) if cause.kind() == ErrorKind::NotFound => {
                    let later = (ends.len() as u64 + 2..).take(GAP_SEARCH as usize);
                    let has_gap = later.filter_map(|n| pattern.part(n)).any(|path| path.exists());
                    missing = has_gap.then_some(path);
                    break;
                }
                Err(cause) => return Err(Error::io("open", &path, cause)),
            }
            ends.try_reserve(1)?;
            ends.push(end);
        }
        Ok(Self { pattern, ends, missing, current: RefCell::new((0, first)) })
    }

    fn path(&self, part: usize) -> PathBuf {
        self.pattern.part(part as u64 + 1).expect("the part was opened by this name")
    }

    fn read_part(&self, part: usize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut current = self.current.borrow_mut();
        if current.0 != part {
            *current = (part, open(&self.path(part))?.0);
        }
        current.1.read_exact_at(buffer, offset)
    }
}

/// Gives the size too. A pipe fails instead of blocking.
pub(super) fn open(path: &Path) -> io::Result<(File, u64)> {
    let mut file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    if file.metadata()?.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    let size = file.seek(SeekFrom::End(0))?;
    Ok((file, size))
}

impl ReadAt for Parts {
    fn size(&self) -> u64 {
        self.ends[self.ends.len() - 1]
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            let part = self.ends.partition_point(|&end| end <= offset);
            let start = part.checked_sub(1).map_or(0, |previous| self.ends[previous]);
            let count = (self.ends[part] - offset).min(buffer.len() as u64);
            let (front, rest) = buffer.split_at_mut(count as usize);
            self.read_part(part, offset - start, front)
                .map_err(|cause| Error::io("read", &self.path(part), cause))?;
            (offset, buffer) = (offset + count, rest);
        }
        Ok(())
    }
}
