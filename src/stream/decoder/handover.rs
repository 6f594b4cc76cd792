//! What lets another decoder do part of a stream, and this one go on from where that stopped.

use super::{Decoder, Phase};
use crate::crypto::Sha1;
use crate::error::Result;
use crate::stream::io::Sink;
use crate::stream::meter::JobMeter;
use crate::stream::post;
use crate::transform::Window;

impl Decoder {
    pub fn threads(&self) -> usize {
        self.engine.threads
    }

    pub fn verifies(&self) -> bool {
        self.sha1.is_some()
    }

    /// Whether it is between blocks with its whole allowance, which is how a sibling starts.
    pub fn is_fresh(&self) -> bool {
        self.frames.is_between_blocks() && self.meter.work.is_full()
    }

    /// A decoder with the same rules, for the start of the stream or for a later block.
    pub fn sibling(&self, at_start: bool, spare: Option<(Window, u64)>) -> Self {
        Self {
            engine: self.engine,
            frames: self.frames.sibling(at_start),
            block: None,
            spare,
            phase: Phase::Framing,
            sha1: self.verifies().then(Sha1::new),
            hashed_ahead: 0,
            to_hold: None,
            meter: JobMeter::with(self.meter.limits, None),
        }
    }

    /// Avoids copying the next block's output, which should be one segment of `size` bytes: if it
    /// can stay where it is decoded, the decoder pauses before delivering any.
    pub fn hold_output(&mut self, size: Option<u64>) {
        self.to_hold = size;
    }

    /// Ends `hold_output`, and says whether it took effect. What is held is hashed now, on this thread.
    pub fn release_output(&mut self) -> bool {
        self.to_hold = None;
        let Some(held) = self.block.as_mut().and_then(|block| block.post.release()) else {
            return false;
        };
        if let Some(sha1) = &mut self.sha1 {
            sha1.update(held);
            self.hashed_ahead = held.len();
        }
        true
    }

    /// Writes as much of a sibling's output as there is room for, and returns how much.
    pub fn deliver(&mut self, output: &[u8], sink: &mut dyn Sink) -> Result<usize> {
        post::deliver(output, &mut self.meter.outlet(sink), &mut self.meter)
    }

    /// Takes the place of a sibling that started where this one is, and consumed so much.
    pub fn continue_from(&mut self, mut sibling: Self, consumed: usize) -> Result<()> {
        self.meter.work = sibling.meter.work;
        std::mem::swap(&mut self.meter, &mut sibling.meter);
        *self = sibling;
        self.meter.count_input(consumed)
    }

    pub fn drop_finished_block(&mut self) {
        if self.frames.is_between_blocks() {
            self.drop_block();
        }
    }

    pub fn give_spare(&mut self, spare: Option<(Window, u64)>) {
        self.spare = spare;
    }

    /// Gives up all memory that a finished block holds.
    pub fn take_spare(&mut self) -> Option<(Window, u64)> {
        self.drop_finished_block();
        self.spare.take()
    }
}
