//! Deduplicates fragments, and packs the new ones into data blocks.

mod picture;

use std::collections::HashMap;

use self::picture::Picture;
use super::blocks::journal_block;
use super::fragmenter::{Fragmenter, Profile, Rule};
use super::hints::Hints;
use super::queue::{Block, Line, Queue, reserve};
use super::walk::push;
use crate::archive::block_name::{BlockName, Kind};
use crate::archive::catalogue::Catalogue;
use crate::archive::cursor::sha1;
use crate::archive::date::Date;
use crate::archive::options::ArchiveOptions;
use crate::archive::store::Store;
use crate::crypto::Sha1Digest;
use crate::error::{Error, Result, Status};
use crate::method::Method;
use crate::stream::{ModelChoice, Source};

/// A block that is less redundant than this is hardly worth compressing.
const INCOMPRESSIBLE: u8 = 32;
/// A file is unrelated to a block if it shares fewer predictions than this with its last fragments.
const RELATED: usize = 4;

/// A fragment's hash and size.
type Key = (Sha1Digest, u32);

/// The most that a block holds.
pub(super) fn block_capacity(model: &ModelChoice) -> usize {
    match model {
        ModelChoice::Method(method) => method.block_size(),
        _ => Method::default().block_size(),
    }
}

/// A data block ends with the sizes of its fragments, a zero and their number.
fn trailer_size(fragments: usize) -> usize {
    4 * fragments + 8
}

pub(super) struct Packer {
    fragmenter: Fragmenter,
    blocks: Blocks,
}

impl Packer {
    pub fn new(
        date: Date,
        catalogue: &Catalogue,
        store: Option<&Store>,
        options: &ArchiveOptions,
    ) -> Result<Self> {
        let mut known = HashMap::new();
        if let Some(store) = store {
            catalogue.for_each_hash(store, options, |id, size, hash| {
                known.try_reserve(1)?;
                known.entry((hash, size as u32)).or_insert(id);
                Ok(())
            })?;
        }
        let (model, first_id) = (options.codec.model.clone(), catalogue.fragments.next_id());
        let capacity = block_capacity(&model);
        let (data, keys, lists) = Default::default();
        let hints = Hints::EMPTY;
        let blocks = Blocks { date, model, capacity, known, first_id, data, keys, hints, lists };
        Ok(Self {
            fragmenter: Fragmenter::new(Rule::new(options.fragment.into(), capacity)),
            blocks,
        })
    }

    /// Returns the IDs of the source's fragments. `size` is what it is expected to hold.
    pub fn add(&mut self, source: &mut dyn Source, size: u64, line: &mut Line) -> Result<Vec<u32>> {
        let (blocks, mut ids) = (&mut self.blocks, Vec::new());
        let (mut picture, mut is_first) = (None, true);
        self.fragmenter.cut(source, |data, profile| {
            let key = (sha1(data), data.len() as u32);
            if std::mem::take(&mut is_first) {
                picture = Picture::starting_with(data, &blocks.model);
                if picture.is_none() && !blocks.known.contains_key(&key) {
                    blocks.start_file(size, profile, line)?;
                }
            }
            match &mut picture {
                Some(picture) => picture.put(key, data, profile, blocks, &mut ids, line),
                None => push(&mut ids, blocks.put(key, data, profile, line)?),
            }
        })?;
        picture.map_or(Ok(()), |mut picture| picture.flush(blocks, &mut ids, line))?;
        Ok(ids)
    }

    /// Writes the last data block, and then the hash blocks. Returns the size of the data blocks.
    pub fn finish(&mut self, queue: &mut Queue) -> Result<u64> {
        queue.run(|line| self.blocks.close(line).and_then(|()| line.flush()))?;
        let data_size = queue.sizes.iter().sum();
        for (index, (number, list)) in self.blocks.lists.iter_mut().enumerate() {
            let size = u32::try_from(queue.sizes[index])
                .map_err(|_| Error::new(Status::Limit, "a block has grown beyond 4 GiB"))?;
            list[..4].copy_from_slice(&size.to_le_bytes());
            let name = BlockName { date: self.blocks.date, kind: Kind::Hashes, number: *number };
            queue.write(&mut journal_block(name, list)?)?;
        }
        Ok(data_size)
    }
}

