//! A whole stream in one call: buffer to buffer, and reader to writer.

use std::ffi::c_void;

use super::callbacks::{Input, Output, zpaq_reader, zpaq_writer};
use super::guard::guard;
use super::options::{snapshot, zpaq_options};
use super::pointer::{bytes, give, input_and_output};
use super::status::zpaq_status;
use crate::error::{Error, Status};
use crate::stream;

/// Sets `*bound` to a capacity with which `zpaq_compress_buffer` never runs out of room for
/// `input_size` bytes and these options. With a method, no other call writes more either.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compress_bound(
    options: *const zpaq_options,
    input_size: usize,
    bound: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        give(bound, stream::compress_bound(input_size, &snapshot(options)?)?);
        Ok(())
    })
}

/// Compresses `input` into `output`, and sets `*output_size` (to 0 on failure). The buffers must
/// not overlap.
///
/// `ZPAQ_ERROR_BUFFER_TOO_SMALL`: the result needs more than `output_capacity` bytes. Nothing is
/// written past them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compress_buffer(
    options: *const zpaq_options,
    input: *const c_void,
    input_size: usize,
    output: *mut c_void,
    output_capacity: usize,
    output_size: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        give(output_size, 0);
        let (input, output) = input_and_output(input, input_size, output, output_capacity)?;
        give(output_size, stream::compress_buffer(input, output, &snapshot(options)?)?);
        Ok(())
    })
}

/// Sets `*size` to the sum of the sizes in the comments of `input`, without decoding it. For what
/// a method wrote, that is the size of the data. It is only a hint: a comment can say anything, so
/// bound it before you allocate.
///
/// `ZPAQ_ERROR_NOT_FOUND`: a comment does not start with a number, or the comments cannot be found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompress_size_hint(
    input: *const c_void,
    input_size: usize,
    size: *mut u64,
) -> zpaq_status {
    let unstated = || Error::new(Status::NotFound, "the stream does not state its size");
    // SAFETY: the header's rules.
    guard(|| unsafe {
        give(size, 0);
        give(size, stream::stated_size(bytes(input, input_size, "input")?).ok_or_else(unstated)?);
        Ok(())
    })
}

/// Decompresses every block of `input` into `output`, and sets `*output_size` (to 0 on failure).
/// The buffers must not overlap. Threads are quickest if the capacity is exactly what
/// `zpaq_decompress_size_hint` gives; then any of it may be written. Fails as `zpaq_decompress` does, and:
///
/// `ZPAQ_ERROR_BUFFER_TOO_SMALL`: the result needs more than `output_capacity` bytes. Nothing is
/// written past them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompress_buffer(
    options: *const zpaq_options,
    input: *const c_void,
    input_size: usize,
    output: *mut c_void,
    output_capacity: usize,
    output_size: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        give(output_size, 0);
        let (input, output) = input_and_output(input, input_size, output, output_capacity)?;
        give(output_size, stream::decompress_buffer(input, output, &snapshot(options)?)?);
        Ok(())
    })
}

/// Compresses all that `reader` gives to `writer`, in memory that the block size or the model
/// bounds. With a method, empty input gives empty output.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compress(
    options: *const zpaq_options,
    reader: *const zpaq_reader,
    writer: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        stream::compress(&mut Input::new(reader)?, &mut Output::new(writer)?, &snapshot(options)?)
    })
}

/// Compresses `input` to `writer` as exactly one block, even if it is empty or above the method's
/// block size. The callbacks must not change `input`.
///
/// `ZPAQ_ERROR_LIMIT`: a method's block cannot hold more than 2 GiB less 4096 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compress_block(
    options: *const zpaq_options,
    input: *const c_void,
    input_size: usize,
    writer: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let input = bytes(input, input_size, "input")?;
        stream::compress_block(input, &mut Output::new(writer)?, &snapshot(options)?)
    })
}

/// Decompresses every block that `reader` gives to `writer`. Data is written before its checksum
/// is read, so trust it only after `ZPAQ_OK`. Other bytes before the first block are skipped. Empty
/// input gives empty output, since that is how libzpaq compresses it.
///
/// `ZPAQ_ERROR_NOT_ZPAQ`: the input is not empty, and holds no block.
/// `ZPAQ_ERROR_TRUNCATED`: the input ends inside a block.
/// `ZPAQ_ERROR_CORRUPT`: the input breaks the format, has other bytes after a block, or has a
/// program that fails.
/// `ZPAQ_ERROR_CHECKSUM`: a segment decodes to other data than its checksum says.
/// `ZPAQ_ERROR_UNSUPPORTED`: a block is of an unknown level or type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompress(
    options: *const zpaq_options,
    reader: *const zpaq_reader,
    writer: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        stream::decompress(&mut Input::new(reader)?, &mut Output::new(writer)?, &snapshot(options)?)
    })
}
