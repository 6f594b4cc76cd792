//! Push-style calls, as in zlib: the caller feeds input and drains output, each in any amounts.

use super::decoder::Decoder;
use super::encoder::Encoder;
use super::io::{PIECE, Sink, SliceSink, emit};
use super::latch::Latch;
use super::options::Options;
use super::parallel::Lookahead;
use crate::error::{Error, Result, Status};
use crate::format::{append, take};

/// Shorter pushes are joined before they are coded, because models code long pieces faster.
const SHORT_PIECE: usize = 4096;

/// What one call achieved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flow {
    pub consumed: usize,
    pub produced: usize,
    /// Output is waiting: call again with fresh room and the rest of the input. Otherwise all
    /// input was consumed.
    pub more_output: bool,
}

fn already_finished() -> Error {
    Error::new(Status::CallOrder, "cannot add input: the stream has been finished")
}

pub(crate) struct IncrementalCompressor {
    encoder: Encoder,
    short_pieces: Vec<u8>,
    backlog: Backlog,
    finished: bool,
    latch: Latch,
}

impl IncrementalCompressor {
    pub fn new(options: &Options) -> Result<Self> {
        let mut backlog = Backlog::default();
        let encoder = Encoder::start(options, &mut backlog.bytes)?;
        Ok(Self {
            encoder,
            short_pieces: Vec::new(),
            backlog,
            finished: false,
            latch: Latch::default(),
        })
    }

    pub fn push(&mut self, input: &[u8], out: &mut [u8]) -> Result<Flow> {
        self.latch.check()?;
        if self.finished {
            return Err(already_finished());
        }
        let flow = self.encode(input, out);
        self.latch.record(flow)
    }

    /// Ends the stream. Repeat it while there is more output.
    pub fn finish(&mut self, out: &mut [u8]) -> Result<Flow> {
        self.latch.check()?;
        let flow = self.encode_end(out);
        self.latch.record(flow)
    }

    fn encode(&mut self, input: &[u8], out: &mut [u8]) -> Result<Flow> {
        let mut sink = self.backlog.drain_into(out)?;
        let mut rest = input;
        while !rest.is_empty() && !sink.overflowed() {
            if self.short_pieces.is_empty() && rest.len() >= SHORT_PIECE {
                self.encoder.write(take(&mut rest, PIECE), &mut sink)?;
                continue;
            }
            let missing = SHORT_PIECE - self.short_pieces.len();
            append(&mut self.short_pieces, take(&mut rest, missing))?;
            if self.short_pieces.len() == SHORT_PIECE {
                self.encoder.write(&self.short_pieces, &mut sink)?;
                self.short_pieces.clear();
            }
        }
        Ok(sink.flow(input.len() - rest.len()))
    }

    fn encode_end(&mut self, out: &mut [u8]) -> Result<Flow> {
        let mut sink = self.backlog.drain_into(out)?;
        if !std::mem::replace(&mut self.finished, true) {
            self.encoder.write(&self.short_pieces, &mut sink)?;
            self.encoder.finish(&mut sink)?;
        }
        Ok(sink.flow(0))
    }
}

/// Output that did not fit the caller's buffer. No input is taken while there is any.
#[derive(Default)]
struct Backlog {
    bytes: Vec<u8>,
    delivered: usize,
}

impl Backlog {
    /// Moves what fits to `out`, and returns a sink for the output that follows.
    fn drain_into<'a>(&'a mut self, out: &'a mut [u8]) -> Result<Overflowing<'a>> {
        let mut out = SliceSink::new(out);
        let due = take(&mut &self.bytes[self.delivered..], out.room());
        emit(&mut out, due)?;
        self.delivered += due.len();
        if self.delivered == self.bytes.len() {
            self.bytes.clear();
            self.delivered = 0;
        }
        Ok(Overflowing { out, backlog: &mut self.bytes })
    }
}

/// Fills the caller's buffer, then the backlog.
struct Overflowing<'a> {
    out: SliceSink<'a>,
    backlog: &'a mut Vec<u8>,
}

impl Overflowing<'_> {
    fn overflowed(&self) -> bool {
        !self.backlog.is_empty()
    }

    fn flow(&self, consumed: usize) -> Flow {
        Flow { consumed, produced: self.out.filled, more_output: self.overflowed() }
    }
}

impl Sink for Overflowing<'_> {
    fn write(&mut self, mut data: &[u8]) -> Result<()> {
        let fitting = take(&mut data, self.out.room());
        emit(&mut self.out, fitting)?;
        append(self.backlog, data)
    }
}

/// As strict as [`super::decompress`]. It delivers all output that the input so far determines.
///
/// An error carries no counts. So a call that produces output and then meets an error returns the
/// output with `more_output` set, and the next call returns the error.
pub(crate) struct IncrementalDecompressor {
    decoder: Decoder,
    /// If there are threads.
    lookahead: Option<Lookahead>,
    finished: bool,
    latch: Latch,
}

impl IncrementalDecompressor {
    pub fn new(options: &Options) -> Self {
        let lookahead = (options.engine.threads > 1).then(Lookahead::default);
        Self {
            decoder: Decoder::strict(options),
            lookahead,
            finished: false,
            latch: Latch::default(),
        }
    }

    pub fn push(&mut self, input: &[u8], out: &mut [u8]) -> Result<Flow> {
        self.latch.check()?;
        if self.finished {
            return Err(already_finished());
        }
        self.decode(input, out)
    }

    /// Says that all input has been consumed, and reports a stream that is cut short or is none.
    /// Repeat it while there is more output.
    pub fn finish(&mut self, out: &mut [u8]) -> Result<Flow> {
        self.latch.check()?;
        self.finished = true;
        self.decode(&[], out)
    }

    fn decode(&mut self, input: &[u8], out: &mut [u8]) -> Result<Flow> {
        let (mut rest, mut sink) = (input, SliceSink::new(out));
        let drained = match &mut self.lookahead {
            Some(lookahead) => lookahead.run(&mut self.decoder, &mut rest, &mut sink),
            None => self.decoder.run(&mut rest, &mut sink),
        };
        let result = match drained {
            Ok(true) if self.finished => self.decoder.finish().map(|()| true),
            result => result,
        };
        let more_output = match self.latch.record(result) {
            Ok(drained) => !drained,
            Err(_) if sink.filled > 0 => true,
            Err(error) => return Err(error),
        };
        Ok(Flow { consumed: input.len() - rest.len(), produced: sink.filled, more_output })
    }
}
