//! The handle that mirrors libzpaq's `Compressor`.

use std::ffi::{c_char, c_int, c_void};

use super::assembler::config_and_args;
use super::callbacks::{Input, Output, zpaq_reader, zpaq_writer};
use super::handle::{self, Handle, Opaque, call};
use super::options::{snapshot, zpaq_options};
use super::pointer::{bytes, create, give, lend, optional_bytes, string};
use super::status::zpaq_status;
use crate::crypto::Sha1Digest;
use crate::stream::{Compressor, Sink};

/// Writes a stream block by block and segment by segment, like libzpaq's `Compressor`:
///
/// ```text
/// for each block:
///   [write_tag]  start_block_level, _hcomp or _config
///   for each segment:  start_segment  [post_process]  compress...  end_segment
///   end_block
/// ```
///
/// Any other order is `ZPAQ_ERROR_CALL_ORDER`.
pub struct zpaq_compressor(Handle<Writing>);

/// The codec with its reader and writer.
pub(super) struct Writing {
    codec: Compressor,
    input: Option<Input>,
    output: Output,
}

impl Opaque for zpaq_compressor {
    type Value = Writing;
    const NAME: &str = "compressor";
    fn handle(&self) -> &Handle<Writing> {
        &self.0
    }
}

/// Makes a compressor with no input, whose output is discarded. The model, names and checksums
/// come from the calls below, not from `options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_new(
    options: *const zpaq_options,
    compressor: *mut *mut zpaq_compressor,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        create(compressor, || {
            let codec = Compressor::new(&snapshot(options)?);
            let writing = Writing { codec, input: None, output: Output::default() };
            Ok(zpaq_compressor(Handle::new(writing)))
        })
    }
}

/// Frees a compressor at any point, without calling its reader or writer. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_free(compressor: *mut zpaq_compressor) {
    // SAFETY: the header's rules.
    unsafe { handle::free(compressor) }
}

/// Sets the input, at any time. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_set_input(
    compressor: *mut zpaq_compressor,
    reader: *const zpaq_reader,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { call(compressor, |this| Input::optional(reader).map(|input| this.input = input)) }
}

/// Sets the output, at any time. NULL discards it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_set_output(
    compressor: *mut zpaq_compressor,
    writer: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { call(compressor, |this| Output::new(writer).map(|output| this.output = output)) }
}

/// Sets verify mode, which is off by default. Set it before a block starts. In this mode the input
/// is also run through the block's post-processor, and the result is hashed and counted, for
/// comparison with the data before the caller's preprocessing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_set_verify(
    compressor: *mut zpaq_compressor,
    enabled: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            this.codec.set_verify(enabled != 0);
            Ok(())
        })
    }
}

/// Writes the 13-byte tag that lets a reader find the next block after other data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_write_tag(
    compressor: *mut zpaq_compressor,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { call(compressor, |this| this.codec.write_tag(&mut this.output)) }
}

/// Starts a block with a classic model: 1, 2 or 3.
///
/// `ZPAQ_ERROR_INVALID_ARGUMENT`: there is no such level.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_start_block_level(
    compressor: *mut zpaq_compressor,
    level: c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { call(compressor, |this| this.codec.start_block_level(level, &mut this.output)) }
}

/// Starts a block with a header in byte code, which begins with its two length bytes.
///
/// `ZPAQ_ERROR_INVALID_ARGUMENT`: the header is not valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_start_block_hcomp(
    compressor: *mut zpaq_compressor,
    hcomp: *const c_void,
    hcomp_size: usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            this.codec.start_block_header(bytes(hcomp, hcomp_size, "hcomp")?, &mut this.output)
        })
    }
}

/// Starts a block with a ZPAQL config. The arguments are those of `zpaq_assemble`.
///
/// `ZPAQ_ERROR_BAD_CONFIG`: the config does not assemble.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_start_block_config(
    compressor: *mut zpaq_compressor,
    config: *const c_char,
    config_size: usize,
    args: *const c_int,
    arg_count: usize,
    pcomp_command: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            let (config, args) = config_and_args(config, config_size, args, arg_count)?;
            let mut pcomp_command = Output::new(pcomp_command)?;
            pcomp_command.write(&this.codec.start_block_config(config, &args, &mut this.output)?)
        })
    }
}

