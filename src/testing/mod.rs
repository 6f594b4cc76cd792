//! What the tests share: seeded generators, and libzpaq 7.15 as an oracle.

pub(crate) mod archive;
pub(crate) mod config;
pub(crate) mod data;
#[cfg(test)]
mod differential;
pub(crate) mod image;
pub(crate) mod jpeg;
pub(crate) mod method;
pub(crate) mod oracle;
pub(crate) mod program;
pub(crate) mod transform;

use crate::engine::Meter;
use crate::error::Result;

/// Allows any amount of work.
pub(crate) struct Unmetered;

impl Meter for Unmetered {
    fn spend(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}
