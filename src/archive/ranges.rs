//! Reads any part of a file, from a cache of decoded blocks. No byte is given out before its
//! fragment has been checked.

use std::collections::VecDeque;
use std::ops::Range;

use super::fragments::Fragment;
use super::options::ArchiveOptions;
use super::pipeline::{LARGEST_HELD, WINDOW};
use super::problems::lost_fragment;
use super::reader::Archive;
use super::unpack::{Task, Unpacker, Verdicts, Window};
use super::watch::{Watch, check_output};
use crate::error::Result;

/// Keeps the search of the cache short when blocks are tiny.
const MOST_BLOCKS: usize = 256;

struct Cached {
    block: usize,
    /// `None` for a block that is too large to hold. It is decoded once to check it, and again
    /// as it is read.
    window: Option<Window>,
    verdicts: Verdicts,
}

impl Cached {
    fn size(&self) -> u64 {
        self.window.as_ref().map_or(0, |window| window.data.capacity() as u64)
    }
}

pub(super) struct RangeReader {
    watch: Watch,
    unpacker: Unpacker,
    /// The large block that the unpacker is in.
    unpacking: Option<usize>,
    /// The most recently used first.
    cache: VecDeque<Cached>,
    /// The latest entry, and where each of its fragments ends.
    entry: Option<usize>,
    ends: Vec<u64>,
}

impl RangeReader {
    pub fn new(options: &ArchiveOptions) -> Self {
        let watch = Watch::new(&options.codec);
        let unpacker = Unpacker::new(&watch.decoder_options(&options.codec));
        let (unpacking, cache, entry, ends) = Default::default();
        Self { watch, unpacker, unpacking, cache, entry, ends }
    }

    pub fn read(
        &mut self,
        archive: &Archive,
        index: usize,
        offset: u64,
        buffer: &mut [u8],
    ) -> Result<usize> {
        self.watch.restart(&archive.options.codec);
        self.select(archive, index)?;
        let size = self.ends.last().copied().unwrap_or(0);
        let count = size.saturating_sub(offset).min(buffer.len() as u64);
        if count > 0 {
            check_output(offset + count, &archive.options.codec)?;
        }
        let (entry, fragments) =
            (archive.catalogue.entries.get(index), &archive.catalogue.fragments);
        let (mut rest, mut position) = (&mut buffer[..count as usize], offset);
        while !rest.is_empty() {
            let number = self.ends.partition_point(|&end| end <= position);
            let fragment = fragments.get(entry.fragment_id(number)).ok_or_else(lost_fragment)?;
            let left = self.ends[number] - position;
            let (front, back) = rest.split_at_mut(left.min(rest.len() as u64) as usize);
            self.read_fragment(archive, fragment, fragment.size - left, front)?;
            self.watch.count_output(front.len() as u64)?;
            (position, rest) = (position + front.len() as u64, back);
        }
        Ok(count as usize)
    }

    /// Fails if a fragment is lost, since nothing after it has a known offset.
    fn select(&mut self, archive: &Archive, index: usize) -> Result<()> {
        if self.entry != Some(index) {
            self.entry = None;
            self.ends.clear();
            let (ids, mut end) = (archive.catalogue.entries.get(index).fragment_ids(), 0u64);
            archive.options.codec.limits.check_memory(8 * ids.len() as u64)?;
            self.ends.try_reserve_exact(ids.len())?;
            for id in ids {
                let fragment = archive.catalogue.fragments.get(id);
                end = fragment.and_then(|f| end.checked_add(f.size)).ok_or_else(lost_fragment)?;
                self.ends.push(end);
            }
            self.entry = Some(index);
        }
        Ok(())
    }

    fn read_fragment(
        &mut self,
        archive: &Archive,
        fragment: Fragment,
        offset: u64,
        buffer: &mut [u8],
    ) -> Result<()> {
        let fragments = &archive.catalogue.fragments;
        let block = &fragments.blocks()[fragment.block];
        let task = Task { block, bounds: fragments.bounds(block), thorough: false };
        let position = self.cache.iter().position(|cached| cached.block == fragment.block);
        let cached = match position.and_then(|position| self.cache.remove(position)) {
            Some(cached) => cached,
            None => self.load(archive, fragment.block, task)?,
        };
        self.cache.try_reserve(1)?;
        self.cache.push_front(cached);
        let Cached { window, verdicts, .. } = &self.cache[0];
        verdicts.of(fragment.index..fragment.index + 1).unwrap_or_else(|| Err(lost_fragment()))?;
        let start = task.bounds[fragment.index] + offset;
        let range = start..start + buffer.len() as u64;
        match window {
            Some(window) => buffer.copy_from_slice(window.overlap(range).0),
            None => self.read_large(archive, (fragment.block, task), range, buffer)?,
        }
        Ok(())
    }

    fn load(&mut self, archive: &Archive, block: usize, task: Task) -> Result<Cached> {
        let ArchiveOptions { cache_size, codec, .. } = &archive.options;
        self.unpacking = None;
        let decoder = self.unpacker.start(&archive.store, task)?;
        let most = LARGEST_HELD.max(*cache_size).saturating_add(decoder);
        let allowed = codec.limits.allow_memory(most).saturating_sub(decoder);
        let is_held = task.size() <= allowed;
        let room = allowed.min(*cache_size).saturating_sub(if is_held { task.size() } else { 0 });
        let mut size: u64 = self.cache.iter().map(Cached::size).sum();
        while size > room || self.cache.len() >= MOST_BLOCKS {
            size -= self.cache.pop_back().map_or(size, |oldest| oldest.size());
        }
        while !self.unpacker.is_done {
            self.unpacker.advance(
                &archive.store,
                task,
                if is_held { usize::MAX } else { WINDOW },
            )?;
        }
        let window = is_held.then(|| std::mem::take(&mut self.unpacker.window));
        Ok(Cached { block, window, verdicts: std::mem::take(&mut self.unpacker.verdicts) })
    }

    fn read_large(
        &mut self,
        archive: &Archive,
        (block, task): (usize, Task),
        range: Range<u64>,
        buffer: &mut [u8],
    ) -> Result<()> {
        if self.unpacking.replace(block) != Some(block) || range.start < self.unpacker.window.start
        {
            self.unpacker.start(&archive.store, task)?;
        }
        loop {
            let (bytes, skipped) = self.unpacker.window.overlap(range.clone());
            buffer[skipped as usize..][..bytes.len()].copy_from_slice(bytes);
            if self.unpacker.window.end() >= range.end {
                return Ok(());
            }
            if self.unpacker.is_done {
                self.unpacking = None;
                return Err(self.unpacker.verdicts.fault().unwrap_or_else(lost_fragment));
            }
            self.unpacker.advance(&archive.store, task, WINDOW)?;
        }
    }
}
