//! The code of CM and SSE.

use super::lessons::{RECIPROCAL, STRETCH};
use super::part::{EAX, Part, Writer};
use crate::model::components::{Cm, Sse};
use crate::zpaql::jit::coroutine::{Builder, Coroutine};
use crate::zpaql::jit::x64;

/// Trains the counter stored at `rdi`, whose true value is in `eax`.
fn train(w: &mut Writer<'_>, limit: u32) {
    x64!(w.code.asm
        ; mov edx, eax
        ; and edx, 1023
        ; shr eax, 17
        ; mov ecx, r10d
        ; sub ecx, eax
        ; imul ecx, [rbx + rdx * 4 + RECIPROCAL]
        ; and ecx, -1024
        ; cmp edx, limit as i32
        ; adc [rdi], ecx
    );
}

pub(super) struct CmPart<'a> {
    index: usize,
    cm: &'a Cm,
    /// The context, combined with the first nibble once that is known.
    nibble_context: i32,
    /// The address of the counter in use.
    counter: i32,
}

impl<'a> CmPart<'a> {
    pub fn new(code: &mut Builder, index: usize, cm: &'a Cm) -> Self {
        Self { index, cm, nibble_context: code.reserve(4), counter: code.reserve(8) }
    }

    /// Puts in `eax` the context of a nibble that starts with the partial byte plus `extra`.
    fn load_nibble_context(&self, w: &mut Writer<'_>, extra: i32) {
        let context = w.context(self.index);
        x64!(w.code.asm
            ; lea eax, [r12 + extra]
            ; shl eax, 4
            ; xor ecx, ecx
            ; cmp r12d, 16
            ; cmovb eax, ecx
            ; xor eax, [rbp + context]
        );
    }

    /// Turns the index in `eax` into an address in `rdi`.
    fn locate(&self, w: &mut Writer<'_>) {
        x64!(w.code.asm
            ; and eax, (self.cm.counters.len() - 1) as i32
            ; mov rdi, QWORD self.cm.counters.address()
            ; lea rdi, [rdi + rax * 4]
        );
    }
}

impl Part for CmPart<'_> {
    fn prefetch_nibble(&self, w: &mut Writer<'_>, candidates: i32) {
        for candidate in (0..candidates).filter(|_| size_of_val(&*self.cm.counters) > 16 << 10) {
            self.load_nibble_context(w, candidate);
            self.locate(w);
            x64!(w.code.asm; prefetcht0 [rdi]);
        }
    }

    fn begin_nibble(&self, w: &mut Writer<'_>) {
        self.load_nibble_context(w, 0);
        x64!(w.code.asm; mov [rbp + self.nibble_context], eax);
    }

    fn predict(&self, w: &mut Writer<'_>, _bit: usize) {
        x64!(w.code.asm; mov eax, [rbp + self.nibble_context]; xor eax, r11d);
        self.locate(w);
        x64!(w.code.asm
            ; mov [rbp + self.counter], rdi
            ; movsxd rax, DWORD [rdi]
            ; sar rax, 17
            ; movsx esi, WORD [rbx + rax * 2 + STRETCH + 32768]
        );
    }

    fn update(&self, w: &mut Writer<'_>, _bit: usize) {
        x64!(w.code.asm; mov rdi, [rbp + self.counter]; mov eax, [rdi]; xor eax, i32::MIN);
        train(w, self.cm.limit);
    }
}

pub(super) struct SsePart<'a> {
    index: usize,
    sse: &'a Sse,
    initial: i32,
    /// The address of the row in use, and the position in it.
    row: i32,
    position: i32,
}

impl<'a> SsePart<'a> {
    pub fn new(code: &mut Builder, index: usize, sse: &'a Sse) -> Self {
        Self {
            index,
            sse,
            initial: code.reserve(128),
            row: code.reserve(8),
            position: code.reserve(4),
        }
    }

    /// Turns the partial byte in `eax` into the address of a row in `rdi`.
    fn locate(&self, w: &mut Writer<'_>) {
        let context = w.context(self.index);
        x64!(w.code.asm
            ; add eax, [rbp + context]
            ; and eax, (self.sse.rows.len() - 1) as i32
            ; shl rax, 7
            ; mov rdi, QWORD self.sse.rows.address()
            ; add rdi, rax
        );
    }

    fn is_large(&self) -> bool {
        size_of_val(&*self.sse.rows) > 64 << 10
    }
}

impl Part for SsePart<'_> {
    fn initialise(&self, code: &mut Coroutine) {
        code.frame(self.initial)[..32].copy_from_slice(&self.sse.initial);
    }

    fn prefetch_nibble(&self, w: &mut Writer<'_>, candidates: i32) {
        if self.is_large() && candidates == 1 {
            x64!(w.code.asm; mov eax, r12d);
            self.locate(w);
            x64!(w.code.asm; prefetcht0 [rdi]; prefetcht0 [rdi + 64]);
        }
    }

    fn predict(&self, w: &mut Writer<'_>, bit: usize) {
        if self.is_large() {
            x64!(w.code.asm; lea eax, [r12 + r12]);
            self.locate(w);
            (0..4).for_each(|line| x64!(w.code.asm; prefetcht0 [rdi + line * 64]));
        }
        x64!(w.code.asm; mov eax, r12d);
        self.locate(w);
        if self.is_large() {
            // As `memory::touch`. This counter is only in use for the very lowest inputs.
            x64!(w.code.asm; or DWORD [rdi], 0);
        }
        w.load_prediction(EAX, self.sse.input, bit);
        x64!(w.code.asm; mov [rbp + self.row], rdi; add eax, 992);
        // With p and q for the two counters, p * (64 - w) + q * w.
        x64!(w.code.asm
            ; mov ecx, 0
            ; cmovs eax, ecx
            ; mov ecx, 1983
            ; cmp eax, ecx
            ; cmovg eax, ecx
            ; mov [rbp + self.position], eax
            ; mov edx, eax
            ; shr edx, 6
            ; and eax, 63
            ; mov ecx, [rdi + rdx * 4]
            ; add ecx, [rbp + rdx * 4 + self.initial]
            ; mov esi, [rdi + rdx * 4 + 4]
            ; add esi, [rbp + rdx * 4 + self.initial + 4]
            ; shr ecx, 10
            ; shr esi, 10
            ; imul esi, eax
            ; neg eax
            ; add eax, 64
            ; imul ecx, eax
            ; add ecx, esi
            ; shr ecx, 13
            ; movsx esi, WORD [rbx + rcx * 2 + STRETCH]
        );
    }

    fn update(&self, w: &mut Writer<'_>, _bit: usize) {
        x64!(w.code.asm
            ; mov edx, [rbp + self.position]
            ; add edx, 32
            ; shr edx, 6
            ; mov rdi, [rbp + self.row]
            ; lea rdi, [rdi + rdx * 4]
            ; mov eax, [rdi]
            ; add eax, [rbp + rdx * 4 + self.initial]
        );
        train(w, self.sse.limit);
    }
}
