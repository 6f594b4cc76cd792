//! The names of journaling blocks, such as "jDC19991231235959c0123456789".

use super::date::Date;

/// Ends the comment of a journaling block, after its size and a space.
pub(crate) const COMMENT_SUFFIX: &[u8] = b"jDC\x01";
/// An index block is closed at the first entry that takes it past this size.
pub(crate) const FULL_INDEX_BLOCK: usize = 16_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Kind {
    /// Opens a transaction, and holds the length of its data blocks.
    Commit = b'c',
    Data = b'd',
    /// The hashes and sizes of one data block's fragments.
    Hashes = b'h',
    /// Updates and deletions of entries.
    Index = b'i',
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockName {
    pub date: Date,
    pub kind: Kind,
    pub number: u32,
}

impl BlockName {
    pub fn parse(name: &[u8]) -> Option<Self> {
        let name: &[u8; 25] = name.strip_prefix(b"jDC")?.try_into().ok()?;
        let kinds = [Kind::Commit, Kind::Data, Kind::Hashes, Kind::Index];
        Some(Self {
            date: Date(decimal(&name[..14])?),
            kind: kinds.into_iter().find(|&kind| kind as u8 == name[14])?,
            number: decimal(&name[15..])?.try_into().ok()?,
        })
    }

    pub fn to_bytes(self) -> Vec<u8> {
        format!("jDC{:014}{}{:010}", self.date.0, self.kind as u8 as char, self.number).into_bytes()
    }
}

/// The value of one or more digits.
pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    digits.iter().all(u8::is_ascii_digit).then(|| str::from_utf8(digits).ok()?.parse().ok())?
}
