//! The decoder as x86-64 code: one generated loop for each model.
//!
//! A decoder learns each bit only at the end of a long chain of dependent steps, and each nibble
//! starts with cache misses. So the loop starts on the next bit from a guess where that pays, overlaps
//! each component's update with its next prediction, and prefetches rows once there are few candidates.
#![allow(unsafe_code)]

mod byte_loop;
pub(super) mod chain;
mod coder;
mod counter;
mod guide;
mod indirect;
mod lessons;
mod matcher;
mod mixer;
mod part;

use self::guide::Guide;
use super::components::{Learner, ModelMemory, new_learners};
use crate::engine::Engine;
use crate::error::Result;
use crate::format::BlockHeader;
use crate::zpaql::jit::coroutine::{Builder, Coroutine};
use crate::zpaql::{Arrays, Stop};

pub(super) struct CompiledDecoder {
    code: Coroutine,
    memory: ModelMemory,
    guide: Option<Guide>,
    /// The code points into these, and nothing else touches them.
    _tables: (Vec<Learner>, Arrays),
}

impl CompiledDecoder {
    /// Gives `None` if the system refuses executable memory.
    pub fn new(header: &BlockHeader, engine: Engine) -> Result<Option<Self>> {
        let (mut learners, memory) = new_learners(header)?;
        let arrays = Arrays::new(header.hcomp_size())?;
        let mut code = Builder::new(&[]);
        let guide = Guide::new(&mut code, header.components());
        let avx2 = engine.simd && is_x86_feature_detected!("avx2");
        let (mut writer, parts) = part::lay_out(&mut code, &mut learners, avx2)?;
        byte_loop::write(&mut writer, &parts, guide, header.hcomp(), &arrays)?;
        let Some(mut code) = code.finish()? else { return Ok(None) };
        parts.iter().for_each(|part| part.initialise(&mut code));
        drop(parts);
        Ok(Some(Self { code, memory, guide, _tables: (learners, arrays) }))
    }

    /// Returns the bytes consumed and produced, and why it stopped.
    pub fn run(&mut self, input: &[u8], out: &mut [u8], fuel: &mut i64) -> (usize, usize, Stop) {
        // SAFETY: the code masks or clamps every index into the tables that `self` owns, and checks
        // the ends of both slices.
        let (consumed, produced, stop) = unsafe { self.code.resume(input, out, fuel) };
        self.memory.count(produced);
        if let Some(guide) = &mut self.guide {
            guide.review(&mut self.code, produced);
        }
        (consumed, produced, stop)
    }
}
