//! The code of CONST, AVG, MIX2 and MIX.
//!
//! A MIX sums its last inputs with scalar code: they arrive one by one in general registers, and
//! moving them into vectors and the sum back out takes longer. The rest is done with vectors.

use super::part::{EAX, ECX, ESI, Part, Writer};
use crate::model::components::{Avg, LANES, Mix, Mix2, Selector};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT};
use crate::zpaql::jit::coroutine::{Builder, Coroutine};
use crate::zpaql::jit::x64;

/// The last inputs of a MIX arrive too late to go through a vector.
const LATE_INPUTS: usize = 2;

pub(super) struct ConstPart(pub i32);

impl Part for ConstPart {
    fn predict(&self, w: &mut Writer<'_>, _bit: usize) {
        x64!(w.code.asm; mov esi, self.0);
    }
}

/// Puts the first input less the second in `eax`, and the second in `esi`.
fn load_difference(w: &mut Writer<'_>, [first, second]: [usize; 2], bit: usize) {
    w.load_prediction(EAX, first, bit);
    w.load_prediction(ESI, second, bit);
    x64!(w.code.asm; sub eax, esi);
}

pub(super) struct AvgPart<'a>(pub &'a Avg);

impl Part for AvgPart<'_> {
    fn predict(&self, w: &mut Writer<'_>, bit: usize) {
        load_difference(w, self.0.inputs, bit);
        x64!(w.code.asm; imul eax, eax, self.0.weight; sar eax, 8; add esi, eax);
    }
}

/// A mixer's table of sets of weights.
struct Sets {
    index: usize,
    selector: Selector,
    address: i64,
    set_bytes: i32,
    /// The address of the set in use.
    chosen: i32,
}

impl Sets {
    /// Turns the partial byte in `eax` into the address of a set in `rdi`.
    fn locate(&self, w: &mut Writer<'_>) {
        let (context, Selector { partial_byte_mask, index_mask }) =
            (w.context(self.index), self.selector);
        x64!(w.code.asm; mov rdi, QWORD self.address);
        if index_mask == 0 {
            return;
        }
        if partial_byte_mask != 255 {
            x64!(w.code.asm; and eax, partial_byte_mask as i32);
        }
        x64!(w.code.asm; add eax, [rbp + context]; and eax, index_mask as i32; imul rax, rax, self.set_bytes; add rdi, rax);
    }

    /// Prefetches `count` sets from the one that the partial byte in `eax` selects.
    fn prefetch(&self, w: &mut Writer<'_>, count: i32) {
        self.locate(w);
        for offset in (0..count * self.set_bytes).step_by(64).take(4) {
            x64!(w.code.asm; prefetcht0 [rdi + offset]);
        }
    }

    fn is_large(&self) -> bool {
        u64::from(self.selector.index_mask) * self.set_bytes as u64 > 32 << 10
    }

    fn prefetch_byte(&self, w: &mut Writer<'_>, candidates: i32) {
        if self.is_large() && candidates == 1 {
            x64!(w.code.asm; mov eax, r12d);
            self.prefetch(w, 1);
        }
    }

    /// Puts the address of this bit's set in `rdi`, and prefetches both that the next bit may use.
    fn choose(&self, w: &mut Writer<'_>) {
        if self.is_large() {
            x64!(w.code.asm; lea eax, [r12 + r12]);
            self.prefetch(w, 2);
        }
        x64!(w.code.asm; mov eax, r12d);
        self.locate(w);
        x64!(w.code.asm; mov [rbp + self.chosen], rdi);
    }
}

pub(super) struct Mix2Part<'a> {
    mix: &'a Mix2,
    sets: Sets,
}

impl<'a> Mix2Part<'a> {
    pub fn new(code: &mut Builder, index: usize, mix: &'a Mix2) -> Self {
        let (selector, address) = (mix.selector, mix.weights.address());
        Self { mix, sets: Sets { index, selector, address, set_bytes: 2, chosen: code.reserve(8) } }
    }
}

impl Part for Mix2Part<'_> {
    fn prefetch_nibble(&self, w: &mut Writer<'_>, candidates: i32) {
        self.sets.prefetch_byte(w, candidates);
    }

    fn predict(&self, w: &mut Writer<'_>, bit: usize) {
        self.sets.choose(w);
        load_difference(w, self.mix.inputs, bit);
        x64!(w.code.asm; movzx ecx, WORD [rdi]; imul eax, ecx; sar eax, 16; add esi, eax);
    }

    fn update(&self, w: &mut Writer<'_>, bit: usize) {
        let [first, second] = self.mix.inputs.map(|input| w.prediction(input, bit));
        w.load_error(self.sets.index, bit);
        x64!(w.code.asm
            ; imul ecx, ecx, self.mix.rate
            ; sar ecx, 5
            ; mov eax, [rbp + first]
            ; sub eax, [rbp + second]
            ; imul ecx, eax
            ; add ecx, 1 << 12
            ; sar ecx, 13
            ; mov rdi, [rbp + self.sets.chosen]
            ; movzx eax, WORD [rdi]
            // A weight may well rest at either end, so these clamps do not branch.
            ; xor edx, edx
            ; add ecx, eax
            ; cmovs ecx, edx
            ; mov edx, 65535
            ; cmp ecx, edx
            ; cmovg ecx, edx
            ; mov [rdi], cx
        );
    }
}

