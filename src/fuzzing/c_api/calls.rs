//! The calls that a script can make. In each family, `x` and `y` choose the arguments.
//!
//! Safety, for every function here: the handles are null or live, and the pipes outlive them.

#![allow(unsafe_op_in_unsafe_fn, reason = "nearly every line is a call into the C API")]

use std::ffi::c_int;
use std::ptr::{null, null_mut};
use std::rc::Rc;

use super::pipe::Pipe;
use crate::error::Status;
use crate::ffi::*;
use crate::fuzzing::input::{MEMORY_LIMIT, OUTPUT_LIMIT, WORK_LIMIT, piece_size};

/// Follows every output buffer, and must stay as it is.
const FENCE: [u8; 64] = [0xa5; 64];

/// A handle, with the fatal status that all its later calls must repeat.
struct Slot<T> {
    handle: *mut T,
    failure: Option<zpaq_status>,
    free: unsafe extern "C" fn(*mut T),
}

impl<T> Slot<T> {
    fn new(free: unsafe extern "C" fn(*mut T)) -> Self {
        Self { handle: null_mut(), failure: None, free }
    }

    /// Frees the handle, and gives the place for a new one.
    fn renew(&mut self) -> &mut *mut T {
        *self = Self::new(self.free);
        &mut self.handle
    }

    fn record(&mut self, status: zpaq_status) -> zpaq_status {
        assert_eq!(self.failure.unwrap_or(status), status, "a fatal failure did not stay");
        self.failure = (status > Status::BadMethod as zpaq_status).then_some(status);
        status
    }
}

impl<T> Drop for Slot<T> {
    fn drop(&mut self) {
        // SAFETY: the handle is null or live, and is not used again.
        unsafe { (self.free)(self.handle) }
    }
}

pub(super) struct Session {
    options: Slot<zpaq_options>,
    stream: Slot<zpaq_stream>,
    compressor: Slot<zpaq_compressor>,
    decompresser: Slot<zpaq_decompresser>,
    input: Rc<Pipe>,
    output: Rc<Pipe>,
    /// Each is followed by a 0, so that it serves as a string too.
    blobs: [Vec<u8>; 6],
}

/// Calls `fill` with a buffer, and returns as many bytes as it says that it wrote.
fn fenced(
    capacity: usize,
    fill: impl FnOnce(*mut u8, &mut usize) -> zpaq_status,
) -> (zpaq_status, Vec<u8>) {
    let (mut buffer, mut length) = ([vec![0; capacity], FENCE.into()].concat(), usize::MAX);
    let status = fill(buffer.as_mut_ptr(), &mut length);
    assert!(length <= capacity && buffer[capacity..] == FENCE, "a buffer overflowed");
    buffer.truncate(length);
    (status, buffer)
}

/// 0 means everything.
fn quota(choice: u8) -> i64 {
    i64::from(choice) - 1
}

impl Session {
    pub fn new(blobs: [&[u8]; 6]) -> Self {
        let mut session = Self {
            options: Slot::new(zpaq_options_free),
            stream: Slot::new(zpaq_stream_free),
            compressor: Slot::new(zpaq_compressor_free),
            decompresser: Slot::new(zpaq_decompresser_free),
            input: Rc::default(),
            output: Rc::default(),
            blobs: blobs.map(|blob| [blob, &[0]].concat()),
        };
        // SAFETY: the handle is used only once it is made.
        unsafe {
            assert_eq!(zpaq_options_new(session.options.renew()), 0);
            let options = session.options.handle;
            assert_eq!(zpaq_options_set_memory_limit(options, MEMORY_LIMIT), 0);
            assert_eq!(zpaq_options_set_work_limit(options, WORK_LIMIT), 0);
            assert_eq!(zpaq_options_set_output_limit(options, OUTPUT_LIMIT), 0);
        }
        session
    }

    pub fn has_output(&self) -> bool {
        !self.output.bytes.borrow().is_empty()
    }

    /// One of the blobs, or null with a size of 0 or 1.
    fn blob<T>(&self, choice: u8) -> (*const T, usize) {
        match self.blobs.get(usize::from(choice % 8)) {
            Some(blob) => (blob.as_ptr().cast(), blob.len() - 1),
            None => (null(), usize::from(choice % 2)),
        }
    }

