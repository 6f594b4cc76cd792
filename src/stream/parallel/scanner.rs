//! Cuts a stream into runs of whole blocks without decoding it, and says what each run will need.
//!
//! Damage can mislead it. That costs time but changes no result, since a run counts only if the
//! decoder arrives at its start between two blocks.

use crate::engine::Engine;
use crate::format::{Frame, FrameReader, Junk, MachineSize, take};
use crate::stream::decoder::decoding_memory;
use crate::stream::payload::PayloadReader;

/// Small blocks with no model are joined up to this size, to repay the hand-over to a thread.
const LEAST_RUN: u64 = 64 << 10;
/// The room for a run's output if its comments give no sizes. The calling thread decodes the rest.
const USUAL_OUTPUT: u64 = 32 << 20;
const LEAST_OUTPUT: u64 = 1 << 20;

#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    /// Where the run starts in the stream.
    pub offset: u64,
    pub input: u64,
    /// Of the largest block.
    pub tables: u64,
    /// The sum of the sizes in the segments' comments.
    stated: u64,
    unstated: bool,
    segments: u64,
    modelled: bool,
    /// There is more to decoding than copying.
    pub coded: bool,
}

impl Needs {
    /// Rounded, so that one buffer suits many runs.
    pub fn output(&self) -> u64 {
        let least = if self.unstated { USUAL_OUTPUT } else { LEAST_OUTPUT };
        self.stated.max(least).checked_next_power_of_two().unwrap_or(u64::MAX)
    }

    /// What the comment says, if there is just one segment.
    pub fn only_size(&self) -> Option<u64> {
        self.stated_size().filter(|_| self.segments == 1)
    }

    /// What the comments say, if each says a size.
    pub fn stated_size(&self) -> Option<u64> {
        (!self.unstated).then_some(self.stated)
    }

    pub fn memory(&self) -> u64 {
        self.tables.saturating_add(self.input).saturating_add(self.output())
    }
}

/// All the runs of `input`, which starts between blocks at `offset`. The last may not be whole.
pub(super) fn runs(mut input: &[u8], offset: u64) -> impl Iterator<Item = (&[u8], Needs)> {
    let mut scanner = Scanner::new(offset);
    std::iter::from_fn(move || {
        (!input.is_empty()).then(|| (scanner.scan(&mut input).0, scanner.next_run()))
    })
}

/// The sum of the sizes in a stream's comments, if each has one and the framing is sound.
pub(crate) fn stated_size(input: &[u8]) -> Option<u64> {
    runs(input, 0).try_fold(0u64, |sum, (_, needs)| Some(sum.saturating_add(needs.stated_size()?)))
}

pub(super) struct Scanner {
    frames: FrameReader,
    payload: Option<PayloadReader>,
    in_data: bool,
    /// The framing made no sense, so the run never ends.
    lost: bool,
    /// Of the current run, so far.
    pub needs: Needs,
}

impl Scanner {
    /// `offset` is a place between blocks.
    pub fn new(offset: u64) -> Self {
        let (frames, needs) = (FrameReader::new(Junk::Skip), Needs { offset, ..Needs::default() });
        Self { frames, payload: None, in_data: false, lost: false, needs }
    }

    /// Consumes input up to the end of the run, and returns it with whether that end was found.
    pub fn scan<'a>(&mut self, input: &mut &'a [u8]) -> (&'a [u8], bool) {
        let (mut rest, before, mut ended) = (*input, self.needs.input, false);
        while !rest.is_empty() && !ended {
            let block_ended = self.step(&mut rest);
            self.needs.input = before + (input.len() - rest.len()) as u64;
            let Needs { modelled, input, stated, .. } = self.needs;
            ended = block_ended && (modelled || input.max(stated) >= LEAST_RUN);
        }
        (take(input, input.len() - rest.len()), ended)
    }

    /// Returns the needs of the run that has ended.
    pub fn next_run(&mut self) -> Needs {
        let offset = self.needs.offset + self.needs.input;
        std::mem::replace(&mut self.needs, Needs { offset, ..Needs::default() })
    }

    /// Says whether a block has ended.
    fn step(&mut self, input: &mut &[u8]) -> bool {
        if self.lost {
            *input = &[];
        } else if let Some(payload) = self.payload.as_mut().filter(|_| self.in_data) {
            self.in_data = !payload.skip(input);
        } else {
            match self.frames.read(input) {
                Ok(Some(frame)) => return self.note(frame),
                Ok(None) => {}
                Err(_) => {
                    (self.lost, self.needs.tables, self.needs.unstated) = (true, u64::MAX, true)
                }
            }
        }
        false
    }

    fn note(&mut self, frame: Frame) -> bool {
        let needs = &mut self.needs;
        match frame {
            Frame::Block(header) => {
                needs.tables = needs.tables.max(decoding_memory(&header));
                needs.modelled |= !header.components().is_empty();
                needs.coded |= needs.modelled || header.pcomp_size() != MachineSize::default();
                let unused = Engine { jit: false, simd: false, threads: 1 };
                self.payload = Some(PayloadReader::new(header, unused));
            }
            Frame::SegmentStart => {
                let size = size_in(self.frames.comment());
                needs.stated = needs.stated.saturating_add(size.unwrap_or(0));
                needs.segments += 1;
                needs.unstated |= size.is_none();
                self.in_data = true;
            }
            Frame::BlockEnd => return true,
            Frame::Filename | Frame::SegmentEnd(_) => {}
        }
        false
    }
}

/// By convention a comment starts with the segment's size.
fn size_in(comment: &[u8]) -> Option<u64> {
    let digits = comment.split(|byte| !byte.is_ascii_digit()).next()?;
    str::from_utf8(digits).ok()?.parse().ok()
}
