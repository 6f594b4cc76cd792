//! Lazy parsing: take the best match, unless the next position has a clearly better one.

use super::METER_INTERVAL;
use super::codes::{Codes, LONGEST_MATCH};
use super::finder::Finder;
use crate::engine::Meter;
use crate::error::Result;
use crate::vectors::Vectors;

/// A match this long is taken at once.
const LAZY_LENGTH: usize = 32;

pub(super) fn parse<const TABLES: usize>(
    finder: Finder<TABLES>,
    codes: &mut impl Codes,
    vectors: Vectors,
    meter: &mut dyn Meter,
) -> Result<()> {
    // Counting bits takes long on some processors without the newer instructions.
    vectors.run(
        #[inline(always)]
        || run(finder, codes, meter),
    )
}

#[inline(always)]
fn run<const TABLES: usize>(
    mut finder: Finder<TABLES>,
    codes: &mut impl Codes,
    meter: &mut dyn Meter,
) -> Result<()> {
    let data = finder.data;
    let (mut at, mut written, mut next_report) = (0, 0, 0);
    while at < finder.end {
        if at >= next_report {
            meter.reach(at)?;
            next_report = at + METER_INTERVAL;
        }
        let mut found = finder.best(at, codes);
        // A match that splits a run of literals must also pay for the second run's code.
        let split_cost = (at - written + 1).ilog2();
        if 8 * found.length <= (codes.offset_cost(found.offset) + split_cost) as usize {
            at += 1;
            continue;
        }
        while found.length < LAZY_LENGTH && at + 1 < finder.end {
            let next = finder.best(at + 1, codes);
            // The first literal of a run also pays for the run's code.
            let margin = if at == written { 10 } else { 2 };
            if next.score <= found.score + margin {
                break;
            }
            (found, at) = (next, at + 1);
        }
        // The match may begin among the literals before it.
        let end = at + found.length;
        while at > written.max(found.offset)
            && end - at < LONGEST_MATCH
            && data[at - 1] == data[at - 1 - found.offset]
        {
            at -= 1;
        }
        let length = codes.fit(end - at);
        codes.literals(&data[written..at])?;
        codes.copy(length, found.offset)?;
        written = at + length;
        at = end;
    }
    codes.literals(&data[written..])
}
