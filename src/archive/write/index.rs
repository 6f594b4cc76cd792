//! The index of a multi-part archive: a copy of the parts without their data, by which one can add
//! to an archive whose parts are kept elsewhere.
//!
//! A part is committed first, and then copied to the index. So an interruption leaves the index
//! behind, never ahead, and the next writer catches up by the same copying.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::blocks::{COMMIT_SIZE, commit_block, is_torn_commit};
use super::disk::{self, LockedFile};
use super::output::{Key, Output};
use super::stat::Identity;
use super::target::{PartFiles, end_of, load_whole, report_dropped};
use crate::archive::block_name::{BlockName, Kind, decimal};
use crate::archive::catalogue::{Catalogue, Tail};
use crate::archive::cipher::{SALT_SIZE, index_salt};
use crate::archive::cursor::Cursor;
use crate::archive::options::ArchiveOptions;
use crate::archive::parts;
use crate::archive::store::{ReadAt, Store};
use crate::error::{Error, Result, Status};

const ADVICE: &str = "restore it, or truncate the archive with its index";

pub(super) struct Index {
    output: Output,
    /// That of the parts.
    key: Option<Key>,
    /// Of the parts that it lists.
    pub archive_size: u64,
    next_id: u32,
}

impl Index {
    /// Locks the index, or makes it, and brings it up to date with the parts that are at hand.
    pub fn open(
        path: &Path,
        parts: &PartFiles,
        options: &ArchiveOptions,
    ) -> Result<(Self, Catalogue, Option<Store>)> {
        let load = || {
            let store = Store::open(path, options.password())?;
            let catalogue = load_whole(&store, options)?;
            Self::check_kind(&catalogue).map(|()| (catalogue, Some(store)))
        };
        let file = LockedFile::open_if_present(path, true)?;
        let (catalogue, store) = if file.is_some() { load()? } else { Default::default() };
        let end = end_of(&catalogue);
        let (key, own_key) = keys(store.as_ref().filter(|_| end > 0), parts, options)?;
        let output = match file {
            Some(file) => Output::append(file, end, own_key),
            None => Output::create(path, 0, own_key)?,
        };
        let (archive_size, next_id) =
            (end + data_size(&catalogue, 1), catalogue.fragments.next_id());
        let mut index = Self { output, key, archive_size, next_id };
        index.check_last_part(&catalogue, parts, options)?;

        let listed = catalogue.versions.len() as u64;
        let (mut count, had_next) = (listed, parts.existing(listed + 1)?.is_some());
        while let Some(part) = parts.existing(count + 1)? {
            if index.follow(&part, options)? {
                count += 1;
            } else if parts.after(count + 1)?.is_empty() {
                report_dropped(Part::open(&part, 0, None)?.size, options);
                disk::remove(&part)?;
            } else {
                let why = format!("'{}' is unfinished, and hides later parts", part.display());
                return Err(Error::corrupt(why));
            }
        }
        if catalogue.tail != Tail::None && !had_next {
            // That part was whole before the index heard of it, so its number is taken.
            let why = format!("the index has begun to list part {}: {ADVICE}", count + 1);
            return Err(Error::new(Status::Truncated, why));
        }
        let (catalogue, store) = if count > listed { load()? } else { (catalogue, store) };
        Ok((index, catalogue, store))
    }

    pub fn check_kind(catalogue: &Catalogue) -> Result<()> {
        if catalogue.is_index || catalogue.fragments.blocks().is_empty() {
            return Ok(());
        }
        Err(Error::new(Status::InvalidArgument, "the file named as the index is an archive"))
    }

    pub fn key(&self) -> Option<Key> {
        self.key.clone()
    }

    pub fn identity(&self) -> Identity {
        self.output.identity()
    }

    /// An index that is ahead of its parts would have us refer to data that is gone. Old parts may
    /// have been moved away, but not a newer one than those that remain.
    fn check_last_part(
        &self,
        catalogue: &Catalogue,
        parts: &PartFiles,
        options: &ArchiveOptions,
    ) -> Result<()> {
        let Some(last) = catalogue.versions.last() else { return Ok(()) };
        let count = catalogue.versions.len() as u64;
        let Some(path) = parts.existing(count)? else {
            for earlier in (1..count).rev() {
                if parts.existing(earlier)?.is_some() {
                    let why = format!("part {earlier} is here, but part {count} is not: {ADVICE}");
                    return Err(Error::new(Status::Truncated, why));
                }
            }
            return Ok(());
        };
        let start = if count == 1 { 0 } else { last.start };
        let size = last.end - start + data_size(catalogue, count);
        let part = Part::open(&path, self.archive_size - size, self.key.as_ref())?;
        let first = part.block(&mut Cursor::new(&options.codec), part.start(), &mut Vec::new());
        match first {
            Ok(name) if name.date == last.date && part.size == size => Ok(()),
            Err(error) if !error.is_damage() => Err(error),
            _ => {
                let why =
                    format!("'{}' is not the part that the index lists: {ADVICE}", path.display());
                Err(Error::corrupt(why))
            }
        }
    }

