//! Streaming blocks. A named segment starts a file, and unnamed ones continue it. Each segment
//! counts as a fragment.

use super::Scan;
use crate::archive::attributes::Attributes;
use crate::archive::block_name::{BlockName, COMMENT_SUFFIX, decimal};
use crate::archive::date::Date;
use crate::archive::entries::Entry;
use crate::archive::fragments::Check;
use crate::archive::watch::check_output;
use crate::error::{Error, Result};
use crate::stream::{Options, Sink};

/// No fragment has this ID, so it marks a file as damaged.
const LOST: u32 = 0;

/// The file that further segments would continue.
#[derive(Default)]
pub(super) struct StreamedFile {
    /// With a closing 0, or empty if there is no such file.
    name: Vec<u8>,
    comment: Comment,
    ids: Vec<[u8; 4]>,
}

/// What archivers write there: "5 20200101120000 u33188", "5 2020-01-01 12:00:00", or "5".
#[derive(Clone, Copy, Default)]
struct Comment {
    size: Option<u64>,
    date: Option<Date>,
    attributes: Option<Attributes>,
}

impl Comment {
    /// Any other comment says nothing, even if it starts with a number.
    fn parse(comment: &[u8]) -> Option<Self> {
        let mut words = comment.split(|&byte| byte == b' ').filter(|word| !word.is_empty());
        let mut parsed = Self { size: Some(decimal(words.next()?)?), ..Self::default() };
        let mut date = Vec::new();
        for word in words {
            match word {
                [b'u', mode @ ..] => {
                    parsed.attributes = Some(Attributes::Unix(decimal(mode)?.try_into().ok()?));
                }
                [b'w', bits @ ..] => {
                    parsed.attributes = Some(Attributes::Windows(decimal(bits)?.try_into().ok()?));
                }
                _ => date.extend(word.iter().filter(|byte| !b"-:".contains(byte)).take(15)),
            }
        }
        if !date.is_empty() {
            parsed.date = Some(Date(decimal(&date)?)).filter(|date| date.to_unix().is_some());
            parsed.date?;
        }
        Some(parsed)
    }
}

struct Counter<'a> {
    total: &'a mut u64,
    codec: &'a Options,
}

impl Sink for Counter<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        *self.total += data.len() as u64;
        check_output(*self.total, self.codec)
    }
}

