//! Writing archives.
//!
//! A transaction appends one version. `target` finds its place. `adder` reads files, `packer`
//! deduplicates them into blocks, and `queue` compresses those. `changes` collects the entries.
//! `output` commits the whole, through the few calls in `disk`.

mod adder;
mod blocks;
mod changes;
mod disk;
mod fragmenter;
mod hints;
mod index;
mod names;
mod output;
mod packer;
mod queue;
mod stat;
mod streaming;
mod target;
#[cfg(test)]
mod tests;
mod walk;

use std::path::Path;
use std::time::SystemTime;

use self::adder::{Adder, Format, Omissions};
use self::blocks::{commit_block, journal_block};
use self::changes::Changes;
use self::disk::LockedFile;
use self::index::Index;
use self::names::Place;
use self::packer::Packer;
use self::queue::{Line, Queue};
use self::stat::Facts;
use self::streaming::Streamer;
use self::target::Target;
pub(crate) use self::target::truncate;
use super::attributes::Attributes;
use super::block_name::{BlockName, Kind};
use super::date::Date;
use super::options::ArchiveOptions;
use crate::error::{Error, Result, Status};
use crate::stream::{ModelChoice, Source};

const FILE: u16 = 0o100_000;
const FOLDER: u16 = 0o040_000;
const PERMISSIONS: u16 = 0o7777;

/// An entry that does not come from the file system.
#[derive(Clone, Copy, Default)]
pub(crate) struct NewEntry<'a> {
    /// A folder's ends in a slash.
    pub name: &'a [u8],
    /// If it is known beforehand.
    pub size: Option<u64>,
    /// Seconds since 1970. The default is when the transaction began.
    pub time: Option<i64>,
    pub mode: Option<u16>,
}

/// Dropping it abandons it. So does a failure after which it could not go on, which later calls
/// then repeat.
pub(crate) struct Transaction(Result<Open>);

/// The fields are dropped in this order, so that the locks outlast the taking back.
struct Open {
    queue: Queue,
    adder: Adder,
    date: Date,
    index: Option<Index>,
    _first_part: Option<LockedFile>,
}

