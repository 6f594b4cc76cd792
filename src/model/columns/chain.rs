//! Neighbouring ICMs and ISSEs in one loop.
//!
//! A lone ISSE waits for its own last update, and a lone hash table waits for memory. With several
//! of each in a loop, those waits overlap with the others' arithmetic.

use seq_macro::seq;

use super::batch::{BIT_MASKS, Batch, Contexts, Predictions, ROOM};
use super::histories::{Lines, Path};
use crate::error::Result;
use crate::memory::Table;
use crate::model::components::{Icm, Isse, Rows};
#[cfg(all(target_arch = "x86_64", unix))]
use crate::model::jit::chain::{CompiledChain, Layout};

const MOST_LINKS: usize = 8;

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

    /// Whether `link`, which is the component after the last link, can join.
    pub fn accepts(&self, link: &Link, component: usize) -> bool {
        self.rows.len() < MOST_LINKS && link.input.is_none_or(|input| input + 1 == component)
    }

    pub fn push(&mut self, link: Link) {
        self.cells[self.rows.len()] = link.cells;
        self.icms |= u32::from(link.input.is_none()) << self.rows.len();
        self.rows.push(link.rows);
    }

    /// Switches to generated code, if the system allows it. `first` is the component of the first link.
    #[cfg(all(target_arch = "x86_64", unix))]
    pub fn compile(&mut self, first: usize) -> Result<()> {
        let (input_distance, lookahead) =
            (self.input.map(|input| first - input), lookahead(self.rows.len()));
        let layout = Layout { stride: ROOM, input_distance, lookahead };
        self.compiled = CompiledChain::new(&mut self.rows, &self.cells, self.icms, layout)?;
        Ok(())
    }

    pub fn fill(&mut self, batch: &mut Batch, first: usize) {
        let length = batch.length();
        #[cfg(all(target_arch = "x86_64", unix))]
        if let Some(compiled) = &mut self.compiled {
            let (contexts, predictions) =
                (batch.contexts.as_flattened(), batch.predictions.as_flattened_mut());
            return compiled.fill(&batch.bytes[0], length, contexts, predictions, first);
        }
        let (earlier, own) = batch.predictions.split_at_mut(first);
        let (bytes, input) = (&batch.bytes[0], self.input.map(|input| &earlier[input]));
        seq!(LINKS in 1..=8 {
            if let Ok(rows) = <&mut [Rows; LINKS]>::try_from(&mut self.rows[..])
                && let Some(cells) = self.cells.first_chunk_mut()
                && let Some(contexts) = batch.contexts[first..].first_chunk()
                && let Some(own) = own.first_chunk_mut()
            {
                let source = Source { length, bytes, contexts, input };
                match self.icms {
                    1 => run::<LINKS, true>(rows, cells, 1, source, own),
                    icms => run::<LINKS, false>(rows, cells, icms, source, own),
                }
            }
        });
    }
}

/// How many bytes ahead to prefetch: about the same time ahead, whatever the length of the chain.
fn lookahead(links: usize) -> usize {
    24 / links
}

struct Source<'a, const LINKS: usize> {
    length: usize,
    bytes: &'a [u8; ROOM],
    contexts: &'a [Contexts; LINKS],
    input: Option<&'a Predictions>,
}

/// `USUAL` means one ICM with ISSEs on top, which needs no tests in the loop.
#[inline(never)]
fn run<const LINKS: usize, const USUAL: bool>(
    rows: &mut [Rows; LINKS],
    cells: &mut [Cells; LINKS],
    icms: u32,
    Source { length, bytes, contexts, input }: Source<'_, LINKS>,
    own: &mut [Predictions; LINKS],
) {
    let mut tables = rows.each_mut().map(Lines::new);
    let ahead = lookahead(LINKS);
    let key = |link: usize, t: usize, half: usize| {
        Rows::key(contexts[link][t], if half == 0 { 1 } else { 16 + u32::from(bytes[t] >> 4) })
    };
    for t in 0..length.min(super::BATCH) {
        for (half, nibble) in [bytes[t] >> 4, bytes[t]].into_iter().enumerate() {
            let (path, mut histories) = (Path::new(nibble), [[0; 4]; LINKS]);
            seq!(LINK in 0..8 {
                if let (Some(table), Some(histories)) = (tables.get_mut(LINK), histories.get_mut(LINK)) {
                    table.prefetch(key(LINK, t + ahead, half));
                    table.advance(key(LINK, t, half), &path, histories);
                }
            });
            for k in 0..4 {
                let bit = half % 2 * 4 + k;
                let target = i32::from(BIT_MASKS[usize::from(bytes[t])][bit]) & 32767;
                let mut prediction =
                    if USUAL { 0 } else { input.map_or(0, |column| column[t][bit].into()) };
                seq!(LINK in 0..8 {
                    if let (Some(cells), Some(histories), Some(own)) =
                        (cells.get_mut(LINK), histories.get(LINK), own.get_mut(LINK))
                    {
                        let is_icm = if USUAL { LINK == 0 } else { icms & 1 << LINK != 0 };
                        prediction = step(&mut cells[usize::from(histories[k])], is_icm, prediction, target);
                        own[t][bit] = prediction as i16;
                    }
                });
            }
        }
    }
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
