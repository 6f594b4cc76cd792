//! Neighbouring ICMs and ISSEs in one loop.
//!
//! A lone ISSE waits for its own last update, and a lone hash table waits for memory. With several
//! of each in a loop, those waits overlap with the others' arithmetic.

use super::batch::{Batch, Contexts, bit_of, partial_byte};
#[cfg(all(target_arch = "x86_64", unix))]
use crate::engine::Engine;
use crate::error::Result;
use crate::memory::Table;
#[cfg(all(target_arch = "x86_64", unix))]
use crate::model::coder::Range;
use crate::model::components::{Icm, Isse, Rows};
#[cfg(all(target_arch = "x86_64", unix))]
use crate::model::jit::chain::{CompiledChain, Layout};
use crate::model::tables::{advance_history, target_of};
use crate::vectors::Vectors;

const MOST_LINKS: usize = 8;
/// Cutting a chain shorter than this costs more than sharing it out gains.
const LEAST_CUT: usize = 3;

/// By history: an ISSE's weights, or an ICM's probability and nothing.
type Cells = [[i32; 2]; 256];

/// An ICM or ISSE on its way into a chain.
pub(super) struct Link {
    rows: Rows,
    cells: Cells,
    /// An ICM has none.
    input: Option<usize>,
}

impl From<Icm> for Link {
    fn from(Icm { rows, probabilities }: Icm) -> Self {
        Self {
            rows,
            cells: std::array::from_fn(|history| [probabilities[history] as i32, 0]),
            input: None,
        }
    }
}

impl From<Isse> for Link {
    fn from(Isse { rows, weights, input }: Isse) -> Self {
        Self { rows, cells: std::array::from_fn(|history| weights[history]), input: Some(input) }
    }
}

pub(super) struct Chain {
    rows: Vec<Rows>,
    cells: Table<Cells>,
    /// Bit `i` is set if link `i` is an ICM. An ISSE takes its input from the link before it.
    icms: u32,
    /// The input of the first link, if that is an ISSE.
    input: Option<usize>,
    /// Once there is code, it has the tables.
    #[cfg(all(target_arch = "x86_64", unix))]
    compiled: Option<CompiledChain>,
}

impl Chain {
    pub fn new(link: Link) -> Result<Self> {
        let mut chain = Self {
            rows: Vec::new(),
            cells: Table::new(MOST_LINKS)?,
            icms: 0,
            input: link.input,
            #[cfg(all(target_arch = "x86_64", unix))]
            compiled: None,
        };
        chain.rows.try_reserve_exact(MOST_LINKS)?;
        chain.push(link);
        Ok(chain)
    }

    /// How long the chains of a model with so many links may be. Short ones are a little slower,
    /// but each thread should have two, so that the work can be shared out evenly.
    pub fn most_links(links: usize, threads: usize) -> usize {
        match threads {
            1 => MOST_LINKS,
            _ => links.div_ceil(2 * threads).clamp(LEAST_CUT, MOST_LINKS),
        }
    }

    /// Whether `link`, which is the component after the last link, can join.
    pub fn accepts(&self, link: &Link, component: usize, most: usize) -> bool {
        self.rows.len() < most && link.input.is_none_or(|input| input + 1 == component)
    }

    pub fn push(&mut self, link: Link) {
        self.cells[self.rows.len()] = link.cells;
        self.icms |= u32::from(link.input.is_none()) << self.rows.len();
        self.rows.push(link.rows);
    }

    /// Switches to generated code, if the system allows it. `first` is the component of the first link.
    #[cfg(all(target_arch = "x86_64", unix))]
    pub fn compile(&mut self, first: usize, engine: Engine, is_last: bool) -> Result<()> {
        let shared = engine.threads > 1;
        let input_distance = self.input.map(|input| first - input);
        let layout = Layout {
            stride: super::batch::ROOM,
            input_distance,
            shuffles: Vectors::of(engine).avx2().is_some(),
            shared,
            may_code: is_last && !shared,
        };
        self.compiled = CompiledChain::new(&mut self.rows, &self.cells, self.icms, layout)?;
        Ok(())
    }

    #[cfg(all(target_arch = "x86_64", unix))]
    pub fn codes(&self) -> bool {
        self.compiled.as_ref().is_some_and(CompiledChain::codes)
    }

    /// Takes a batch through the chain and the coder in one loop, if the chain has such a loop.
    #[cfg(all(target_arch = "x86_64", unix))]
    pub fn code(
        &mut self,
        batch: &mut Batch,
        first: usize,
        vectors: Vectors,
        range: Range,
        out: &mut Vec<u8>,
    ) -> Option<Result<Range>> {
        self.compiled.as_mut()?.code(range, out, |compiled| run(compiled, batch, first, vectors))
    }

    #[cfg_attr(not(all(target_arch = "x86_64", unix)), expect(unused_variables))]
    pub fn fill(&mut self, batch: &mut Batch, first: usize, vectors: Vectors) {
        #[cfg(all(target_arch = "x86_64", unix))]
        if let Some(compiled) = &mut self.compiled {
            return run(compiled, batch, first, vectors);
        }
        let length = batch.length();
        let (earlier, own) = batch.predictions.split_at_mut(first);
        let (bytes, contexts, input) =
            (&batch.bytes[0], &batch.contexts[first..], self.input.map(|input| &earlier[input]));
        let ahead = Rows::lookahead(self.rows.len());
        for (t, half) in (0..length).flat_map(|t| [(t, 0), (t, 1)]) {
            let key = |contexts: &Contexts, t: usize| {
                Rows::key(contexts[t], partial_byte(bytes[t], 4 * half))
            };
            let bits: [u32; 4] = std::array::from_fn(|k| bit_of(bytes[t], 4 * half + k));
            let mut predictions: [i16; 4] =
                input.map_or([0; 4], |column| column[t].as_chunks().0[half]);
            let links =
                self.rows.iter_mut().zip(self.cells.iter_mut()).zip(contexts.iter().zip(&mut *own));
            for (link, ((rows, cells), (contexts, own))) in links.enumerate() {
                rows.prefetch(key(contexts, t + ahead));
                let row = rows.find(key(contexts, t));
                let (row, mut slot) = (&mut rows.table.entries[row], 1);
                for (prediction, bit) in predictions.iter_mut().zip(bits) {
                    let cell = &mut cells[advance_history(&mut row[slot % 16], bit)];
                    *prediction = step(
                        cell,
                        self.icms & 1 << link != 0,
                        (*prediction).into(),
                        target_of(bit),
                    ) as i16;
                    slot = 2 * slot + bit as usize;
                }
                own[t].as_chunks_mut().0[half] = predictions;
            }
        }
    }
}

#[cfg(all(target_arch = "x86_64", unix))]
fn run(compiled: &mut CompiledChain, batch: &mut Batch, first: usize, vectors: Vectors) {
    let (length, contexts) = (batch.length(), batch.contexts.as_flattened());
    let predictions = batch.predictions.as_flattened_mut();
    compiled.fill(&batch.bytes[0], length, contexts, predictions, first, vectors);
}

/// Predicts and learns one bit in one link.
#[inline(always)]
fn step(cell: &mut [i32; 2], is_icm: bool, input: i32, target: i32) -> i32 {
    if is_icm {
        let mut probability = cell[0] as u32;
        let prediction = Icm::predict(probability);
        Icm::update(&mut probability, target);
        cell[0] = probability as i32;
        prediction
    } else {
        let prediction = Isse::predict(cell, input);
        Isse::update(cell, input, prediction, target);
        prediction
    }
}
