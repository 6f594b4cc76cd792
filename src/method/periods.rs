//! Finds the record lengths of tables and images, from how far apart equal bytes lie.

use crate::error::Result;
use crate::memory::Table;

/// Shorter periods are covered by the models that are always there.
const SHORTEST: usize = 5;
const LIMIT: usize = 4096;
const MOST_PERIODS: usize = 2;

/// The clearest periods, best first.
pub(super) fn find_periods(data: &[u8]) -> Result<Vec<usize>> {
    let mut counts = count_distances(data)?;
    let near: u32 = counts[1..=3].iter().sum();
    let mut positions = data.len() as u64 - u64::from(near);
    let mut periods = Vec::new();
    while let Some(period) = clearest(&counts, positions).filter(|_| periods.len() < MOST_PERIODS) {
        positions -= u64::from(std::mem::take(&mut counts[period]));
        periods.push(period);
    }
    Ok(periods)
}

/// How often a byte last occurred at each distance. The last entry takes all the longer ones.
fn count_distances(data: &[u8]) -> Result<Table<u32>> {
    let mut counts = Table::new(LIMIT + 1)?;
    let mut latest = [0u32; 256];
    for (position, &byte) in (0u32..).zip(data) {
        let distance = position - std::mem::replace(&mut latest[usize::from(byte)], position);
        counts[(distance as usize).min(LIMIT)] += 1;
    }
    Ok(counts)
}

/// The distance with the largest share, above a tenth, of the positions that no shorter one took.
fn clearest(counts: &[u32], positions: u64) -> Option<usize> {
    // The margin keeps a few leftover positions from looking like a period.
    let mut left = positions + 256;
    let (mut best, mut best_count, mut best_left) = (None, 1, 10);
    for (period, &count) in counts[..LIMIT].iter().enumerate().skip(SHORTEST) {
        let count = u64::from(count);
        if count * best_left > best_count * left {
            (best, best_count, best_left) = (Some(period), count, left);
        }
        left -= count;
    }
    best
}
