//! An archive that is open for reading.

use std::path::Path;

use super::catalogue::{Catalogue, Tail, Version};
use super::entries::Entry;
use super::options::ArchiveOptions;
use super::pipeline::unpack_all;
use super::problems::{Problems, about, lost_fragment};
use super::ranges::RangeReader;
use super::store::{ReadAt, Store};
use super::unpack::{Task, Verdicts};
use super::watch::{Watch, check_output};
use crate::error::{Error, Result, Status};

pub(crate) struct Archive {
    pub(super) store: Store,
    pub(super) catalogue: Catalogue,
    pub(super) options: ArchiveOptions,
    ranges: Option<Box<RangeReader>>,
}

impl Archive {
    pub fn open(path: &Path, options: ArchiveOptions) -> Result<Self> {
        Self::load(Store::open(path, options.password())?, options)
    }

    pub fn from_bytes(bytes: Box<dyn ReadAt>, options: ArchiveOptions) -> Result<Self> {
        Self::load(Store::new(bytes, options.password())?, options)
    }

    fn load(store: Store, options: ArchiveOptions) -> Result<Self> {
        let listed =
            options.index.as_ref().map(|path| count_versions(path, &options)).transpose()?;
        let mut catalogue = Catalogue::load(&store, &options)?;
        let found = catalogue.versions.len();
        if let Some(listed) = listed.filter(|&listed| listed > found) {
            let why = format!("the index lists {listed} versions, but the parts hold only {found}");
            catalogue.damage.push(Error::new(Status::Truncated, why));
        }
        catalogue.damage.iter().for_each(|damage| options.report(None, damage));
        if let Some(damage) = catalogue.damage.first() {
            if !options.recover {
                let why = format!("{damage}; the recover option opens what is left");
                return Err(Error::new(damage.status, why));
            }
        } else if options.until_time.is_some() && found == 0 {
            return Err(Error::new(Status::NotFound, "the archive has no version as old as that"));
        } else if let Some(wanted) = options.until_version.filter(|&last| last > found as u64) {
            return Err(no_version(wanted, found));
        }
        Ok(Self { store, catalogue, options, ranges: None })
    }

    /// What is read is settled by now, so the password, the index and the version have no effect.
    pub fn set_options(&mut self, options: ArchiveOptions) {
        (self.options, self.ranges) = (options, None);
    }

    pub fn versions(&self) -> &[Version] {
        &self.catalogue.versions
    }

    /// Counted from 1.
    pub fn version(&self, number: u64) -> Result<&Version> {
        let index = usize::try_from(number).ok().and_then(|number| number.checked_sub(1));
        let version = index.and_then(|index| self.versions().get(index));
        version.ok_or_else(|| no_version(number, self.versions().len()))
    }

    pub fn entry_count(&self) -> u64 {
        self.catalogue.entries.len() as u64
    }

    pub fn entry(&self, index: u64) -> Result<Entry<'_>> {
        if index >= self.entry_count() {
            let why = format!("there is no entry {index}: the archive has {}", self.entry_count());
            return Err(Error::new(Status::NotFound, why));
        }
        Ok(self.catalogue.entries.get(index as usize))
    }

    pub fn size_of(&self, entry: &Entry) -> u64 {
        if entry.is_folder() { 0 } else { self.catalogue.size_of(entry) }
    }

    /// A folder's closing slash may be left out.
    pub fn find(&self, name: &[u8]) -> Result<u64> {
        let entries = &self.catalogue.entries;
        let index = entries.find(name).or_else(|| entries.find(&[name, b"/"].concat()));
        index.map(|index| index as u64).ok_or_else(|| about(name, &no_entry()))
    }

    /// Fills `buffer` unless the file ends first, and returns how much it has read.
    pub fn read(&mut self, index: u64, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        if self.entry(index)?.is_folder() {
            return Err(Error::new(Status::InvalidArgument, "the entry is a folder"));
        }
        self.require_data()?;
        let mut ranges =
            self.ranges.take().unwrap_or_else(|| Box::new(RangeReader::new(&self.options)));
        let result = ranges.read(self, index as usize, offset, buffer);
        // A decoder that was cancelled stays so.
        if result.as_ref().err().is_none_or(Error::is_damage) {
            self.ranges = Some(ranges);
        }
        result.map_err(|error| about(self.catalogue.entries.get(index as usize).name(), &error))
    }

    /// Decodes every block of every version, and names the entries that damage has reached.
    pub fn verify(&self) -> Result<()> {
        self.require_data()?;
        let Catalogue { fragments, entries, damage, tail, end, .. } = &self.catalogue;
        let (codec, mut problems) = (&self.options.codec, Problems::new(&self.options, damage));
        if *tail == Tail::Uncommitted {
            let why = format!("the archive ends in an update that was never finished, at {end}");
            problems.add(None, &Error::new(Status::Truncated, why));
        }
        let tasks = fragments.blocks().iter().map(|block| Task {
            block,
            bounds: fragments.bounds(block),
            thorough: true,
        });
        check_output(tasks.clone().fold(0, |size, task| task.size().saturating_add(size)), codec)?;
        let (watch, mut bad_blocks) = (Watch::new(codec), Vec::<(usize, Verdicts)>::new());
        unpack_all(&self.store, codec, &watch, tasks.enumerate(), |number, unpacker| {
            if let Some(fault) = unpacker.verdicts.fault().filter(|_| unpacker.is_done) {
                let block = &fragments.blocks()[number];
                let (offset, version) = (block.place.start, block.version);
                let why = format!("the data at offset {offset}, of version {version}: {fault}");
                problems.add(None, &Error::new(fault.status, why));
                bad_blocks.try_reserve(1)?;
                bad_blocks.push((number, unpacker.verdicts.clone()));
            }
            watch.count_output(unpacker.window.data.len() as u64)
        })?;
        let fault_of = |id| {
            let Some(fragment) = fragments.get(id) else { return Some(lost_fragment()) };
            let bad = bad_blocks.binary_search_by_key(&fragment.block, |bad| bad.0).ok()?;
            bad_blocks[bad].1.of(fragment.index..fragment.index + 1)?.err()
        };
        for entry in entries.iter().filter(|entry| !entry.is_folder()) {
            let mut ids = entry.fragment_ids().filter(|&id| !fragments.is_surely_empty(id));
            if let Some(fault) = ids.find_map(fault_of) {
                problems.add(Some(entry.name()), &fault);
            }
        }
        watch.finish()?;
        problems.into_result()
    }

    pub(super) fn require_data(&self) -> Result<()> {
        let why = "this is an index, which holds no data: open the archive's parts";
        if self.catalogue.is_index { Err(Error::new(Status::Unsupported, why)) } else { Ok(()) }
    }
}

fn count_versions(index: &Path, options: &ArchiveOptions) -> Result<usize> {
    let store = Store::open(index, options.password())?;
    Ok(Catalogue::load(&store, options)?.versions.len())
}

fn no_version(wanted: u64, found: usize) -> Error {
    Error::new(Status::NotFound, format!("there is no version {wanted}: the archive has {found}"))
}

pub(super) fn no_entry() -> Error {
    Error::new(Status::NotFound, "the archive has no such entry")
}
