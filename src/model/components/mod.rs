//! The tables of the nine components, and the arithmetic that all engines share.

mod counter;
mod indirect;
mod matcher;
mod mixer;

pub(super) use self::counter::{Cm, Sse};
pub(super) use self::indirect::{Icm, Isse, Rows};
pub(super) use self::matcher::Match;
pub(super) use self::mixer::{Avg, LANES, Mix, Mix2, Selector};
use crate::error::Result;
use crate::format::{BlockHeader, Component};
use crate::memory::Arena;

/// An input of this many bytes touches enough of any table to pay for huge pages.
const LONG_INPUT: usize = 16 << 10;

/// A decoder reads no further ahead than this, so it cannot wait for a longer input than that.
const LONGEST_GUESS: usize = 64 << 10;

/// A component with what it has learned.
pub(super) enum Learner {
    Const(i32),
    Cm(Cm),
    Icm(Icm),
    Match(Match),
    Avg(Avg),
    Mix2(Mix2),
    Mix(Mix),
    Isse(Isse),
    Sse(Sse),
}

/// The memory of a model, split by how soon an input touches all of it.
pub(super) struct ModelMemory {
    /// Hash tables: each lookup may land on a new page.
    hashed: Arena,
    /// Tables that are filled at the start.
    filled: Arena,
    /// Tables that are used in a few places, or in order.
    sparse: Arena,
    /// Hash table lookups for each byte.
    lookups: usize,
    bytes_seen: usize,
}

impl ModelMemory {
    fn new(components: &[Component]) -> Result<Self> {
        let hashed = components.iter().filter_map(|&component| match component {
            Component::Cm { bits, .. } | Component::Match { index_bits: bits, .. } => {
                Some(4 << bits)
            }
            Component::Icm { bits } | Component::Isse { bits, .. } => Some(64 << bits),
            _ => None,
        });
        let filled = components.iter().filter_map(|&component| match component {
            Component::Icm { .. } => Some(1024),
            Component::Isse { .. } => Some(2048),
            Component::Mix2 { bits, .. } => Some(2 << bits),
            Component::Mix { bits, count, .. } => Some(4 * Mix::table_length(bits, count)),
            _ => None,
        });
        let sparse = components.iter().filter_map(|&component| match component {
            Component::Match { buffer_bits, .. } => Some(1 << buffer_bits),
            Component::Sse { bits, .. } => Some(128 << bits),
            _ => None,
        });
        let filled = Arena::new(filled)?;
        filled.prefer_huge_pages();
        let lookups = hashed.clone().count();
        Ok(Self {
            hashed: Arena::new(hashed)?,
            filled,
            sparse: Arena::new(sparse)?,
            lookups,
            bytes_seen: 0,
        })
    }

    /// Asks for huge pages once the input is so long that small ones would save little.
    pub fn expect(&mut self, bytes: usize) {
        let (before, after) = (self.bytes_seen, self.bytes_seen.saturating_add(bytes));
        self.bytes_seen = after;
        let hashed_threshold = self.hashed.bytes() / 2048 / self.lookups.max(1);
        let hashed_threshold = hashed_threshold.min(LONGEST_GUESS);
        for (arena, threshold) in [(&self.hashed, hashed_threshold), (&self.sparse, LONG_INPUT)] {
            if (before..after).contains(&threshold) {
                arena.prefer_huge_pages();
            }
        }
    }

    /// The same for a decoder, which has to guess from the code that it is given.
    pub fn expect_code(&mut self, code: &[u8]) {
        if self.bytes_seen <= LONGEST_GUESS {
            let code = &code[..code.len().min(LONGEST_GUESS)];
            self.expect(2 * memchr::memmem::find(code, &[0; 4]).unwrap_or(code.len()));
        }
    }
}

/// The bytes of a model's tables and of its context machine.
pub(crate) fn model_memory(header: &BlockHeader) -> u64 {
    let padding = header.components().iter().map(|&component| match component {
        Component::Mix { bits, count, .. } => {
            4 * (Mix::table_length(bits, count) - (u64::from(count) << bits))
        }
        _ => 0,
    });
    header.memory() - header.pcomp_size().memory() + padding.sum::<u64>()
}

/// The components of a block in their initial state.
pub(super) fn new_learners(header: &BlockHeader) -> Result<(Vec<Learner>, ModelMemory)> {
    let mut memory = ModelMemory::new(header.components())?;
    let mut learners = Vec::new();
    learners.try_reserve_exact(header.components().len())?;
    learners.extend(header.components().iter().map(|&component| match component {
        Component::Const { value } => Learner::Const((i32::from(value) - 128) * 4),
        Component::Cm { bits, limit } => Learner::Cm(Cm::new(bits, limit, &mut memory)),
        Component::Icm { bits } => Learner::Icm(Icm::new(bits, &mut memory)),
        Component::Match { index_bits, buffer_bits } => {
            Learner::Match(Match::new(index_bits, buffer_bits, &mut memory))
        }
        Component::Avg { first, second, weight } => {
            Learner::Avg(Avg { inputs: [first.into(), second.into()], weight: weight.into() })
        }
        Component::Mix2 { bits, first, second, rate, mask } => {
            Learner::Mix2(Mix2::new(bits, [first.into(), second.into()], rate, mask, &mut memory))
        }
        Component::Mix { bits, first, count, rate, mask } => {
            Learner::Mix(Mix::new(bits, first, count, rate, mask, &mut memory))
        }
        Component::Isse { bits, input } => Learner::Isse(Isse::new(bits, input, &mut memory)),
        Component::Sse { bits, input, start, limit } => {
            Learner::Sse(Sse::new(bits, input, start, limit, &mut memory))
        }
    }));
    Ok((learners, memory))
}
