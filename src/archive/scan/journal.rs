//! Transactions: a commit block, data blocks, their hash blocks, and index blocks.

use std::ops::Range;

use super::Scan;
use crate::archive::block_name::{BlockName, FULL_INDEX_BLOCK, Kind, decimal};
use crate::archive::catalogue::Tail;
use crate::archive::date::Date;
use crate::archive::entries::Entry;
use crate::archive::fragments::{Check, hash_list};
use crate::error::{Error, Result, Status};

const LARGEST_FRAGMENT: u32 = i32::MAX as u32;

pub(super) struct Transaction {
    /// Where the data blocks lie by the commit block, or as far as they have been seen.
    pub data: Range<u64>,
    /// The data blocks are being walked through, because their length is lost or wrong.
    is_walking: bool,
    /// The length of the data blocks by their hash blocks.
    listed_size: u64,
    pub is_damaged: bool,
    /// Its fragments are in the catalogue, so no more can be added.
    is_placed: bool,
    /// The size of the latest index block.
    index_size: Option<usize>,
    /// How many fragments it adds, and how often its entries name one of those.
    new_fragments: u64,
    new_references: u64,
    first_id: u32,
}

impl Transaction {
    /// No more index blocks can belong to it, as the last was not full.
    pub fn is_surely_whole(&self) -> bool {
        self.index_size.is_some_and(|size| size <= FULL_INDEX_BLOCK)
    }
}

pub(super) struct HashBlock {
    pub first_id: u32,
    /// Where its data block lies, if all the hash blocks before it are whole.
    pub data: Range<u64>,
    pub check: Check,
    /// Its part of [`Scan::sizes`].
    pub sizes: Range<usize>,
}

