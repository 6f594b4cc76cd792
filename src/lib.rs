//! ZPAQ compression behind a C ABI.
//!
//! The interface is `include/zpaq.h`; the crate has no public Rust items.
//! `docs/architecture.md` describes the modules.

mod archive;
mod crypto;
mod engine;
mod error;
mod ffi;
mod format;
#[cfg(all(test, not(fuzzing)))]
mod fuzzing;
#[cfg(fuzzing)]
pub mod fuzzing;
mod host;
mod memory;
mod method;
mod model;
mod stream;
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(test), allow(dead_code, reason = "the fuzzers use only a part"))]
mod testing;
mod text;
mod transform;
mod vectors;
mod workers;
mod zpaql;
