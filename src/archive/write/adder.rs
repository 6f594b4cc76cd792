//! Turns files, trees and other sources into entries and data blocks.

use std::collections::HashSet;
use std::path::Path;

use super::changes::Changes;
use super::names::{self, Place};
use super::packer::Packer;
use super::queue::Line;
use super::stat::{Facts, Identity, StableFile};
use super::streaming::{self, Streamer};
use super::walk::{Found, Skipped, Tree};
use crate::archive::options::ArchiveOptions;
use crate::error::{Error, Result, Status};
use crate::stream::Source;

/// How often a file that changes while it is read is tried.
const ATTEMPTS: usize = 3;

#[allow(clippy::large_enum_variant, reason = "there is one per transaction")]
pub(super) enum Format {
    Journaling(Packer),
    Streaming(Streamer),
}

/// What adding a tree left out.
#[derive(Default)]
pub(crate) struct Omissions {
    pub count: u64,
    /// The first that an archive could have held.
    pub failure: Option<Error>,
}

pub(super) struct Adder {
    pub options: ArchiveOptions,
    pub changes: Changes,
    pub format: Format,
    /// The archive's files, which are never added to it.
    pub own_files: HashSet<Identity>,
    pub now: i64,
}

impl Adder {
    pub fn check_name(&self, name: &[u8]) -> Result<()> {
        names::check(name)?;
        if self.options.streaming {
            streaming::check_name(name)?;
        }
        self.changes.check_room(name)
    }

    /// The name has been checked.
    pub fn add_source(
        &mut self,
        name: &[u8],
        facts: Facts,
        source: &mut dyn Source,
        line: &mut Line,
    ) -> Result<()> {
        let ids = match &mut self.format {
            Format::Journaling(packer) => packer.add(source, facts.size, line)?,
            Format::Streaming(streamer) => {
                streamer.add(name, facts, source, line).map(|()| Vec::new())?
            }
        };
        self.changes.put(name, facts, ids)
    }

    /// Makes `place` in the archive hold what `path` does, as far as that can be read.
    pub fn add_tree(&mut self, path: &Path, place: &Place, line: &mut Line) -> Result<Omissions> {
        let tree = Tree::list(path, place, &self.own_files, || line.tick(0))?;
        let mut omissions = Omissions::default();
        if !self.options.streaming {
            self.changes.expect_again(place);
        }
        for Skipped { name, why } in tree.skipped {
            self.omit(&name, why, &mut omissions)?;
        }
        for Found { name, facts, is_empty_folder, .. } in tree.folders {
            // In a streaming archive, only its files stand for a folder.
            if is_empty_folder || !self.options.streaming {
                match self.check_name(&name) {
                    Ok(()) => self.changes.put(&name, facts, Vec::new())?,
                    Err(why) => self.omit(&name, why, &mut omissions)?,
                }
            }
            line.tick(0)?;
        }
        for file in tree.files {
            if let Some(why) = self.add_file(&file, line)? {
                self.omit(&file.name, why, &mut omissions)?;
            }
        }
        Ok(omissions)
    }

    /// Returns why the file is left out, if it is.
    fn add_file(&mut self, found: &Found, line: &mut Line) -> Result<Option<Error>> {
        let Found { name, path, facts, .. } = found;
        if let Err(why) = self.check_name(name) {
            return Ok(Some(why));
        }
        if !self.options.reread
            && let Some(ids) = self.changes.unchanged(name, *facts, self.now)?
        {
            self.changes.put(name, *facts, ids)?;
            // A streaming archive can take new attributes only with the data.
            if !(self.options.streaming && self.changes.is_updated(name)) {
                return line.tick(facts.size).map(|()| None);
            }
        }
        let mut attempts = 1;
        loop {
            let mut file = match StableFile::open(path) {
                Ok(file) => file,
                Err(why) => return Ok(Some(why)),
            };
            let Err(why) = self.add_source(name, file.facts(), &mut file, line) else {
                return Ok(None);
            };
            if !file.has_failed
                || matches!(&self.format, Format::Streaming(to) if to.is_within_file)
            {
                return Err(why);
            }
            if !file.has_changed || attempts == ATTEMPTS {
                return Ok(Some(why));
            }
            attempts += 1;
        }
    }

    fn omit(&mut self, name: &[u8], why: Error, omissions: &mut Omissions) -> Result<()> {
        if why.status == Status::OutOfMemory {
            return Err(why);
        }
        self.options.report(Some(name), &why);
        omissions.count += 1;
        if why.status == Status::Io {
            // It may well be there, and the last copy is better than none.
            self.changes.keep(&Place::new(name)?);
        }
        if why.status != Status::Unsupported {
            omissions.failure.get_or_insert(why);
        }
        Ok(())
    }
}
