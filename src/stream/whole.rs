//! A whole stream in one call.

use super::decoder::Decoder;
use super::encoder::{Encoder, compress_bound};
use super::io::{Buffer, Sink, SliceSink, Source};
use super::options::{ModelChoice, Options};
use super::parallel;
use crate::error::{Result, Status};

pub(crate) fn compress(
    source: &mut dyn Source,
    sink: &mut dyn Sink,
    options: &Options,
) -> Result<()> {
    Encoder::start(options, sink)?.write_all(source, sink)
}

/// Writes exactly one block, whatever the method's block size.
pub(crate) fn compress_block(
    mut data: &[u8],
    sink: &mut dyn Sink,
    options: &Options,
) -> Result<()> {
    match Encoder::start(options, sink)? {
        Encoder::Method(mut encoder) => {
            encoder.write_block(data, sink)?;
            encoder.finish(sink)
        }
        encoder => encoder.write_all(&mut data, sink),
    }
}

/// Joins the data of all segments. Junk before the first block is skipped; any later is an error.
pub(crate) fn decompress(
    source: &mut dyn Source,
    sink: &mut dyn Sink,
    options: &Options,
) -> Result<()> {
    decode_rest(Decoder::strict(options), source, sink)
}

/// `decoder` must be between blocks.
fn decode_rest(mut decoder: Decoder, source: &mut dyn Source, sink: &mut dyn Sink) -> Result<()> {
    if decoder.threads() > 1 {
        parallel::decode(&mut decoder, source, sink)?;
        return decoder.finish();
    }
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
            return decoder.finish();
        }
        if !decoder.run(&mut input, sink)? {
            return Err(SliceSink::too_small());
        }
    }
}

/// Returns the length of the output, which always fits [`compress_bound`].
pub(crate) fn compress_buffer(
    mut input: &[u8],
    out: &mut [u8],
    options: &Options,
) -> Result<usize> {
    let mut sink = SliceSink::new(out);
    let error = match compress(&mut { input }, &mut sink, options) {
        Ok(()) => return Ok(sink.filled),
        Err(error) => error,
    };
    // Levels and configs code as they go, so only here can what grew be taken back and stored.
    let grew = error.status == Status::BufferTooSmall
        && !matches!(options.model, ModelChoice::Method(_))
        && out.len() >= compress_bound(input.len(), options)?;
    if !grew {
        return Err(error);
    }
    let mut sink = SliceSink::new(out);
    Encoder::start_stored(options, &mut sink)?.write_all(&mut input, &mut sink)?;
    Ok(sink.filled)
}

/// Returns the length of the output.
pub(crate) fn decompress_buffer(
    mut input: &[u8],
    out: &mut [u8],
    options: &Options,
) -> Result<usize> {
    let mut decoder = Decoder::strict(options);
    let placed = match decoder.threads() {
        1 => 0,
        _ => parallel::decode_in_place(&mut decoder, &mut input, out)?,
    };
    let mut sink = SliceSink::new(&mut out[placed..]);
    decode_rest(decoder, &mut input, &mut sink).map(|()| placed + sink.filled)
}
