//! What every way of undoing a transform offers: the native ones, and the virtual machine.

use super::lz77::Window;
use crate::engine::Meter;
use crate::error::Result;

/// About how much output an inverse makes in one step. It stays in cache until it is delivered.
pub(crate) const STEP: usize = 1 << 16;

/// Turns one block's payload into output, a bounded step at a time.
///
/// Each step replaces what [`Inverse::output`] shows. The caller delivers that and repeats the
/// call, until a step leaves no output. A native inverse gives the bytes that its program gives on
/// the virtual machine, or an error. It must not be used after an error.
pub(crate) trait Inverse: Send {
    /// Consumes from `input`. No output means that all of it is consumed and nothing more is due.
    fn run(&mut self, input: &mut &[u8], meter: &mut dyn Meter) -> Result<()>;

    /// How much output `gather` can hold.
    fn capacity(&self) -> usize {
        0
    }

    /// As `run`, but adds to the output instead of replacing it, and says whether it added any.
    /// The output so far must be the segment's first, and less than the capacity.
    fn gather(&mut self, _input: &mut &[u8], _meter: &mut dyn Meter) -> Result<bool> {
        Ok(false)
    }

    /// Follows a `run` that left no output. No output means that the next segment may start.
    fn end_segment(&mut self, meter: &mut dyn Meter) -> Result<()>;

    fn output(&self) -> &[u8];

    /// Gives up memory that the next block can use, since fresh pages are slow to touch.
    fn into_window(self: Box<Self>) -> Option<Window> {
        None
    }
}
