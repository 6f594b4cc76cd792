//! The plain engine: every component predicts a bit, and then every component learns it.
//!
//! It follows specification section 3 step by step. It is the portable decoder, and the twin that
//! the faster engines are tested against.

use super::components::{Cm, Icm, Isse, Learner, Mix, Mix2, ModelMemory, Rows, Sse, new_learners};
use super::tables::{advance_history, target_of};
use crate::error::Result;
use crate::format::BlockHeader;

struct Slot {
    learner: Learner,
    context: u32,
    /// The table entry or row that the last prediction came from.
    chosen: usize,
}

pub(super) struct Predictor {
    slots: Vec<Slot>,
    predictions: [i16; 256],
    /// The bits of this byte so far, after a leading 1.
    partial_byte: u32,
    /// The same for this nibble.
    partial_nibble: usize,
    pub memory: ModelMemory,
}

impl Predictor {
    pub fn new(header: &BlockHeader) -> Result<Self> {
        let (learners, memory) = new_learners(header)?;
        let mut slots = Vec::new();
        slots.try_reserve_exact(learners.len())?;
        slots.extend(learners.into_iter().map(|learner| Slot { learner, context: 0, chosen: 0 }));
        Ok(Self { slots, predictions: [0; 256], partial_byte: 1, partial_nibble: 1, memory })
    }

    pub fn begin_byte(&mut self, contexts: impl Iterator<Item = u32>) {
        self.partial_byte = 1;
        for (slot, context) in self.slots.iter_mut().zip(contexts) {
            slot.context = context;
            if let Learner::Match(model) = &slot.learner {
                model.prefetch_index(context);
            }
        }
        self.begin_nibble();
    }

    /// Prefetches every row before looking at any, so that the cache misses overlap.
    fn begin_nibble(&mut self) {
        self.partial_nibble = 1;
        self.prefetch_rows(self.partial_byte);
        for slot in &mut self.slots {
            if let Learner::Icm(Icm { rows, .. }) | Learner::Isse(Isse { rows, .. }) =
                &mut slot.learner
            {
                slot.chosen = rows.find(Rows::key(slot.context, self.partial_byte));
            }
        }
    }

    fn prefetch_rows(&self, partial_byte: u32) {
        for slot in &self.slots {
            if let Learner::Icm(Icm { rows, .. }) | Learner::Isse(Isse { rows, .. }) = &slot.learner
            {
                rows.prefetch(Rows::key(slot.context, partial_byte));
            }
        }
    }

    /// The log odds that the next bit is a 1.
    #[inline(always)]
    pub fn predict(&mut self) -> i32 {
        let (partial_byte, nibble) = (self.partial_byte, self.partial_nibble % 16);
        let p = &mut self.predictions;
        let mut prediction = 0;
        for (index, Slot { learner, context, chosen }) in self.slots.iter_mut().enumerate() {
            let input = |index: usize| i32::from(p[index % 256]);
            prediction = match learner {
                Learner::Const(value) => *value,
                Learner::Cm(cm) => {
                    *chosen = (*context ^ Cm::spread(partial_byte, partial_byte.ilog2())) as usize
                        & (cm.counters.len() - 1);
                    Cm::predict(cm.counters[*chosen])
                }
                Learner::Icm(icm) => Icm::predict(
                    icm.probabilities[usize::from(icm.rows.table.entries[*chosen][nibble])],
                ),
                Learner::Isse(isse) => Isse::predict(
                    &isse.weights[usize::from(isse.rows.table.entries[*chosen][nibble])],
                    input(isse.input),
                ),
                Learner::Match(model) => {
                    let expected =
                        (256 | u32::from(model.expected_byte())) >> (7 - partial_byte.ilog2());
                    if expected / 2 == partial_byte {
                        model.predictions()[expected as usize % 2].into()
                    } else {
                        0
                    }
                }
                Learner::Avg(avg) => avg.predict(avg.inputs.map(input)),
                Learner::Mix2(mix) => {
                    *chosen = mix.selector.select(*context, partial_byte);
                    Mix2::predict(mix.weights[*chosen], mix.inputs.map(input))
                }
                Learner::Mix(mix) => {
                    *chosen = mix.selector.select(*context, partial_byte) * mix.stride;
                    Mix::predict(&mix.weights[*chosen..], &p[mix.first..][..mix.count])
                }
                Learner::Sse(sse) => {
                    *chosen = context.wrapping_add(partial_byte) as usize & (sse.rows.len() - 1);
                    Sse::predict(&sse.rows[*chosen], &sse.initial, Sse::position(input(sse.input)))
                }
            };
            p[index % 256] = prediction as i16;
        }
        prediction
    }

    /// Learns the bit that `predict` was asked about. Returns the byte, if this completes one.
    #[inline(always)]
    pub fn update(&mut self, bit: u32) -> Option<u8> {
        let (p, nibble) = (&self.predictions, self.partial_nibble % 16);
        self.partial_byte = self.partial_byte * 2 + bit;
        self.partial_nibble = nibble * 2 + bit as usize;
        let byte = (self.partial_byte >= 256).then_some(self.partial_byte as u8);
        let input = |index: usize| i32::from(p[index % 256]);
        let target = target_of(bit);
        let advance = |history: &mut u8| advance_history(history, bit);
        for (index, Slot { learner, context, chosen }) in self.slots.iter_mut().enumerate() {
            match learner {
                Learner::Const(_) | Learner::Avg(_) => {}
                Learner::Cm(cm) => Cm::update(&mut cm.counters[*chosen], target, cm.limit),
                Learner::Icm(icm) => {
                    Icm::update(
                        &mut icm.probabilities
                            [advance(&mut icm.rows.table.entries[*chosen][nibble])],
                        target,
                    );
                }
                Learner::Isse(isse) => {
                    let weights =
                        &mut isse.weights[advance(&mut isse.rows.table.entries[*chosen][nibble])];
                    Isse::update(weights, input(isse.input), input(index), target);
                }
                Learner::Match(model) => {
                    if let Some(byte) = byte {
                        model.update(byte, *context);
                    }
                }
                Learner::Mix2(mix) => {
                    Mix2::update(
                        &mut mix.weights[*chosen],
                        mix.inputs.map(input),
                        input(index),
                        target,
                        mix.rate,
                    );
                }
                Learner::Mix(mix) => {
                    let error = Mix::error(input(index), target, mix.rate);
                    Mix::update(&mut mix.weights[*chosen..], &p[mix.first..][..mix.count], error);
                }
                Learner::Sse(sse) => {
                    let position = Sse::position(input(sse.input));
                    Sse::update(&mut sse.rows[*chosen], &sse.initial, position, target, sse.limit);
                }
            }
        }
        match self.partial_byte {
            8..16 => {
                [0, 1].into_iter().for_each(|next| self.prefetch_rows(self.partial_byte * 2 + next))
            }
            16..32 => self.begin_nibble(),
            _ => {}
        }
        byte
    }
}
