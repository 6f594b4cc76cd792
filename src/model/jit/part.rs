//! What the code of every component has in common: registers, the frame, and the moments at which it runs.
//!
//! | Register | Holds |
//! |---|---|
//! | `rbx` | the address of the tables in `lessons` |
//! | `esi` | the latest prediction |
//! | `r8`, `r11` | the partial nibble before and after the last decoded bit |
//! | `r9`, `r10` | for the last decoded bit: its lesson, and its target |
//! | `r12` | the partial byte |
//! | `r13` to `r15` | the arithmetic decoder |
//! | `rax`, `rcx`, `rdx`, `rdi` | scratch |

use super::counter::{CmPart, SsePart};
use super::indirect::IndirectPart;
use super::lessons::SQUASH;
use super::matcher::MatchPart;
use super::mixer::{AvgPart, ConstPart, Mix2Part, MixPart};
use crate::error::Result;
use crate::model::components::{LANES, Learner};
use crate::zpaql::jit::coroutine::{Builder, Coroutine};
use crate::zpaql::jit::x64;

pub(super) const EAX: u8 = 0;
pub(super) const ECX: u8 = 1;
pub(super) const ESI: u8 = 6;
pub(super) const EDI: u8 = 7;

/// Writes the code of one component. `bit` counts from 0 to 3 within a nibble.
pub(super) trait Part {
    /// Puts the initial state into the frame.
    fn initialise(&self, _code: &mut Coroutine) {}
    /// Prefetches for a nibble that would start with the partial byte in `r12`, or in `r12` plus
    /// any number below `candidates`.
    fn prefetch_nibble(&self, _w: &mut Writer<'_>, _candidates: i32) {}
    fn begin_nibble(&self, _w: &mut Writer<'_>) {}
    /// Leaves the prediction in `esi`.
    fn predict(&self, w: &mut Writer<'_>, bit: usize);
    /// Learns the bit just decoded. Leaves `esi` alone.
    fn update(&self, _w: &mut Writer<'_>, _bit: usize) {}
    /// Runs between the update of one bit and the prediction of the next, in place of those two.
    fn update_and_predict(&self, w: &mut Writer<'_>, bit: usize) {
        self.update(w, bit - 1);
        self.predict(w, bit);
    }
    /// Runs after a byte's last update, and may call a function.
    fn end_byte(&self, _w: &mut Writer<'_>) {}
}

pub(super) struct Writer<'a> {
    pub code: &'a mut Builder,
    pub avx2: bool,
    contexts: i32,
    /// Bits take turns with these, since a bit's predictions are needed while the next are made.
    predictions: [i32; 2],
    /// The component whose prediction is in `esi`.
    latest: Option<usize>,
}

impl Writer<'_> {
    pub fn context(&self, component: usize) -> i32 {
        self.contexts + 4 * component as i32
    }

    pub fn prediction(&self, component: usize, bit: usize) -> i32 {
        self.predictions[bit % 2] + 4 * component as i32
    }

    pub fn load_prediction(&mut self, register: u8, component: usize, bit: usize) {
        let place = self.prediction(component, bit);
        match self.latest == Some(component) {
            true if register == ESI => {}
            true => x64!(self.code.asm; mov Rd(register), esi),
            false => x64!(self.code.asm; mov Rd(register), [rbp + place]),
        }
    }

    pub fn store_prediction(&mut self, component: usize, bit: usize) {
        let place = self.prediction(component, bit);
        x64!(self.code.asm; mov [rbp + place], esi);
        self.latest = Some(component);
    }

    /// Puts into `ecx` by how much a component's probability missed the bit. Only the subtraction waits for the bit.
    pub fn load_error(&mut self, component: usize, bit: usize) {
        let place = self.prediction(component, bit);
        x64!(self.code.asm
            ; movsxd rax, DWORD [rbp + place]
            ; movzx eax, WORD [rbx + rax * 2 + SQUASH]
            ; mov ecx, r10d
            ; sub ecx, eax
        );
    }
}

pub(super) type Parts<'a> = Vec<Box<dyn Part + 'a>>;

/// Gives each component its place in the frame.
pub(super) fn lay_out<'a, 'b>(
    code: &'a mut Builder,
    learners: &'b mut [Learner],
    avx2: bool,
) -> Result<(Writer<'a>, Parts<'b>)> {
    let words = 4 * (learners.len() + LANES);
    let (contexts, predictions) = (code.reserve(words), [code.reserve(words), code.reserve(words)]);
    let mut parts: Parts<'b> = Vec::new();
    parts.try_reserve_exact(learners.len())?;
    for (index, learner) in learners.iter_mut().enumerate() {
        parts.push(match learner {
            Learner::Const(value) => Box::new(ConstPart(*value)),
            Learner::Cm(cm) => Box::new(CmPart::new(code, index, cm)),
            Learner::Icm(icm) => Box::new(IndirectPart::icm(code, index, icm)),
            Learner::Isse(isse) => Box::new(IndirectPart::isse(code, index, isse)),
            Learner::Match(model) => Box::new(MatchPart::new(code, index, model)),
            Learner::Avg(avg) => Box::new(AvgPart(avg)),
            Learner::Mix2(mix) => Box::new(Mix2Part::new(code, index, mix)),
            Learner::Mix(mix) => Box::new(MixPart::new(code, index, mix)),
            Learner::Sse(sse) => Box::new(SsePart::new(code, index, sse)),
        });
    }
    Ok((Writer { code, avx2, contexts, predictions, latest: None }, parts))
}
