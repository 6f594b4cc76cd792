//! A run of whole blocks that a worker decodes ahead, and how the calling thread takes it over.

use std::borrow::Cow;

use super::scanner::Needs;
use crate::error::{Error, Result, Status};
use crate::stream::block_buffer::BlockBuffer;
use crate::stream::decoder::Decoder;
use crate::stream::io::Sink;
use crate::stream::limits::Limits;
use crate::stream::meter::JobMeter;
use crate::transform::Window;
use crate::workers::Signal;

/// What a finished run leaves for a later one, since fresh pages are slow to touch.
#[derive(Default)]
pub(super) struct Spare {
    output: Option<BlockBuffer>,
    window: Option<(Window, u64)>,
    /// No less than what it holds.
    pub memory: u64,
}

/// What the worker did.
struct Ahead {
    decoder: Decoder,
    consumed: usize,
    error: Option<Error>,
    /// The decoder has output that is not in the run's buffer.
    holds_output: bool,
}

pub(super) struct Run<'a> {
    pub input: Cow<'a, [u8]>,
    pub needs: Needs,
    output: BlockBuffer,
    ahead: Option<Ahead>,
    /// How much of the output and the input the calling thread is done with.
    delivered: usize,
    consumed: usize,
}

impl<'a> Run<'a> {
    pub fn new(input: Cow<'a, [u8]>, needs: Needs, like: &Decoder, spare: Spare) -> Self {
        let room = needs.output() as usize;
        let output = spare.output.filter(|output| output.room() == room);
        let decoder = like.sibling(needs.offset == 0, spare.window);
        Self {
            input,
            needs,
            output: output.unwrap_or_else(|| BlockBuffer::new(room)),
            ahead: Some(Ahead { decoder, consumed: 0, error: None, holds_output: false }),
            delivered: 0,
            consumed: 0,
        }
    }

    /// The worker's part: it decodes until the input or the room for output ends.
    pub fn work(mut self, signal: &Signal) -> Self {
        if let Some(Ahead { decoder, consumed, error, holds_output }) = &mut self.ahead {
            let limits = Limits { memory: Some(self.needs.tables), ..decoder.meter.limits };
            decoder.meter = JobMeter::for_worker(limits, signal);
            let mut input = &self.input[..];
            decoder.hold_output(self.needs.only_size());
            *error = decoder.run(&mut input, &mut Room(&mut self.output)).err();
            *holds_output = decoder.release_output();
            *consumed = self.input.len() - input.len();
            decoder.drop_finished_block();
        }
        self
    }

    fn error(&self) -> Option<&Error> {
        self.ahead.as_ref()?.error.as_ref()
    }

    pub fn lacked_memory(&self) -> bool {
        self.error().is_some_and(Error::is_lack_of_memory)
    }

    /// Whether it fails, or leaves later runs less of the work allowance than their workers had.
    pub fn spoils_later_runs(&self) -> bool {
        self.ahead.as_ref().is_some_and(|Ahead { decoder, error, .. }| {
            error.is_some() || (decoder.frames().is_between_blocks() && !decoder.is_fresh())
        })
    }

    /// Frees all that the worker made. The calling thread will decode the run itself.
    pub fn discard(&mut self) {
        (self.ahead, self.output) = (None, BlockBuffer::new(0));
    }

    /// Has the effect of `decoder.run` on the input. Repeat it while it returns false.
    pub fn settle(&mut self, decoder: &mut Decoder, sink: &mut dyn Sink) -> Result<bool> {
        let cancelled = self.error().is_some_and(|error| error.status == Status::Cancelled);
        // A decoder that has failed cannot deliver what came before the error.
        let stranded =
            self.ahead.as_ref().is_some_and(|ahead| ahead.holds_output && ahead.error.is_some());
        let unusable = cancelled || stranded || self.lacked_memory();
        if self.ahead.is_some() && (unusable || !decoder.is_fresh()) {
            self.discard();
        }
        self.delivered += decoder.deliver(&self.output.bytes()[self.delivered..], sink)?;
        if self.delivered < self.output.bytes().len() {
            return Ok(false);
        }
        if let Some(ahead) = self.ahead.take() {
            ahead.error.map_or(Ok(()), Err)?;
            self.consumed = ahead.consumed;
            decoder.continue_from(ahead.decoder, ahead.consumed)?;
        }
        let mut rest = &self.input[self.consumed..];
        let done = decoder.run(&mut rest, sink)?;
        self.consumed = self.input.len() - rest.len();
        Ok(done)
    }

    /// Follows `settle`. The input's buffer is given too.
    pub fn into_spare(mut self, decoder: &mut Decoder) -> (Spare, Cow<'a, [u8]>) {
        self.output.drain();
        let (window, memory) = (decoder.take_spare(), self.needs.memory());
        (Spare { output: Some(self.output), window, memory }, self.input)
    }
}

/// Makes the decoder pause when the buffer is full.
struct Room<'a>(&'a mut BlockBuffer);

impl Sink for Room<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        self.0.append(data)
    }

    fn room(&self) -> usize {
        BlockBuffer::room(self.0)
    }
}
