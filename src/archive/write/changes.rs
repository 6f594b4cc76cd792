//! The entries as a transaction leaves them: those of the last version, and its edits to them.

use std::collections::BTreeMap;
use std::ops::{Bound, Range};

use super::names::{Place, joined, shown};
use super::stat::Facts;
use crate::archive::attributes::Attributes;
use crate::archive::block_name::FULL_INDEX_BLOCK;
use crate::archive::catalogue::Catalogue;
use crate::archive::date::Date;
use crate::archive::entries::Entry;
use crate::error::{Error, Result, Status};
use crate::format::append;

/// File systems keep times in steps of up to this many seconds.
const COARSEST_TIME: i64 = 2;

/// What becomes of an entry of the last version.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Untouched,
    /// This transaction has added it again, changed or not.
    Wanted,
    /// It has not been seen in a tree that was added in its place.
    Missing,
    Deleted,
}

impl Fate {
    fn is_gone(self) -> bool {
        matches!(self, Self::Missing | Self::Deleted)
    }
}

#[derive(PartialEq, Eq)]
struct Update {
    date: Date,
    attributes: Attributes,
    ids: Vec<u32>,
}

pub(super) struct Changes {
    pub stored: Catalogue,
    fates: Vec<Fate>,
    updates: BTreeMap<Vec<u8>, Update>,
}

impl Changes {
    pub fn new(stored: Catalogue) -> Result<Self> {
        let mut fates = Vec::new();
        fates.try_reserve_exact(stored.entries.len())?;
        fates.resize(stored.entries.len(), Fate::Untouched);
        Ok(Self { stored, fates, updates: BTreeMap::new() })
    }

    pub fn is_empty(&self) -> bool {
        self.updates.is_empty() && !self.fates.iter().any(|fate| fate.is_gone())
    }

    pub fn is_updated(&self, name: &[u8]) -> bool {
        self.updates.contains_key(name)
    }

    /// Adds or replaces an entry.
    pub fn put(&mut self, name: &[u8], facts: Facts, ids: Vec<u32>) -> Result<()> {
        let update =
            Update { date: Date::from_unix(facts.time), attributes: facts.attributes, ids };
        if let Some(index) = self.stored.entries.find(name) {
            self.fates[index] = Fate::Wanted;
            let old = self.stored.entries.get(index);
            // An archive that was made without attributes does not get them for their own sake.
            if old.date == update.date
                && [Attributes::None, update.attributes].contains(&old.attributes)
                && self.fragments_of(old).eq(update.ids.iter().copied())
            {
                self.updates.remove(name);
                return Ok(());
            }
        }
        self.updates.insert(joined(&[name])?, update);
        Ok(())
    }

    /// The fragments of a stored file, if its size and time show that it need not be read.
    ///
    /// Times are stored to the second, so a file that was that new when it was stored may have
    /// changed since without a trace.
    pub fn unchanged(&self, name: &[u8], facts: Facts, now: i64) -> Result<Option<Vec<u32>>> {
        let Some(index) = self.stored.entries.find(name) else { return Ok(None) };
        let old = self.stored.entries.get(index);
        let version = self.stored.versions.get(old.version as usize - 1);
        let stored_at = version.and_then(|version| version.date.to_unix()).unwrap_or(now).min(now);
        let is_same = old.date == Date::from_unix(facts.time)
            && facts.time <= stored_at - COARSEST_TIME
            && self.stored.size_of(&old) == facts.size
            && old.fragment_ids().len() > 0
            && !self.is_updated(name);
        if !is_same {
            return Ok(None);
        }
        let mut ids = Vec::new();
        ids.try_reserve_exact(old.fragment_ids().len())?;
        ids.extend(self.fragments_of(old));
        Ok(Some(ids))
    }

    /// Leaves out the empty fragment that zpaq ends some files with, and may then extract short.
    fn fragments_of<'a>(&'a self, entry: Entry<'a>) -> impl Iterator<Item = u32> + 'a {
        let has_data = |id| self.stored.fragments.get(id).is_some_and(|found| found.size > 0);
        let ids = entry.fragment_ids().enumerate();
        ids.filter(move |&(index, id)| index == 0 || has_data(id)).map(|(_, id)| id)
    }

