//! The checks that the targets in `fuzz/` run. Each takes any bytes, and panics if it finds a bug.
//! `tests.rs` runs them on seeded inputs.

mod archive;
mod assembler;
mod c_api;
mod decoder;
mod image;
mod input;
mod inverse;
mod jit;
mod jpeg;
mod method;
mod outcome;
#[cfg(test)]
mod tests;

use fastrand::Rng;

/// A check returns whether the input was valid enough to reach its last comparison.
pub struct Target {
    check: fn(&[u8]) -> bool,
    seed: fn(&mut Rng) -> Vec<u8>,
}

pub const ARCHIVE: Target = Target { check: archive::check, seed: archive::seed };
pub const ASSEMBLER: Target = Target { check: assembler::check, seed: assembler::seed };
pub const C_API: Target = Target { check: c_api::check, seed: c_api::seed };
pub const DECODER: Target = Target { check: decoder::check, seed: decoder::seed };
pub const IMAGE: Target = Target { check: image::check, seed: image::seed };
pub const INVERSE: Target = Target { check: inverse::check, seed: inverse::seed };
pub const JIT: Target = Target { check: jit::check, seed: jit::seed };
pub const JPEG: Target = Target { check: jpeg::check, seed: jpeg::seed };
pub const METHOD: Target = Target { check: method::check, seed: method::seed };

#[cfg(fuzzing)]
impl Target {
    pub fn check(&self, input: &[u8]) {
        (self.check)(input);
    }

    /// Writes a starting corpus into the folder that `ZPAQ_FUZZ_SEEDS` names, if it is set.
    pub fn write_seeds(&self) {
        let Some(folder) = std::env::var_os("ZPAQ_FUZZ_SEEDS") else { return };
        std::fs::create_dir_all(&folder).unwrap();
        for number in 0..200 {
            let path = std::path::Path::new(&folder).join(format!("seed-{number}"));
            std::fs::write(path, (self.seed)(&mut Rng::with_seed(number))).unwrap();
        }
    }
}
