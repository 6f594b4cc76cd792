//! A whole stream in one call.

use super::decoder::{Decoder, UNLIMITED};
use super::encoder::Encoder;
use super::io::{Buffer, Sink, SliceSink, Source};
use super::options::Options;
use crate::error::Result;

pub(crate) fn compress(
    source: &mut dyn Source,
    sink: &mut dyn Sink,
    options: &Options,
) -> Result<()> {
    let mut encoder = Encoder::start(options, sink)?;
    Buffer::default().pump(source, UNLIMITED, |data| encoder.write(data, sink))?;
    encoder.finish(sink)
}

/// Joins the data of all segments. Junk before the first block is skipped; any later is an error.
pub(crate) fn decompress(
    source: &mut dyn Source,
    sink: &mut dyn Sink,
    options: &Options,
) -> Result<()> {
    let mut decoder = Decoder::strict(options);
    let mut buffer = Buffer::default();
    loop {
        let mut input = match source.lend(usize::MAX) {
            Some(input) => input,
            None => {
                buffer.refill(source)?;
                buffer.waiting()
            }
        };
        if input.is_empty() {
            return decoder.frames().check_end();
        }
        if !decoder.run(&mut input, sink)? {
            return Err(SliceSink::too_small());
        }
    }
}

/// Returns the length of the output.
pub(crate) fn compress_buffer(
    mut input: &[u8],
    out: &mut [u8],
    options: &Options,
) -> Result<usize> {
    let mut sink = SliceSink::new(out);
    compress(&mut input, &mut sink, options).map(|()| sink.filled)
}

/// Returns the length of the output.
pub(crate) fn decompress_buffer(
    mut input: &[u8],
    out: &mut [u8],
    options: &Options,
) -> Result<usize> {
    let mut sink = SliceSink::new(out);
    decompress(&mut input, &mut sink, options).map(|()| sink.filled)
}