    /// Copies the next part to the index. Returns false if the part was never committed.
    pub fn follow(&mut self, path: &Path, options: &ArchiveOptions) -> Result<bool> {
        let part = Part::open(path, self.archive_size, self.key.as_ref())?;
        let head = part.read_vec(part.start(), COMMIT_SIZE as u64)?;
        if head.is_empty() || is_torn_commit(&head)? {
            return Ok(false);
        }
        let summary = part.check(self.next_id, options).map_err(|error| {
            let why = format!("'{}' cannot be added to the index: {error}", path.display());
            Error::new(error.status, why)
        })?;
        let Some(Summary { name, journal, next_id }) = summary else { return Ok(false) };
        self.output.placeholder = commit_block(name.date, name.number, None)?;
        self.output.write(&mut commit_block(name.date, name.number, Some(0))?)?;
        for offset in (journal..part.size).step_by(1 << 20) {
            self.output.write(&mut part.read_vec(offset, 1 << 20)?)?;
        }
        self.output.commit()?;
        (self.archive_size, self.next_id) = (self.archive_size + part.size, next_id);
        Ok(true)
    }
}

/// The keys of the parts and of the index.
fn keys(
    index: Option<&Store>,
    parts: &PartFiles,
    options: &ArchiveOptions,
) -> Result<(Option<Key>, Option<Key>)> {
    let counterpart = |key: &Option<Key>| {
        let both = options.password().zip(key.as_ref());
        both.map(|(password, key)| Key::new(password, index_salt(key.salt))).transpose()
    };
    if let Some(own) = index.map(Key::of) {
        return Ok((counterpart(&own)?, own));
    }
    let first =
        parts.existing(1)?.map(|path| Store::open(&path, options.password())).transpose()?;
    let key = match first.as_ref().and_then(Key::of) {
        Some(key) => Some(key),
        None => Key::fresh(options.password())?,
    };
    let own = counterpart(&key)?;
    Ok((key, own))
}

/// The size of the data blocks of the versions from `first` on.
fn data_size(catalogue: &Catalogue, first: u64) -> u64 {
    let blocks = catalogue.fragments.blocks().iter();
    let blocks = blocks.filter(|block| u64::from(block.version) >= first);
    blocks.map(|block| block.place.end - block.place.start).sum()
}

/// The plain bytes of one part.
struct Part<'a> {
    file: File,
    path: &'a Path,
    size: u64,
    /// Where it starts in the archive.
    base: u64,
    key: Option<&'a Key>,
}

struct Summary {
    /// That of the commit block.
    name: BlockName,
    /// Where the hash and index blocks start.
    journal: u64,
    next_id: u32,
}

impl<'a> Part<'a> {
    fn open(path: &'a Path, base: u64, key: Option<&'a Key>) -> Result<Self> {
        let (file, size) = parts::open(path).map_err(|cause| Error::io("open", path, cause))?;
        Ok(Self { file, path, size, base, key })
    }

    fn start(&self) -> u64 {
        if self.base == 0 && self.key.is_some() { SALT_SIZE as u64 } else { 0 }
    }

    /// Decodes the journal's block at `offset` into `contents`.
    fn block(&self, cursor: &mut Cursor, offset: u64, contents: &mut Vec<u8>) -> Result<BlockName> {
        let foreign = || Error::corrupt("a block is out of place");
        cursor.enter_block(self, offset..self.size)?;
        let name = cursor.enter_segment(self)?.then(|| BlockName::parse(cursor.filename()));
        let name = name.flatten().filter(|name| name.kind != Kind::Data).ok_or_else(foreign)?;
        let size = cursor.comment().split(|&byte| byte == b' ').next().and_then(decimal);
        let size = size.and_then(|size| u32::try_from(size).ok()).ok_or_else(foreign)?;
        cursor.read_contents(self, size as usize, contents).map(|_| name)
    }

    /// Makes sure that it is one whole update, whose fragments start at `next_id` or later.
    /// Returns `None` for one that was never committed.
    fn check(&self, mut next_id: u32, options: &ArchiveOptions) -> Result<Option<Summary>> {
        let misfit = || Error::corrupt("it is not one whole update that follows the index's last");
        let (mut cursor, mut contents) = (Cursor::new(&options.codec), Vec::new());
        let name = self.block(&mut cursor, self.start(), &mut contents)?;
        let data = self.start() + COMMIT_SIZE as u64;
        let size = contents.first_chunk().filter(|_| name.kind == Kind::Commit);
        let size = size.filter(|_| cursor.position() == data).ok_or_else(misfit)?;
        let Ok(size) = u64::try_from(i64::from_le_bytes(*size)) else { return Ok(None) };
        let (journal, mut listed, mut has_entries) = (data + size, 0u64, size == 0);
        let mut offset = journal;
        while offset < self.size {
            let block = self.block(&mut cursor, offset, &mut contents)?;
            match (block.kind, contents.first_chunk()) {
                (Kind::Hashes, Some(&size)) if block.number >= next_id => {
                    listed += u64::from(u32::from_le_bytes(size));
                    next_id = block.number.saturating_add((contents.len() / 24) as u32);
                }
                (Kind::Index, _) => has_entries = true,
                _ => return Err(misfit()),
            }
            offset = cursor.position();
        }
        let is_whole = listed == size && has_entries && offset == self.size;
        is_whole.then_some(Some(Summary { name, journal, next_id })).ok_or_else(misfit)
    }
}

impl ReadAt for Part<'_> {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let read = self.file.read_exact_at(buffer, offset);
        read.map_err(|cause| Error::io("read", self.path, cause))?;
        if let Some(key) = self.key {
            key.cipher.apply(buffer, self.base + offset);
        }
        Ok(())
    }
}