    pub unsafe fn options(&mut self, function: u8, x: u8, y: u8) -> zpaq_status {
        let (options, (text, size)) = (self.options.handle, self.blob(x));
        let args = [c_int::from(y); 10];
        match function % 9 {
            0 => zpaq_options_set_method(options, text),
            1 => zpaq_options_set_level(options, (x % 5).into()),
            2 => zpaq_options_set_config(options, text, size, args.as_ptr(), usize::from(y) % 11),
            3 => zpaq_options_set_filename(options, text),
            4 => zpaq_options_set_comment(options, text),
            5 => zpaq_options_set_checksum(options, (x % 2).into()),
            6 => zpaq_options_set_model(options, text),
            7 => zpaq_options_set_threads(options, 1 + c_int::from(x % 3)),
            _ => zpaq_options_set_verify(options, (x % 2).into()),
        }
    }

    pub unsafe fn whole(&mut self, function: u8, x: u8, y: u8) -> zpaq_status {
        let (options, (data, size)) = (self.options.handle, self.blob(x));
        let (reader, writer) = (&self.input.reader(y), &self.output.writer(y >> 2));
        match function % 8 {
            0 => {
                let mut bound = 0;
                zpaq_compress_bound(options, size, &mut bound);
                let capacity = bound.saturating_sub(y.into());
                let (status, _) = fenced(capacity, |out, length| {
                    zpaq_compress_buffer(options, data, size, out.cast(), capacity, length)
                });
                let fitted = status != Status::BufferTooSmall as zpaq_status;
                assert!(fitted || capacity < bound, "the bound is too small");
                status
            }
            1 => {
                zpaq_decompress_size_hint(data, size, &mut 0);
                let capacity = piece_size(y) - 1;
                let decompress = |out: *mut u8, length: &mut usize| {
                    zpaq_decompress_buffer(options, data, size, out.cast(), capacity, length)
                };
                fenced(capacity, decompress).0
            }
            2 => zpaq_compress(options, reader, writer),
            3 => zpaq_compress_block(options, data, size, writer),
            4 => zpaq_decompress(options, reader, writer),
            5 => zpaq_assemble(data.cast(), size, null(), 0, writer, writer, writer),
            6 => zpaq_disassemble(data, size, self.blob(y).0, self.blob::<u8>(y).1, writer),
            _ => zpaq_method_config(data.cast(), writer, [0; ZPAQ_METHOD_ARGS].as_mut_ptr()),
        }
    }

    pub unsafe fn stream(&mut self, function: u8, x: u8, y: u8) -> zpaq_status {
        let action = match function % 5 {
            0 => return zpaq_stream_new_compress(self.options.handle, self.stream.renew()),
            1 => return zpaq_stream_new_decompress(self.options.handle, self.stream.renew()),
            other => c_int::from(other) - 2,
        };
        let mut input = self.input.bytes.borrow_mut();
        let (size, capacity) = ((piece_size(x) - 1).min(input.len()), piece_size(y) - 1);
        let (data, mut consumed, mut state) = (input.make_contiguous().as_ptr().cast(), 0, 0);
        let (status, produced) = fenced(capacity, |out, length| {
            let (stream, out) = (self.stream.handle, out.cast());
            zpaq_stream_run(
                stream,
                action,
                data,
                size,
                &mut consumed,
                out,
                capacity,
                length,
                &mut state,
            )
        });
        assert!(consumed <= size);
        assert!(status != 0 || state == ZPAQ_NEED_OUTPUT || consumed == size, "input is left over");
        input.drain(..consumed);
        self.output.bytes.borrow_mut().extend(produced);
        self.stream.record(status)
    }

