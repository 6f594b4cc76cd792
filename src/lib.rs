//! ZPAQ compression behind a C ABI.
//!
//! The interface is `include/zpaq.h`; the crate has no public Rust items.
//! `docs/architecture.md` describes the modules.

mod crypto;
mod engine;
mod error;
mod ffi;
mod format;
mod memory;
mod method;
mod model;
mod stream;
#[cfg(test)]
mod testing;
mod transform;
mod zpaql;
