//! Cuts data into fragments where section 10 of the specification says, so that equal stretches
//! give equal fragments whichever program wrote them.

use crate::error::Result;
use crate::stream::Source;

const PREDICTED: u32 = 314_159_265;
const UNPREDICTED: u32 = 271_828_182;
/// What is read at a time stays in cache until it is hashed and copied.
const READ_SIZE: usize = 256 << 10;
/// A block's trailer, if it has one fragment.
const LEAST_TRAILER: usize = 12;

/// The sizes of fragments, and how rare a cut is between them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule {
    least: usize,
    most: usize,
    cut_below: u32,
}

impl Rule {
    /// For fragments of about 2^`bits` KiB, in blocks that hold `capacity` bytes.
    pub fn new(bits: u32, capacity: usize) -> Self {
        let scaled = |size: u64| (size << bits.min(32)).min((capacity - LEAST_TRAILER) as u64);
        let cut_below = 22u32.checked_sub(bits).map_or(0, |shift| 1 << shift);
        Self { least: scaled(64) as usize, most: scaled(8128) as usize, cut_below }
    }
}

/// What an order-1 model made of a fragment.
#[derive(Clone)]
pub(super) struct Profile {
    /// The byte that last followed each byte.
    pub successors: [u8; 256],
    pub predicted: usize,
    pub size: usize,
}

/// The search for the end of one fragment.
struct Scan {
    profile: Profile,
    hash: u32,
    previous: u8,
}

impl Scan {
    const START: Self = Self {
        profile: Profile { successors: [0; 256], predicted: 0, size: 0 },
        hash: 0,
        previous: 0,
    };

    /// `data` begins where the fragment does. Returns whether the fragment ends within it.
    fn advance(&mut self, data: &[u8], rule: Rule) -> bool {
        let Profile { successors, predicted, size } = &mut self.profile;
        let (mut hash, mut previous, mut hits, mut at) = (self.hash, self.previous, 0, *size);
        let data = &data[..data.len().min(rule.most)];
        let mut cut = false;
        while let Some(&byte) = data.get(at) {
            let hit = std::mem::replace(&mut successors[usize::from(previous)], byte) == byte;
            // A branch here would be mispredicted as often as the byte is.
            let factor = std::hint::select_unpredictable(hit, PREDICTED, UNPREDICTED);
            hash = hash.wrapping_add(u32::from(byte) + 1).wrapping_mul(factor);
            (previous, hits, at) = (byte, hits + usize::from(hit), at + 1);
            if hash < rule.cut_below {
                std::hint::cold_path();
                if at >= rule.least {
                    cut = true;
                    break;
                }
            }
        }
        (self.hash, self.previous, *predicted, *size) = (hash, previous, *predicted + hits, at);
        cut || at == rule.most
    }
}

pub(super) struct Fragmenter {
    rule: Rule,
    window: Vec<u8>,
}

impl Fragmenter {
    pub fn new(rule: Rule) -> Self {
        Self { rule, window: Vec::new() }
    }

    /// Hands each fragment of `source` to `each`.
    ///
    /// Only an empty source gives an empty fragment. zpaq 7.15 does not create a file that has no
    /// fragment, and may extract too little of one that ends in an empty one.
    pub fn cut(
        &mut self,
        source: &mut dyn Source,
        mut each: impl FnMut(&[u8], &Profile) -> Result<()>,
    ) -> Result<()> {
        let (mut start, mut filled, mut any, mut scan) = (0, 0, false, Scan::START);
        loop {
            while scan.advance(&self.window[start..filled], self.rule) {
                each(&self.window[start..][..scan.profile.size], &scan.profile)?;
                (start, any, scan) = (start + scan.profile.size, true, Scan::START);
            }
            if start > 0 {
                self.window.copy_within(start..filled, 0);
                (start, filled) = (0, filled - start);
            }
            if let Some(lacking) = (filled + READ_SIZE).checked_sub(self.window.len()) {
                self.window.try_reserve(lacking)?;
                self.window.resize(filled + READ_SIZE, 0);
            }
            match source.read(&mut self.window[filled..][..READ_SIZE])? {
                0 if filled == 0 && any => return Ok(()),
                0 => return each(&self.window[..filled], &scan.profile),
                count => filled += count,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::testing::data;

    /// The specification, word for word.
    fn plain_sizes(mut data: &[u8], bits: u32) -> Vec<usize> {
        let mut sizes = Vec::new();
        while !data.is_empty() {
            let (mut hash, mut successors, mut size) = (0u32, [0; 256], 0);
            while size < data.len().min(8128 << bits)
                && (size < 64 << bits || hash >= 1 << (22 - bits))
            {
                let previous = if size == 0 { 0 } else { usize::from(data[size - 1]) };
                let factor = if successors[previous] == data[size] { 314159265 } else { 271828182 };
                hash = hash.wrapping_add(u32::from(data[size]) + 1).wrapping_mul(factor);
                successors[previous] = data[size];
                size += 1;
            }
            sizes.push(size);
            data = &data[size..];
        }
        sizes
    }

    struct ShortReads<'a>(&'a [u8], Rng);

    impl Source for ShortReads<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
            let most = (1 << self.1.u32(..19)).min(buffer.len());
            self.0.read(&mut buffer[..most])
        }
    }

    fn sizes(data: &[u8], rule: Rule) -> Vec<usize> {
        let (mut sizes, mut joined) = (Vec::new(), Vec::new());
        let each = |fragment: &[u8], _: &Profile| {
            sizes.push(fragment.len());
            joined.extend_from_slice(fragment);
            Ok(())
        };
        Fragmenter::new(rule).cut(&mut ShortReads(data, Rng::with_seed(1)), each).unwrap();
        assert!(joined == data);
        sizes
    }

    #[test]
    fn cuts_are_those_of_the_specification() {
        let mut rng = Rng::with_seed(7);
        for bits in [0, 1, 3, 6] {
            let mut input = data::mixed(&mut rng, 5000 << bits);
            input.extend(data::text(&mut rng, 5000 << bits));
            // No byte of this is predicted, so the hash repeats and never asks for a cut.
            input.extend([5, 5, 9, 9].repeat(4500 << bits));
            let expected = plain_sizes(&input, bits);
            assert!(expected.len() > 4 && expected.contains(&(8128 << bits)));
            assert_eq!(sizes(&input, Rule::new(bits, 1 << 24)), expected);
        }
    }

    #[test]
    fn only_an_empty_file_has_an_empty_fragment() {
        let rule = Rule::new(0, 1 << 20);
        assert_eq!(sizes(&[], rule), [0]);
        let input = data::random(&mut Rng::with_seed(2), 20_000);
        let first = sizes(&input, rule)[0];
        assert_eq!(sizes(&input[..first], rule), [first]);
    }

    #[test]
    fn fragments_fit_a_block() {
        let input = data::random(&mut Rng::with_seed(3), 2500);
        assert_eq!(sizes(&input, Rule::new(30, 1012)), [1000, 1000, 500]);
    }
}
