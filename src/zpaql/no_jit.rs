//! Takes the place of the JIT where there is none: nothing compiles, so everything is interpreted.

use super::machine::Stop;
use crate::error::Result;
use crate::format::{BlockHeader, MachineSize};

pub(super) enum CompiledPost {}

impl CompiledPost {
    pub fn new(_program: &[u8], _size: MachineSize) -> Result<Option<Self>> {
        Ok(None)
    }

    pub fn start(&mut self, _input: u32) {
        match *self {}
    }

    pub fn run(&mut self, _input: &[u8], _out: &mut [u8], _fuel: &mut i64) -> (usize, usize, Stop) {
        match *self {}
    }
}

pub(super) enum CompiledContexts {}

impl CompiledContexts {
    pub fn new(_header: &BlockHeader, _stride: usize, _shared: bool) -> Result<Option<Self>> {
        Ok(None)
    }

    pub fn run(
        &mut self,
        _input: &[u8],
        _columns: &mut [u32],
        _fuel: &mut i64,
    ) -> (usize, usize, Stop) {
        match *self {}
    }
}
