//! The inverse of any transform: its program on the virtual machine.

use super::inverse::{Inverse, STEP};
use crate::engine::{Engine, Meter, Pause};
use crate::error::Result;
use crate::format::{MachineSize, take};
use crate::memory::Table;
use crate::zpaql::PostMachine;

pub(crate) struct Machine {
    machine: PostMachine,
    buffer: Table<u8>,
    filled: usize,
    /// The run for the end of the segment is over, and its last output is on show.
    ended: bool,
}

impl Machine {
    pub fn new(program: &[u8], size: MachineSize, engine: Engine) -> Result<Self> {
        let machine = PostMachine::new(program, size, engine)?;
        Ok(Self { machine, buffer: Table::new(STEP)?, filled: 0, ended: false })
    }
}

impl Inverse for Machine {
    fn run(&mut self, input: &mut &[u8], meter: &mut dyn Meter) -> Result<()> {
        let step = self.machine.run(input, &mut self.buffer, meter)?;
        take(input, step.consumed);
        self.filled = step.produced;
        Ok(())
    }

    fn end_segment(&mut self, meter: &mut dyn Meter) -> Result<()> {
        self.filled = 0;
        if !std::mem::take(&mut self.ended) {
            let step = self.machine.end_segment(&mut self.buffer, meter)?;
            self.filled = step.produced;
            self.ended = step.pause == Pause::SegmentEnd && step.produced > 0;
        }
        Ok(())
    }

    fn output(&self) -> &[u8] {
        &self.buffer[..self.filled]
    }
}
