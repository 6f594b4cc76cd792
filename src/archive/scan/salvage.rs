//! Finds a transaction's data blocks by their names, when their hash blocks no longer say where
//! they are. A data block lists its fragments' sizes too, so it can stand in for a lost hash block.

use std::ops::Range;

use super::Scan;
use super::journal::HashBlock;
use crate::archive::block_name::{BlockName, Kind};
use crate::archive::cursor::sha1;
use crate::archive::fragments::Check;
use crate::error::{Error, Result};

impl Scan<'_> {
    pub(super) fn salvage(&mut self, area: Range<u64>) -> Result<()> {
        // `contents` holds the index block that is being read.
        std::mem::swap(&mut self.contents, &mut self.other_contents);
        self.hash_blocks.sort_unstable_by_key(|block| block.first_id);
        let listed = self.hash_blocks.len();
        let mut next = Some(area.start);
        while let Some(offset) = next.filter(|&offset| offset < area.end) {
            next = match self.salvage_block(offset..area.end, listed) {
                Ok(end) => Some(end),
                Err(error) => {
                    self.tolerate(&error)?;
                    self.find_block(offset, self.cursor.position(), area.end)?
                }
            };
        }
        self.hash_blocks.sort_unstable_by_key(|block| block.first_id);
        std::mem::swap(&mut self.contents, &mut self.other_contents);
        Ok(())
    }

    /// The first `listed` hash blocks are those that were read. Returns where the block ends.
    fn salvage_block(&mut self, place: Range<u64>, listed: usize) -> Result<u64> {
        let unusable = || Error::corrupt("the block is of no use");
        self.cursor.enter_block(self.store, place.clone())?;
        self.cursor.enter_segment(self.store)?;
        let name = BlockName::parse(self.cursor.filename()).filter(|name| name.kind == Kind::Data);
        let BlockName { number: first_id, date, .. } = name.ok_or_else(unusable)?;
        let known = &mut self.hash_blocks[..listed];
        // An older block may be that of an archive stored in this one.
        let is_own = self.catalogue.versions.last().is_some_and(|version| version.date <= date);
        if let Ok(index) = known.binary_search_by_key(&first_id, |block| block.first_id) {
            let data = &mut known[index].data;
            let end = place.start.saturating_add(data.end - data.start);
            *data = place.start..end;
            return Ok(end.max(self.cursor.position()));
        }
        if !is_own || !self.read_contents()? {
            return Err(unusable());
        }
        let (mut fragments, listed_sizes) = split_trailer(&self.contents).ok_or_else(unusable)?;
        let (first_size, mut hashes) = (self.sizes.len(), Vec::new());
        self.budget.reserve(&mut hashes, listed_sizes.len())?;
        self.budget.reserve(&mut self.sizes, listed_sizes.len())?;
        for &size in listed_sizes {
            let size = u32::from_le_bytes(size);
            hashes.push(sha1(fragments.split_off(..size as usize).ok_or_else(unusable)?));
            self.sizes.push(size.into());
        }
        let (check, sizes) = (Check::Salvaged(hashes), first_size..self.sizes.len());
        let data = place.start..self.cursor.position();
        self.budget.push(&mut self.hash_blocks, HashBlock { first_id, data, check, sizes })?;
        Ok(self.cursor.position())
    }
}

/// The fragments of a data block, and the list of their sizes.
fn split_trailer(contents: &[u8]) -> Option<(&[u8], &[[u8; 4]])> {
    let (rest, &[_, _, _, _, count @ ..]) = contents.split_last_chunk::<8>()?;
    let list_size = (u32::from_le_bytes(count) as usize).checked_mul(4).filter(|&size| size > 0)?;
    let (fragments, sizes) = rest.split_at(rest.len().checked_sub(list_size)?);
    Some((fragments, sizes.as_chunks().0))
}
