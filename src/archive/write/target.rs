//! Finds where the next update goes: takes the locks, loads the catalogue, and clears away what an
//! interrupted writer left. Truncating is the same, from an earlier version.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::blocks::{COMMIT_SIZE, is_torn_commit};
use super::disk::{self, LockedFile};
use super::index::Index;
use super::output::{Key, Output};
use super::stat::Identity;
use super::walk::push;
use crate::archive::catalogue::{Catalogue, Tail};
use crate::archive::options::ArchiveOptions;
use crate::archive::parts::{GAP_SEARCH, Pattern};
use crate::archive::store::{ReadAt, Store};
use crate::error::{Error, Result, Status};

pub(super) struct Target {
    pub catalogue: Catalogue,
    /// What the catalogue was read from, unless that is new.
    pub store: Option<Store>,
    pub output: Output,
    pub index: Option<Index>,
    /// The lock on a multi-part archive.
    pub first_part: Option<LockedFile>,
    /// All the archive's files.
    pub files: HashSet<Identity>,
}

impl Target {
    pub fn open(path: &Path, options: &ArchiveOptions) -> Result<Self> {
        let parts = PartFiles::lock(path, options)?;
        let mut target = match &options.index {
            Some(index) => Self::with_index(parts, index, options)?,
            None => Self::without_index(parts, path, options)?,
        };
        target.files.insert(target.output.identity());
        target.files.extend(target.index.as_ref().map(Index::identity));
        Ok(target)
    }

    fn with_index(parts: PartFiles, index: &Path, options: &ArchiveOptions) -> Result<Self> {
        let (index, catalogue, store) = Index::open(index, &parts, options)?;
        let number = catalogue.versions.len() as u64 + 1;
        let output = Output::create(&parts.free_part(number)?, index.archive_size, index.key())?;
        let files = parts.identities(number)?;
        Ok(Self { catalogue, store, output, index: Some(index), first_part: parts.first, files })
    }

    fn without_index(mut parts: PartFiles, path: &Path, options: &ArchiveOptions) -> Result<Self> {
        let store = parts.first.as_ref().map(|_| Store::open(path, options.password()));
        let store = store.transpose()?;
        let catalogue = store.as_ref().map(|store| load_whole(store, options)).transpose()?;
        let catalogue = catalogue.unwrap_or_default();
        check_kind(&catalogue, options)?;
        let end = end_of(&catalogue);
        // Nothing of the old key stream is worth keeping if no version is.
        let key = match &store {
            Some(store) if end > 0 => Key::of(store),
            _ => Key::fresh(options.password())?,
        };
        let is_multi_part = parts.pattern.is_multi_part();
        if catalogue.tail == Tail::Cut && (is_multi_part || options.streaming) {
            // The rest may only have been mislaid, and a streamed file before the cut may be whole.
            let whole = catalogue.versions.len();
            let why = format!(
                "the archive's end is missing: truncate it to version {whole} to add to it"
            );
            return Err(Error::new(Status::Truncated, why));
        }
        if let Some(store) = store.as_ref().filter(|_| catalogue.tail != Tail::None) {
            report_dropped(store.size() - end, options);
        }
        let (output, count) = match parts.first.take_if(|_| !is_multi_part) {
            Some(file) => (Output::append(file, end, key), 1),
            None => {
                let count = parts.cut(store.as_ref().map_or(&[], Store::part_ends), end)?;
                (Output::create(&parts.free_part(count + 1)?, end, key)?, count)
            }
        };
        let files = parts.identities(count)?;
        Ok(Self { catalogue, store, output, index: None, first_part: parts.first, files })
    }
}

/// Drops every version after `version`.
pub(crate) fn truncate(path: &Path, version: u64, options: &ArchiveOptions) -> Result<()> {
    let options =
        &ArchiveOptions { until_version: Some(version), until_time: None, ..options.clone() };
    let parts = PartFiles::lock(path, options)?;
    let index = options.index.as_deref();
    let index = index.map(|index| LockedFile::open(index, true)).transpose()?;
    let store = Store::open(index.as_ref().map_or(path, LockedFile::path), options.password())?;
    let catalogue = load_whole(&store, options)?;
    let whole = catalogue.versions.len() as u64;
    if whole < version {
        let why = format!("there is no version {version}: the last whole one is {whole}");
        return Err(Error::new(Status::NotFound, why));
    }
    if let Some(index) = &index {
        Index::check_kind(&catalogue)?;
        // An index that is behind its parts catches up, so it goes first.
        index.truncate(end_of(&catalogue))?;
        return parts.remove_after(version);
    }
    if !parts.pattern.is_multi_part() {
        return parts.truncate(1, end_of(&catalogue));
    }
    parts.remove_after(store.part_ends().len() as u64)?;
    parts.cut(store.part_ends(), end_of(&catalogue)).map(drop)
}

