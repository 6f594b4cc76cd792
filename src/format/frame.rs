//! Everything in a stream but the segments' data: how it is written, and its resumable parser.

use super::tag::{BlockFinder, Junk, MAGIC, Progress};
use super::{BlockHeader, append, take};
use crate::crypto::Sha1Digest;
use crate::error::{Error, Result, Status};

const ZPAQL: u8 = 1;
const SEGMENT: u8 = 1;
const RESERVED: u8 = 0;
const WITH_CHECKSUM: u8 = 253;
const WITHOUT_CHECKSUM: u8 = 254;
pub(crate) const END_OF_BLOCK: u8 = 255;
const MAX_LABEL: usize = 65_535;

pub(crate) fn block_start(header: &BlockHeader) -> Result<Vec<u8>> {
    let level = if header.components().is_empty() { 2 } else { 1 };
    join(&[&MAGIC, &[level, ZPAQL], header.bytes()])
}

pub(crate) fn segment_start(filename: &[u8], comment: &[u8]) -> Result<Vec<u8>> {
    check_label(filename)?;
    check_label(comment)?;
    join(&[&[SEGMENT], filename, &[0], comment, &[0, RESERVED]])
}

pub(crate) fn segment_end(checksum: Option<&Sha1Digest>) -> Result<Vec<u8>> {
    match checksum {
        Some(checksum) => join(&[&[WITH_CHECKSUM], checksum]),
        None => join(&[&[WITHOUT_CHECKSUM]]),
    }
}

/// Checks that a segment header can hold this filename or comment.
pub(crate) fn check_label(label: &[u8]) -> Result<()> {
    if label.len() > MAX_LABEL || label.contains(&0) {
        let why = "a filename or comment must be at most 65,535 bytes, none of them 0";
        return Err(Error::new(Status::InvalidArgument, why));
    }
    Ok(())
}

fn join(parts: &[&[u8]]) -> Result<Vec<u8>> {
    let mut joined = Vec::new();
    joined.try_reserve_exact(parts.iter().map(|part| part.len()).sum())?;
    parts.iter().for_each(|part| joined.extend_from_slice(part));
    Ok(joined)
}

/// A complete part of the framing.
pub(crate) enum Frame {
    Block(BlockHeader),
    Filename,
    /// The comment has been read. The caller must consume the data before it reads on.
    SegmentStart,
    SegmentEnd(Option<Sha1Digest>),
    BlockEnd,
}

/// What comes next.
enum State {
    Block(BlockFinder),
    Level,
    Language { level: u8 },
    Header { level: u8 },
    SegmentOrEnd,
    Filename,
    Comment,
    Reserved,
    SegmentEnd,
    Checksum,
}

pub(crate) struct FrameReader {
    state: State,
    between_blocks: Junk,
    /// The header or checksum being gathered.
    field: Vec<u8>,
    filename: Vec<u8>,
    comment: Vec<u8>,
}

impl FrameReader {
    /// Junk before the first block is always skipped.
    pub fn new(between_blocks: Junk) -> Self {
        Self {
            state: State::Block(BlockFinder::new(Junk::Skip)),
            between_blocks,
            field: Vec::new(),
            filename: Vec::new(),
            comment: Vec::new(),
        }
    }

    /// A reader with the same rules, at the start of the stream or just after a block.
    pub fn sibling(&self, at_start: bool) -> Self {
        let junk = if at_start { Junk::Skip } else { self.between_blocks };
        Self { state: State::Block(BlockFinder::new(junk)), ..Self::new(self.between_blocks) }
    }

