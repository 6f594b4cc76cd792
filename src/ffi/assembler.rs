//! ZPAQL configs to byte code and back.

use std::ffi::{c_char, c_int, c_void};

use super::callbacks::{Output, zpaq_writer};
use super::guard::guard;
use super::pointer::{bytes, items, optional_bytes, try_copy};
use super::status::zpaq_status;
use crate::error::{Error, Result, Status};
use crate::format::BlockHeader;
use crate::stream::Sink;
use crate::zpaql::{assemble, disassemble};

/// Safety: non-null pointers have that many readable items, the config's for `'a`.
pub(super) unsafe fn config_and_args<'a>(
    config: *const c_char,
    config_size: usize,
    args: *const c_int,
    arg_count: usize,
) -> Result<(&'a [u8], [i32; 9])> {
    let mut padded = [0; 9];
    let Some(given) = padded.get_mut(..arg_count) else {
        let message = format!("a config takes at most 9 args, not {arg_count}");
        return Err(Error::new(Status::InvalidArgument, message));
    };
    // SAFETY: this function's contract.
    unsafe {
        given.copy_from_slice(items(args, arg_count, "args")?);
        Ok((bytes(config.cast(), config_size, "config")?, padded))
    }
}

/// Assembles `config_size` bytes of ZPAQL source. `args` are `$1` onwards, at most 9; the rest
/// are 0. Writes the block header, with its two length bytes, to `hcomp`. If there is a PCOMP
/// section, writes its program, without length bytes, to `pcomp`, and the text between `pcomp` and
/// `;` to `pcomp_command`.
///
/// `ZPAQ_ERROR_BAD_CONFIG`: the message gives the line, the token and what was expected.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_assemble(
    config: *const c_char,
    config_size: usize,
    args: *const c_int,
    arg_count: usize,
    hcomp: *const zpaq_writer,
    pcomp: *const zpaq_writer,
    pcomp_command: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let (config, args) = config_and_args(config, config_size, args, arg_count)?;
        let (mut hcomp, mut pcomp) = (Output::new(hcomp)?, Output::new(pcomp)?);
        let mut pcomp_command = Output::new(pcomp_command)?;
        let assembled = assemble(config, &args)?;
        hcomp.write(assembled.header.bytes())?;
        pcomp.write(assembled.pcomp.as_deref().unwrap_or_default())?;
        pcomp_command.write(&assembled.pcomp_command)
    })
}

/// Writes to `config` the source of byte code in the form that `zpaq_assemble` writes. The source
/// assembles to the same bytes. `pcomp_size` is 0 if there is no post-processor.
///
/// `ZPAQ_ERROR_CORRUPT`: the header is not valid.
/// `ZPAQ_ERROR_UNSUPPORTED`: no source gives this PCOMP program, as it does not end with a 0 byte.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn zpaq_disassemble(
    hcomp: *const c_void,
    hcomp_size: usize,
    pcomp: *const c_void,
    pcomp_size: usize,
    config: *const zpaq_writer,
) -> zpaq_status {
    // SAFETY: the header's rules.
    guard(|| unsafe {
        let mut config = Output::new(config)?;
        let pcomp = optional_bytes(pcomp, pcomp_size, "pcomp")?.filter(|code| !code.is_empty());
        let header = BlockHeader::parse(try_copy(bytes(hcomp, hcomp_size, "hcomp")?)?)?;
        config.write(disassemble(&header, pcomp)?.as_bytes())
    })
}
