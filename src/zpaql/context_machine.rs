//! Runs an HCOMP program, which turns each byte into a context for each component.

use super::interpreter::Interpreter;
use super::jit::CompiledContexts;
use super::machine::{Arrays, Stop, metered};
use crate::engine::{Engine, Meter};
use crate::error::Result;
use crate::format::BlockHeader;

/// The interpreted machine, one byte at a time.
pub(crate) struct ContextMachine(Interpreter);

impl ContextMachine {
    pub fn new(header: &BlockHeader) -> Result<Self> {
        Interpreter::new(header.hcomp(), Arrays::new(header.hcomp_size())?).map(Self)
    }

    pub fn start(&mut self, byte: u8) {
        self.0.start(byte.into());
    }

    /// Finishes the current run, if there is one, or says why it cannot yet.
    #[inline]
    pub fn resume(&mut self, fuel: &mut i64) -> Option<Stop> {
        if *fuel < 0 {
            Some(Stop::OutOfFuel)
        } else if self.0.running {
            self.0.resume(None, fuel)
        } else {
            None
        }
    }

    /// The contexts of the components, in order and without end: H repeats if it is short.
    pub fn contexts(&self) -> impl Iterator<Item = u32> {
        let h = &*self.0.arrays.h;
        (0..).map(move |index: usize| h[index & (h.len() - 1)])
    }
}

enum Runner {
    Interpreted(ContextMachine),
    Compiled(CompiledContexts),
}

/// The machine over a batch of bytes, giving one column of contexts per component.
pub(crate) struct ContextColumns {
    runner: Runner,
    stride: usize,
}

impl ContextColumns {
    /// Columns will start `stride` contexts apart.
    pub fn new(header: &BlockHeader, stride: usize, engine: Engine) -> Result<Self> {
        let shared = engine.threads > 1;
        let compiled =
            if engine.jit { CompiledContexts::new(header, stride, shared)? } else { None };
        let runner = match compiled {
            Some(compiled) => Runner::Compiled(compiled),
            None => Runner::Interpreted(ContextMachine::new(header)?),
        };
        Ok(Self { runner, stride })
    }

    /// Puts the context of component `i` after `input[t]` in `columns[i * stride + t]`.
    pub fn run(&mut self, input: &[u8], columns: &mut [u32], meter: &mut dyn Meter) -> Result<()> {
        // Bytes whose contexts are stored, and bytes whose run has started.
        let (mut stored, mut started) = (0, 0);
        metered(meter, "HCOMP", |fuel| {
            let before = started;
            let stop = match &mut self.runner {
                Runner::Compiled(compiled) => {
                    let (read, written, stop) =
                        compiled.run(&input[started..], &mut columns[stored..], fuel);
                    started += read;
                    stored += written;
                    stop
                }
                Runner::Interpreted(machine) => loop {
                    if started == stored {
                        let Some(&byte) = input.get(started) else { break Stop::NeedInput };
                        machine.start(byte);
                        started += 1;
                    }
                    if let Some(stop) = machine.resume(fuel) {
                        break stop;
                    }
                    for (slot, context) in
                        columns[stored..].iter_mut().step_by(self.stride).zip(machine.contexts())
                    {
                        *slot = context;
                    }
                    stored += 1;
                },
            };
            (started - before, stop)
        })?;
        Ok(())
    }
}
