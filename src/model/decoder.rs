//! Decodes modelled segments with the fastest engine at hand.

use super::plain::PlainDecoder;
use crate::engine::{Engine, Meter, Step};
use crate::error::Result;
use crate::format::BlockHeader;
use crate::zpaql::{metered, step};

pub(crate) struct ModelDecoder(PlainDecoder);

impl ModelDecoder {
    pub fn new(header: &BlockHeader, _engine: Engine) -> Result<Self> {
        PlainDecoder::new(header).map(Self)
    }

    pub fn decode(&mut self, input: &[u8], out: &mut [u8], meter: &mut dyn Meter) -> Result<Step> {
        self.0.predictor.memory.expect(input.len());
        let (mut consumed, mut produced) = (0, 0);
        let stop = metered(meter, "HCOMP", |fuel| {
            let (read, written, stop) = self.0.run(&input[consumed..], &mut out[produced..], fuel);
            consumed += read;
            produced += written;
            stop
        })?;
        Ok(step(consumed, produced, stop))
    }
}
