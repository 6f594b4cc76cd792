//! The caller's readers and writers as a [`Source`] and a [`Sink`] that trust no result.

use std::ffi::{c_int, c_void};
use std::fmt::Display;

use super::pointer::non_null;
use crate::error::{Error, Result, Status};
use crate::stream::{Sink, Source};

/// Where input comes from. One callback is enough; `read` is used if both are set.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct zpaq_reader {
    /// Passed to the callbacks.
    context: *mut c_void,
    /// Returns the next byte (0 to 255), or -1 at the end of input. Anything else is a failure.
    get: Option<unsafe extern "C" fn(context: *mut c_void) -> c_int>,
    /// Stores 1 to `size` bytes and returns how many. Only 0 means the end of input, and a
    /// negative number is a failure. `size` is 1 to `INT_MAX`.
    read: Option<
        unsafe extern "C" fn(context: *mut c_void, buffer: *mut c_void, size: usize) -> isize,
    >,
}

/// Where output goes. One callback is enough; `write` is used if both are set.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct zpaq_writer {
    /// Passed to the callbacks.
    context: *mut c_void,
    /// Takes one byte (0 to 255). A negative result is a failure.
    put: Option<unsafe extern "C" fn(context: *mut c_void, byte: c_int) -> c_int>,
    /// Takes 1 to `size` bytes and returns how many; it is called again with the rest. Anything
    /// else, 0 too, is a failure. `size` is 1 to `INT_MAX`.
    write: Option<
        unsafe extern "C" fn(context: *mut c_void, buffer: *const c_void, size: usize) -> isize,
    >,
}

/// libzpaq's `read` and `write` take an `int`.
pub(super) const LARGEST_PIECE: usize = c_int::MAX as usize;

pub(super) fn failed(callback: &str, result: impl Display) -> Error {
    Error::new(Status::Callback, format!("the {callback} callback failed: it returned {result}"))
}

pub(super) fn checked_count(callback: &str, result: isize, size: usize) -> Result<usize> {
    let count = usize::try_from(result).map_err(|_| failed(callback, result))?;
    if count > size {
        return Err(failed(callback, format_args!("{count} for a buffer of {size} bytes")));
    }
    Ok(count)
}

/// A copy of a reader that has a callback.
pub(super) struct Input(zpaq_reader);

impl Input {
    /// Safety: `reader` is null or readable, and its callbacks stay callable while this is used.
    pub unsafe fn new(reader: *const zpaq_reader) -> Result<Self> {
        // SAFETY: this function's contract.
        let reader = unsafe { non_null(reader, "reader")?.read() };
        if reader.get.is_none() && reader.read.is_none() {
            return Err(Error::new(Status::NullPointer, "the reader's get and read are both null"));
        }
        Ok(Self(reader))
    }

    /// Like [`Input::new`], with `None` for null.
    pub unsafe fn optional(reader: *const zpaq_reader) -> Result<Option<Self>> {
        // SAFETY: the same contract.
        (!reader.is_null()).then(|| unsafe { Self::new(reader) }).transpose()
    }

    /// A handle's input, which must have been set by now.
    pub fn required(input: &mut Option<Self>) -> Result<&mut Self> {
        let message = "the handle has no input: call its set_input function first";
        input.as_mut().ok_or(Error::new(Status::CallOrder, message))
    }
}

impl Source for Input {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let size = buffer.len().min(LARGEST_PIECE);
        match self.0 {
            zpaq_reader { context, read: Some(read), .. } if size > 0 => {
                // SAFETY: callable by the contract of `new`, and the buffer has `size` bytes.
                let result = unsafe { read(context, buffer.as_mut_ptr().cast(), size) };
                checked_count("read", result, size)
            }
            zpaq_reader { context, get: Some(get), .. } => {
                for (count, byte) in buffer.iter_mut().enumerate() {
                    // SAFETY: callable by the contract of `new`.
                    match unsafe { get(context) } {
                        -1 => return Ok(count),
                        result => *byte = result.try_into().map_err(|_| failed("get", result))?,
                    }
                }
                Ok(buffer.len())
            }
            _ => Ok(0),
        }
    }
}

/// A copy of a writer that has a callback. The default discards.
#[derive(Default)]
pub(super) struct Output(Option<zpaq_writer>);

impl Output {
    /// Safety: `writer` is null or readable, and its callbacks stay callable while this is used.
    pub unsafe fn new(writer: *const zpaq_writer) -> Result<Self> {
        // SAFETY: this function's contract.
        match unsafe { writer.as_ref() } {
            Some(zpaq_writer { put: None, write: None, .. }) => {
                Err(Error::new(Status::NullPointer, "the writer's put and write are both null"))
            }
            writer => Ok(Self(writer.copied())),
        }
    }
}

impl Sink for Output {
    fn write(&mut self, mut data: &[u8]) -> Result<()> {
        match self.0 {
            Some(zpaq_writer { context, write: Some(write), .. }) => {
                while !data.is_empty() {
                    let size = data.len().min(LARGEST_PIECE);
                    // SAFETY: callable by the contract of `new`, and `data` has `size` bytes.
                    let result = unsafe { write(context, data.as_ptr().cast(), size) };
                    match checked_count("write", result, size)? {
                        0 => return Err(failed("write", 0)),
                        count => data = &data[count..],
                    }
                }
            }
            Some(zpaq_writer { context, put: Some(put), .. }) => {
                for &byte in data {
                    // SAFETY: callable by the contract of `new`.
                    let result = unsafe { put(context, byte.into()) };
                    if result < 0 {
                        return Err(failed("put", result));
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}
