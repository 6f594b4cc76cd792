//! Neighbouring ICMs and ISSEs in one loop.
//!
//! A lone ISSE waits for its own last update. With several in a loop, those waits overlap.

use seq_macro::seq;

use super::batch::{BIT_MASKS, Batch, Histories, Predictions};
use crate::error::Result;
use crate::memory::Table;
use crate::model::components::{Icm, Isse};

const MOST_LINKS: usize = 8;

/// By history: an ISSE's weights, or an ICM's probability and nothing.
type Cells = [[i32; 2]; 256];

pub(super) struct Chain {
    cells: Table<Cells>,
    links: usize,
    /// Bit `i` is set if link `i` is an ICM. An ISSE takes its input from the link before it.
    icms: u32,
    /// The input of the first link, if that is an ISSE.
    input: Option<usize>,
}

impl Chain {
    /// Starts with an ISSE on `input`, or with an ICM.
    pub fn new(input: Option<usize>, cells: &mut dyn Iterator<Item = [i32; 2]>) -> Result<Self> {
        let mut chain = Self { cells: Table::new(MOST_LINKS)?, links: 0, icms: 0, input };
        chain.push(input, cells);
        Ok(chain)
    }

    pub fn has_room(&self) -> bool {
        self.links < MOST_LINKS
    }

    pub fn push(&mut self, input: Option<usize>, cells: &mut dyn Iterator<Item = [i32; 2]>) {
        self.cells[self.links].iter_mut().zip(cells).for_each(|(own, cell)| *own = cell);
        self.icms |= u32::from(input.is_none()) << self.links;
        self.links += 1;
    }

    pub fn fill(&mut self, batch: &mut Batch, first: usize) {
        let length = batch.length();
        let (earlier, own) = batch.predictions.split_at_mut(first);
        let (bytes, input) = (&batch.bytes[0][..length], self.input.map(|input| &earlier[input]));
        seq!(LINKS in 1..=8 {
            if self.links == LINKS
                && let (Some(cells), Some(histories), Some(own)) =
                    (self.cells.first_chunk_mut::<LINKS>(), batch.histories[first..].first_chunk(), own.first_chunk_mut())
            {
                match (self.icms, input) {
                    (1, _) => run::<LINKS, true>(cells, 1, bytes, None, histories, own),
                    (icms, input) => run::<LINKS, false>(cells, icms, bytes, input, histories, own),
                }
            }
        });
    }
}

/// `USUAL` means one ICM with ISSEs on top, which needs no tests in the loop.
#[inline(never)]
fn run<const LINKS: usize, const USUAL: bool>(
    cells: &mut [Cells; LINKS],
    icms: u32,
    bytes: &[u8],
    input: Option<&Predictions>,
    histories: &[Histories; LINKS],
    own: &mut [Predictions; LINKS],
) {
    for (t, &byte) in bytes.iter().enumerate().take(own[0].len()) {
        for (k, &mask) in BIT_MASKS[usize::from(byte)].iter().enumerate() {
            let target = i32::from(mask) & 32767;
            let mut prediction =
                if USUAL { 0 } else { input.map_or(0, |column| column[t][k].into()) };
            seq!(LINK in 0..8 {
                if let (Some(cells), Some(histories), Some(own)) = (cells.get_mut(LINK), histories.get(LINK), own.get_mut(LINK)) {
                    let cell = &mut cells[usize::from(histories[t][k])];
                    if if USUAL { LINK == 0 } else { icms & 1 << LINK != 0 } {
                        let mut probability = cell[0] as u32;
                        prediction = Icm::predict(probability);
                        Icm::update(&mut probability, target);
                        cell[0] = probability as i32;
                    } else {
                        let input = prediction;
                        prediction = Isse::predict(*cell, input);
                        Isse::update(cell, input, prediction, target);
                    }
                    own[t][k] = prediction as i16;
                }
            });
        }
    }
}
