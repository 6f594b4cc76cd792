//! Transforms that run before modelling. Each has an inverse in ZPAQL, which the stream carries
//! for any decoder, and a native one, which we run when we recognise the program.

mod bwt;
mod check;
mod e8e9;
pub(crate) mod image;
mod inverse;
pub(crate) mod jpeg;
mod known;
mod lz77;
pub(crate) mod lzp;
mod machine;
mod recognise;
#[cfg(test)]
mod tests;

pub(crate) use check::reproduces;
pub(crate) use inverse::Inverse;
pub(crate) use lz77::Window;
pub(crate) use machine::Machine;
pub(crate) use recognise::native_inverse;

use crate::engine::{Engine, Meter};
use crate::error::Result;
use crate::format::MachineSize;
use crate::vectors::Vectors;
use crate::zpaql::assemble;

/// Receives a payload in pieces.
pub(crate) type Emit<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// How LZ77 looks for matches: N3 to N7 of the `x` method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Search {
    pub min_match: u8,
    pub secondary_match: u8,
    pub depth_bits: u8,
    /// From 21 more than the block bits on, this asks for the best search.
    pub table_bits: u8,
    pub lookahead: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    Plain,
    PackedLz77(Search),
    ByteLz77(Search),
    Bwt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transform {
    pub coding: Coding,
    /// Applied before the coding.
    pub e8e9: bool,
    /// At most 11. The data fits in 2^(20 + this) - 4096 bytes.
    pub block_bits: u8,
}

impl Transform {
    /// The post-processor's ph and pm.
    pub fn machine_size(&self) -> MachineSize {
        let bits = self.block_bits + 20;
        match self.coding {
            Coding::Plain => MachineSize::default(),
            Coding::PackedLz77(_) | Coding::ByteLz77(_) => MachineSize { h_bits: 0, m_bits: bits },
            Coding::Bwt => MachineSize { h_bits: bits, m_bits: bits },
        }
    }

    /// The post-processor's instructions: what goes between `pcomp ... ;` and `end`.
    pub fn source(&self) -> Option<String> {
        match self.coding {
            Coding::Plain => self.e8e9.then(|| e8e9::STREAM_SOURCE.into()),
            Coding::PackedLz77(_) => {
                Some(lz77::packed_source(lz77::low_bits(self.block_bits), self.e8e9))
            }
            Coding::ByteLz77(search) => Some(lz77::bytes_source(search.min_match, self.e8e9)),
            Coding::Bwt => Some(bwt::source(self.block_bits, self.e8e9)),
        }
    }

    /// The post-processor's byte code.
    pub fn program(&self) -> Result<Option<Vec<u8>>> {
        let Some(source) = self.source() else { return Ok(None) };
        Ok(assemble(format!("comp 0 0 0 0 0 hcomp pcomp inverse ; {source} end").as_bytes(), &[])?
            .pcomp)
    }

    /// The most that `apply` allocates for `size` bytes, beside small buffers.
    pub fn memory(&self, size: usize) -> u64 {
        match self.coding {
            Coding::Plain => 0,
            Coding::PackedLz77(search) | Coding::ByteLz77(search) => {
                lz77::encode::memory(size, search, self.block_bits)
            }
            Coding::Bwt => 4 * size as u64,
        }
    }

    /// Whether `apply` tells the meter how far it has got. Otherwise the payload's length does.
    pub fn reports_position(&self) -> bool {
        matches!(self.coding, Coding::PackedLz77(_) | Coding::ByteLz77(_))
    }

    /// Emits the payload for `data`, which it may change.
    pub fn apply(
        &self,
        data: &mut [u8],
        engine: Engine,
        emit: Emit,
        meter: &mut dyn Meter,
    ) -> Result<()> {
        if self.e8e9 {
            e8e9::forward(data);
        }
        self.apply_coding(data, engine, emit, meter)
    }

    /// What follows E8E9 in `apply`. Without E8E9 that is all of it.
    pub fn apply_coding(
        &self,
        data: &[u8],
        engine: Engine,
        emit: Emit,
        meter: &mut dyn Meter,
    ) -> Result<()> {
        let vectors = Vectors::of(engine);
        meter.spend(0)?;
        match self.coding {
            Coding::Plain => emit(data),
            Coding::PackedLz77(search) => {
                lz77::encode::packed(data, search, self.block_bits, vectors, emit, meter)
            }
            Coding::ByteLz77(search) => {
                lz77::encode::bytes(data, search, self.block_bits, vectors, emit, meter)
            }
            Coding::Bwt => bwt::forward(data, emit, meter),
        }
    }

    /// Undoes what `apply` did to `data`.
    pub fn restore(&self, data: &mut [u8]) {
        if self.e8e9 {
            e8e9::undo(data, 0);
        }
    }
}