impl Transaction {
    pub fn begin(path: &Path, options: &ArchiveOptions) -> Result<Self> {
        let mut options =
            ArchiveOptions { until_version: None, until_time: None, ..options.clone() };
        if let ModelChoice::Method(method) = &mut options.codec.model {
            *method = method.for_archive();
        }
        let Target { catalogue, store, mut output, index, first_part, files } =
            Target::open(path, &options)?;
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as i64);
        let latest = catalogue.latest_date.and_then(Date::to_unix);
        let date = Date::from_unix(latest.map_or(now, |latest| now.max(latest + 1)));
        output.placeholder = commit_block(date, catalogue.fragments.next_id(), None)?;
        let format = if options.streaming {
            Format::Streaming(Streamer::new(&options.codec.model))
        } else {
            output.write(&mut output.placeholder.clone())?;
            Format::Journaling(Packer::new(date, &catalogue, store.as_ref(), &options)?)
        };
        let (queue, changes) = (Queue::new(output, &options.codec)?, Changes::new(catalogue)?);
        let adder = Adder { options, changes, format, own_files: files, now };
        Ok(Self(Ok(Open { queue, adder, date, index, _first_part: first_part })))
    }

    /// Adds a file or a tree, under `name` or else under its path.
    pub fn add_path(&mut self, path: &Path, name: Option<&[u8]>) -> Result<Omissions> {
        let place = Place::new(name.unwrap_or_else(|| names::from_path(path)))?;
        if !place.folder.is_empty() {
            names::check(&place.folder)?;
        }
        self.run(|adder, line| adder.add_tree(path, &place, line))
    }

    pub fn add_source(&mut self, entry: NewEntry, source: &mut dyn Source) -> Result<()> {
        let adder = &mut self.open()?.adder;
        adder.check_name(entry.name)?;
        let is_folder = entry.name.ends_with(b"/");
        let kind = if is_folder { FOLDER } else { FILE };
        let facts = Facts {
            size: entry.size.unwrap_or(0),
            time: entry.time.unwrap_or(adder.now),
            attributes: entry
                .mode
                .map_or(Attributes::None, |mode| Attributes::Unix(kind | mode & PERMISSIONS)),
        };
        if !is_folder {
            return self.run(|adder, line| adder.add_source(entry.name, facts, source, line));
        }
        if source.read(&mut [0])? > 0 {
            let why = "a name that ends in a slash is a folder's, which holds no data";
            return Err(Error::new(Status::InvalidArgument, why));
        }
        adder.changes.put(entry.name, facts, Vec::new())
    }

    /// Deletes a file, or a folder with all that is in it.
    pub fn delete(&mut self, name: &[u8]) -> Result<()> {
        let adder = &mut self.open()?.adder;
        if adder.options.streaming {
            let why = "nothing can be deleted from a streaming archive";
            return Err(Error::new(Status::Unsupported, why));
        }
        if !name.is_empty() && adder.changes.delete(&Place::new(name)?) {
            return Ok(());
        }
        Err(Error::new(Status::NotFound, format!("the archive has no '{}'", names::shown(name))))
    }

    /// Returns how many versions the archive then has.
    pub fn commit(&mut self) -> Result<u64> {
        self.open()?;
        let ended = Error::new(Status::CallOrder, "the transaction has been committed");
        let committed = std::mem::replace(&mut self.0, Err(ended)).and_then(Open::commit);
        committed.inspect_err(|error| self.0 = Err(error.clone()))
    }

    fn open(&mut self) -> Result<&mut Open> {
        let open = self.0.as_mut().map_err(|error| error.clone())?;
        if !open.queue.output.file().is_ours() {
            let why = "the transaction belongs to the process that began it";
            return Err(Error::new(Status::CallOrder, why));
        }
        Ok(open)
    }

    /// Does work that cannot be taken up again if it fails, or panics.
    fn run<T>(&mut self, work: impl FnOnce(&mut Adder, &mut Line) -> Result<T>) -> Result<T> {
        self.open()?;
        let broken = Error::new(Status::Internal, "internal error in an earlier call");
        let mut open = std::mem::replace(&mut self.0, Err(broken))?;
        let result = open.queue.run(|line| work(&mut open.adder, line));
        self.0 = result.as_ref().map(|_| open).map_err(Error::clone);
        result
    }
}

impl Open {
    fn commit(mut self) -> Result<u64> {
        let Self { queue, adder: Adder { options, changes, format, .. }, date, index, .. } =
            &mut self;
        let versions = changes.stored.versions.len() as u64;
        let Format::Journaling(packer) = format else {
            queue.run(|line| line.flush())?;
            queue.finish()?;
            let has_files = queue.output.size() > 0;
            if has_files || versions == 0 {
                queue.output.commit()
            } else {
                queue.output.discard()
            }?;
            return Ok(versions.max(has_files.into()));
        };
        // A new archive gets its first version in any case, and with that its password.
        if changes.is_empty() && versions > 0 {
            queue.finish()?;
            return queue.output.discard().map(|()| versions);
        }
        let data_size = packer.finish(queue)?;
        let mut name = BlockName { date: *date, kind: Kind::Index, number: 0 };
        changes.write(|entries| {
            name.number += 1;
            queue.write(&mut journal_block(name, entries)?)
        })?;
        queue.finish()?;
        let first_id = changes.stored.fragments.next_id();
        queue.output.set_head(commit_block(*date, first_id, Some(data_size))?);
        queue.output.commit()?;
        if let Some(index) = index {
            index.follow(queue.output.file().path(), options).map_err(|error| {
                let why = format!("the new part is whole, but the index lags behind it: {error}");
                Error::new(error.status, why)
            })?;
        }
        Ok(versions + 1)
    }
}