pub(super) struct MixPart<'a> {
    mix: &'a Mix,
    sets: Sets,
    /// Four vectors: the rounding term, both bounds, and a mask for the lanes of the last vector.
    constants: i32,
}

impl<'a> MixPart<'a> {
    pub fn new(code: &mut Builder, index: usize, mix: &'a Mix) -> Self {
        let (selector, address, set_bytes) =
            (mix.selector, mix.weights.address(), 4 * mix.stride as i32);
        Self {
            mix,
            sets: Sets { index, selector, address, set_bytes, chosen: code.reserve(8) },
            constants: code.reserve(128),
        }
    }

    /// Puts the sum of the first `count` products in `edx`.
    fn sum_vectors(&self, w: &mut Writer<'_>, inputs: i32, count: usize) {
        for offset in (0..4 * count as i32).step_by(4 * LANES) {
            let product = u8::from(offset > 0);
            x64!(w.code.asm
                ; vmovdqu Ry(product), [rdi + offset]
                ; vpsrad Ry(product), Ry(product), 8
                ; vpmulld Ry(product), Ry(product), [rbp + inputs + offset]
            );
            if offset > 0 {
                x64!(w.code.asm; vpaddd ymm0, ymm0, ymm1);
            }
        }
        x64!(w.code.asm
            ; vextracti128 xmm1, ymm0, 1
            ; vpaddd xmm0, xmm0, xmm1
            ; vpshufd xmm1, xmm0, 0b1110
            ; vpaddd xmm0, xmm0, xmm1
            ; vpshufd xmm1, xmm0, 1
            ; vpaddd xmm0, xmm0, xmm1
            ; vmovd edx, xmm0
        );
    }

    fn update_vectors(&self, w: &mut Writer<'_>, inputs: i32) {
        x64!(w.code.asm; vmovd xmm0, ecx; vpbroadcastd ymm0, xmm0);
        for lane in (0..self.mix.count).step_by(LANES) {
            let offset = 4 * lane as i32;
            x64!(w.code.asm; vpmulld ymm1, ymm0, [rbp + inputs + offset]);
            if lane + LANES > self.mix.count {
                x64!(w.code.asm; vpand ymm1, ymm1, [rbp + self.constants + 96]);
            }
            x64!(w.code.asm
                ; vpaddd ymm1, ymm1, [rbp + self.constants]
                ; vpsrad ymm1, ymm1, 13
                ; vpaddd ymm1, ymm1, [rdi + offset]
                ; vpmaxsd ymm1, ymm1, [rbp + self.constants + 32]
                ; vpminsd ymm1, ymm1, [rbp + self.constants + 64]
                ; vmovdqu [rdi + offset], ymm1
            );
        }
    }

    fn update_scalars(&self, w: &mut Writer<'_>, inputs: i32) {
        let next = w.code.label();
        x64!(w.code.asm
            ; xor edx, edx
            ; =>next
            ; mov eax, [rbp + rdx * 4 + inputs]
            ; imul eax, ecx
            ; add eax, 1 << 12
            ; sar eax, 13
            ; add eax, [rdi + rdx * 4]
        );
        w.code.clamp(EAX, -WEIGHT_LIMIT, WEIGHT_LIMIT - 1);
        x64!(w.code.asm; mov [rdi + rdx * 4], eax; add edx, 1; cmp edx, self.mix.count as i32; jb =>next);
    }
}

impl Part for MixPart<'_> {
    fn initialise(&self, code: &mut Coroutine) {
        for (index, word) in code.frame(self.constants)[..4 * LANES].iter_mut().enumerate() {
            let in_use = -i32::from(index % LANES < self.mix.count % LANES);
            *word = [1 << 12, -WEIGHT_LIMIT, WEIGHT_LIMIT - 1, in_use][index / LANES] as u32;
        }
    }

    fn prefetch_nibble(&self, w: &mut Writer<'_>, candidates: i32) {
        self.sets.prefetch_byte(w, candidates);
    }

    fn predict(&self, w: &mut Writer<'_>, bit: usize) {
        self.sets.choose(w);
        let early = self.mix.count.saturating_sub(LATE_INPUTS);
        let in_vectors = if w.avx2 { early / LANES * LANES } else { 0 };
        if in_vectors > 0 {
            self.sum_vectors(w, w.prediction(self.mix.first, bit), in_vectors);
        }
        // The middle two bytes of a weight are the weight shifted right by 8.

        for input in in_vectors..self.mix.count {
            let (place, product) = (
                w.prediction(self.mix.first + input, bit),
                if input == in_vectors { ECX } else { EAX },
            );
            x64!(w.code.asm; movsx Rd(product), WORD [rdi + 4 * input as i32 + 1]; imul Rd(product), [rbp + place]);
            if input > in_vectors {
                x64!(w.code.asm; add ecx, eax);
            }
        }
        if in_vectors > 0 {
            x64!(w.code.asm; add ecx, edx);
        }
        x64!(w.code.asm; mov esi, ecx; sar esi, 8);
        w.code.clamp(ESI, -PREDICTION_LIMIT, PREDICTION_LIMIT - 1);
    }

    fn update(&self, w: &mut Writer<'_>, bit: usize) {
        w.load_error(self.sets.index, bit);
        x64!(w.code.asm; imul ecx, ecx, self.mix.rate; sar ecx, 4; mov rdi, [rbp + self.sets.chosen]);
        let inputs = w.prediction(self.mix.first, bit);
        if w.avx2 { self.update_vectors(w, inputs) } else { self.update_scalars(w, inputs) }
    }
}
