//! Runs a PCOMP program over decoded bytes.

use super::interpreter::Interpreter;
use super::jit::CompiledPost;
use super::machine::{Arrays, LateError, Stop, metered};
use crate::engine::{Engine, Meter, Pause, Step};
use crate::error::Result;
use crate::format::MachineSize;

enum Runner {
    Interpreted(Interpreter),
    Compiled(CompiledPost),
}

pub(crate) struct PostMachine {
    runner: Runner,
    /// The end-of-segment run has started.
    ending: bool,
    late: LateError,
}

impl PostMachine {
    pub fn new(program: &[u8], size: MachineSize, engine: Engine) -> Result<Self> {
        let compiled = if engine.jit { CompiledPost::new(program, size)? } else { None };
        let runner = match compiled {
            Some(compiled) => Runner::Compiled(compiled),
            None => Runner::Interpreted(Interpreter::new(program, Arrays::new(size)?)?),
        };
        Ok(Self { runner, ending: false, late: LateError::default() })
    }

    /// Runs the program once for each byte. It can pause in the middle of a run.
    pub fn run(&mut self, input: &[u8], out: &mut [u8], meter: &mut dyn Meter) -> Result<Step> {
        self.late.check()?;
        let (mut consumed, mut produced) = (0, 0);
        let stop = metered(meter, "PCOMP", |fuel| {
            let (input, out) = (&input[consumed..], &mut out[produced..]);
            let (read, written, stop) = match &mut self.runner {
                Runner::Interpreted(interpreter) => interpret(interpreter, input, out, fuel),
                Runner::Compiled(compiled) => compiled.run(input, out, fuel),
            };
            consumed += read;
            produced += written;
            (read, stop)
        });
        let step = self.late.step(consumed, produced, stop)?;
        // No output would tell the caller that all is done.
        if step.produced == 0 { self.late.check().map(|()| step) } else { Ok(step) }
    }

    /// Runs the program on 2^32-1, once `run` has asked for input. Repeat while the output is full.
    pub fn end_segment(&mut self, out: &mut [u8], meter: &mut dyn Meter) -> Result<Step> {
        if !self.ending {
            match &mut self.runner {
                Runner::Interpreted(interpreter) => interpreter.start(u32::MAX),
                Runner::Compiled(compiled) => compiled.start(u32::MAX),
            }
        }
        let step = self.run(&[], out, meter)?;
        self.ending = step.pause == Pause::OutputFull;
        Ok(if self.ending { step } else { Step { pause: Pause::SegmentEnd, ..step } })
    }
}

fn interpret(
    interpreter: &mut Interpreter,
    input: &[u8],
    out: &mut [u8],
    fuel: &mut i64,
) -> (usize, usize, Stop) {
    let room = out.len();
    let (mut bytes, mut slots) = (input.iter(), out.iter_mut());
    let stop = loop {
        if !interpreter.running {
            if *fuel < 0 {
                break Stop::OutOfFuel;
            }
            let Some(&byte) = bytes.next() else { break Stop::NeedInput };
            interpreter.start(byte.into());
        }
        if let Some(stop) = interpreter.resume(Some(&mut slots), fuel) {
            break stop;
        }
    };
    (input.len() - bytes.len(), room - slots.len(), stop)
}
