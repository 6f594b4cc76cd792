//! The handle that mirrors libzpaq's `Decompresser`, and can verify checksums as well.

use std::ffi::c_int;
use std::mem;

use super::callbacks::{Input, Output, zpaq_reader, zpaq_writer};
use super::handle::{self, Handle, Opaque, call, inspect};
use super::options::{snapshot, zpaq_options};
use super::pointer::{create, give, lend};
use super::status::zpaq_status;
use crate::crypto::{Sha1, Sha1Digest};
use crate::error::{Error, Result, Status};
use crate::stream::{Decompresser, Sink};

/// Reads a stream block by block and segment by segment, like libzpaq's `Decompresser`:
///
/// ```text
/// while find_block:
///   while find_filename:  read_comment  [decompress...]  read_segment_end
/// ```
///
/// `find_block` may also come early, and abandons the block. Any other order is
/// `ZPAQ_ERROR_CALL_ORDER`. Damaged input fails as in `zpaq_decompress`.
pub struct zpaq_decompresser(Handle<Reading>);

/// The codec with its reader, its writer and the hash of the segment.
pub(super) struct Reading {
    codec: Decompresser,
    input: Option<Input>,
    output: Output,
    verify: bool,
    hash: SegmentHash,
}

enum SegmentHash {
    NotStarted,
    Off,
    Running(Sha1),
    Complete(Sha1Digest),
}

struct HashingSink<'a> {
    hash: &'a mut SegmentHash,
    output: &'a mut Output,
}

impl Sink for HashingSink<'_> {
    fn write(&mut self, data: &[u8]) -> Result<()> {
        if let SegmentHash::Running(hasher) = self.hash {
            hasher.update(data);
        }
        self.output.write(data)
    }
}

impl Reading {
    fn decompress(&mut self, limit: Option<u64>) -> Result<bool> {
        let input = Input::required(&mut self.input)?;
        if let SegmentHash::NotStarted = self.hash {
            self.hash =
                if self.verify { SegmentHash::Running(Sha1::new()) } else { SegmentHash::Off };
        }
        let mut sink = HashingSink { hash: &mut self.hash, output: &mut self.output };
        let more = self.codec.decompress(input, &mut sink, limit)?;
        if !more && let SegmentHash::Running(hasher) = &mut self.hash {
            self.hash = SegmentHash::Complete(hasher.finish());
        }
        Ok(more)
    }

    fn read_segment_end(&mut self) -> Result<Option<Sha1Digest>> {
        let stored = self.codec.read_segment_end(Input::required(&mut self.input)?)?;
        match (mem::replace(&mut self.hash, SegmentHash::Off), stored) {
            (SegmentHash::Complete(actual), Some(stored)) if actual != stored => {
                Err(Error::new(Status::Checksum, "a segment does not match its SHA-1 checksum"))
            }
            _ => Ok(stored),
        }
    }
}

impl Opaque for zpaq_decompresser {
    type Value = Reading;
    const NAME: &str = "decompresser";
    fn handle(&self) -> &Handle<Reading> {
        &self.0
    }
}

/// Makes a decompresser with no input, whose output is discarded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_new(
    options: *const zpaq_options,
    decompresser: *mut *mut zpaq_decompresser,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        create(decompresser, || {
            let options = snapshot(options)?;
            let reading = Reading {
                codec: Decompresser::new(&options),
                input: None,
                output: Output::default(),
                verify: options.verify_checksums,
                hash: SegmentHash::Off,
            };
            Ok(zpaq_decompresser(Handle::new(reading)))
        })
    }
}

/// Frees a decompresser at any point, without calling its reader or writer. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_free(decompresser: *mut zpaq_decompresser) {
    // SAFETY: the header's rules.
    unsafe { handle::free(decompresser) }
}

/// Sets the input, at any time. NULL removes it. Bytes that were read ahead are kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_set_input(
    decompresser: *mut zpaq_decompresser,
    reader: *const zpaq_reader,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { call(decompresser, |this| Input::optional(reader).map(|input| this.input = input)) }
}

