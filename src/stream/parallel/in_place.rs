//! Has each worker decode straight into its part of the caller's buffer.
//!
//! No output is held or copied by the calling thread, so no worker waits for an earlier one. The
//! parts are cut by the sizes in the comments, which may be wrong.

use std::sync::{Mutex, PoisonError};

use super::scanner::runs;
use crate::error::Result;
use crate::stream::decoder::Decoder;
use crate::stream::io::{Sink, SliceSink};
use crate::stream::limits::Limits;
use crate::stream::meter::JobMeter;
use crate::transform::Window;
use crate::workers::{Signal, with_pool};

/// A run that waits, or is finished, holds next to no memory.
const PENDING_PER_THREAD: usize = 16;

/// What finished runs leave for later ones, since fresh pages are slow to touch.
type Windows = Mutex<Vec<(Window, u64)>>;

/// Decodes the runs of `input` up to the first that is not as it says, and returns their size.
/// It may leave anything in the rest of `out`, so it does nothing unless they claim all of it.
pub(in crate::stream) fn decode_in_place(
    decoder: &mut Decoder,
    input: &mut &[u8],
    mut out: &mut [u8],
) -> Result<usize> {
    if !suits(decoder, input, out.len() as u64)? {
        return Ok(0);
    }
    let mut windows = Vec::new();
    windows.try_reserve_exact(decoder.threads())?;
    let (threads, windows) = (decoder.threads(), &Mutex::new(windows));
    let (mut waiting, mut filled) = (runs(input, 0), 0);
    with_pool(threads, |pool| {
        while decoder.is_fresh() && pool.has_threads() {
            let room = PENDING_PER_THREAD * threads - pool.pending();
            for (run, needs) in waiting.by_ref().take(room) {
                let size = needs.stated_size().unwrap_or(0) as usize;
                let part = out.split_off_mut(..size).unwrap_or_default();
                let sibling = decoder.sibling(needs.offset == 0, None);
                pool.submit(move |signal| {
                    (work(sibling, run, needs.tables, part, windows, signal), run.len(), size)
                })?;
            }
            match pool.next(|ahead| decoder.meter.tick_ahead(ahead))? {
                Some((Ok(Some(sibling)), consumed, size)) => {
                    decoder.meter.count_output(size as u64);
                    decoder.continue_from(sibling, consumed)?;
                    (*input, filled) = (&input[consumed..], filled + size);
                }
                Some((Err(error), ..)) if !error.is_lack_of_memory() => return Err(error),
                _ => break,
            }
        }
        Ok(filled)
    })
}

/// Whether there are several runs that claim exactly `size` bytes, within the limits.
fn suits(decoder: &mut Decoder, input: &[u8], size: u64) -> Result<bool> {
    let (mut count, mut total, mut tables) = (0, 0u64, 0);
    for (_, needs) in runs(input, 0) {
        decoder.meter.tick_ahead(0)?;
        let Some(stated) = needs.stated_size() else { return Ok(false) };
        (count, total, tables) =
            (count + 1, total.saturating_add(stated), needs.tables.max(tables));
    }
    let limits = decoder.meter.limits;
    let memory = tables.saturating_mul(decoder.threads().min(count) as u64);
    Ok(count > 1 && total == size && size <= limits.output && limits.allow_memory(memory) == memory)
}

/// Gives the decoder back, with no tables, if the run was whole blocks that exactly filled `part`.
fn work(
    mut decoder: Decoder,
    mut run: &[u8],
    memory: u64,
    part: &mut [u8],
    windows: &Windows,
    signal: &Signal,
) -> Result<Option<Decoder>> {
    let windows = || windows.lock().unwrap_or_else(PoisonError::into_inner);
    let limits = Limits { memory: Some(memory), ..decoder.meter.limits };
    decoder.meter = JobMeter::for_worker(limits, signal);
    decoder.give_spare(windows().pop());
    let mut sink = SliceSink::new(part);
    let fitted = decoder.run(&mut run, &mut sink)? && sink.room() == 0;
    let spare = decoder.take_spare();
    windows().extend(spare);
    Ok((fitted && decoder.frames().is_between_blocks()).then_some(decoder))
}
