//! The native inverse of LZ77, for either way of writing its codes.

use super::window::Window;
use crate::engine::Meter;
use crate::error::Result;
use crate::transform::inverse::Inverse;

/// A reader of codes that can stop at any byte of input or output.
pub(crate) trait Codes: Send {
    /// Decodes until the window has no room, or the input is used up and nothing more is due.
    fn decode(&mut self, input: &mut &[u8], window: &mut Window) -> Result<()>;

    /// Drops any unfinished code.
    fn restart(&mut self);
}

pub(crate) struct Lz77<C> {
    pub codes: C,
    pub window: Window,
}

impl<C: Codes> Inverse for Lz77<C> {
    fn run(&mut self, input: &mut &[u8], meter: &mut dyn Meter) -> Result<()> {
        self.window.start_step(input.len());
        self.codes.decode(input, &mut self.window)?;
        self.window.finish_step()?;
        meter.spend(0)
    }

    fn capacity(&self) -> usize {
        self.window.reach
    }

    fn gather(&mut self, input: &mut &[u8], meter: &mut dyn Meter) -> Result<bool> {
        self.run(input, meter)?;
        let added = !self.window.fresh.is_empty();
        self.window.fresh.start = 0;
        Ok(added)
    }

    fn end_segment(&mut self, _: &mut dyn Meter) -> Result<()> {
        self.codes.restart();
        self.window.restart();
        Ok(())
    }

    fn output(&self) -> &[u8] {
        &self.window.bytes[self.window.fresh.clone()]
    }

    fn into_window(self: Box<Self>) -> Option<Window> {
        Some(self.window)
    }
}
