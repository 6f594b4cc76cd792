//! The files and folders of one version, packed into one buffer and sorted by name.
//!
//! Edits are appended as they are read. Sorting them by name and age then leaves the last word on
//! each name, which costs far less memory than a map would.

use std::ffi::CStr;

use super::attributes::Attributes;
use super::budget::Budget;
use super::date::Date;
use crate::error::{Error, Result};

/// The date of an edit that deletes.
const DELETED: Date = Date(0);
/// After a record's name and its 0: the date, the version, the attributes and the count of IDs.
const FIELDS: usize = 8 + 4 + 5 + 4;
/// Outdated records are not worth clearing out below this many bytes.
const SLACK: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<'a> {
    /// With a closing 0.
    pub(super) terminated_name: &'a [u8],
    pub date: Date,
    pub attributes: Attributes,
    /// The version that stored it, from 1.
    pub version: u32,
    pub(super) ids: &'a [[u8; 4]],
}

impl<'a> Entry<'a> {
    pub fn name(&self) -> &'a [u8] {
        &self.terminated_name[..self.terminated_name.len() - 1]
    }

    pub fn c_name(&self) -> &'a CStr {
        CStr::from_bytes_until_nul(self.terminated_name).unwrap_or_default()
    }

    pub fn is_folder(&self) -> bool {
        self.name().ends_with(b"/")
    }

    pub fn is_deletion(&self) -> bool {
        self.date == DELETED
    }

    pub fn fragment_ids(&self) -> impl ExactSizeIterator<Item = u32> + Clone + use<'a> {
        self.ids.iter().map(|id| u32::from_le_bytes(*id))
    }

    pub fn fragment_id(&self, index: usize) -> u32 {
        u32::from_le_bytes(self.ids[index])
    }

    /// Takes one edit from the front of an index block.
    pub(super) fn parse(block: &mut &'a [u8], version: u32) -> Result<Self> {
        Self::try_parse(block, version)
            .ok_or_else(|| Error::corrupt("an entry is cut short, or too long"))
    }

    fn try_parse(block: &mut &'a [u8], version: u32) -> Option<Self> {
        let date = Date(u64::from_le_bytes(take_array(block)?));
        let length = u16::try_from(memchr::memchr(0, block)?).ok()?;
        let terminated_name = block.split_off(..=usize::from(length))?;
        let (mut attributes, mut ids) = (Attributes::None, &[][..]);
        if date != DELETED {
            let length = u32::from_le_bytes(take_array(block)?) as usize;
            attributes = Attributes::parse(block.split_off(..length)?);
            let count = u32::from_le_bytes(take_array(block)?) as usize;
            ids = block.split_off(..count.checked_mul(4)?)?.as_chunks().0;
        }
        Some(Self { terminated_name, date, attributes, version, ids })
    }
}

fn take_array<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

#[derive(Default)]
pub(crate) struct Entries {
    records: Vec<u8>,
    /// Where the records start. After `settle`, only live ones, in the order of their names.
    starts: Vec<usize>,
    settled_size: usize,
}

impl Entries {
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub fn get(&self, index: usize) -> Entry<'_> {
        record(&self.records, self.starts[index])
    }

    pub fn iter(&self) -> impl Iterator<Item = Entry<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The index of the first entry whose name is not less than `name`.
    pub fn lower_bound(&self, name: &[u8]) -> usize {
        self.starts.partition_point(|&start| name_at(&self.records, start) < name)
    }

    pub fn find(&self, name: &[u8]) -> Option<usize> {
        let index = self.lower_bound(name);
        (name_at(&self.records, *self.starts.get(index)?) == name).then_some(index)
    }

    /// Records an edit, whose name has at most 65,535 bytes. It counts once `settle` is called.
    pub(super) fn push(&mut self, entry: &Entry, budget: &mut Budget) -> Result<()> {
        if self.records.len() > 2 * self.settled_size + SLACK {
            self.settle();
        }
        budget.reserve(&mut self.records, record_size(entry))?;
        budget.push(&mut self.starts, self.records.len())?;
        self.records.extend((entry.name().len() as u16).to_le_bytes());
        self.records.extend_from_slice(entry.terminated_name);
        self.records.extend(entry.date.0.to_le_bytes());
        self.records.extend(entry.version.to_le_bytes());
        self.records.extend(entry.attributes.padded());
        self.records.extend((entry.ids.len() as u32).to_le_bytes());
        self.records.extend_from_slice(entry.ids.as_flattened());
        Ok(())
    }

    /// Applies the edits.
    pub(super) fn settle(&mut self) {
        let edits = self.starts.len();
        self.sort();
        let records = &self.records;
        self.starts.dedup_by(|older, newer| name_at(records, *older) == name_at(records, *newer));
        self.starts.retain(|&start| !record(records, start).is_deletion());
        if self.starts.len() < edits {
            self.close_gaps();
            self.sort();
        }
        self.settled_size = self.records.len();
    }

    /// By name, and the newest first.
    fn sort(&mut self) {
        let key = |&start: &usize| (name_at(&self.records, start), !start);
        self.starts.sort_unstable_by(|a, b| key(a).cmp(&key(b)));
    }

    fn close_gaps(&mut self) {
        self.starts.sort_unstable();
        let mut end = 0;
        for start in &mut self.starts {
            let size = record_size(&record(&self.records, *start));
            self.records.copy_within(*start..*start + size, end);
            (*start, end) = (end, end + size);
        }
        self.records.truncate(end);
    }
}

fn record_size(entry: &Entry) -> usize {
    2 + entry.terminated_name.len() + FIELDS + 4 * entry.ids.len()
}

fn name_at(records: &[u8], start: usize) -> &[u8] {
    &records[start + 2..][..u16::from_le_bytes([records[start], records[start + 1]]).into()]
}

fn record(records: &[u8], start: usize) -> Entry<'_> {
    let read = |mut rest| {
        let length = usize::from(u16::from_le_bytes(take_array(&mut rest)?));
        Some(Entry {
            terminated_name: rest.split_off(..=length)?,
            date: Date(u64::from_le_bytes(take_array(&mut rest)?)),
            version: u32::from_le_bytes(take_array(&mut rest)?),
            attributes: Attributes::parse(&take_array::<5>(&mut rest)?),
            ids: {
                let count = u32::from_le_bytes(take_array(&mut rest)?) as usize;
                rest.get(..4 * count)?.as_chunks().0
            },
        })
    };
    read(&records[start..]).expect("`push` wrote a whole record here")
}
