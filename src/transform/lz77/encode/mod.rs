//! The LZ77 encoders: a match finder feeds a parser, which drives one of the two code writers.
//!
//! Any parse decodes, so a [`Search`] only says how hard to try. The output depends on the data
//! and the settings alone, never on the CPU.

mod codes;
mod compare;
mod finder;
mod lazy;
mod rows;
#[cfg(test)]
mod tests;

use self::codes::{ByteCodes, Codes, PackedCodes};
use self::finder::Finder;
use crate::engine::Meter;
use crate::error::Result;
use crate::transform::{Emit, Search};
use crate::vectors::Vectors;

/// Bytes parsed between two calls to the meter.
const METER_INTERVAL: usize = 64 << 10;

/// The most that the match finder takes for `size` bytes.
pub(crate) fn memory(size: usize, search: Search, block_bits: u8) -> u64 {
    let (block_bits, asked) = (u32::from(block_bits), u32::from(search.table_bits));
    let (tables, bits) = match asked > block_bits + 20 {
        true => (4, (block_bits + 17).max(18)),
        false => (2, asked.min((block_bits + 18).max(19))),
    };
    (tables * size_of::<u32>() as u64) << bits.min(size.max(1).ilog2() + 1).max(8)
}

/// Writes `data` as bit-packed LZ77.
pub(crate) fn packed(
    data: &[u8],
    search: Search,
    block_bits: u8,
    vectors: Vectors,
    emit: Emit,
    meter: &mut dyn Meter,
) -> Result<()> {
    encode(
        data,
        search,
        block_bits,
        vectors,
        PackedCodes::new(data.len(), block_bits, emit)?,
        meter,
    )
}

/// Writes `data` as byte-aligned LZ77.
pub(crate) fn bytes(
    data: &[u8],
    search: Search,
    block_bits: u8,
    vectors: Vectors,
    emit: Emit,
    meter: &mut dyn Meter,
) -> Result<()> {
    encode(
        data,
        search,
        block_bits,
        vectors,
        ByteCodes::new(data.len(), search.min_match, emit)?,
        meter,
    )
}

fn encode<C: Codes>(
    data: &[u8],
    search: Search,
    block_bits: u8,
    vectors: Vectors,
    mut codes: C,
    meter: &mut dyn Meter,
) -> Result<()> {
    // The decoder's history holds one block.
    let history = (1u64 << (u32::from(block_bits) + 20).min(31)) as usize;
    let window = codes.farthest().min(history - 1);
    let key = codes.shortest().max(search.min_match.into());
    let secondary = usize::from(search.secondary_match);
    let (block_bits, table_bits) = (u32::from(block_bits), u32::from(search.table_bits));
    let best = table_bits > block_bits + 20;
    // Rows of several key lengths do more than deep rows, and larger tables than these cost much
    // time for little gain. None takes more memory than the search asks for.
    if best && key < 8 {
        let keys = [key, key + 2, key + 6, key + 16];
        let finder = Finder::new(data, keys, (block_bits + 17).max(18), window)?;
        lazy::parse(finder, &mut codes, vectors, meter)?;
    } else if best || secondary > key || search.depth_bits > 3 {
        let keys = [key, if secondary > key && !best { secondary } else { 2 * key }];
        let table_bits = table_bits.saturating_sub(1).min(block_bits + 18);
        lazy::parse(Finder::new(data, keys, table_bits, window)?, &mut codes, vectors, meter)?;
    } else {
        let table_bits = table_bits.min((block_bits + 16).max(19));
        lazy::parse(Finder::new(data, [key], table_bits, window)?, &mut codes, vectors, meter)?;
    }
    codes.finish()
}
