//! Decodes modelled segments with the fastest engine at hand.

#[cfg(all(target_arch = "x86_64", unix))]
use super::jit::CompiledDecoder;
use super::plain::PlainDecoder;
use crate::engine::{Engine, Meter, Step};
use crate::error::Result;
use crate::format::BlockHeader;
use crate::zpaql::{LateError, metered};

pub(crate) struct ModelDecoder(Runner, LateError);

enum Runner {
    Plain(Box<PlainDecoder>),
    #[cfg(all(target_arch = "x86_64", unix))]
    Compiled(Box<CompiledDecoder>),
}

impl ModelDecoder {
    /// The header must have a component.
    pub fn new(header: &BlockHeader, engine: Engine) -> Result<Self> {
        if engine.jit {
            #[cfg(all(target_arch = "x86_64", unix))]
            if let Some(compiled) = CompiledDecoder::new(header, engine)? {
                return Ok(Self(Runner::Compiled(Box::new(compiled)), LateError::default()));
            }
        }
        Ok(Self(Runner::Plain(Box::new(PlainDecoder::new(header)?)), LateError::default()))
    }

    /// Can pause at any byte of input or output, and never reads past the end of a segment.
    /// After that end, the next call starts the next segment. An error may first show as a full output.
    pub fn decode(&mut self, input: &[u8], out: &mut [u8], meter: &mut dyn Meter) -> Result<Step> {
        self.1.check()?;
        let (mut consumed, mut produced) = (0, 0);
        let stop = metered(meter, "HCOMP", |fuel| {
            let (input, out) = (&input[consumed..], &mut out[produced..]);
            let (read, written, stop) = match &mut self.0 {
                Runner::Plain(plain) => plain.run(input, out, fuel),
                #[cfg(all(target_arch = "x86_64", unix))]
                Runner::Compiled(compiled) => compiled.run(input, out, fuel),
            };
            consumed += read;
            produced += written;
            (written, stop)
        });
        self.1.step(consumed, produced, stop)
    }
}