/// The block that is being filled, and what is remembered of the others.
struct Blocks {
    date: Date,
    model: ModelChoice,
    capacity: usize,
    known: HashMap<Key, u32>,
    first_id: u32,
    data: Vec<u8>,
    keys: Vec<Key>,
    hints: Hints,
    /// The first ID of each closed block, and its hash block but for the block's size.
    lists: Vec<(u32, Vec<u8>)>,
}

impl Blocks {
    /// Closes the block if a file of `size` bytes is better off in the next.
    fn start_file(&mut self, size: u64, first: &Profile, line: &mut Line) -> Result<()> {
        let trailer = trailer_size(self.keys.len()) as u64 + (size >> 14);
        let filled = size.saturating_add(self.data.len() as u64 + trailer);
        // Data that does not compress is quickly stored, as long as nothing else joins it.
        let is_apart = filled > self.capacity as u64 / 4
            && self.hints.redundancy() < INCOMPRESSIBLE
            && self.hints.likeness(first) < RELATED;
        if is_apart || filled > self.capacity as u64 { self.close(line) } else { Ok(()) }
    }

    /// Returns the fragment's ID, and stores it if it is new.
    fn put(&mut self, key: Key, data: &[u8], profile: &Profile, line: &mut Line) -> Result<u32> {
        if let Some(&id) = self.known.get(&key) {
            return line.tick(data.len() as u64).map(|()| id);
        }
        if self.data.len() + data.len() + trailer_size(self.keys.len() + 1) > self.capacity {
            self.close(line)?;
        }
        self.store(key, data, profile, line)
    }

    fn store(&mut self, key: Key, data: &[u8], profile: &Profile, line: &mut Line) -> Result<u32> {
        let id = u32::try_from(u64::from(self.first_id) + self.keys.len() as u64);
        let id = id.ok().filter(|&id| id < u32::MAX - 1);
        let id = id.ok_or(Error::new(Status::Limit, "the archive has no fragment numbers left"))?;
        if self.keys.is_empty() {
            self.data = line.buffer();
        }
        reserve(&mut self.data, data.len(), self.capacity)?;
        self.data.extend_from_slice(data);
        push(&mut self.keys, key)?;
        self.hints.add(profile);
        self.known.try_reserve(1)?;
        self.known.entry(key).or_insert(id);
        line.tick(0).map(|()| id)
    }

    fn close(&mut self, line: &mut Line) -> Result<()> {
        let model = match &self.model {
            ModelChoice::Method(method) => {
                ModelChoice::Method(method.with_hints(self.hints.redundancy(), self.hints.kind()))
            }
            other => other.clone(),
        };
        self.close_with(model, line)
    }

    fn close_with(&mut self, model: ModelChoice, line: &mut Line) -> Result<()> {
        if self.keys.is_empty() {
            return Ok(());
        }
        let (mut data, count) = (std::mem::take(&mut self.data), self.keys.len());
        let (content, mut list) = (data.len() as u64, vec![0; 4]);
        reserve(&mut data, trailer_size(count), self.capacity)?;
        list.try_reserve_exact(24 * count)?;
        for (hash, size) in self.keys.drain(..) {
            data.extend(size.to_le_bytes());
            list.extend(hash.into_iter().chain(size.to_le_bytes()));
        }
        data.extend([0, count as u32].map(u32::to_le_bytes).as_flattened());
        push(&mut self.lists, (self.first_id, list))?;
        let labels = BlockName { date: self.date, kind: Kind::Data, number: self.first_id }.into();
        (self.first_id, self.hints) = (self.first_id + count as u32, Hints::EMPTY);
        line.submit(Block { data, content, labels, model })
    }
}
