//! Runs a post-processor before its block is written, to see that it gives the data back.

use super::{Inverse, Machine, native_inverse};
use crate::engine::{Engine, Meter};
use crate::error::{Result, Status};
use crate::format::MachineSize;

/// Whether a decoder that runs `program` on `payload` gets `data`. An empty program is none.
pub(crate) fn reproduces(
    program: &[u8],
    size: MachineSize,
    payload: &[u8],
    data: &[u8],
    engine: Engine,
    meter: &mut dyn Meter,
) -> Result<bool> {
    if program.is_empty() {
        return Ok(payload == data);
    }
    let mut inverse = match native_inverse(program, size, None)? {
        Some(native) => native,
        None => Box::new(Machine::new(program, size, engine)?),
    };
    let mut rest = data;
    let mut follows = |output: &[u8]| Ok(rest.split_off(..output.len()) == Some(output));
    match run_segment(&mut *inverse, payload, &mut follows, meter) {
        Err(error) if error.status == Status::Corrupt => Ok(false),
        outcome => Ok(outcome? && rest.is_empty()),
    }
}

/// Gives all output to `accept`, or stops and returns false when that does.
pub(super) fn run_segment(
    inverse: &mut dyn Inverse,
    mut input: &[u8],
    accept: &mut dyn FnMut(&[u8]) -> Result<bool>,
    meter: &mut dyn Meter,
) -> Result<bool> {
    let mut ending = false;
    loop {
        match ending {
            false => inverse.run(&mut input, meter)?,
            true => inverse.end_segment(meter)?,
        }
        match inverse.output() {
            [] if ending => return Ok(true),
            [] => ending = true,
            output if !accept(output)? => return Ok(false),
            _ => {}
        }
    }
}
