//! The post-processor (specification section 5). A block's decoded data opens with a preamble,
//! PASS or PROG and a program, which says how to turn the rest into output.

use super::io::{Buffer, PIECE, Sink, emit};
use super::meter::JobMeter;
use crate::engine::{Engine, Pause};
use crate::error::{Error, Result, Status};
use crate::format::{MachineSize, append, take};
use crate::zpaql::PostMachine;

const PASS: u8 = 0;
const PROG: u8 = 1;

/// The bytes that select a post-processor.
#[derive(Default)]
pub(super) struct Preamble(Vec<u8>);

impl Preamble {
    /// An empty program means PASS.
    pub fn new(program: &[u8]) -> Result<Self> {
        let [low, high] = u16::try_from(program.len()).map(u16::to_le_bytes).map_err(|_| {
            Error::new(Status::InvalidArgument, "a post-processor must be at most 65,535 bytes")
        })?;
        let mut bytes = Vec::new();
        if program.is_empty() {
            append(&mut bytes, &[PASS])?;
        } else {
            append(&mut bytes, &[PROG, low, high])?;
            append(&mut bytes, program)?;
        }
        Ok(Self(bytes))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The program with its two length bytes, once it is whole.
    pub fn pcomp(&self) -> Option<&[u8]> {
        (self.missing() == 0 && self.0[0] == PROG).then(|| &self.0[1..])
    }

    /// How many more bytes certainly belong to it.
    pub fn missing(&self) -> usize {
        match self.0[..] {
            [] => 1,
            [PROG, low, high, ref program @ ..] => {
                usize::from(u16::from_le_bytes([low, high])) - program.len()
            }
            [PROG, ..] => 3 - self.0.len(),
            _ => 0,
        }
    }

    fn gather(&mut self, input: &mut &[u8]) -> Result<()> {
        while self.missing() > 0 && !input.is_empty() {
            let bytes = take(input, self.missing());
            append(&mut self.0, bytes)?;
        }
        match self.0[..] {
            [PROG, 0, 0] => Err(Error::corrupt("the post-processor program is empty")),
            [] | [PASS | PROG, ..] => Ok(()),
            [kind, ..] => Err(Error::corrupt(format!("unknown post-processing type {kind}"))),
        }
    }
}

/// What turns the data after the preamble into output.
enum Stage {
    Loading,
    Pass,
    Machine(Box<Machine>),
}

impl Stage {
    fn choose(preamble: &Preamble, size: MachineSize, engine: Engine) -> Result<Self> {
        let Some(pcomp) = preamble.pcomp() else { return Ok(Self::Pass) };
        let machine = PostMachine::new(&pcomp[2..], size, engine)?;
        Ok(Self::Machine(Box::new(Machine { machine, output: Buffer::default(), run: Run::Idle })))
    }
}

/// One block's post-processor. Its calls return false when the sink has no room for what is due;
/// they are then repeated.
pub(super) struct PostProcessor {
    preamble: Preamble,
    stage: Stage,
    size: MachineSize,
    engine: Engine,
}

impl PostProcessor {
    pub fn new(size: MachineSize, engine: Engine) -> Self {
        Self { preamble: Preamble::default(), stage: Stage::Loading, size, engine }
    }

    pub fn preamble(&self) -> &Preamble {
        &self.preamble
    }

    /// Consumes decoded data. On true, all of it is consumed and all its output delivered.
    pub fn write(
        &mut self,
        input: &mut &[u8],
        sink: &mut dyn Sink,
        meter: &mut JobMeter,
    ) -> Result<bool> {
        match &mut self.stage {
            Stage::Loading => {
                self.preamble.gather(input)?;
                if self.preamble.missing() > 0 {
                    return Ok(true);
                }
                self.stage = Stage::choose(&self.preamble, self.size, self.engine)?;
                self.write(input, sink, meter)
            }
            Stage::Pass => {
                take(input, deliver(input, sink, meter)?);
                Ok(input.is_empty())
            }
            Stage::Machine(machine) => machine.write(input, sink, meter),
        }
    }

    pub fn end_segment(&mut self, sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<bool> {
        match &mut self.stage {
            Stage::Loading => {
                Err(Error::corrupt("a block's first segment ends before its post-processor does"))
            }
            Stage::Pass => Ok(true),
            Stage::Machine(machine) => machine.end_segment(sink, meter),
        }
    }
}

/// Writes as much of `data` as the sink has room for, and returns how much.
fn deliver(data: &[u8], sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<usize> {
    let count = data.len().min(sink.room());
    meter.count_output(count)?;
    emit(sink, &data[..count])?;
    Ok(count)
}

/// A program on the virtual machine, and its output that the sink has not yet taken.
struct Machine {
    machine: PostMachine,
    output: Buffer,
    run: Run,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Run {
    Idle,
    PausedInData,
    PausedInEnd,
    Ended,
}

impl Machine {
    fn write(
        &mut self,
        input: &mut &[u8],
        sink: &mut dyn Sink,
        meter: &mut JobMeter,
    ) -> Result<bool> {
        while self.flush(sink, meter)? {
            if input.is_empty() && self.run == Run::Idle {
                return Ok(true);
            }
            let step = self.machine.run(input, self.output.space(PIECE)?, meter)?;
            take(input, step.consumed);
            self.output.set_filled(step.produced);
            self.run = if step.pause == Pause::OutputFull { Run::PausedInData } else { Run::Idle };
        }
        Ok(false)
    }

    fn end_segment(&mut self, sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<bool> {
        if self.run == Run::PausedInData && !self.write(&mut &[][..], sink, meter)? {
            return Ok(false);
        }
        while self.flush(sink, meter)? {
            if self.run == Run::Ended {
                self.run = Run::Idle;
                return Ok(true);
            }
            let step = self.machine.end_segment(self.output.space(PIECE)?, meter)?;
            self.output.set_filled(step.produced);
            self.run = if step.pause == Pause::OutputFull { Run::PausedInEnd } else { Run::Ended };
        }
        Ok(false)
    }

    fn flush(&mut self, sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<bool> {
        self.output.consume(deliver(self.output.waiting(), sink, meter)?);
        Ok(self.output.waiting().is_empty())
    }
}
