//! Which entries are extracted, and which pieces of which blocks they are made of.

use std::ops::Range;

use super::path::clean_path;
use super::target::Identity;
use crate::archive::budget::Budget;
use crate::archive::entries::{Entries, Entry};
use crate::archive::fragments::Fragments;
use crate::archive::problems::{Problems, lost_fragment};
use crate::archive::reader::{Archive, no_entry};
use crate::error::{Error, Result, Status};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Waiting,
    /// Part of it is written, under a temporary name.
    Partial(Identity),
    /// Written, or given up.
    Settled,
}

pub(super) struct PlannedFile {
    pub entry: usize,
    pub size: u64,
    pub pieces_left: usize,
    pub state: State,
    /// Zeros were left unwritten, so its length may need setting.
    pub has_holes: bool,
}

/// Neighbouring fragments of a block that are neighbours in a file too.
#[derive(Clone)]
pub(super) struct Piece {
    pub block: usize,
    pub fragments: Range<usize>,
    pub file: usize,
    pub offset: u64,
}

#[derive(Default)]
pub(super) struct Plan {
    /// Entries, each after its parents.
    pub folders: Vec<usize>,
    /// In the order of their paths.
    pub files: Vec<PlannedFile>,
    /// In the order in which they are decoded.
    pub pieces: Vec<Piece>,
}

impl Plan {
    /// Plans for the named entries and the trees below them, or for all.
    pub fn new(
        archive: &Archive,
        names: Option<&[&[u8]]>,
        problems: &mut Problems,
    ) -> Result<Self> {
        let (entries, fragments) = (&archive.catalogue.entries, &archive.catalogue.fragments);
        let budget = &mut Budget::new(&archive.options.codec.limits);
        let mut chosen = choose(entries, names, problems, budget)?;
        let (mut path, mut previous) = (Vec::new(), Vec::new());
        // Of names that lead to one path, the one that needed no change comes first.
        chosen.sort_unstable_by(|&a, &b| {
            let (name_a, name_b) = (entries.get(a).name(), entries.get(b).name());
            clean_path(name_a, &mut path);
            clean_path(name_b, &mut previous);
            (&path, path != name_a, a).cmp(&(&previous, previous != name_b, b))
        });
        previous.clear();
        let mut plan = Self::default();
        for index in chosen {
            let entry = entries.get(index);
            clean_path(entry.name(), &mut path);
            let refusal = match (entry.is_folder(), path == previous) {
                // The target folder's own time and mode are the caller's.
                (true, true) => None,
                (true, false) => budget.push(&mut plan.folders, index).map(|()| None)?,
                (false, true) if path.is_empty() => {
                    Some(Error::corrupt("no file can have this name"))
                }
                (false, true) => {
                    Some(Error::new(Status::Exists, "another entry has the same path"))
                }
                (false, false) => plan.add_file(index, &entry, fragments, budget)?,
            };
            if let Some(refusal) = refusal {
                problems.add(Some(entry.name()), &refusal);
            }
            std::mem::swap(&mut path, &mut previous);
        }
        plan.pieces.sort_unstable_by_key(|piece| (piece.block, piece.fragments.start));
        Ok(plan)
    }

    /// Returns why the file cannot be extracted, if so.
    fn add_file(
        &mut self,
        index: usize,
        entry: &Entry,
        fragments: &Fragments,
        budget: &mut Budget,
    ) -> Result<Option<Error>> {
        let (file, first_piece, mut size) = (self.files.len(), self.pieces.len(), 0u64);
        for id in entry.fragment_ids().filter(|&id| !fragments.is_surely_empty(id)) {
            let fits = |size: Option<u64>| size.is_some_and(|size| i64::try_from(size).is_ok());
            let Some(next) = fragments.get(id).filter(|next| fits(size.checked_add(next.size)))
            else {
                self.pieces.truncate(first_piece);
                return Ok(Some(lost_fragment()));
            };
            match self.pieces[first_piece..].last_mut() {
                Some(last) if (last.block, last.fragments.end) == (next.block, next.index) => {
                    last.fragments.end += 1;
                }
                _ => {
                    let (block, fragments) = (next.block, next.index..next.index + 1);
                    budget
                        .push(&mut self.pieces, Piece { block, fragments, file, offset: size })?;
                }
            }
            size += next.size;
        }
        let (pieces_left, state) = (self.pieces.len() - first_piece, State::Waiting);
        let file = PlannedFile { entry: index, size, pieces_left, state, has_holes: false };
        budget.push(&mut self.files, file).map(|()| None)
    }
}

fn choose(
    entries: &Entries,
    names: Option<&[&[u8]]>,
    problems: &mut Problems,
    budget: &mut Budget,
) -> Result<Vec<usize>> {
    let mut ranges = Vec::new();
    if names.is_none() {
        ranges.push(0..entries.len());
    }
    for &name in names.unwrap_or_default() {
        let folder = name.strip_suffix(b"/").unwrap_or(name);
        // '0' is the byte after '/'.
        let [start, end] = [b"/", b"0"].map(|last| entries.lower_bound(&[folder, last].concat()));
        let tree = if name.is_empty() { 0..0 } else { start..end };
        let file = entries.find(name).map_or(0..0, |index| index..index + 1);
        if tree.is_empty() && file.is_empty() {
            problems.add(Some(name), &no_entry());
        }
        budget.reserve(&mut ranges, 2)?;
        ranges.extend([file, tree]);
    }
    ranges.sort_unstable_by_key(|range| range.start);
    let mut chosen: Vec<usize> = Vec::new();
    for range in ranges {
        let new = range.start.max(chosen.last().map_or(0, |last| last + 1))..range.end;
        budget.reserve(&mut chosen, new.len())?;
        chosen.extend(new);
    }
    Ok(chosen)
}
