//! Lists a tree, without following links.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::names::{self, Place, joined};
use super::stat::{Facts, Identity};
use crate::error::{Error, Result, Status};

pub(super) struct Found {
    /// A folder's ends in a slash.
    pub name: Vec<u8>,
    pub path: PathBuf,
    pub facts: Facts,
    pub is_empty_folder: bool,
}

pub(super) struct Skipped {
    pub name: Vec<u8>,
    /// Its status is `Unsupported` for what no archive can hold.
    pub why: Error,
}

#[derive(Default)]
pub(super) struct Tree {
    pub folders: Vec<Found>,
    /// Those of one kind come together, and the larger first.
    pub files: Vec<Found>,
    pub skipped: Vec<Skipped>,
}

impl Tree {
    /// Leaves out the files in `own`, which are the archive's. `tick` can end a long walk.
    pub fn list(
        path: &Path,
        place: &Place,
        own: &HashSet<Identity>,
        mut tick: impl FnMut() -> Result<()>,
    ) -> Result<Self> {
        let mut tree = Self::default();
        let top = fs::symlink_metadata(path);
        let is_folder = top.as_ref().is_ok_and(Metadata::is_dir);
        let name = joined(&[if is_folder { &place.folder } else { place.file }])?;
        tree.take(name, path.into(), top, own)?;
        let mut next = 0;
        while let Some(folder) = tree.folders.get(next) {
            let (prefix, path) = (joined(&[&folder.name])?, folder.path.clone());
            let mut is_empty = true;
            let (items, mut failure) = match fs::read_dir(&path) {
                Ok(items) => (Some(items), None),
                Err(cause) => (None, Some(cause)),
            };
            for item in items.into_iter().flatten() {
                tick()?;
                let Ok(item) = item.map_err(|cause| failure = Some(cause)) else { break };
                let found = item.metadata();
                let end: &[u8] =
                    if found.as_ref().is_ok_and(Metadata::is_dir) { b"/" } else { b"" };
                let name = joined(&[&prefix, item.file_name().as_bytes(), end])?;
                tree.take(name, item.path(), found, own)?;
                is_empty = false;
            }
            tree.folders[next].is_empty_folder = is_empty && failure.is_none();
            if let Some(cause) = failure {
                let why = Error::io("list", &path, cause);
                push(&mut tree.skipped, Skipped { name: prefix, why })?;
            }
            next += 1;
        }
        // The top of the archive has no entry.
        tree.folders.retain(|folder| !folder.name.is_empty());
        let order = |file: &Found| (names::kind(&file.name), Reverse(file.facts.size >> 14));
        tree.files
            .sort_unstable_by(|a, b| order(a).cmp(&order(b)).then_with(|| a.name.cmp(&b.name)));
        Ok(tree)
    }

    fn take(
        &mut self,
        name: Vec<u8>,
        path: PathBuf,
        found: io::Result<Metadata>,
        own: &HashSet<Identity>,
    ) -> Result<()> {
        let left_out =
            |what| Error::new(Status::Unsupported, format!("'{}' is {what}", path.display()));
        let why = match found {
            Err(cause) => Error::io("read", &path, cause),
            Ok(file) if file.is_symlink() => left_out("a symbolic link"),
            Ok(file) if own.contains(&Identity::of(&file)) => {
                left_out("part of the archive itself")
            }
            Ok(file) if file.is_file() || file.is_dir() => {
                let list = if file.is_dir() { &mut self.folders } else { &mut self.files };
                let facts = Facts::of(&file);
                return push(list, Found { name, path, facts, is_empty_folder: false });
            }
            Ok(_) => left_out("a device, a pipe or a socket"),
        };
        push(&mut self.skipped, Skipped { name, why })
    }
}

pub(super) fn push<T>(list: &mut Vec<T>, item: T) -> Result<()> {
    list.try_reserve(1)?;
    list.push(item);
    Ok(())
}
