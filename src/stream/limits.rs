//! What a job may use. `docs/safety.md` gives the reasons for the defaults.

use crate::error::{Error, Result, Status};
use crate::host;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Bytes of tables and block buffers. `None` is what the machine can give.
    pub memory: Option<u64>,
    /// The instructions that a job may run before it has earned any.
    pub work: u64,
    pub output: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: None, work: 1_500_000_000, output: u64::MAX }
    }
}

impl Limits {
    /// How much of `wanted` the memory limit allows.
    pub fn allow_memory(&self, wanted: u64) -> u64 {
        self.memory.unwrap_or_else(|| host::memory(wanted)).min(wanted)
    }

    pub fn check_memory(&self, needed: u64) -> Result<()> {
        let limit = self.allow_memory(needed);
        if needed <= limit {
            return Ok(());
        }
        if self.memory.is_none() && needed > host::address_space() {
            return Err(Error::out_of_memory());
        }
        let origin = if self.memory.is_some() { "" } else { ", which is all that the machine has" };
        // Programs written for libzpaq look for the first three words.
        let why = format!(
            "Out of memory: a block needs {needed} bytes, above the memory limit of {limit}{origin}"
        );
        Err(Error::new(Status::Limit, why))
    }
}
