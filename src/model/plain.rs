//! The plain engine joined to the arithmetic coder and the interpreter.

use super::coder::{Decoder, probability_of};
use super::predictor::Predictor;
use crate::error::Result;
use crate::format::BlockHeader;
use crate::zpaql::{ContextMachine, Stop};

#[derive(Clone, Copy)]
enum Expecting {
    Flag,
    Bit,
    Contexts,
    EndMark,
}

pub(super) struct PlainDecoder {
    predictor: Predictor,
    machine: ContextMachine,
    coder: Decoder,
    expecting: Expecting,
}

impl PlainDecoder {
    pub fn new(header: &BlockHeader) -> Result<Self> {
        let (predictor, machine) = (Predictor::new(header)?, ContextMachine::new(header)?);
        Ok(Self { predictor, machine, coder: Decoder::new(), expecting: Expecting::Flag })
    }

    /// Returns the bytes consumed and produced, and why it stopped.
    pub fn run(&mut self, input: &[u8], out: &mut [u8], fuel: &mut i64) -> (usize, usize, Stop) {
        let room = out.len();

        let (mut bytes, mut slots) = (input.iter(), out.iter_mut());
        let stop = loop {
            if let Err(stop) = self.advance(&mut bytes, &mut slots, fuel) {
                break stop;
            }
        };
        self.predictor.memory.count(room - slots.len());
        (input.len() - bytes.len(), room - slots.len(), stop)
    }

    #[inline(always)]
    fn advance(
        &mut self,
        input: &mut std::slice::Iter<'_, u8>,
        out: &mut std::slice::IterMut<'_, u8>,
        fuel: &mut i64,
    ) -> std::result::Result<(), Stop> {
        self.expecting = match self.expecting {
            Expecting::Flag | Expecting::Bit if out.len() == 0 => return Err(Stop::OutputFull),
            Expecting::Flag => {
                self.coder.refill(input)?;
                if self.coder.decode(0)? {
                    Expecting::EndMark
                } else {
                    self.predictor.begin_byte(self.machine.contexts());
                    Expecting::Bit
                }
            }
            Expecting::Bit => loop {
                self.coder.refill(input)?;
                let bit = self.coder.decode(probability_of(self.predictor.predict()))?;
                if let Some(byte) = self.predictor.update(bit.into()) {
                    out.next().into_iter().for_each(|slot| *slot = byte);
                    self.machine.start(byte);
                    break Expecting::Contexts;
                }
            },
            Expecting::Contexts => self.machine.resume(fuel).map_or(Ok(Expecting::Flag), Err)?,
            Expecting::EndMark => {
                self.coder.refill(input)?;
                self.expecting = Expecting::Flag;
                return Err(self.coder.end_segment());
            }
        };
        Ok(())
    }
}

/// The twin of the column encoder.
#[cfg(any(test, fuzzing))]
pub(crate) struct PlainEncoder {
    predictor: Predictor,
    machine: ContextMachine,
    coder: super::coder::Encoder,
}

#[cfg(any(test, fuzzing))]
impl PlainEncoder {
    pub fn new(header: &BlockHeader, _engine: crate::engine::Engine) -> Result<Self> {
        let (predictor, machine) = (Predictor::new(header)?, ContextMachine::new(header)?);
        Ok(Self { predictor, machine, coder: super::coder::Encoder::new() })
    }

    pub fn encode(
        &mut self,
        data: &[u8],
        out: &mut Vec<u8>,
        meter: &mut dyn crate::engine::Meter,
    ) -> Result<()> {
        for &byte in data {
            self.coder.begin_byte(out);
            self.predictor.begin_byte(self.machine.contexts());
            for bit in (0..8).rev().map(|shift| u32::from(byte) >> shift & 1) {
                self.coder.encode(bit == 1, probability_of(self.predictor.predict()), out);
                self.predictor.update(bit);
            }
            self.machine.start(byte);
            crate::zpaql::metered(meter, "HCOMP", |fuel| {
                (0, self.machine.resume(fuel).unwrap_or(Stop::NeedInput))
            })?;
        }
        Ok(())
    }

    pub fn end_segment(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.coder.end_segment(out);
        Ok(())
    }
}
