//! Reads structure out of a fuzzer's bytes. Any bytes mean something.

use fastrand::Rng;
use memchr::memmem;

use crate::format::{BlockHeader, Component, take};
use crate::stream::{Limits, Options};
use crate::testing::data;

/// With lengths in its place, one inserted byte would upset every later field.
const SEPARATOR: &[u8] = b"\xf7|\xf8";

/// The largest table that [`small_header`] gives has 2^this rows.
const TABLE_BITS: u8 = 10;

pub(super) fn join(fields: &[&[u8]]) -> Vec<u8> {
    fields.join(SEPARATOR)
}

/// Missing fields are empty, and the last has all the rest.
pub(super) fn split<const N: usize>(mut input: &[u8]) -> [&[u8]; N] {
    std::array::from_fn(|index| {
        let end = memmem::find(input, SEPARATOR).filter(|_| index + 1 < N);
        let field = take(&mut input, end.unwrap_or(usize::MAX));
        take(&mut input, SEPARATOR.len());
        field
    })
}

/// Removes `N` bytes from the front, with zeros for any that are missing.
pub(super) fn choices<const N: usize>(input: &mut &[u8]) -> [u8; N] {
    std::array::from_fn(|_| take(input, 1).first().copied().unwrap_or(0))
}

/// A size for pieces of input or output, from 1 to 4096 and often tiny.
pub(super) fn piece_size(choice: u8) -> usize {
    1 + (usize::from(choice >> 4) << (choice & 15).min(8))
}

/// Data for a seed.
pub(super) fn sample(rng: &mut Rng, most: usize) -> Vec<u8> {
    let length = rng.usize(..=most);
    data::mixed(rng, length)
}

/// Limits that keep one run to milliseconds.
pub(super) const MEMORY_LIMIT: u64 = 48 << 20;
pub(super) const WORK_LIMIT: u64 = 1 << 16;
pub(super) const OUTPUT_LIMIT: u64 = 1 << 17;

pub(super) fn limited_options() -> Options {
    let limits = Limits { memory: Some(MEMORY_LIMIT), work: WORK_LIMIT, output: OUTPUT_LIMIT };
    Options { limits, ..Options::default() }
}

/// The four sizes and the components of a header, as [`small_header`] reads them.
pub(super) fn model_bytes(header: &BlockHeader) -> Vec<u8> {
    let mut bytes = header.bytes()[2..6].to_vec();
    header.components().iter().for_each(|component| component.write(&mut bytes));
    bytes
}

/// A valid header with small tables, as near to `model` as can be. `hcomp` ends with a 0.
pub(super) fn small_header(mut model: &[u8], hcomp: &[u8]) -> BlockHeader {
    let mut bytes = vec![0, 0];
    bytes.extend(choices::<4>(&mut model).map(small));
    bytes.push(0);
    while !model.is_empty() && bytes[6] < u8::MAX {
        let mut raw = choices::<6>(&mut { model });
        raw[0] = raw[0].wrapping_sub(1) % 9 + 1;
        let (component, rest) = Component::parse(&raw).unwrap();
        take(&mut model, raw.len() - rest.len());
        repaired(component, bytes[6]).write(&mut bytes);
        bytes[6] += 1;
    }
    bytes.push(0);
    bytes.extend(hcomp);
    let length = u16::try_from(bytes.len() - 2).unwrap();
    bytes[..2].copy_from_slice(&length.to_le_bytes());
    BlockHeader::parse(bytes).unwrap()
}

fn small(bits: u8) -> u8 {
    bits % (TABLE_BITS + 1)
}

fn repaired(mut component: Component, index: u8) -> Component {
    use Component::{Avg, Cm, Const, Icm, Isse, Match, Mix, Mix2, Sse};
    match &mut component {
        Const { .. } => {}
        Cm { bits, .. } | Icm { bits } => *bits = small(*bits),
        Match { index_bits, buffer_bits } => {
            (*index_bits, *buffer_bits) = (small(*index_bits), small(*buffer_bits));
        }
        _ if index == 0 => return Icm { bits: 1 },
        Avg { first, second, .. } => (*first, *second) = (*first % index, *second % index),
        Mix2 { bits, first, second, .. } => {
            (*bits, *first, *second) = (small(*bits), *first % index, *second % index);
        }
        Mix { bits, first, count, .. } => {
            (*bits, *first) = (*bits % 9, *first % index);
            *count = count.wrapping_sub(1) % (index - *first) + 1;
        }
        Isse { bits, input } => (*bits, *input) = (small(*bits), *input % index),
        Sse { bits, input, start, limit } => {
            (*bits, *input) = (*bits % 9, *input % index);
            *start = limit.saturating_mul(4).min(*start);
        }
    }
    component
}
