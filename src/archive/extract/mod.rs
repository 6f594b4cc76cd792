//! Extracts entries into a folder.
//!
//! Blocks are decoded in the archive's order, each once, and their pieces go to whichever files
//! need them. A file gets its real name only when all of its data has been checked: at once if it
//! comes in one piece, and otherwise by renaming. No file stays open between windows.

mod path;
mod plan;
mod target;

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::entries::Entry;
use super::pipeline::unpack_all;
use super::problems::Problems;
use super::reader::Archive;
use super::unpack::{Task, Unpacker};
use super::watch::{Watch, check_output};
use crate::crypto::random;
use crate::error::{Error, Result, Status};
use path::{clean_path, split_last};
use plan::{Piece, Plan, PlannedFile, State};
use target::{Identity, Target, failed, mode_of, restore_metadata};

/// Shorter runs of zeros would leave no hole.
const SMALLEST_HOLE: usize = 4096;

impl Archive {
    /// Extracts the named entries and the trees below them, or all. It goes on after a bad file.
    pub fn extract(&self, folder: &Path, names: Option<&[&[u8]]>) -> Result<()> {
        self.require_data()?;
        let mut problems = Problems::new(&self.options, &self.catalogue.damage);
        let Plan { mut folders, files, pieces } = Plan::new(self, names, &mut problems)?;
        let codec = &self.options.codec;
        check_output(files.iter().fold(0, |size, file| file.size.saturating_add(size)), codec)?;
        let mut token = [0; 8];
        random(&mut token)?;
        let mut extraction = Extraction {
            archive: self,
            target: Target::open(folder)?,
            watch: Watch::new(codec),
            problems,
            files,
            path: Vec::new(),
            token: u64::from_le_bytes(token),
        };
        let written = extraction.make_folders(&mut folders);
        let written = written.and_then(|()| extraction.write_files(&pieces));
        extraction.finish(&folders);
        written.and_then(|()| extraction.watch.finish())?;
        extraction.problems.into_result()
    }
}

struct Extraction<'a> {
    archive: &'a Archive,
    target: Target,
    watch: Watch,
    problems: Problems<'a>,
    files: Vec<PlannedFile>,
    /// The path of the entry in hand.
    path: Vec<u8>,
    /// Makes temporary names that no entry can be expected to have.
    token: u64,
}

/// Some of a file's bytes.
struct Part<'a> {
    bytes: &'a [u8],
    offset: u64,
    /// With these, the file is whole and checked.
    is_last: bool,
}