impl Scan<'_> {
    /// The cursor is in the block's first segment.
    pub(super) fn streaming_block(&mut self, offset: u64) -> Result<u64> {
        // Ending a transaction may move the cursor.
        if self.transaction.is_some() {
            self.end_version()?;
            return Ok(offset);
        }
        if self.catalogue.versions.is_empty() {
            self.start_version(Date::UNKNOWN, offset)?;
        }
        self.catalogue.has_streaming = true;
        self.sizes.clear();
        let first_id = self.catalogue.fragments.next_id();
        let result = self.read_segments(offset, first_id);
        // The segments before a bad one can still be decoded.
        let (place, numbers) = (offset..self.cursor.position(), (self.version_number(), first_id));
        let fragments = &mut self.catalogue.fragments;
        let pushed =
            fragments.push(place.clone(), numbers, Check::Segments, &self.sizes, &mut self.budget);
        self.sizes.clear();
        if let Err(error) = pushed {
            // Entries already name these fragments, so their IDs must not go to others.
            self.stopped = true;
            self.tolerate(&error)?;
            self.note(error.status, format!("the block at offset {offset} is bad: {error}"));
        }
        result?;
        self.take_in(place.end);
        Ok(place.end)
    }

    fn read_segments(&mut self, offset: u64, first_id: u32) -> Result<()> {
        let mut is_decoding = false;
        loop {
            if self.cursor.comment().ends_with(COMMENT_SUFFIX) {
                return Err(Error::corrupt("a streaming block has a journaling segment"));
            }
            let comment = Comment::parse(self.cursor.comment()).unwrap_or_default();
            if comment.size.is_none() && !is_decoding {
                is_decoding = true;
                self.decode_earlier_segments(offset)?;
            }
            let size = match comment.size.filter(|_| !is_decoding) {
                Some(size) => self.cursor.skip(self.store).map(|()| size)?,
                None => self.measure()?,
            };
            self.cursor.leave_segment(self.store)?;
            let id = first_id.saturating_add(self.sizes.len() as u32);
            self.add_piece(offset, comment, id)?;
            self.budget.push(&mut self.sizes, size)?;
            if !self.cursor.enter_segment(self.store)? {
                return Ok(());
            }
        }
    }

    /// A segment can be decoded only after those before it in the block.
    fn decode_earlier_segments(&mut self, offset: u64) -> Result<()> {
        self.cursor.enter_block(self.store, offset..self.limit)?;
        for _ in 0..self.sizes.len() {
            self.cursor.enter_segment(self.store)?;
            self.measure()?;
            self.cursor.leave_segment(self.store)?;
        }
        self.cursor.enter_segment(self.store).map(drop)
    }

    fn measure(&mut self) -> Result<u64> {
        let before = self.measured;
        let counter = &mut Counter { total: &mut self.measured, codec: &self.options.codec };
        self.cursor.decode(self.store, counter)?;
        Ok(self.measured - before)
    }

    /// Adds the cursor's segment, which lies in the block at `offset`, to its file.
    fn add_piece(&mut self, offset: u64, comment: Comment, id: u32) -> Result<()> {
        if !self.cursor.filename().is_empty() || self.streamed.name.is_empty() {
            self.end_streamed_file()?;
            if self.sizes.is_empty() && id != LOST {
                self.mark_whole(offset);
            }
            let (name, file) = (self.cursor.filename(), &mut self.streamed);
            let is_orphan = name.is_empty() && !self.catalogue.damage.is_empty();
            let name = if name.is_empty() { self.store.default_name() } else { name };
            self.budget.reserve(&mut file.name, name.len() + 1)?;
            file.name.extend(name.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }));
            file.name.push(0);
            file.comment = comment;
            if is_orphan {
                self.budget.push(&mut file.ids, LOST.to_le_bytes())?;
            }
        }
        self.budget.push(&mut self.streamed.ids, id.to_le_bytes())
    }

    /// Marks the file that the unreadable block at `offset` starts, or may continue.
    pub(super) fn lose_streamed_piece(&mut self, offset: u64) -> Result<()> {
        let name = self.cursor.filename();
        let is_streaming = self.catalogue.has_streaming && self.transaction.is_none();
        let has_file = !name.is_empty() || !self.streamed.name.is_empty();
        if !is_streaming || !has_file || BlockName::parse(name).is_some() {
            return Ok(());
        }
        // If the 0 of an empty name is damaged, the comment is read as the name.
        let may_continue = self.cursor.comment().is_empty()
            && name.get(1).is_none_or(u8::is_ascii_digit)
            && !self.streamed.name.is_empty();
        let last = self.catalogue.fragments.blocks().last();
        let is_first_segment =
            last.is_some_and(|block| block.place.start != offset || block.fragment_count() == 0);
        if may_continue {
            self.budget.push(&mut self.streamed.ids, LOST.to_le_bytes())?;
        } else if !name.is_empty() && is_first_segment {
            self.mark_whole(offset);
        }
        self.add_piece(offset, Comment::default(), LOST)
    }

    pub(super) fn end_streamed_file(&mut self) -> Result<()> {
        let (version, file) = (self.version_number(), &mut self.streamed);
        if let Some(counts) = self.catalogue.versions.last_mut().filter(|_| !file.name.is_empty()) {
            let entry = Entry {
                terminated_name: &file.name,
                date: file.comment.date.unwrap_or(Date::UNKNOWN),
                attributes: file.comment.attributes.unwrap_or(Attributes::None),
                version,
                ids: &file.ids,
            };
            self.catalogue.entries.push(&entry, &mut self.budget)?;
            counts.updated += 1;
        }
        file.name.clear();
        file.ids.clear();
        Ok(())
    }
}
