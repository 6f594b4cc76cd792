//! The loops that a model is split into, in the order in which they run.

#[cfg(target_arch = "x86_64")]
use super::avx2::Errors;
use super::batch::Batch;
use super::chain::{Chain, Link};
use super::coding::ColumnCoder;
use super::{direct, mixing};
use crate::engine::Engine;
use crate::error::Result;
use crate::model::components::{Avg, Cm, Learner, Match, Mix, Mix2, Sse};
use crate::vectors::Vectors;

enum Job {
    Const(i32),
    Cm(Cm),
    Match(Match),
    Avg(Avg),
    Mix2(Mix2),
    Mix(Mix),
    Sse(Sse),
    Chain(Chain),
}

pub(super) struct Pass {
    /// The component whose column it fills; the first one, for a chain.
    component: usize,
    job: Job,
    vectors: Vectors,
    /// A mixer has these if it can use vectors.
    #[cfg(target_arch = "x86_64")]
    errors: Option<Errors>,
}

impl Pass {
    fn new(component: usize, job: Job, vectors: Vectors) -> Result<Self> {
        #[cfg(target_arch = "x86_64")]
        let errors = match (&job, vectors.avx2()) {
            (Job::Mix(mix), Some(_)) => Some(Errors::of_mix(mix)?),
            (Job::Mix2(mix), Some(_)) => Some(Errors::of_mix2(mix)?),
            _ => None,
        };
        Ok(Self {
            component,
            job,
            vectors,
            #[cfg(target_arch = "x86_64")]
            errors,
        })
    }

    pub fn run(&mut self, batch: &mut Batch) {
        if self.run_with_vectors(batch) {
            return;
        }
        let component = self.component;
        match &mut self.job {
            Job::Chain(chain) => chain.fill(batch, component, self.vectors),
            Job::Const(value) => direct::fill_const(*value, batch.view(component)),
            Job::Cm(cm) => self.vectors.run(
                #[inline(always)]
                || direct::fill_cm(cm, batch.view(component)),
            ),
            Job::Match(model) => self.vectors.run(
                #[inline(always)]
                || direct::fill_match(model, batch.view(component)),
            ),
            Job::Sse(sse) => direct::fill_sse(sse, batch.view(component)),
            Job::Avg(avg) => mixing::fill_avg(avg, batch.view(component)),
            Job::Mix2(mix) => mixing::fill_mix2(mix, batch.view(component)),
            Job::Mix(mix) => mixing::fill_mix(mix, batch.view(component)),
        }
    }

    /// Whether it must be run by [`Self::run_and_code`].
    pub fn codes(&self) -> bool {
        #[cfg(all(target_arch = "x86_64", unix))]
        if let Job::Chain(chain) = &self.job {
            return chain.codes();
        }
        false
    }

    /// Runs the last pass of a model on one thread, and codes its predictions.
    pub fn run_and_code(
        &mut self,
        batch: &mut Batch,
        coder: &mut ColumnCoder,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        #[cfg(all(target_arch = "x86_64", unix))]
        if let Job::Chain(chain) = &mut self.job
            && let Some(range) = chain.code(batch, self.component, self.vectors, coder.range(), out)
        {
            return range.map(|range| *coder = ColumnCoder::new(range));
        }
        self.run(batch);
        coder.encode(batch, out)
    }

    /// Returns false if this processor has no kernel for the job.
    #[cfg(target_arch = "x86_64")]
    fn run_with_vectors(&mut self, batch: &mut Batch) -> bool {
        let view = &mut batch.view(self.component);
        self.vectors.avx2().is_some_and(|avx2| match (&mut self.job, &self.errors) {
            (Job::Mix(mix), Some(errors)) => avx2.fill_mix(mix, errors, view),
            (Job::Mix2(mix), Some(errors)) => avx2.fill_mix2(mix, errors, view),
            (Job::Sse(sse), _) => avx2.fill_sse(sse, view),
            _ => false,
        })
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn run_with_vectors(&mut self, _batch: &mut Batch) -> bool {
        false
    }
}

/// Gives each component a loop, except that neighbouring ICMs and ISSEs share one.
pub(super) fn plan(learners: Vec<Learner>, engine: Engine) -> Result<Vec<Pass>> {
    let mut passes = Vec::new();
    passes.try_reserve_exact(learners.len())?;
    let links = learners.iter().filter(|it| matches!(it, Learner::Icm(_) | Learner::Isse(_)));
    let most_links = Chain::most_links(links.count(), engine.threads);
    for (component, learner) in learners.into_iter().enumerate() {
        let mut join = |link: Link| match passes.last_mut() {
            Some(Pass { job: Job::Chain(chain), .. })
                if chain.accepts(&link, component, most_links) =>
            {
                chain.push(link);
                Ok(None)
            }
            _ => Chain::new(link).map(|chain| Some(Job::Chain(chain))),
        };
        let job = match learner {
            Learner::Icm(icm) => join(icm.into())?,
            Learner::Isse(isse) => join(isse.into())?,
            Learner::Const(value) => Some(Job::Const(value)),
            Learner::Cm(cm) => Some(Job::Cm(cm)),
            Learner::Match(model) => Some(Job::Match(model)),
            Learner::Avg(avg) => Some(Job::Avg(avg)),
            Learner::Mix2(mix) => Some(Job::Mix2(mix)),
            Learner::Mix(mix) => Some(Job::Mix(mix)),
            Learner::Sse(sse) => Some(Job::Sse(sse)),
        };
        passes.extend(job.map(|job| Pass::new(component, job, Vectors::of(engine))).transpose()?);
    }
    #[cfg(all(target_arch = "x86_64", unix))]
    for (later, Pass { component, job, .. }) in passes.iter_mut().rev().enumerate() {
        if let (Job::Chain(chain), true) = (job, engine.jit) {
            chain.compile(*component, engine, later == 0)?;
        }
    }
    Ok(passes)
}
