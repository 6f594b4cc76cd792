//! Reads an archive's index, passing over its data blocks.
//!
//! Damage is noted and the scan goes on at the next block that it can find. `journal` and
//! `streaming` take in the two kinds of block, and `salvage` finds data that the index has lost.

mod journal;
mod salvage;
mod streaming;

use super::block_name::{BlockName, COMMENT_SUFFIX, Kind};
use super::budget::Budget;
use super::catalogue::{Catalogue, Tail, Version};
use super::cursor::Cursor;
use super::date::Date;
use super::options::ArchiveOptions;
use super::store::Store;
use super::watch::Watch;
use crate::error::{Error, Result, Status};
use journal::{HashBlock, Transaction};
use streaming::StreamedFile;

/// Further damage is not described.
const MOST_DAMAGE: usize = 100;

/// Reads the archive up to the offset `limit`.
pub(super) fn scan(store: &Store, limit: u64, options: &ArchiveOptions) -> Result<Catalogue> {
    let start = store.start();
    let mut scan = Scan {
        store,
        limit,
        options,
        cursor: Cursor::new(&Watch::new(&options.codec).decoder_options(&options.codec)),
        budget: Budget::new(&options.codec.limits),
        catalogue: Catalogue { end: start, ..Catalogue::default() },
        transaction: None,
        streamed: StreamedFile::default(),
        good_end: start,
        inside_data: None,
        rereading_left: limit.saturating_mul(8),
        stopped: false,
        measured: 0,
        contents: Vec::new(),
        other_contents: Vec::new(),
        hash_blocks: Vec::new(),
        sizes: Vec::new(),
    };
    let mut next = Some(start);
    while let Some(offset) = next.filter(|&offset| offset < limit && !scan.stopped) {
        next = match scan.block(offset) {
            Ok(next) => Some(next),
            Err(error) => scan.pass_damage(offset, error)?,
        };
    }
    scan.finish()
}

struct Scan<'a> {
    store: &'a Store,
    limit: u64,
    options: &'a ArchiveOptions,
    cursor: Cursor,
    budget: Budget,
    catalogue: Catalogue,
    transaction: Option<Transaction>,
    streamed: StreamedFile,
    /// The end of the last block that was taken in.
    good_end: u64,
    /// The date of a damaged data block that is being searched. Older blocks in there belong to an
    /// archive that was stored in this one.
    inside_data: Option<Date>,
    /// Bounds the searching of damaged blocks, which could take quadratic time.
    rereading_left: u64,
    stopped: bool,
    /// The bytes of streaming files that were decoded only to learn their sizes.
    measured: u64,
    /// The decoded block, and room for a second while salvaging.
    contents: Vec<u8>,
    other_contents: Vec<u8>,
    /// The hash blocks whose data has no place yet, and the sizes of their fragments.
    hash_blocks: Vec<HashBlock>,
    sizes: Vec<u64>,
}

