//! Where each fragment lies. Hashes stay in the archive until a block is decoded, since a listing
//! has no use for them.

use std::ops::Range;

use super::budget::Budget;
use super::cursor::Cursor;
use super::store::ReadAt;
use crate::crypto::Sha1Digest;
use crate::error::{Error, Result};

/// What vouches for a block's fragments.
#[derive(Clone, Debug)]
pub(super) enum Check {
    /// The hash block that lies here.
    HashBlock(Range<u64>),
    /// Hashes worked out from the data, because the hash block is lost.
    Salvaged(Vec<Sha1Digest>),
    /// A streaming block: each fragment is a segment, with its own checksum or none.
    Segments,
}

/// A block that holds fragments with consecutive IDs.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Where it lies, or would lie if this were not an index.
    pub place: Range<u64>,
    pub version: u32,
    pub first_id: u32,
    /// IDs were left out before it. That is legal, but is also how a damaged name looks.
    pub(super) after_gap: bool,
    pub(super) check: Check,
    /// Its part of [`Fragments::bounds`].
    bounds: Range<usize>,
}

impl Block {
    pub fn fragment_count(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Empty for a streaming block.
    pub(super) fn hashes(
        &self,
        store: &dyn ReadAt,
        cursor: &mut Cursor,
    ) -> Result<Vec<Sha1Digest>> {
        let mut hashes = Vec::new();
        hashes.try_reserve_exact(self.fragment_count())?;
        match &self.check {
            Check::HashBlock(place) => {
                let mut contents = Vec::new();
                cursor.enter_block(store, place.clone())?;
                if !cursor.enter_segment(store)? {
                    return Err(Error::corrupt("the archive has changed since it was opened"));
                }
                cursor.read_contents(store, 4 + 24 * self.fragment_count(), &mut contents)?;
                hashes.extend(hash_list(&contents).map(|(hash, _)| hash));
            }
            Check::Salvaged(salvaged) => hashes.extend(salvaged),
            Check::Segments => {}
        }
        Ok(hashes)
    }
}

/// The hashes and sizes in a hash block, which has at least four bytes.
pub(super) fn hash_list(contents: &[u8]) -> impl ExactSizeIterator<Item = (Sha1Digest, u32)> {
    contents[4..]
        .as_chunks::<24>()
        .0
        .iter()
        .map(|&[hash @ .., a, b, c, d]| (hash, u32::from_le_bytes([a, b, c, d])))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fragment {
    pub block: usize,
    /// Its place among the block's fragments.
    pub index: usize,
    pub size: u64,
}

#[derive(Default)]
pub(crate) struct Fragments {
    /// In the order of their IDs.
    blocks: Vec<Block>,
    /// For each block, 0 and then where each fragment ends in the decoded data.
    bounds: Vec<u64>,
}

impl Fragments {
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn next_id(&self) -> u32 {
        self.blocks.last().map_or(1, |block| block.first_id + block.fragment_count() as u32)
    }

    /// Where each of a block's fragments starts in its data, and where the last ends.
    pub fn bounds(&self, block: &Block) -> &[u64] {
        &self.bounds[block.bounds.clone()]
    }

    pub fn get(&self, id: u32) -> Option<Fragment> {
        let block = self.blocks.partition_point(|block| block.first_id <= id).checked_sub(1)?;
        let index = (id - self.blocks[block].first_id) as usize;
        let &[start, end] = self.bounds(&self.blocks[block]).get(index..)?.first_chunk()?;
        Some(Fragment { block, index, size: end - start })
    }

    /// Whether a file needs no block for this fragment. A streaming one's size is only a claim.
    pub fn is_surely_empty(&self, id: u32) -> bool {
        self.get(id).is_some_and(|fragment| {
            fragment.size == 0 && !matches!(self.blocks[fragment.block].check, Check::Segments)
        })
    }

    pub(super) fn push(
        &mut self,
        place: Range<u64>,
        (version, first_id): (u32, u32),
        check: Check,
        sizes: &[u64],
        budget: &mut Budget,
    ) -> Result<()> {
        let fits = u64::from(first_id) + sizes.len() as u64 <= u32::MAX.into();
        let total = sizes.iter().try_fold(0u64, |total, &size| total.checked_add(size));
        if first_id < self.next_id() || !fits || total.is_none() {
            return Err(Error::corrupt("its fragments have impossible numbers or sizes"));
        }
        let (start, after_gap) = (self.bounds.len(), first_id > self.next_id());
        budget.reserve(&mut self.bounds, sizes.len() + 1)?;
        self.bounds.push(0);
        self.bounds.extend(sizes.iter().scan(0, |end, size| {
            *end += size;
            Some(*end)
        }));
        let bounds = start..self.bounds.len();
        budget.push(&mut self.blocks, Block { place, version, first_id, after_gap, check, bounds })
    }
}
