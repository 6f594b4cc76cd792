//! The loops that a model is split into, in the order in which they run.

use super::batch::Batch;
use super::chain::Chain;
use super::{direct, histories, mixing};
use crate::engine::Engine;
use crate::error::Result;
use crate::model::components::{Avg, Cm, Icm, Isse, Learner, Match, Mix, Mix2, Rows, Sse};

enum Job {
    Const(i32),
    Cm(Cm),
    Match(Match),
    Avg(Avg),
    Mix2(Mix2),
    Mix { mix: Mix, simd: bool },
    Sse(Sse),
    Histories(Rows),
    Chain(Chain),
}

pub(super) struct Pass {
    /// The component whose column it fills; the first one, for a chain.
    component: usize,
    job: Job,
}

impl Pass {
    pub fn run(&mut self, batch: &mut Batch) {
        let component = self.component;
        match &mut self.job {
            Job::Histories(rows) => histories::fill(rows, batch, component),
            Job::Chain(chain) => chain.fill(batch, component),
            Job::Const(value) => direct::fill_const(*value, batch.view(component)),
            Job::Cm(cm) => direct::fill_cm(cm, batch.view(component)),
            Job::Match(model) => direct::fill_match(model, batch.view(component)),
            Job::Sse(sse) => direct::fill_sse(sse, batch.view(component)),
            Job::Avg(avg) => mixing::fill_avg(avg, batch.view(component)),
            Job::Mix2(mix) => mixing::fill_mix2(mix, batch.view(component)),
            Job::Mix { mix, simd } => mixing::fill_mix(mix, batch.view(component), *simd),
        }
    }
}

/// Bit histories depend on the input alone, so they all go first. Neighbouring ICMs and ISSEs share a loop.
pub(super) fn plan(learners: Vec<Learner>, engine: Engine) -> Result<Vec<Pass>> {
    let (mut passes, mut later) = (Vec::new(), Vec::<Pass>::new());
    passes.try_reserve_exact(2 * learners.len())?;
    later.try_reserve_exact(learners.len())?;
    for (component, learner) in learners.into_iter().enumerate() {
        let mut link =
            |rows, input: Option<usize>, cells: &mut dyn Iterator<Item = [i32; 2]>| -> Result<()> {
                passes.push(Pass { component, job: Job::Histories(rows) });
                match later.last_mut() {
                    Some(Pass { job: Job::Chain(chain), .. })
                        if chain.has_room() && input.is_none_or(|i| i + 1 == component) =>
                    {
                        chain.push(input, cells);
                    }
                    _ => later.push(Pass { component, job: Job::Chain(Chain::new(input, cells)?) }),
                }
                Ok(())
            };
        let job = match learner {
            Learner::Icm(Icm { rows, probabilities }) => {
                link(
                    rows,
                    None,
                    &mut probabilities.iter().map(|&probability| [probability as i32, 0]),
                )?;
                continue;
            }
            Learner::Isse(Isse { rows, weights, input }) => {
                link(rows, Some(input), &mut weights.iter().copied())?;
                continue;
            }
            Learner::Const(value) => Job::Const(value),
            Learner::Cm(cm) => Job::Cm(cm),
            Learner::Match(model) => Job::Match(model),
            Learner::Avg(avg) => Job::Avg(avg),
            Learner::Mix2(mix) => Job::Mix2(mix),
            Learner::Mix(mix) => Job::Mix { mix, simd: engine.simd },
            Learner::Sse(sse) => Job::Sse(sse),
        };
        later.push(Pass { component, job });
    }
    passes.append(&mut later);
    Ok(passes)
}
