//! The post-processor (specification section 5). A block's decoded data opens with a preamble,
//! PASS or PROG and a program, which says how to turn the rest into output.

use super::io::{PIECE, Sink};
use super::meter::JobMeter;
use crate::engine::{Engine, Meter};
use crate::error::{Error, Result, Status};
use crate::format::{MachineSize, append, take};
use crate::transform::{Inverse, Machine, Window, native_inverse};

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
    Inverting(Inverting),
}

/// One block's post-processor. Its calls return false when the sink has no room for what is due;
/// they are then repeated.
pub(super) struct PostProcessor {
    preamble: Preamble,
    stage: Stage,
    size: MachineSize,
    engine: Engine,
    spare: Option<Window>,
    /// The size of the output, while that is to stay in the inverse if it fits.
    to_hold: Option<u64>,
}

impl PostProcessor {
    pub fn new(size: MachineSize, engine: Engine) -> Self {
        Self {
            preamble: Preamble::default(),
            stage: Stage::Loading,
            size,
            engine,
            spare: None,
            to_hold: None,
        }
    }

    pub fn reusing(self, spare: Option<Window>) -> Self {
        Self { spare, ..self }
    }

    /// Keeps the first segment's output where the inverse puts it, if that has room for `size` bytes.
    /// Calls then return false once no more can be held.
    pub fn holding(self, size: Option<u64>) -> Self {
        Self { to_hold: size, ..self }
    }

    /// Lets later calls deliver, and shows what they will start with if output was being held.
    pub fn release(&mut self) -> Option<&[u8]> {
        match (self.to_hold.take(), &self.stage) {
            (Some(_), Stage::Inverting(stage)) => Some(stage.inverse.output()),
            _ => None,
        }
    }

    /// The memory that the next block's post-processor can use.
    pub fn into_window(self) -> Option<Window> {
        match self.stage {
            Stage::Inverting(stage) => stage.inverse.into_window(),
            _ => None,
        }
    }

    fn choose_stage(&mut self) -> Result<Stage> {
        let spare = self.spare.take();
        let Some([_, _, program @ ..]) = self.preamble.pcomp() else { return Ok(Stage::Pass) };
        let inverse = match native_inverse(program, self.size, spare)? {
            Some(native) => native,
            None => Box::new(Machine::new(program, self.size, self.engine)?),
        };
        self.to_hold.take_if(|size| *size >= inverse.capacity() as u64);
        Ok(Stage::Inverting(Inverting { inverse, delivered: 0 }))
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
                meter.work.load_program(self.preamble.bytes());
                self.stage = self.choose_stage()?;
                self.write(input, sink, meter)
            }
            Stage::Pass => {
                take(input, deliver(input, sink, meter)?);
                Ok(input.is_empty())
            }
            Stage::Inverting(stage) if self.to_hold.is_some() => stage.hold(input, meter),
            Stage::Inverting(stage) => {
                stage.drive(sink, meter, |inverse, meter| inverse.run(input, meter))
            }
        }
    }

    pub fn end_segment(&mut self, sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<bool> {
        match &mut self.stage {
            Stage::Loading => {
                Err(Error::corrupt("a block's first segment ends before its post-processor does"))
            }
            Stage::Pass => Ok(true),
            Stage::Inverting(_) if self.to_hold.is_some() => Ok(false),
            Stage::Inverting(stage) => {
                stage.drive(sink, meter, |inverse, meter| inverse.end_segment(meter))
            }
        }
    }
}

/// Writes as much of `data` as the sink has room for, and returns how much.
pub(super) fn deliver(data: &[u8], sink: &mut dyn Sink, meter: &mut JobMeter) -> Result<usize> {
    let count = data.len().min(sink.room());
    for piece in data[..count].chunks(PIECE) {
        sink.write(piece)?;
        meter.tick()?;
    }
    Ok(count)
}

/// Delivers an inverse's output from where it lies.
struct Inverting {
    inverse: Box<dyn Inverse>,
    delivered: usize,
}

impl Inverting {
    /// Returns false if the inverse fills up before the input ends.
    fn hold(&mut self, input: &mut &[u8], meter: &mut JobMeter) -> Result<bool> {
        while self.inverse.output().len() < self.inverse.capacity() {
            if !self.inverse.gather(input, meter)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Repeats `step` until it leaves no output, or returns false when the sink has no room.
    fn drive(
        &mut self,
        sink: &mut dyn Sink,
        meter: &mut JobMeter,
        mut step: impl FnMut(&mut dyn Inverse, &mut JobMeter) -> Result<()>,
    ) -> Result<bool> {
        loop {
            let output = self.inverse.output();
            self.delivered += deliver(&output[self.delivered..], sink, meter)?;
            if self.delivered < output.len() {
                return Ok(false);
            }
            self.delivered = 0;
            step(&mut *self.inverse, meter)?;
            if self.inverse.output().is_empty() {
                return Ok(true);
            }
        }
    }
}
