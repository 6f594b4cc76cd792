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
use crate::memory::{Arena, Element, HUGE_PAGE, Table};

/// Input between two looks for full pages. Less does not repay moving them into huge ones.
const PROMOTION_INTERVAL: usize = 128 << 10;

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
    /// Hash tables, in which each lookup may land on a new page. The large ones are kept apart, so
    /// that each is made of whole huge pages.
    small_hashed: Arena,
    large_hashed: Arena,
    /// Tables that are filled at the start.
    filled: Arena,
    /// Tables that are used in a few places, or in order.
    sparse: Arena,
    unreported: usize,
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
        let is_large = |size: &u64| *size >= HUGE_PAGE as u64;
        Ok(Self {
            small_hashed: Arena::new(hashed.clone().filter(|size| !is_large(size)))?,
            large_hashed: Arena::new(hashed.filter(is_large))?,
            filled,
            sparse: Arena::new(sparse)?,
            unreported: 0,
        })
    }

    fn hash_table<T: Element>(&mut self, length: usize) -> Table<T> {
        let is_large = length >= HUGE_PAGE / size_of::<T>();
        if is_large { &mut self.large_hashed } else { &mut self.small_hashed }.take(length)
    }

    /// Reports bytes as they are coded. Huge pages make lookups much quicker, but repetitive
    /// data leaves most of a table untouched, so only the parts that fill up get them.
    pub fn count(&mut self, bytes: usize) {
        self.unreported += bytes;
        if self.unreported >= PROMOTION_INTERVAL {
            self.unreported = 0;
            for arena in [&mut self.small_hashed, &mut self.large_hashed, &mut self.sparse] {
                arena.promote_full_pages();
            }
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
    for &component in header.components() {
        learners.push(match component {
            Component::Const { value } => Learner::Const((i32::from(value) - 128) * 4),
            Component::Cm { bits, limit } => Learner::Cm(Cm::new(bits, limit, &mut memory)),
            Component::Icm { bits } => Learner::Icm(Icm::new(bits, &mut memory)?),
            Component::Match { index_bits, buffer_bits } => {
                Learner::Match(Match::new(index_bits, buffer_bits, &mut memory)?)
            }
            Component::Avg { first, second, weight } => {
                Learner::Avg(Avg { inputs: [first.into(), second.into()], weight: weight.into() })
            }
            Component::Mix2 { bits, first, second, rate, mask } => Learner::Mix2(Mix2::new(
                bits,
                [first.into(), second.into()],
                rate,
                mask,
                &mut memory,
            )),
            Component::Mix { bits, first, count, rate, mask } => {
                Learner::Mix(Mix::new(bits, first, count, rate, mask, &mut memory))
            }
            Component::Isse { bits, input } => Learner::Isse(Isse::new(bits, input, &mut memory)?),
            Component::Sse { bits, input, start, limit } => {
                Learner::Sse(Sse::new(bits, input, start, limit, &mut memory))
            }
        });
    }
    Ok((learners, memory))
}