/// Sets the output, at any time. NULL discards it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_set_output(
    decompresser: *mut zpaq_decompresser,
    writer: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { call(decompresser, |this| Output::new(writer).map(|output| this.output = output)) }
}

/// Overrides `zpaq_options_set_verify` for the segments whose decompression has not begun.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_set_verify(
    decompresser: *mut zpaq_decompresser,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            this.verify = enabled != 0;
            Ok(())
        })
    }
}

/// Finds the next block. Sets `*found` to 1 and `*memory` to the bytes that decoding it needs, or
/// both to 0 at the end of the input.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_find_block(
    decompresser: *mut zpaq_decompresser,
    found: *mut c_int,
    memory: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            let block = this.codec.find_block(Input::required(&mut this.input)?)?;
            give(found, block.is_some().into());
            give(memory, block.unwrap_or(0));
            Ok(())
        })
    }
}

/// Lends the block's header, with its two length bytes, until the next call on the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_hcomp(
    decompresser: *mut zpaq_decompresser,
    hcomp: *mut *const u8,
    hcomp_size: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            this.codec.hcomp().map(|code| lend(Some(code), hcomp, hcomp_size))
        })
    }
}

/// Finds the next segment, writes its name to `filename` and sets `*found` to 1, or sets it to 0 at
/// the end of the block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_find_filename(
    decompresser: *mut zpaq_decompresser,
    filename: *const zpaq_writer,
    found: *mut c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            let mut filename = Output::new(filename)?;
            let name = this.codec.find_filename(Input::required(&mut this.input)?)?;
            give(found, name.is_some().into());
            filename.write(name.unwrap_or_default())
        })
    }
}

/// Writes the segment's comment to `comment`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_read_comment(
    decompresser: *mut zpaq_decompresser,
    comment: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            Output::new(comment)?
                .write(this.codec.read_comment(Input::required(&mut this.input)?)?)?;
            this.hash = SegmentHash::NotStarted;
            Ok(())
        })
    }
}

/// Decodes at most `size` bytes, or the rest of the segment if `size` is negative. A post-processor
/// may turn them into more or fewer. Sets `*more` to 0 if the segment ended, and otherwise to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_decompress(
    decompresser: *mut zpaq_decompresser,
    size: i64,
    more: *mut c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            this.decompress(u64::try_from(size).ok())
                .map(|unfinished| give(more, unfinished.into()))
        })
    }
}

/// Lends the block's PCOMP program, without length bytes, until the next call on the handle. Gives
/// NULL and 0 if there is none. It is known once decompression has begun, even with a `size` of 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_pcomp(
    decompresser: *mut zpaq_decompresser,
    pcomp: *mut *const u8,
    pcomp_size: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            lend(this.codec.pcomp().and_then(|code| code.get(2..)), pcomp, pcomp_size);
            Ok(())
        })
    }
}

/// Ends the segment. If it stores a checksum, sets `*has_sha1` to 1 and writes `ZPAQ_SHA1_SIZE`
/// bytes to `sha1`; otherwise sets it to 0. Data that was not decompressed is skipped, and then
/// the rest of the block can only be skipped too.
///
/// `ZPAQ_ERROR_CHECKSUM`: verifying is on, the segment was decompressed until `*more` was 0, and
/// its data does not match the checksum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_read_segment_end(
    decompresser: *mut zpaq_decompresser,
    has_sha1: *mut c_int,
    sha1: *mut u8,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(decompresser, |this| {
            let stored = this.read_segment_end()?;
            give(has_sha1, stored.is_some().into());
            if let Some(digest) = stored {
                give(sha1.cast(), digest);
            }
            Ok(())
        })
    }
}

/// Gives the number of bytes that were read ahead and not yet used. Works on a failed handle too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_decompresser_buffered(
    decompresser: *mut zpaq_decompresser,
    size: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { inspect(decompresser, |this| give(size, this.codec.buffered())) }
}