/// Lends the block's header, with its two length bytes, until the next call on the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_hcomp(
    compressor: *mut zpaq_compressor,
    hcomp: *mut *const u8,
    hcomp_size: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| this.codec.hcomp().map(|code| lend(Some(code), hcomp, hcomp_size)))
    }
}

/// Lends the PCOMP program of the block's config, without length bytes, until the next call on the
/// handle. Gives NULL and 0 if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_pcomp(
    compressor: *mut zpaq_compressor,
    pcomp: *mut *const u8,
    pcomp_size: *mut usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            lend(this.codec.pcomp().and_then(|code| code.get(2..)), pcomp, pcomp_size);
            Ok(())
        })
    }
}

/// Starts a segment. NULL is the same as "", and an empty filename continues the previous file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_start_segment(
    compressor: *mut zpaq_compressor,
    filename: *const c_char,
    comment: *const c_char,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            this.codec.start_segment(string(filename), string(comment), &mut this.output)
        })
    }
}

/// Stores the block's post-processor, before the data of its first segment. `pcomp` is byte code
/// without length bytes. NULL, like leaving this call out, stores the config's, if it has one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_post_process(
    compressor: *mut zpaq_compressor,
    pcomp: *const c_void,
    pcomp_size: usize,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            let program = optional_bytes(pcomp, pcomp_size, "pcomp")?;
            this.codec.post_process(program, &mut this.output)
        })
    }
}

/// Reads and compresses at most `size` bytes, or all the input if `size` is negative. Sets `*more`
/// to 0 if the input ended, and otherwise to 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_compress(
    compressor: *mut zpaq_compressor,
    size: i64,
    more: *mut c_int,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            let limit = u64::try_from(size).ok();
            let unfinished = if size == 0 {
                this.codec.compress(&mut &[][..], &mut this.output, limit)?
            } else {
                this.codec.compress(Input::required(&mut this.input)?, &mut this.output, limit)?
            };
            give(more, unfinished.into());
            Ok(())
        })
    }
}

/// Ends the segment. Stores `ZPAQ_SHA1_SIZE` bytes from `sha1` as its checksum, or none if NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_end_segment(
    compressor: *mut zpaq_compressor,
    sha1: *const u8,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            let checksum = sha1.cast::<Sha1Digest>().as_ref().copied();
            this.codec.end_segment(checksum.as_ref(), &mut this.output)
        })
    }
}

/// Ends the segment. In verify mode, sets `*verified` to 1, gives the SHA-1 and the size of the
/// post-processed data, and stores that checksum if `store` is set. Otherwise only sets
/// `*verified` to 0, and stores no checksum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_end_segment_checksum(
    compressor: *mut zpaq_compressor,
    store: c_int,
    verified: *mut c_int,
    sha1: *mut u8,
    size: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            let result = this.codec.end_segment_checksum(store != 0, &mut this.output)?;
            give(verified, result.is_some().into());
            if let Some((digest, length)) = result {
                give(sha1.cast(), digest);
                give(size, length);
            }
            Ok(())
        })
    }
}

/// Gives the number of bytes that verify mode has hashed since its hash was last taken.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_get_size(
    compressor: *mut zpaq_compressor,
    size: *mut u64,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            give(size, this.codec.size());
            Ok(())
        })
    }
}

/// Takes the hash of verify mode: writes `ZPAQ_SHA1_SIZE` bytes to `sha1`, and starts a new hash.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_get_checksum(
    compressor: *mut zpaq_compressor,
    sha1: *mut u8,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            give(sha1.cast(), this.codec.checksum());
            Ok(())
        })
    }
}

/// Ends the block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_end_block(
    compressor: *mut zpaq_compressor,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe { call(compressor, |this| this.codec.end_block(&mut this.output)) }
}

/// Forgets an unfinished block, if there is one, so that another can start. What was already
/// written of it is not a valid block, and is for the caller to throw away.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_compressor_abandon_block(
    compressor: *mut zpaq_compressor,
) -> zpaq_status {
    // SAFETY: the header's rules.
    unsafe {
        call(compressor, |this| {
            this.codec.abandon_block();
            Ok(())
        })
    }
}
