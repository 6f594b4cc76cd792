//! The C API. It converts, checks and delegates, and holds no codec logic.
//!
//! `include/zpaq.h` is generated from these files in the order of the modules below, and the doc
//! comments of `pub` items are written for its readers. "The header's rules" in a `SAFETY` comment
//! are those at its top (see `cbindgen.toml`): a pointer is null, or valid for what it is
//! documented to hold until the call returns.

#![allow(unsafe_code, non_camel_case_types)]

mod status;

mod callbacks;
mod options;

mod limits;

mod whole;

mod incremental;

mod compressor;
mod decompresser;

mod assembler;
mod method;
mod sha;

mod encryption;

mod archive;

mod guard;
mod handle;
mod pointer;

#[cfg(test)]
mod tests;

#[cfg(any(test, fuzzing))]
pub(crate) use self::{
    assembler::*, callbacks::*, compressor::*, decompresser::*, incremental::*, limits::*,
    method::*, options::*, status::*, whole::*,
};
