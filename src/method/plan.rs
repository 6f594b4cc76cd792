//! What one block gets: a transform, and a model for its output.

use super::MAX_BLOCK_BITS;
use super::components::ModelBuilder;
use super::grammar::{Command, bad_method};
use crate::error::Result;
use crate::format::BlockHeader;
use crate::text::try_format;
use crate::transform::{Coding, Search, Transform};
use crate::zpaql::assemble;

/// How many numbers of `x` are kept, as the values of `$1` to `$9`.
pub(crate) const ARGUMENTS: usize = 9;

/// Values of N2, the second number of `x`.
pub(super) const PLAIN: u32 = 0;
pub(super) const PACKED_LZ77: u32 = 1;
pub(super) const BYTE_LZ77: u32 = 2;
pub(super) const BWT: u32 = 3;
pub(super) const E8E9: u32 = 4;

/// What N6 exceeds N1 by to ask for the best search.
pub(super) const BEST_SEARCH: u32 = 21;

pub(crate) struct Plan {
    /// The numbers of the `x` method that this amounts to.
    pub args: [u32; ARGUMENTS],
    pub transform: Transform,
    /// The byte code that undoes the transform, or nothing.
    pub program: Vec<u8>,
    /// What a named model has already made of the data. It is coded in the data's place.
    pub payload: Option<Vec<u8>>,
    has_components: bool,
    /// The config's COMP and HCOMP sections, or a named model's whole config.
    model: String,
}

impl Plan {
    /// The block grows to `least_block_bits` if `args` ask for less.
    pub(super) fn new(
        mut args: [u32; ARGUMENTS],
        commands: &[u8],
        least_block_bits: u8,
    ) -> Result<Self> {
        let best_search = args[5] >= args[0].saturating_add(BEST_SEARCH);
        args[0] = args[0].clamp(least_block_bits.into(), MAX_BLOCK_BITS.into());
        if best_search {
            args[5] = args[5].max(args[0] + BEST_SEARCH);
        }
        let transform = transform(args)?;
        let program = transform.program()?.unwrap_or_default();
        let mut builder = ModelBuilder::new(transform, program.len());
        Command::all(commands).try_for_each(|command| builder.add(command))?;
        let has_components = !builder.is_empty();
        Ok(Self {
            args,
            transform,
            program,
            payload: None,
            has_components,
            model: builder.finish()?,
        })
    }

    /// `config` has components, and the ph and pm that the transform needs.
    pub(super) fn with_config(transform: Transform, config: String) -> Result<Self> {
        let program = transform.program()?.unwrap_or_default();
        Ok(Self { transform, payload: None, ..Self::with_payload(config, program, Vec::new()) })
    }

    /// `config` has components, and `program` turns `payload` into the data.
    pub(super) fn with_payload(config: String, program: Vec<u8>, payload: Vec<u8>) -> Self {
        Self {
            args: [0; _],
            transform: Transform { coding: Coding::Plain, e8e9: false, block_bits: 0 },
            program,
            payload: Some(payload),
            has_components: true,
            model: config,
        }
    }

    /// Whether the data goes into the block as it is.
    pub fn stores(&self) -> bool {
        !self.has_components && self.program.is_empty()
    }

    pub fn header(&self) -> Result<BlockHeader> {
        Ok(assemble(try_format(format_args!("{}\nend", self.model))?.as_bytes(), &[])?.header)
    }

    /// The source of the header and the program.
    pub fn config(&self) -> Result<String> {
        let Some(source) = self.transform.source() else {
            return try_format(format_args!("{}end\n", self.model));
        };
        let command = spelling(&self.args[..7]);
        try_format(format_args!("{}pcomp {command} ;\n{source}\nend\n", self.model))
    }
}

fn spelling(args: &[u32]) -> String {
    let numbers: Vec<_> = args.iter().map(u32::to_string).collect();
    format!("x{}", numbers.join(","))
}

fn transform(args: [u32; ARGUMENTS]) -> Result<Transform> {
    let [block_bits, kind, min_match, ..] = args;
    if kind > BWT + E8E9 {
        let why = format_args!("N2, the transform, must be 0 to 7, not {kind}");
        return Err(bad_method(spelling(&args[..2]).as_bytes(), why));
    }
    let search = |shortest: u32| {
        if !(shortest..=255).contains(&min_match) {
            let why = format!("N3, the minimum match, must be {shortest} to 255, not {min_match}");
            return Err(bad_method(spelling(&args[..3]).as_bytes(), why));
        }
        let [_, _, min_match, secondary_match, depth_bits, table_bits, lookahead, ..] =
            args.map(|number| number.min(255) as u8);
        Ok(Search { min_match, secondary_match, depth_bits, table_bits, lookahead })
    };
    let coding = match kind & !E8E9 {
        PLAIN => Coding::Plain,
        PACKED_LZ77 => Coding::PackedLz77(search(4)?),
        BYTE_LZ77 => Coding::ByteLz77(search(1)?),
        _ => Coding::Bwt,
    };
    Ok(Transform { coding, e8e9: kind & E8E9 != 0, block_bits: block_bits as u8 })
}