    /// Deletes what the last version has at `place`, unless this transaction adds it at any time.
    pub fn expect_again(&mut self, place: &Place) {
        for index in self.stored_at(place) {
            if self.fates[index] == Fate::Untouched {
                self.fates[index] = Fate::Missing;
            }
        }
    }

    /// Keeps what the last version has at `place`, unless that was deleted by name.
    pub fn keep(&mut self, place: &Place) {
        for index in self.stored_at(place) {
            if self.fates[index] != Fate::Deleted {
                self.fates[index] = Fate::Wanted;
            }
        }
    }

    /// Deletes the file or the tree at `place`, and returns whether there was any.
    pub fn delete(&mut self, place: &Place) -> bool {
        let mut found = self.updates.remove(place.file).is_some();
        let inside = (Bound::Included(place.folder.clone()), after(&place.folder));
        found |= self.updates.extract_if(inside, |_, _| true).count() > 0;
        for index in self.stored_at(place) {
            found |= !std::mem::replace(&mut self.fates[index], Fate::Deleted).is_gone();
        }
        found
    }

    /// Refuses a name that would make one place both a file and a folder.
    pub fn check_room(&self, name: &[u8]) -> Result<()> {
        let mut above = memchr::memchr_iter(b'/', name).map(|slash| &name[..slash]);
        let why = if let Some(file) = above.find(|&file| !file.ends_with(b"/") && self.has(file)) {
            format!("'{}' is a file in the archive, and cannot be a folder too", shown(file))
        } else if !name.ends_with(b"/") && self.has_inside(&joined(&[name, b"/"])?) {
            format!("'{}' is a folder in the archive, and cannot be a file too", shown(name))
        } else {
            return Ok(());
        };
        Err(Error::new(Status::Exists, why))
    }

    fn has(&self, name: &[u8]) -> bool {
        self.is_updated(name)
            || self.stored.entries.find(name).is_some_and(|index| !self.fates[index].is_gone())
    }

    fn has_inside(&self, folder: &[u8]) -> bool {
        let mut later = self.updates.range::<[u8], _>((Bound::Included(folder), Bound::Unbounded));
        later.next().is_some_and(|(name, _)| name.starts_with(folder))
            || self.fates[self.stored_inside(folder)].iter().any(|fate| !fate.is_gone())
    }

    fn stored_inside(&self, folder: &[u8]) -> Range<usize> {
        let entries = &self.stored.entries;
        let start = entries.lower_bound(folder);
        let is_inside = |&index: &usize| entries.get(index).name().starts_with(folder);
        start..start + (start..entries.len()).take_while(is_inside).count()
    }

    fn stored_at(&self, place: &Place) -> impl Iterator<Item = usize> + use<> {
        self.stored.entries.find(place.file).into_iter().chain(self.stored_inside(&place.folder))
    }

    /// Hands out the contents of the index blocks: deletions, then updates. The last block is never
    /// full, which tells readers that the transaction is whole.
    pub fn write(&self, mut each: impl FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let deleted = self.stored.entries.iter().zip(&self.fates);
        let deleted = deleted.filter(|(_, fate)| fate.is_gone());
        let updated = self.updates.iter().map(|(name, update)| (&name[..], Some(update)));
        let mut block = Vec::new();
        for (name, update) in deleted.map(|(entry, _)| (entry.name(), None)).chain(updated) {
            let date = update.map_or(0, |update| update.date.0);
            [&date.to_le_bytes(), name, &[0]]
                .iter()
                .try_for_each(|part| append(&mut block, part))?;
            if let Some(Update { attributes, ids, .. }) = update {
                let attributes = attributes.to_bytes();
                let count = u32::try_from(ids.len())
                    .map_err(|_| Error::new(Status::Limit, "a file has too many fragments"))?;
                append(&mut block, &(attributes.len() as u32).to_le_bytes())?;
                append(&mut block, &attributes)?;
                for number in [&count].into_iter().chain(ids) {
                    append(&mut block, &number.to_le_bytes())?;
                }
            }
            if block.len() > FULL_INDEX_BLOCK {
                each(&mut block)?;
                block.clear();
            }
        }
        each(&mut block)
    }
}

/// The end of the names that begin with `folder`.
fn after(folder: &[u8]) -> Bound<Vec<u8>> {
    match folder.strip_suffix(b"/") {
        Some(stem) => Bound::Excluded([stem, &[b'/' + 1]].concat()),
        None => Bound::Unbounded,
    }
}
