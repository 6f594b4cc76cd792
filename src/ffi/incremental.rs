//! The push-style handle, one type for both directions.

use std::ffi::{c_int, c_void};

use super::handle::{self, Handle, Opaque, call};
use super::options::{snapshot, zpaq_options};
use super::pointer::{create, give, input_and_output};
use super::status::zpaq_status;
use crate::error::{Error, Result, Status};
use crate::stream::{Flow, IncrementalCompressor, IncrementalDecompressor};

/// An action of `zpaq_stream_run`: more input may follow.
pub const ZPAQ_CONTINUE: c_int = 0;
/// An action of `zpaq_stream_run`: this is the last of the input.
pub const ZPAQ_FINISH: c_int = 1;

/// A state from `zpaq_stream_run`: all input is consumed. Give more, or finish.
pub const ZPAQ_NEED_INPUT: c_int = 0;
/// A state from `zpaq_stream_run`: call again with fresh room and the input that is left.
pub const ZPAQ_NEED_OUTPUT: c_int = 1;
/// A state from `zpaq_stream_run`: the stream is finished, and all its output delivered.
pub const ZPAQ_DONE: c_int = 2;

/// Compresses or decompresses in steps: the caller feeds input and drains output.
pub struct zpaq_stream(Handle<Stream>);

impl Opaque for zpaq_stream {
    type Value = Stream;
    const NAME: &str = "stream";
    fn handle(&self) -> &Handle<Stream> {
        &self.0
    }
}

#[allow(clippy::large_enum_variant, reason = "it is on the heap, and boxing again could abort")]
enum Codec {
    Compress(IncrementalCompressor),
    Decompress(IncrementalDecompressor),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Open,
    Finishing,
    Done,
}

pub(super) struct Stream {
    codec: Codec,
    phase: Phase,
}

impl zpaq_stream {
    fn new(codec: Codec) -> Self {
        Self(Handle::new(Stream { codec, phase: Phase::Open }))
    }
}

impl Stream {
    /// Keeps `flow` true as it goes, so that the caller learns of output that precedes an error.
    fn run(&mut self, action: c_int, input: &[u8], out: &mut [u8], flow: &mut Flow) -> Result<()> {
        if action != ZPAQ_CONTINUE && action != ZPAQ_FINISH {
            let message = format!("action {action} is neither ZPAQ_CONTINUE nor ZPAQ_FINISH");
            return Err(Error::new(Status::InvalidArgument, message));
        }
        if self.phase == Phase::Open {
            *flow = match &mut self.codec {
                Codec::Compress(codec) => codec.push(input, out),
                Codec::Decompress(codec) => codec.push(input, out),
            }?;
            if action == ZPAQ_FINISH && !flow.more_output {
                self.phase = Phase::Finishing;
            }
        } else if action != ZPAQ_FINISH || !input.is_empty() {
            return Err(Error::new(Status::CallOrder, "a stream takes no input after ZPAQ_FINISH"));
        }
        if self.phase == Phase::Finishing {
            let room = &mut out[flow.produced..];
            let last = match &mut self.codec {
                Codec::Compress(codec) => codec.finish(room),
                Codec::Decompress(codec) => codec.finish(room),
            }?;
            flow.produced += last.produced;
            flow.more_output = last.more_output;
            if !last.more_output {
                self.phase = Phase::Done;
            }
        }
        Ok(())
    }
}

/// Makes a stream that writes what `zpaq_compress` would. A `ZPAQ_ERROR_BAD_CONFIG` from running
/// it is fatal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_stream_new_compress(
    options: *const zpaq_options,
    stream: *mut *mut zpaq_stream,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        create(stream, || {
            let codec = IncrementalCompressor::new(&snapshot(options)?)?;
            Ok(zpaq_stream::new(Codec::Compress(codec)))
        })
    }
}

/// Makes a stream that decodes, and fails, as `zpaq_decompress` would.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_stream_new_decompress(
    options: *const zpaq_options,
    stream: *mut *mut zpaq_stream,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        create(stream, || {
            let codec = IncrementalDecompressor::new(&snapshot(options)?);
            Ok(zpaq_stream::new(Codec::Decompress(codec)))
        })
    }
}

/// Frees a stream, finished or not. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_stream_free(stream: *mut zpaq_stream) {
    // SAFETY: the header's rules.
    unsafe { handle::free(stream) }
}

/// Consumes `*consumed` bytes of `input`, and produces `*produced` bytes in `output`. The buffers
/// must not overlap. On success `*state` says what to do next.
///
/// `action` is `ZPAQ_CONTINUE` until the last of the input, and from then on `ZPAQ_FINISH`, until
/// the state is `ZPAQ_DONE`. Decompressing needs that too: a ZPAQ stream has no end mark, so only
/// finishing shows that it was not cut short.
///
/// `ZPAQ_ERROR_CALL_ORDER`: new input or `ZPAQ_CONTINUE` after the stream has begun to finish.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_stream_run(
    stream: *mut zpaq_stream,
    action: c_int,
    input: *const c_void,
    input_size: usize,
    consumed: *mut usize,
    output: *mut c_void,
    output_capacity: usize,
    produced: *mut usize,
    state: *mut c_int,
) -> zpaq_status {
    let mut flow = Flow { consumed: 0, produced: 0, more_output: false };
    // SAFETY: the header's rules.
    unsafe {
        let status = call(stream, |stream| {
            let (input, output) = input_and_output(input, input_size, output, output_capacity)?;
            stream.run(action, input, output, &mut flow)?;
            let next = match stream.phase {
                Phase::Done => ZPAQ_DONE,
                _ if flow.more_output => ZPAQ_NEED_OUTPUT,
                _ => ZPAQ_NEED_INPUT,
            };
            give(state, next);
            Ok(())
        });
        give(consumed, flow.consumed);
        give(produced, flow.produced);
        status
    }
}
