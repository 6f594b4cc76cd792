//! The names that entries may be given.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::error::{Error, Result, Status};
use crate::format::append;

const LONGEST: usize = u16::MAX as usize;

pub(super) fn joined(parts: &[&[u8]]) -> Result<Vec<u8>> {
    let mut name = Vec::new();
    name.try_reserve_exact(parts.iter().map(|part| part.len()).sum())?;
    parts.iter().try_for_each(|part| append(&mut name, part))?;
    Ok(name)
}

pub(super) fn shown(name: &[u8]) -> std::ffi::os_str::Display<'_> {
    OsStr::from_bytes(name).display()
}

fn components(name: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    name.split(|&byte| byte == b'/')
}

/// Refuses what could not be stored, or could not be extracted again.
pub(super) fn check(name: &[u8]) -> Result<()> {
    let why = if name.len() > LONGEST {
        format!("a name has at most {LONGEST} bytes, not {}", name.len())
    } else if components(name).any(|component| component == b"..") {
        format!("the name '{}' has a '..' in it", shown(name))
    } else if name.is_empty() || components(name).next_back() == Some(b".") {
        format!("'{}' is no name for a file", shown(name))
    } else {
        return Ok(());
    };
    Err(Error::new(Status::InvalidArgument, why))
}

/// The path as it is given, as zpaq stores it, less everything up to its last "..".
pub(super) fn from_path(path: &Path) -> &[u8] {
    let path = path.as_os_str().as_bytes();
    let kept = components(path).rev().take_while(|&component| component != b"..");
    let length = kept.map(|component| component.len() + 1).sum::<usize>().saturating_sub(1);
    // An empty name would stand for the whole archive.
    if length == 0 { b"." } else { &path[path.len() - length..] }
}

/// The two names that a file or a folder has at one place.
pub(super) struct Place<'a> {
    pub file: &'a [u8],
    /// Begins the names of all that is inside. It is empty for the top of the archive.
    pub folder: Vec<u8>,
}

impl<'a> Place<'a> {
    pub fn new(name: &'a [u8]) -> Result<Self> {
        let file = &name[..name.iter().rposition(|&byte| byte != b'/').map_or(0, |last| last + 1)];
        Ok(Self { file, folder: joined(&[file, if name.is_empty() { b"" } else { b"/" }])? })
    }
}

/// The start of the extension, in lower case. Files that share it compress well together.
pub(super) fn kind(name: &[u8]) -> [u8; 5] {
    let extension = match memchr::memrchr2(b'.', b'/', name) {
        Some(at) if name[at] == b'.' => &name[at + 1..],
        _ => &[],
    };
    std::array::from_fn(|index| extension.get(index).map_or(0, u8::to_ascii_lowercase))
}
