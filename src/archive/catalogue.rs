//! What an archive's index says: its versions, where its fragments lie, and its latest entries.

use super::cursor::Cursor;
use super::date::Date;
use super::entries::{Entries, Entry};
use super::fragments::Fragments;
use super::options::ArchiveOptions;
use super::scan::scan;
use super::store::{ReadAt, Store};
use super::watch::Watch;
use crate::crypto::Sha1Digest;
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct Version {
    pub date: Date,
    /// Where it starts and ends in the archive.
    pub start: u64,
    pub end: u64,
    pub updated: u64,
    pub deleted: u64,
}

/// What follows the last whole transaction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Tail {
    /// Nothing, or only versions that were not asked for.
    #[default]
    None,
    /// An update that was never committed.
    Uncommitted,
    /// The start of an update whose end is missing.
    Cut,
    Damaged,
}

#[derive(Default)]
pub(crate) struct Catalogue {
    pub versions: Vec<Version>,
    pub fragments: Fragments,
    pub entries: Entries,
    /// Where the last whole transaction before any damage ends.
    pub end: u64,
    pub tail: Tail,
    /// The first few things that are wrong with the index.
    pub damage: Vec<Error>,
    /// The latest date in any block's name.
    pub latest_date: Option<Date>,
    /// It lists data blocks, but holds none.
    pub is_index: bool,
    pub has_journaling: bool,
    pub has_streaming: bool,
}

impl Catalogue {
    /// Reads as much as the options ask for. Damage is noted, and is no failure here.
    pub fn load(store: &Store, options: &ArchiveOptions) -> Result<Self> {
        scan(store, store.size(), options)
    }

    /// Holds only whole transactions, and fails unless what follows them may be overwritten.
    pub fn for_update(store: &Store, options: &ArchiveOptions) -> Result<Self> {
        let options = &ArchiveOptions { recover: false, ..options.clone() };
        let mut catalogue = Self::load(store, options)?;
        if catalogue.tail == Tail::Cut {
            let end = std::mem::take(&mut catalogue).end;
            catalogue = Self { tail: Tail::Cut, ..scan(store, end, options)? };
        }
        catalogue.damage.first().cloned().map_or(Ok(catalogue), Err)
    }

    /// Fragments that are lost count as empty.
    pub fn size_of(&self, entry: &Entry) -> u64 {
        let fragments = entry.fragment_ids().filter_map(|id| self.fragments.get(id));
        fragments.fold(0, |size, fragment| size.saturating_add(fragment.size))
    }

    /// Reads the hash blocks, and gives the ID, size and hash of each journaling fragment.
    pub fn for_each_hash(
        &self,
        store: &Store,
        options: &ArchiveOptions,
        mut each: impl FnMut(u32, u64, Sha1Digest) -> Result<()>,
    ) -> Result<()> {
        let mut cursor = Cursor::new(&Watch::new(&options.codec).decoder_options(&options.codec));
        for block in self.fragments.blocks() {
            let sizes = self.fragments.bounds(block).windows(2).map(|ends| ends[1] - ends[0]);
            let hashes = block.hashes(store, &mut cursor)?;
            for (index, (hash, size)) in hashes.into_iter().zip(sizes).enumerate() {
                each(block.first_id + index as u32, size, hash)?;
            }
        }
        Ok(())
    }
}
