//! Method strings, and the classic and named models. `docs/methods.md` describes the grammar.
//!
//! A [`Method`] is a checked string or name. For each block it gives a [`Plan`]: a transform and
//! a model.

mod classic;
mod components;
mod contexts;
mod grammar;
mod levels;
mod named;
mod periods;
mod plan;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use self::classic::classic_model;
use self::grammar::{Command, bad_method};
use self::levels::Level;
use self::named::Named;
use self::plan::ARGUMENTS;
pub(crate) use self::plan::Plan;
use crate::engine::{Engine, Meter};
use crate::error::{Error, Result, Status};
use crate::transform::image::Layout;

const DEFAULT_BLOCK_BITS: u8 = 4;
const LARGE_BLOCK_BITS: u8 = 6;
const MAX_BLOCK_BITS: u8 = 11;
const MAX_LENGTH: usize = 4096;

/// The most data in a block of 2^`block_bits` MiB.
const fn block_size(block_bits: u8) -> usize {
    (1 << (20 + block_bits)) - 4096
}

fn smallest_block_bits(size: usize) -> Result<u8> {
    (0..=MAX_BLOCK_BITS).find(|&bits| size <= block_size(bits)).ok_or_else(|| {
        let most = block_size(MAX_BLOCK_BITS);
        Error::new(Status::Limit, format!("a block holds at most {most} bytes, not {size}"))
    })
}

#[derive(Clone, Debug)]
pub(crate) struct Method {
    block_bits: u8,
    recipe: Recipe,
}

#[derive(Clone, Debug)]
enum Recipe {
    Level(Level),
    /// The arguments of `x`, and the commands after them.
    Exact([u32; ARGUMENTS], Arc<[u8]>),
    /// With the rest of an image that began in an earlier block.
    Named(Named, Option<Layout>),
}

impl Default for Method {
    /// The method "1".
    fn default() -> Self {
        Self { block_bits: DEFAULT_BLOCK_BITS, recipe: Recipe::Level(Level::new(1, None, None)) }
    }
}

impl Method {
    /// A string that passes works for any data.
    pub fn parse(text: &[u8]) -> Result<Self> {
        if !(1..=MAX_LENGTH).contains(&text.len()) {
            let why = format!("a method must be 1 to {MAX_LENGTH} characters, such as \"1\"");
            return Err(Error::new(Status::BadMethod, why));
        }
        let (first, rest) = Command::first(text);
        let block_bits = match first.has_block_size() {
            true => first.number(0, 0).min(MAX_BLOCK_BITS.into()) as u8,
            false => DEFAULT_BLOCK_BITS,
        };
        if text[0].is_ascii_digit() {
            let mut level = Level::new(text[0] - b'0', first.given(1), first.given(2));
            level.sized = first.has_block_size();
            return Ok(Self { block_bits, recipe: Recipe::Level(level) });
        }
        let args = std::array::from_fn(|index| first.number(index, 0));
        // Growing the block only adds bits to the tables, and never more than the format allows.
        let plan = Plan::new(args, rest, 0)?;
        plan.header().map_err(|error| match error.status {
            Status::BadConfig => bad_method(text, "its context program is too long"),
            _ => error,
        })?;
        Ok(Self { block_bits, recipe: Recipe::Exact(args, rest.into()) })
    }

    /// One of the models in `docs/models.md`.
    pub fn named(name: &[u8]) -> Result<Self> {
        Ok(Self {
            block_bits: DEFAULT_BLOCK_BITS,
            recipe: Recipe::Named(Named::parse(name)?, None),
        })
    }

    #[cfg(test)]
    pub fn with_block_bits(self, block_bits: u8) -> Self {
        Self { block_bits, ..self }
    }

    /// Whether a file that starts like this is modelled specially, if it also starts a block.
    pub fn wants_own_block(&self, start: &[u8]) -> bool {
        matches!(self.recipe, Recipe::Named(model, _) if model.wants_own_block(start))
    }

    /// Becomes the method for what follows `data`, so that an image keeps its model across blocks.
    pub fn advance(&mut self, data: &[u8]) {
        if let Recipe::Named(model, unfinished) = &mut self.recipe {
            *unfinished = model.image(*unfinished, data).and_then(|image| image.after(data.len()));
        }
    }

    /// How much of a long input goes into each block.
    pub fn block_size(&self) -> usize {
        block_size(self.block_bits)
    }

    /// Like the zpaq program, archives give the levels from 2 on larger blocks than streams do.
    pub fn for_archive(&self) -> Self {
        let is_large = matches!(self.recipe, Recipe::Level(level) if level.wants_large_blocks());
        Self {
            block_bits: if is_large { LARGE_BLOCK_BITS } else { self.block_bits },
            ..self.clone()
        }
    }

    /// Gives a level that has no hints these.
    pub fn with_hints(&self, redundancy: u8, kind: u8) -> Self {
        let mut method = self.clone();
        if let Recipe::Level(level) = &mut method.recipe {
            *level = level.or_hints(redundancy, kind);
        }
        method
    }

    /// How to compress `data` as one block, even if it is above the block size.
    pub fn plan(&self, data: &[u8], engine: Engine, meter: &mut dyn Meter) -> Result<Plan> {
        let block_bits = smallest_block_bits(data.len())?;
        match self.recipe {
            Recipe::Named(model, image) => model.plan(image, block_bits, data, engine, meter),
            _ => self.plan_with(block_bits, data),
        }
    }

    /// The plan for a full block of unknown data.
    pub fn general_plan(&self) -> Result<Plan> {
        match self.recipe {
            Recipe::Exact(..) => self.plan_with(0, &[]),
            _ => self.plan_with(self.block_bits, &[]),
        }
    }

    /// A plan that costs about as much as a full block usually does.
    pub fn typical_plan(&self) -> Result<Plan> {
        match self.recipe {
            Recipe::Named(..) => Level::new(5, None, None).plan(self.block_bits, &[]),
            _ => self.general_plan(),
        }
    }

    fn plan_with(&self, least_block_bits: u8, data: &[u8]) -> Result<Plan> {
        match &self.recipe {
            Recipe::Level(level) => level.plan(least_block_bits, data),
            Recipe::Exact(args, commands) => Plan::new(*args, commands, least_block_bits),
            Recipe::Named(..) => Err(Error::new(Status::BadMethod, "a named model has no method")),
        }
    }
}