/// Loads the whole transactions, and fails unless what follows them is only an unfinished one.
pub(super) fn load_whole(store: &Store, options: &ArchiveOptions) -> Result<Catalogue> {
    let damage = match Catalogue::for_update(store, options) {
        Err(error) if error.is_damage() => error,
        loaded => return loaded,
    };
    // A crash can spoil the commit block itself, when it is first written or when it is rewritten.
    let Catalogue { versions, end, .. } = Catalogue::load(store, options)?;
    let whole = versions.iter().take_while(|version| version.start < end).count();
    let is_unfinished = store.missing_part().is_none()
        && match store.size() - end > COMMIT_SIZE as u64 {
            true => is_torn_commit(&store.read_vec(end, COMMIT_SIZE as u64)?)?,
            false => whole > 0,
        };
    if is_unfinished && versions.len() <= whole + 1 {
        let options = ArchiveOptions { until_version: Some(whole as u64), ..options.clone() };
        if let Ok(catalogue) = Catalogue::for_update(store, &options) {
            return Ok(Catalogue { tail: Tail::Uncommitted, ..catalogue });
        }
    }
    let why = format!("{damage}; only the archive's first {whole} versions can be built on");
    Err(Error::new(damage.status, why))
}

/// A salt alone is not kept.
pub(super) fn end_of(catalogue: &Catalogue) -> u64 {
    if catalogue.versions.is_empty() { 0 } else { catalogue.end }
}

pub(super) fn report_dropped(size: u64, options: &ArchiveOptions) {
    let what = format!("the last {size} bytes are an unfinished update, and are dropped");
    options.report(None, &Error::new(Status::Truncated, what));
}

fn check_kind(catalogue: &Catalogue, options: &ArchiveOptions) -> Result<()> {
    let why = if catalogue.is_index {
        "this is the index of an archive, and holds no data"
    } else if options.streaming && catalogue.has_journaling {
        "a journaling archive cannot be added to in the streaming format"
    } else if !options.streaming && catalogue.has_streaming && !catalogue.has_journaling {
        "a streaming archive can be added to only in the streaming format"
    } else {
        return Ok(());
    };
    Err(Error::new(Status::InvalidArgument, why))
}

/// The files of an archive, which a lock on the first stands for.
pub(super) struct PartFiles {
    pattern: Pattern,
    first: Option<LockedFile>,
}

impl PartFiles {
    fn lock(path: &Path, options: &ArchiveOptions) -> Result<Self> {
        let mut parts = Self { pattern: Pattern::new(path), first: None };
        let is_single = !parts.pattern.is_multi_part();
        if options.index.is_some() && (is_single || options.streaming) {
            let why = "only a journaling archive with ? or * in its name can have an index";
            return Err(Error::new(Status::InvalidArgument, why));
        }
        if let Some(first) = parts.pattern.part(1) {
            parts.first = LockedFile::open_if_present(&first, is_single)?;
        }
        Ok(parts)
    }

    pub fn existing(&self, number: u64) -> Result<Option<PathBuf>> {
        let Some(path) = self.pattern.part(number) else { return Ok(None) };
        Ok(disk::exists(&path)?.then_some(path))
    }

    /// The parts after `number`, also across short gaps.
    pub fn after(&self, mut number: u64) -> Result<Vec<PathBuf>> {
        let (mut found, mut last) = (Vec::new(), number);
        while number - last <= GAP_SEARCH {
            number += 1;
            if let Some(path) = self.existing(number)? {
                push(&mut found, path)?;
                last = number;
            }
        }
        Ok(found)
    }

    fn free_part(&self, number: u64) -> Result<PathBuf> {
        if let Some(later) = self.after(number)?.first() {
            // No lock keeps other writers from making the first parts.
            if let Some(taken) = self.existing(number)? {
                return Err(disk::busy(&taken));
            }
            let why = format!("part {number} is missing, but '{}' exists", later.display());
            return Err(Error::new(Status::Truncated, why));
        }
        self.pattern.part(number).ok_or_else(|| {
            Error::new(Status::Limit, format!("the archive's name has no room for part {number}"))
        })
    }

    fn identities(&self, count: u64) -> Result<HashSet<Identity>> {
        let mut files = HashSet::new();
        files.try_reserve(count as usize + 2)?;
        let paths = (1..=count).filter_map(|number| self.pattern.part(number));
        files.extend(paths.filter_map(|path| Some(Identity::of(&fs::metadata(path).ok()?))));
        Ok(files)
    }

    /// The last goes first, so that an interruption leaves no gap.
    fn remove_after(&self, number: u64) -> Result<()> {
        self.after(number)?.iter().rev().try_for_each(|path| disk::remove(path))
    }

    fn truncate(&self, number: u64, size: u64) -> Result<()> {
        match (self.first.as_ref().filter(|_| number == 1), self.pattern.part(number)) {
            (Some(first), _) => first.truncate(size),
            (None, Some(path)) => LockedFile::open(&path, true)?.truncate(size),
            (None, None) => Ok(()),
        }
    }

    /// Ends the parts, which now end at `ends`, at `end`. Returns how many are left.
    fn cut(&self, ends: &[u64], end: u64) -> Result<u64> {
        let count = if end == 0 { 0 } else { ends.partition_point(|&at| at < end) + 1 };
        for number in (count + 1..=ends.len()).rev() {
            self.pattern.part(number as u64).map_or(Ok(()), |path| disk::remove(&path))?;
        }
        if count > 0 && ends[count - 1] > end {
            let start = if count > 1 { ends[count - 2] } else { 0 };
            self.truncate(count as u64, end - start)?;
        }
        Ok(count as u64)
    }
}
