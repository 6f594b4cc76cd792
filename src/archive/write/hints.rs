//! Guesses how well a block will compress and what it holds, from what the fragmenter has learned
//! anyway. Numeric methods choose their model by these hints.

use super::fragmenter::Profile;

type Successors = [u8; 256];

/// Random bytes leave about 162 different values in a table, and seldom fewer than this.
const DISTINCT_BY_CHANCE: usize = 150;
/// `mov register, memory`: the commonest x86 instruction.
const X86_LOAD: u8 = 0x8B;

/// The hints for the block that is being filled.
pub(super) struct Hints {
    /// The tables of the latest fragments.
    recent: [Successors; 4],
    bytes: u64,
    predictable: u64,
    fragments: usize,
    text: usize,
    x86: usize,
}

impl Hints {
    pub const EMPTY: Self =
        Self { recent: [[0; 256]; 4], bytes: 0, predictable: 0, fragments: 0, text: 0, x86: 0 };

    pub fn add(&mut self, fragment: &Profile) {
        let table = &fragment.successors;
        let share = skew(table).max(count(table, 0)).max(self.likeness(fragment));
        self.bytes += fragment.size as u64;
        self.predictable +=
            (fragment.size as u64 * share as u64 / 256).max(fragment.predicted as u64);
        self.recent[self.fragments % self.recent.len()] = *table;
        self.fragments += 1;
        self.text += usize::from(resembles_text(table));
        self.x86 += usize::from(count(table, X86_LOAD) >= 5);
    }

    /// R: the predictable share of the block, out of 256.
    pub fn redundancy(&self) -> u8 {
        (self.predictable * 256 / self.bytes.max(1)).min(255) as u8
    }

    /// t: 1 for text, plus 2 for x86 code.
    pub fn kind(&self) -> u8 {
        u8::from(self.text * 2 > self.fragments) + 2 * u8::from(self.x86 * 4 > self.fragments)
    }

    /// How many of a fragment's 256 predictions the latest fragments made too, on average.
    pub fn likeness(&self, fragment: &Profile) -> usize {
        let shared = |table: &Successors| {
            let pairs = table.iter().zip(&fragment.successors);
            pairs.map(|(&old, &new)| u16::from(old == new && new != 0)).sum::<u16>()
        };
        usize::from(self.recent.iter().map(shared).sum::<u16>()) / self.recent.len()
    }
}

fn count(table: &Successors, value: u8) -> usize {
    table.iter().map(|&entry| u16::from(entry == value)).sum::<u16>().into()
}

/// How far the predictions crowd onto a few values, out of 256.
fn skew(table: &Successors) -> usize {
    let mut seen = [0; 256];
    table.iter().for_each(|&value| seen[usize::from(value)] = 1);
    DISTINCT_BY_CHANCE.saturating_sub(count(&seen, 1)) * 256 / DISTINCT_BY_CHANCE
}

/// Words end in spaces, while control bytes and broken UTF-8 speak against text.
fn resembles_text(table: &Successors) -> bool {
    let evidence = |(before, &after): (u8, &u8)| match (before, after) {
        (_, 0) => 0,
        (b'.' | b',', b' ') => 1,
        (_, b' ') if before.is_ascii_alphanumeric() => 1,
        (..9 | 11 | 12 | 14..32 | 255, _) => -1,
        (192..240, ..128 | 192..) => -1,
        _ => 0,
    };
    (0..=255).zip(table).map(evidence).sum::<i32>() >= 3
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::fragmenter::{Fragmenter, Rule};
    use super::*;
    use crate::testing::data;

    fn hints(mut input: &[u8]) -> (u8, u8) {
        let mut hints = Hints::EMPTY;
        let each = |_: &[u8], profile: &Profile| {
            hints.add(profile);
            Ok(())
        };
        Fragmenter::new(Rule::new(6, 1 << 24)).cut(&mut input, each).unwrap();
        (hints.redundancy(), hints.kind())
    }

    #[test]
    fn kinds_of_data_are_told_apart() {
        let mut rng = Rng::with_seed(5);
        assert!(matches!(hints(&data::random(&mut rng, 400_000)), (..3, 0)));
        assert!(matches!(hints(&data::text(&mut rng, 400_000)), (160.., 1)));
        assert_eq!(hints(&[0; 100_000]), (255, 0));
        let loads: Vec<u8> = (0..100_000).flat_map(|_| [rng.u8(..), X86_LOAD]).collect();
        assert!(matches!(hints(&loads), (64.., 2)));
    }
}
