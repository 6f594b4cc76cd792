//! What the interpreter and the JIT share: a machine's arrays, its reasons to stop, and its fuel.

use crate::engine::{Meter, Pause, Step};
use crate::error::{Error, Result, Status};
use crate::format::MachineSize;
use crate::memory::{Arena, Table};

/// H, M and R. The lengths of the first two are powers of two.
pub(crate) struct Arrays {
    pub h: Table<u32>,
    pub m: Table<u8>,
    pub r: Table<u32>,
}

impl Arrays {
    pub fn new(size: MachineSize) -> Result<Self> {
        let mut arena = Arena::new([1024, 4 << size.h_bits, 1 << size.m_bits])?;
        Ok(Self {
            r: arena.take(256),
            h: arena.take(1 << size.h_bits),
            m: arena.take(1 << size.m_bits),
        })
    }
}

/// Why a machine, or a decoder with a machine in it, gave control back. The first four can be resumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    NeedInput,
    OutputFull,
    OutOfFuel,
    SegmentEnd,
    /// The program ran ERROR or a reserved opcode, or left its bounds.
    Fault,
    /// The arithmetic decoder met bytes that no encoder writes.
    BadCode,
}

/// Instructions between reports to the meter: under a second even if each faults a page. Fuzzers get
/// short slices, so that they pause everywhere and soon leave an endless loop.
const FUEL_PER_SLICE: i64 = if cfg!(fuzzing) { 1 << 10 } else { 1 << 18 };

/// Calls `run` with fresh fuel until it stops for some other reason, and turns faults into errors.
/// `run` also returns how many bytes the program was started on.
pub(crate) fn metered(
    meter: &mut dyn Meter,
    program: &str,
    mut run: impl FnMut(&mut i64) -> (usize, Stop),
) -> Result<Stop> {
    loop {
        let mut fuel = FUEL_PER_SLICE;
        meter.start_slice();
        let (bytes, stop) = run(&mut fuel);
        match stop {
            Stop::Fault => {
                return Err(Error::corrupt(format!(
                    "ZPAQL execution error: the {program} program ran an invalid instruction or left its bounds"
                )));
            }
            Stop::BadCode => return Err(Error::corrupt("the compressed data is corrupted")),
            _ => meter.end_slice(FUEL_PER_SLICE.abs_diff(fuel), bytes)?,
        }
        if stop != Stop::OutOfFuel {
            return Ok(stop);
        }
    }
}

/// Holds an error back for one call, so that what was consumed and produced before it is not lost.
#[derive(Default)]
pub(crate) struct LateError(Option<Error>);

impl LateError {
    pub fn check(&mut self) -> Result<()> {
        self.0.take().map_or(Ok(()), Err)
    }

    /// The result of a resumable call that [`metered`] ended with `stop`.
    pub fn step(&mut self, consumed: usize, produced: usize, stop: Result<Stop>) -> Result<Step> {
        let pause = match stop {
            Ok(Stop::OutputFull) => Pause::OutputFull,
            Ok(Stop::SegmentEnd) => Pause::SegmentEnd,
            Ok(_) => Pause::NeedInput,
            Err(error) if error.status == Status::Cancelled || consumed + produced == 0 => {
                return Err(error);
            }
            Err(error) => {
                self.0 = Some(error);
                Pause::OutputFull
            }
        };
        Ok(Step { consumed, produced, pause })
    }
}
