//! The models that are chosen by name. `docs/models.md` describes them.
//!
//! A specialised model offers a [`Candidate`] for a block that it understands. The candidate is
//! used only if its post-processor gives the block back. Any other block gets a general method.

mod bmp;
mod content;
mod jpeg;
#[cfg(test)]
mod tests;

use super::classic::classic_config;
use super::levels::Level;
use super::plan::Plan;
use crate::engine::{Engine, Meter};
use crate::error::{Error, Result, Status};
use crate::transform::image::Layout;
use crate::transform::{Coding, Transform, lzp, reproduces};
use crate::zpaql::assemble;

/// A smaller image gains more from sharing a block than from its own model.
const LEAST_LONE_IMAGE: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Named {
    Fast,
    Mid,
    Max,
    Lzp,
    Bwt,
    Exe,
    Bmp,
    Jpeg,
    Auto,
}

pub(super) const NAMES: [(&str, Named); 9] = [
    ("fast", Named::Fast),
    ("mid", Named::Mid),
    ("max", Named::Max),
    ("lzp", Named::Lzp),
    ("bwt", Named::Bwt),
    ("exe", Named::Exe),
    ("bmp", Named::Bmp),
    ("jpeg", Named::Jpeg),
    ("auto", Named::Auto),
];

/// A way to code one block, which is not yet known to be exact.
struct Candidate {
    /// A whole config. Its PCOMP turns the payload into the block.
    config: String,
    payload: Vec<u8>,
}

impl Candidate {
    /// Runs the post-processor as a decoder would, and gives a plan only if that makes `data`.
    fn check(self, data: &[u8], engine: Engine, meter: &mut dyn Meter) -> Result<Option<Plan>> {
        let assembled = assemble(self.config.as_bytes(), &[])?;
        let (program, size) = (assembled.pcomp.unwrap_or_default(), assembled.header.pcomp_size());
        let exact = reproduces(&program, size, &self.payload, data, engine, meter)?;
        Ok(exact.then(|| Plan::with_payload(self.config, program, self.payload)))
    }
}

impl Named {
    pub fn parse(name: &[u8]) -> Result<Self> {
        let found = NAMES.iter().find(|(known, _)| known.as_bytes() == name);
        found.map(|&(_, model)| model).ok_or_else(|| {
            let shown = name[..name.len().min(40)].escape_ascii();
            let names = NAMES.map(|(name, _)| name).join(", ");
            let message = format!("there is no model \"{shown}\": the models are {names}");
            Error::new(Status::InvalidArgument, message)
        })
    }

    /// The image in the block that starts with `data`, if this model reads images. `unfinished` is
    /// the rest of one that began in an earlier block.
    pub fn image(self, unfinished: Option<Layout>, data: &[u8]) -> Option<Layout> {
        matches!(self, Self::Bmp | Self::Auto)
            .then(|| unfinished.or_else(|| Layout::parse(data)))?
    }

    pub fn wants_own_block(self, start: &[u8]) -> bool {
        let large = |image: Layout| image.rows.saturating_mul(image.stride()) >= LEAST_LONE_IMAGE;
        self.image(None, start).is_some_and(large)
            || matches!(self, Self::Jpeg | Self::Auto) && start.starts_with(b"\xff\xd8\xff")
    }

    pub fn plan(
        self,
        unfinished: Option<Layout>,
        block_bits: u8,
        data: &[u8],
        engine: Engine,
        meter: &mut dyn Meter,
    ) -> Result<Plan> {
        let transform = |coding, e8e9| Transform { coding, e8e9, block_bits };
        let classic = |level, e8e9| {
            Plan::with_config(transform(Coding::Plain, e8e9), classic_config(level)?.into())
        };
        let candidate = match self {
            Self::Fast => return classic(1, false),
            Self::Mid => return classic(2, false),
            Self::Max => return classic(3, false),
            Self::Exe => return classic(3, true),
            Self::Bwt => {
                let bits = (block_bits + 20).to_string();
                let config = include_str!("bwt.zpaql").replace("{bits}", &bits);
                return Plan::with_config(transform(Coding::Bwt, false), config);
            }
            Self::Lzp => Some(lzp(block_bits, data, meter)?),
            _ if let Some(image) = self.image(unfinished, data) => {
                bmp::candidate(image, data, meter)?
            }
            Self::Jpeg | Self::Auto => jpeg::candidate(data, meter)?,
            Self::Bmp => None,
        };
        if let Some(candidate) = candidate
            && let Some(plan) = candidate.check(data, engine, meter)?
        {
            return Ok(plan);
        }
        general_level(data).plan(block_bits, data)
    }
}

fn lzp(block_bits: u8, data: &[u8], meter: &mut dyn Meter) -> Result<Candidate> {
    let config = include_str!("lzp.zpaql")
        .replace("{table_bits}", &lzp::TABLE_BITS.to_string())
        .replace("{bits}", &(block_bits + 20).to_string())
        .replace("{inverse}", lzp::INVERSE_SOURCE);
    Ok(Candidate { config, payload: lzp::forward(data, meter)? })
}

/// The strongest level, unless there is nothing for it to learn.
fn general_level(data: &[u8]) -> Level {
    let content = content::survey(data);
    let kind = u32::from(content.text) + 2 * u32::from(content.x86);
    Level::new(if content.noise { 1 } else { 5 }, None, Some(kind))
}