    /// Returns the next frame, or `None` when the input is used up.
    pub fn read(&mut self, input: &mut &[u8]) -> Result<Option<Frame>> {
        while !input.is_empty() {
            if let Some(frame) = self.advance(input)? {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }

    pub fn filename(&self) -> &[u8] {
        &self.filename
    }

    pub fn comment(&self) -> &[u8] {
        &self.comment
    }

    pub fn is_seeking_block(&self) -> bool {
        matches!(self.state, State::Block(_))
    }

    /// Whether it is at the start of the stream, or just after a block.
    pub fn is_between_blocks(&self) -> bool {
        matches!(&self.state, State::Block(finder) if finder.is_unused())
    }

    /// Whether the stream may end here, if all that is no block is ignored.
    pub fn has_only_junk_left(&self) -> bool {
        self.between_blocks == Junk::Skip && self.is_seeking_block()
    }

    /// Says what is wrong, if anything, with a stream that ends here.
    pub fn check_end(&self) -> Result<()> {
        let place = match &self.state {
            State::Block(finder) => match finder.progress() {
                Progress::NoInput => return Ok(()),
                Progress::Promising => "at the start of a block",
                Progress::SkippedJunk => {
                    return Err(Error::new(Status::NotZpaq, "the input holds no ZPAQ block"));
                }
            },
            State::Level | State::Language { .. } | State::Header { .. } => "in a block header",
            State::SegmentOrEnd => "before the end of a block",
            State::Filename | State::Comment | State::Reserved => "in a segment header",
            State::SegmentEnd => "before the end of a segment",
            State::Checksum => "in a checksum",
        };
        Err(Error::new(Status::Truncated, format!("unexpected end of input {place}")))
    }

    /// Consumes at least one byte of `input`, which is not empty.
    fn advance(&mut self, input: &mut &[u8]) -> Result<Option<Frame>> {
        let unsupported = |what| Err(Error::new(Status::Unsupported, what));
        let (state, frame) = match self.state {
            State::Block(ref mut finder) => match finder.find(input)? {
                true => (State::Level, None),
                false => return Ok(None),
            },
            State::Level => match take(input, 1)[0] {
                level @ (1 | 2) => (State::Language { level }, None),
                level => return unsupported(format!("unsupported ZPAQ level {level}")),
            },
            State::Language { level } => match take(input, 1)[0] {
                ZPAQL => (State::Header { level }, None),
                language => return unsupported(format!("unsupported ZPAQL type {language}")),
            },
            State::Header { level } => match self.gather_header(input, level)? {
                Some(header) => (State::SegmentOrEnd, Some(Frame::Block(header))),
                None => return Ok(None),
            },
            State::SegmentOrEnd => match take(input, 1)[0] {
                SEGMENT => {
                    self.filename.clear();
                    self.comment.clear();
                    (State::Filename, None)
                }
                END_OF_BLOCK => {
                    (State::Block(BlockFinder::new(self.between_blocks)), Some(Frame::BlockEnd))
                }
                _ => return Err(Error::corrupt("expected a segment or the end of the block")),
            },
            State::Filename => match gather_label(&mut self.filename, input)? {
                true => (State::Comment, Some(Frame::Filename)),
                false => return Ok(None),
            },
            State::Comment => match gather_label(&mut self.comment, input)? {
                true => (State::Reserved, None),
                false => return Ok(None),
            },
            State::Reserved => match take(input, 1)[0] {
                RESERVED => (State::SegmentEnd, Some(Frame::SegmentStart)),
                _ => return Err(Error::corrupt("a segment's reserved byte is not 0")),
            },
            State::SegmentEnd => match take(input, 1)[0] {
                WITH_CHECKSUM => (State::Checksum, None),
                WITHOUT_CHECKSUM => (State::SegmentOrEnd, Some(Frame::SegmentEnd(None))),
                _ => return Err(Error::corrupt("expected the marker that ends a segment")),
            },
            State::Checksum => {
                self.gather(input, size_of::<Sha1Digest>())?;
                let Some(&checksum) = self.field.first_chunk() else { return Ok(None) };
                self.field.clear();
                (State::SegmentOrEnd, Some(Frame::SegmentEnd(Some(checksum))))
            }
        };
        self.state = state;
        Ok(frame)
    }

    /// Extends the field towards `length` bytes, and says whether it is that long.
    fn gather(&mut self, input: &mut &[u8], length: usize) -> Result<bool> {
        let missing = length.saturating_sub(self.field.len());
        append(&mut self.field, take(input, missing))?;
        Ok(self.field.len() >= length)
    }

    fn gather_header(&mut self, input: &mut &[u8], level: u8) -> Result<Option<BlockHeader>> {
        self.gather(input, 2)?;
        let Some(&length) = self.field.first_chunk() else { return Ok(None) };
        if !self.gather(input, 2 + usize::from(u16::from_le_bytes(length)))? {
            return Ok(None);
        }
        let header = BlockHeader::parse(std::mem::take(&mut self.field))?;
        if level == 1 && header.components().is_empty() {
            return Err(Error::corrupt("a level 1 block has no components"));
        }
        Ok(Some(header))
    }
}

/// Extends a filename or comment, and says whether its closing 0 has been consumed.
fn gather_label(label: &mut Vec<u8>, input: &mut &[u8]) -> Result<bool> {
    let room = MAX_LABEL - label.len();
    let end = input.iter().take(room + 1).position(|&byte| byte == 0);
    let text = take(input, end.unwrap_or(room + 1));
    if text.len() > room {
        return Err(Error::corrupt("a filename or comment is longer than 65,535 bytes"));
    }
    append(label, text)?;
    Ok(end.is_some() && input.split_off_first().is_some())
}