impl Scan<'_> {
    /// Takes in a block, and returns where to go on.
    fn block(&mut self, offset: u64) -> Result<u64> {
        self.cursor.enter_block(self.store, offset..self.limit)?;
        let has_segment = self.cursor.enter_segment(self.store)?;
        let name = BlockName::parse(self.cursor.filename());
        if self.inside_data.is_some_and(|date| name.is_none_or(|name| name.date < date)) {
            return Err(Error::corrupt("the block belongs to another archive"));
        }
        self.inside_data = None;
        match (name, self.cursor.comment().ends_with(COMMENT_SUFFIX)) {
            (Some(name), true) => self.journaling_block(offset, name),
            (None, false) if has_segment => self.streaming_block(offset),
            (None, false) => Ok(self.cursor.position()),
            _ => Err(Error::corrupt("a journaling block has a bad name or comment")),
        }
    }

    /// Notes that the block at `offset` is bad, and finds the next.
    fn pass_damage(&mut self, offset: u64, error: Error) -> Result<Option<u64>> {
        self.tolerate(&error)?;
        let reached = self.cursor.position();
        if self.inside_data.is_none() {
            let name = BlockName::parse(self.cursor.filename());
            if name.is_none()
                && let Some(start) = self.doubt_data_length(offset)
            {
                let version = self.version_number();
                self.note(error.status, format!("no block follows the data of version {version}"));
                return Ok(Some(start));
            }
            // Damage after a whole transaction is the next one's.
            let follows_whole = match name {
                Some(name) => name.kind == Kind::Commit,
                None => self.transaction.as_ref().is_some_and(Transaction::is_surely_whole),
            };
            if follows_whole {
                self.end_version()?;
                self.stopped = !self.wants_version(name.map(|name| name.date));
            }
            if self.stopped {
                return Ok(None);
            }
            self.lose_streamed_piece(offset)?;
            self.inside_data = name.filter(|name| name.kind == Kind::Data).map(|name| name.date);
            self.note(error.status, format!("the block at offset {offset} is unreadable: {error}"));
        }
        self.find_block(offset, reached, self.limit)
    }

    /// Passes on an error that is not the fault of one block.
    fn tolerate(&self, error: &Error) -> Result<()> {
        let is_damage = error.is_damage() && !self.budget.is_exceeded();
        if is_damage { Ok(()) } else { Err(error.clone()) }
    }

    /// Finds the block after one at `offset` that failed at `reached`.
    fn find_block(&mut self, offset: u64, reached: u64, end: u64) -> Result<Option<u64>> {
        self.rereading_left = self.rereading_left.saturating_sub(reached.saturating_sub(offset));
        let from = if self.rereading_left > 0 { offset } else { offset.max(reached) };
        self.cursor.find_block(self.store, from..end)
    }

    fn note(&mut self, status: Status, message: String) {
        let catalogue = &mut self.catalogue;
        let is_cut = status == Status::Truncated && catalogue.tail != Tail::Damaged;
        catalogue.tail = if is_cut { Tail::Cut } else { Tail::Damaged };
        if catalogue.damage.len() < MOST_DAMAGE {
            catalogue.damage.push(Error::new(status, message));
        }
        if let Some(transaction) = &mut self.transaction {
            transaction.is_damaged = true;
        }
    }

    /// An index or streaming block has been read, so earlier damage was not just a missing end.
    fn take_in(&mut self, end: u64) {
        self.good_end = end;
        if let Some(version) = self.catalogue.versions.last_mut() {
            version.end = end;
        }
        if self.catalogue.tail == Tail::Cut {
            self.catalogue.tail = Tail::Damaged;
        }
    }

    /// Everything before `end` is whole, unless damage has been seen.
    fn mark_whole(&mut self, end: u64) {
        if self.catalogue.damage.is_empty() {
            self.catalogue.end = end;
        }
    }

    fn wants_version(&self, date: Option<Date>) -> bool {
        let count = self.catalogue.versions.len() as u64;
        let times = date.and_then(Date::to_unix).zip(self.options.until_time);
        self.options.until_version.is_none_or(|last| count < last)
            && times.is_none_or(|(time, last)| time <= last)
    }

    fn start_version(&mut self, date: Date, start: u64) -> Result<()> {
        let version = Version { date, start, end: start, updated: 0, deleted: 0 };
        self.budget.push(&mut self.catalogue.versions, version)
    }

    fn version_number(&self) -> u32 {
        self.catalogue.versions.len() as u32
    }

    fn end_version(&mut self) -> Result<()> {
        self.end_transaction()?;
        self.end_streamed_file()?;
        self.mark_whole(self.good_end);
        Ok(())
    }

    fn finish(mut self) -> Result<Catalogue> {
        if !self.stopped {
            self.check_last_transaction();
        }
        self.end_version()?;
        let has_all = !self.wants_version(None) || self.stopped;
        if let Some(path) = self.store.missing_part()
            && (!has_all || self.catalogue.tail != Tail::None)
        {
            let why = format!("the part {} is missing, but later ones exist", path.display());
            self.catalogue.damage.insert(0, Error::new(Status::Truncated, why));
            self.catalogue.tail = Tail::Damaged;
        }
        self.catalogue.entries.settle();
        Ok(self.catalogue)
    }
}