    /// A compressor's settings and questions.
    pub unsafe fn compressor(&mut self, function: u8, x: u8) -> zpaq_status {
        let compressor = self.compressor.handle;
        let status = match function % 8 {
            0 => {
                assert_eq!(zpaq_compressor_new(self.options.handle, self.compressor.renew()), 0);
                self.compressor(1, x);
                return self.compressor(2, x >> 2);
            }
            1 => zpaq_compressor_set_input(compressor, &self.input.reader(x)),
            2 => zpaq_compressor_set_output(compressor, &self.output.writer(x)),
            3 => zpaq_compressor_set_verify(compressor, (x % 2).into()),
            4 => zpaq_compressor_hcomp(compressor, &mut null(), &mut 0),
            5 => zpaq_compressor_pcomp(compressor, &mut null(), &mut 0),
            6 => zpaq_compressor_get_size(compressor, &mut 0),
            _ => zpaq_compressor_get_checksum(compressor, [0; 20].as_mut_ptr()),
        };
        self.compressor.record(status)
    }

    /// A compressor's steps through a block.
    pub unsafe fn block(&mut self, function: u8, x: u8, y: u8) -> zpaq_status {
        let (compressor, (data, size)) = (self.compressor.handle, self.blob(x));
        let mut digest = [y; 20];
        let sha1 = if y.is_multiple_of(2) { digest.as_mut_ptr() } else { null_mut() };
        let store = (x % 2).into();
        let status = match function % 11 {
            0 => zpaq_compressor_write_tag(compressor),
            1 => zpaq_compressor_start_block_level(compressor, (x % 5).into()),
            2 => zpaq_compressor_start_block_hcomp(compressor, data, size),
            3 => {
                zpaq_compressor_start_block_config(compressor, data.cast(), size, null(), 0, null())
            }
            4 => zpaq_compressor_start_segment(compressor, data.cast(), self.blob(y).0),
            5 => zpaq_compressor_post_process(compressor, data, size),
            6 => zpaq_compressor_compress(compressor, quota(x), &mut 0),
            7 => zpaq_compressor_end_segment(compressor, sha1),
            8 => zpaq_compressor_end_segment_checksum(compressor, store, &mut 0, sha1, &mut 0),
            9 => zpaq_compressor_end_block(compressor),
            _ => zpaq_compressor_abandon_block(compressor),
        };
        self.compressor.record(status)
    }

    pub unsafe fn decompresser(&mut self, function: u8, x: u8) -> zpaq_status {
        let (decompresser, writer) = (self.decompresser.handle, &self.output.writer(x));
        let status = match function % 12 {
            0 => {
                assert_eq!(
                    zpaq_decompresser_new(self.options.handle, self.decompresser.renew()),
                    0
                );
                self.decompresser(1, x);
                return self.decompresser(2, x >> 2);
            }
            1 => zpaq_decompresser_set_input(decompresser, &self.input.reader(x)),
            2 => zpaq_decompresser_set_output(decompresser, writer),
            3 => zpaq_decompresser_set_verify(decompresser, (x % 2).into()),
            4 => zpaq_decompresser_find_block(decompresser, &mut 0, &mut 0),
            5 => zpaq_decompresser_find_filename(decompresser, writer, &mut 0),
            6 => zpaq_decompresser_read_comment(decompresser, writer),
            7 => zpaq_decompresser_decompress(decompresser, quota(x), &mut 0),
            8 => zpaq_decompresser_read_segment_end(decompresser, &mut 0, [0; 20].as_mut_ptr()),
            9 => zpaq_decompresser_pcomp(decompresser, &mut null(), &mut 0),
            10 => zpaq_decompresser_hcomp(decompresser, &mut null(), &mut 0),
            _ => return zpaq_decompresser_buffered(decompresser, &mut 0),
        };
        self.decompresser.record(status)
    }

    /// Changes what the callbacks do, and calls nothing.
    pub fn pipes(&mut self, function: u8, x: u8) -> zpaq_status {
        match function % 5 {
            0 => {
                let (_, blob) = self.blobs[usize::from(x) % 6].split_last().unwrap();
                self.input.bytes.replace(blob.to_vec().into());
            }
            1 => {
                let mut written = self.output.bytes.take();
                written.truncate(4096);
                self.input.bytes.replace(written);
            }
            2 => [&self.input, &self.output]
                .iter()
                .for_each(|pipe| pipe.piece.set(piece_size(x) - 1)),
            3 => self.input.failure_in.set(Some(x)),
            _ => self.output.failure_in.set(Some(x)),
        }
        0
    }
}