impl<'a> Extraction<'a> {
    fn take_up(&mut self, index: usize) -> Entry<'a> {
        let entry = self.archive.catalogue.entries.get(index);
        clean_path(entry.name(), &mut self.path);
        entry
    }

    fn temporary_name(&self, file: usize) -> Vec<u8> {
        format!(".zpaq-{:016x}-{file}.part", self.token).into_bytes()
    }

    /// Leaves in `folders` those whose time and mode are to be restored.
    fn make_folders(&mut self, folders: &mut Vec<usize>) -> Result<()> {
        let mut going = Ok(());
        folders.retain(|&index| {
            going = going.clone().and_then(|()| self.watch.tick());
            let entry = self.take_up(index);
            going.is_ok()
                && self.make_folder(&entry).unwrap_or_else(|problem| {
                    self.problems.add(Some(entry.name()), &problem);
                    false
                })
        });
        going
    }

    fn make_folder(&mut self, entry: &Entry) -> Result<bool> {
        let (parent, name) = split_last(&self.path);
        let has_mode = mode_of(entry).is_some();
        if self.target.folder(parent)?.make_folder(name, has_mode)? {
            return Ok(true);
        }
        let (existing, overwrite) =
            (self.target.folder(&self.path)?, self.archive.options.overwrite);
        if overwrite && has_mode {
            existing.unlock();
        }
        Ok(overwrite)
    }

    fn write_files(&mut self, pieces: &[Piece]) -> Result<()> {
        for file in 0..self.files.len() {
            if self.files[file].pieces_left == 0 {
                self.deliver(file, Ok(Part { bytes: &[], offset: 0, is_last: true }));
                self.watch.tick()?;
            }
        }
        let Archive { store, catalogue, options, .. } = self.archive;
        let tasks = pieces.chunk_by(|a, b| a.block == b.block).map(|pieces| {
            let block = &catalogue.fragments.blocks()[pieces[0].block];
            let wanted = pieces.iter().map(|piece| piece.fragments.end).max().unwrap_or(0);
            let bounds = &catalogue.fragments.bounds(block)[..=wanted];
            (pieces[0].block, Task { block, bounds, thorough: false })
        });
        let (mut waiting, mut begun) = (pieces, Vec::new());
        unpack_all(store, &options.codec, &self.watch.clone(), tasks, |block, unpacker| {
            let bounds = catalogue.fragments.bounds(&catalogue.fragments.blocks()[block]);
            let count = waiting.partition_point(|piece| {
                let has_begun = || bounds[piece.fragments.start] <= unpacker.window.end();
                piece.block == block && (unpacker.is_done || has_begun())
            });
            begun.try_reserve(count)?;
            begun.extend(&waiting[..count]);
            waiting = &waiting[count..];
            // This order visits each folder once.
            begun.sort_unstable_by_key(|piece: &&Piece| (piece.file, piece.offset));
            let mut going = Ok(());
            begun.retain(|piece| {
                going.is_ok() && {
                    let (written, is_over) = self.write_piece(piece, bounds, unpacker);
                    going = self.watch.count_output(written);
                    !is_over
                }
            });
            going
        })
    }

    /// Writes what the window holds of a piece. Returns how much, and whether the piece is over.
    fn write_piece(&mut self, piece: &Piece, bounds: &[u64], unpacker: &Unpacker) -> (u64, bool) {
        let range = bounds[piece.fragments.start]..bounds[piece.fragments.end];
        let (bytes, skipped) = unpacker.window.overlap(range);
        let verdict = unpacker.verdicts.of(piece.fragments.clone());
        let (is_over, file) = (verdict.is_some(), &mut self.files[piece.file]);
        file.pieces_left -= usize::from(is_over);
        if file.state != State::Settled && (is_over || !bytes.is_empty()) {
            let part =
                Part { bytes, offset: piece.offset + skipped, is_last: file.pieces_left == 0 };
            self.deliver(piece.file, verdict.unwrap_or(Ok(())).map(|()| part));
        }
        (bytes.len() as u64, is_over)
    }

    /// Writes the part, or gives the file up.
    fn deliver(&mut self, file: usize, part: Result<Part>) {
        let entry = self.take_up(self.files[file].entry);
        if let Err(problem) = part.and_then(|part| self.write(file, &entry, &part)) {
            self.discard(file);
            self.problems.add(Some(entry.name()), &problem);
        }
    }

    fn write(&mut self, file: usize, entry: &Entry, part: &Part) -> Result<()> {
        let overwrite = self.archive.options.overwrite;
        if part.is_last && self.files[file].state == State::Waiting {
            match self.write_whole(file, entry, part) {
                Err(Error { status: Status::Exists, .. }) if overwrite => {}
                written => return written,
            }
        }
        let (temporary, planned) = (self.temporary_name(file), &mut self.files[file]);
        let (parent, name) = split_last(&self.path);
        let folder = self.target.folder(parent)?;
        let output = if let State::Partial(identity) = planned.state {
            folder.reopen(&temporary, identity)?
        } else {
            if !overwrite {
                folder.check_free(name)?;
            }
            let output = folder.create(&temporary, entry)?;
            let identity = Identity::of(&output).inspect_err(|_| folder.remove(&temporary))?;
            planned.state = State::Partial(identity);
            output
        };
        write_part(&output, planned, part)?;
        if !part.is_last {
            return Ok(());
        }
        let restored = restore_metadata(&output, entry);
        folder.rename(&temporary, name, overwrite)?;
        planned.state = State::Settled;
        restored
    }

    fn write_whole(&mut self, file: usize, entry: &Entry, part: &Part) -> Result<()> {
        let (parent, name) = split_last(&self.path);
        let folder = self.target.folder(parent)?;
        let output = folder.create(name, entry)?;
        write_part(&output, &mut self.files[file], part).inspect_err(|_| folder.remove(name))?;
        self.files[file].state = State::Settled;
        restore_metadata(&output, entry)
    }

    fn discard(&mut self, file: usize) {
        if let State::Partial(_) = std::mem::replace(&mut self.files[file].state, State::Settled) {
            self.take_up(self.files[file].entry);
            let temporary = self.temporary_name(file);
            if let Ok(folder) = self.target.folder(split_last(&self.path).0) {
                folder.remove(&temporary);
            }
        }
    }

    /// Folders come last and from the inside out, since writing changes their times, and their
    /// modes may forbid it.
    fn finish(&mut self, folders: &[usize]) {
        (0..self.files.len()).for_each(|file| self.discard(file));
        for &index in folders.iter().rev() {
            let entry = self.take_up(index);
            let folder = self.target.folder(&self.path);
            if let Err(problem) = folder.and_then(|folder| restore_metadata(folder.0, &entry)) {
                self.problems.add(Some(entry.name()), &problem);
            }
        }
    }
}

fn write_part(output: &File, file: &mut PlannedFile, part: &Part) -> Result<()> {
    let is_zero = |bytes: &[u8]| bytes.iter().fold(0, |bits, byte| bits | byte) == 0;
    let is_hole = part.bytes.len() >= SMALLEST_HOLE && part.bytes.chunks(64).all(is_zero);
    file.has_holes |= is_hole;
    let written = output.write_all_at(if is_hole { &[] } else { part.bytes }, part.offset);
    let needs_length = part.is_last && file.has_holes;
    let sized =
        written.and_then(|()| if needs_length { output.set_len(file.size) } else { Ok(()) });
    sized.map_err(|cause| failed("write it", cause))
}