impl Scan<'_> {
    pub(super) fn journaling_block(&mut self, offset: u64, name: BlockName) -> Result<u64> {
        if name.kind == Kind::Data {
            self.cursor.skip(self.store)?;
            self.cursor.leave_segment(self.store)?;
            self.cursor.leave_block(self.store)?;
        } else {
            self.read_contents()?;
        }
        let place = offset..self.cursor.position();
        if name.kind == Kind::Commit {
            return self.commit_block(place, name.date);
        }
        if !self.join_transaction(name)? {
            return Ok(place.end);
        }
        match name.kind {
            Kind::Hashes => self.hash_block(place.clone(), name.number)?,
            Kind::Index => self.index_block(place.clone())?,
            _ => return Ok(place.end),
        }
        self.catalogue.latest_date = self.catalogue.latest_date.max(Some(name.date));
        self.take_in(place.end);
        Ok(place.end)
    }

    /// Decodes the block into `contents`, and returns whether a checksum vouches for it.
    pub(super) fn read_contents(&mut self) -> Result<bool> {
        let digits = self.cursor.comment().split(|byte| !byte.is_ascii_digit()).next();
        let size = digits.and_then(decimal).and_then(|size| u32::try_from(size).ok());
        let size = size.ok_or_else(|| Error::corrupt("its comment gives no size"))? as usize;
        self.contents.clear();
        // Checked first, since a spent budget would end the scan and this may be mere damage.
        if size.saturating_sub(self.contents.capacity()) as u64 > self.budget.left() {
            let why = format!("its {size} bytes are more than the memory limit allows");
            return Err(Error::new(Status::Limit, why));
        }
        self.budget.reserve(&mut self.contents, size)?;
        self.cursor.read_contents(self.store, size, &mut self.contents)
    }

    fn commit_block(&mut self, place: Range<u64>, date: Date) -> Result<u64> {
        let size = self.contents.first_chunk().map(|&bytes| i64::from_le_bytes(bytes));
        let size = size.ok_or_else(|| Error::corrupt("a commit block is too short"))?;
        self.end_version()?;
        self.stopped = !self.wants_version(Some(date));
        if self.stopped {
            return Ok(place.end);
        }
        let Ok(size) = u64::try_from(size) else {
            return self.stop_at_uncommitted(place.start).map(|()| place.end);
        };
        let data = place.end..place.end.saturating_add(size);
        self.start_transaction(date, place.start, data.clone())?;
        self.take_in(data.end.min(self.limit));
        let version = self.version_number();
        if data.end > self.limit {
            let missing = data.end - self.limit;
            let why = format!("version {version} lacks its index and {missing} bytes of data");
            self.note(Status::Truncated, why);
            // An update may have been appended after the cut.
            self.walk_data(data.start);
            return Ok(data.start);
        }
        Ok(data.end)
    }

    /// If no block starts where the data should end, the data may have been cut short and appended
    /// to. Returns where to look at it after all.
    pub(super) fn doubt_data_length(&mut self, offset: u64) -> Option<u64> {
        let Transaction { data, is_walking, .. } = self.transaction.as_ref()?;
        let start = data.start;
        let is_doubtful =
            self.options.recover && !is_walking && data.end == offset && start < offset;
        self.rereading_left =
            self.rereading_left.checked_sub(is_doubtful.then(|| offset - start)?)?;
        self.walk_data(start);
        Some(start)
    }

    fn walk_data(&mut self, start: u64) {
        self.good_end = start;
        if let Some(transaction) = &mut self.transaction {
            (transaction.is_walking, transaction.data) = (true, start..start);
        }
    }

    fn stop_at_uncommitted(&mut self, offset: u64) -> Result<()> {
        self.stopped = true;
        if self.catalogue.versions.is_empty() {
            self.note(Status::Truncated, "the archive's first update was never finished".into());
        } else if self.catalogue.tail == Tail::None {
            self.catalogue.tail = Tail::Uncommitted;
        }
        // zpaq adds parts after an interrupted one, and no reader ever sees them.
        let store = self.store;
        for &start in store.part_ends().iter().filter(|&&start| start > offset) {
            let entered = self.cursor.enter_block(store, start..self.limit);
            match entered.and_then(|()| self.cursor.enter_segment(store)) {
                Err(error) => self.tolerate(&error)?,
                Ok(_) => {
                    let name = BlockName::parse(self.cursor.filename());
                    if name.is_some_and(|name| name.kind == Kind::Commit) {
                        let why =
                            format!("an unfinished update at offset {offset} hides later ones");
                        self.note(Status::Corrupt, why);
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    fn start_transaction(&mut self, date: Date, start: u64, data: Range<u64>) -> Result<()> {
        self.start_version(date, start)?;
        self.catalogue.has_journaling = true;
        self.catalogue.latest_date = self.catalogue.latest_date.max(Some(date));
        self.transaction = Some(Transaction {
            data,
            is_walking: false,
            listed_size: 0,
            is_damaged: false,
            is_placed: false,
            index_size: None,
            new_fragments: 0,
            new_references: 0,
            first_id: self.catalogue.fragments.next_id(),
        });
        Ok(())
    }

    /// Starts a transaction for a block whose commit block is lost. False if it is not wanted.
    fn join_transaction(&mut self, name: BlockName) -> Result<bool> {
        let fits = self.transaction.as_ref().is_some_and(|transaction| match name.kind {
            Kind::Data => transaction.is_walking && !transaction.is_placed,
            Kind::Hashes => !transaction.is_placed,
            _ => true,
        });
        if !fits {
            self.end_version()?;
            self.stopped = !self.wants_version(Some(name.date));
            if self.stopped {
                return Ok(false);
            }
            let start = self.good_end;
            self.start_transaction(name.date, start, start..start)?;
            self.walk_data(start);
            let why = format!("version {} has lost its first block", self.version_number());
            self.note(Status::Corrupt, why);
        }
        Ok(true)
    }

    fn hash_block(&mut self, place: Range<u64>, first_id: u32) -> Result<()> {
        let bad = || Error::corrupt("a hash block has a bad length or fragment size");
        let transaction = self.transaction.as_mut().expect("the block has joined one");
        let data_size = self.contents.first_chunk().map(|&bytes| u32::from_le_bytes(bytes));
        let data_size = data_size.filter(|_| self.contents.len() % 24 == 4).ok_or_else(bad)?;
        if hash_list(&self.contents).any(|(_, size)| size > LARGEST_FRAGMENT) {
            return Err(bad());
        }
        let first_size = self.sizes.len();
        self.budget.reserve(&mut self.sizes, self.contents.len() / 24)?;
        self.sizes.extend(hash_list(&self.contents).map(|(_, size)| u64::from(size)));
        let start = transaction.data.start.saturating_add(transaction.listed_size);
        transaction.listed_size = transaction.listed_size.saturating_add(data_size.into());
        let data = start..start.saturating_add(data_size.into());
        let (check, sizes) = (Check::HashBlock(place), first_size..self.sizes.len());
        self.budget.push(&mut self.hash_blocks, HashBlock { first_id, data, check, sizes })
    }

    /// Moves the transaction's fragments to the catalogue. Its data lies before `end`.
    fn place_fragments(&mut self, end: u64) -> Result<()> {
        let version = self.version_number();
        let Some(transaction) = self.transaction.as_mut().filter(|open| !open.is_placed) else {
            return Ok(());
        };
        transaction.is_placed = true;
        let Transaction { listed_size, is_walking, mut is_damaged, .. } = *transaction;
        let data = transaction.data.start..if is_walking { end } else { transaction.data.end };
        let size = data.end.saturating_sub(data.start);
        if size == 0 && listed_size > 0 {
            self.catalogue.is_index = true;
        } else if size != listed_size && !is_damaged {
            let is_cut = size > listed_size && end >= self.limit;
            let why = format!("version {version} lists {listed_size} of its {size} bytes of data");
            self.note(if is_cut { Status::Truncated } else { Status::Corrupt }, why);
            is_damaged = true;
        }
        if is_damaged && self.options.recover && size != listed_size {
            self.salvage(data)?;
        }
        let mut hash_blocks = std::mem::take(&mut self.hash_blocks);
        for HashBlock { first_id, data, check, sizes } in hash_blocks.drain(..) {
            let (fragments, sizes) = (&mut self.catalogue.fragments, &self.sizes[sizes]);
            if let Err(error) =
                fragments.push(data, (version, first_id), check, sizes, &mut self.budget)
            {
                self.tolerate(&error)?;
                self.note(
                    error.status,
                    format!("a hash block of version {version} is bad: {error}"),
                );
            }
        }
        self.hash_blocks = hash_blocks;
        if let Some(transaction) = &mut self.transaction {
            transaction.new_fragments = self.sizes.len() as u64;
        }
        self.sizes.clear();
        Ok(())
    }

    fn index_block(&mut self, place: Range<u64>) -> Result<()> {
        let version = self.version_number();
        let mut rest = &self.contents[..];
        while !rest.is_empty() {
            Entry::parse(&mut rest, version)?;
        }
        self.place_fragments(place.start)?;
        let transaction = self.transaction.as_mut().expect("the block has joined one");
        let catalogue = &mut self.catalogue;
        let counts = catalogue.versions.last_mut().expect("a transaction is a version");
        let (mut rest, mut has_lost) = (&self.contents[..], false);
        while !rest.is_empty() {
            let entry = Entry::parse(&mut rest, version)?;
            *(if entry.is_deletion() { &mut counts.deleted } else { &mut counts.updated }) += 1;
            for id in entry.fragment_ids() {
                has_lost |= catalogue.fragments.get(id).is_none();
                transaction.new_references += u64::from(id >= transaction.first_id);
            }
            catalogue.entries.push(&entry, &mut self.budget)?;
        }
        transaction.index_size = Some(self.contents.len());
        if has_lost && !transaction.is_damaged {
            self.note(Status::Corrupt, format!("version {version} names fragments that are lost"));
        }
        Ok(())
    }

    /// Nothing marks the end of a transaction, so a cut between its index blocks shows only in
    /// that the last is full and some new fragments have no file.
    pub(super) fn check_last_transaction(&mut self) {
        if self.transaction.as_ref().is_some_and(|last| {
            last.index_size.is_some_and(|size| size > FULL_INDEX_BLOCK)
                && last.new_references < last.new_fragments
                && !last.is_damaged
        }) {
            let why = format!("version {} lacks the end of its index", self.version_number());
            self.note(Status::Truncated, why);
        }
    }

    pub(super) fn end_transaction(&mut self) -> Result<()> {
        self.place_fragments(self.good_end)?;
        if self.transaction.as_ref().is_some_and(|open| {
            let has_data = open.new_fragments > 0 || open.is_walking;
            has_data && open.index_size.is_none() && !open.is_damaged
        }) {
            let why = format!("version {} lacks its index", self.version_number());
            self.note(Status::Truncated, why);
        }
        self.transaction = None;
        Ok(())
    }
}
