//! The code of MATCH. It predicts bits itself, and calls Rust once for each byte.

use std::marker::PhantomData;

use super::part::{Part, Writer};
use crate::model::components::Match;
use crate::zpaql::jit::coroutine::Builder;
use crate::zpaql::jit::x64;

/// Returns, from the low end: the two predictions, the next expected byte, and a byte that is 1 once
/// the index is not packed.
extern "sysv64" fn end_byte(model: &mut Match, byte: u8, context: u32) -> u64 {
    model.update(byte, context);
    let [if_zero, if_one] = model.predictions().map(|prediction| u64::from(prediction as u16));
    let flags = u64::from(!model.index.is_packed()) << 8 | u64::from(model.expected_byte());
    flags << 32 | if_one << 16 | if_zero
}

pub(super) struct MatchPart<'a> {
    index: usize,
    model: i64,
    index_table: i64,
    index_mask: i32,
    buffer: i64,
    /// What `end_byte` last returned.
    outlook: i32,
    /// The partial byte that the match expects at the end of this nibble.
    expected: i32,
    /// The context in which this byte is coded, which HCOMP has replaced by the time it is needed.
    context: i32,
    _model: PhantomData<&'a mut Match>,
}

impl<'a> MatchPart<'a> {
    pub fn new(code: &mut Builder, index: usize, model: &'a mut Match) -> Self {
        Self {
            index,
            index_table: model.index.home_address(),
            index_mask: (model.index.len() - 1) as i32,
            buffer: model.buffer.address(),
            model: std::ptr::from_mut(model).expose_provenance() as i64,
            outlook: code.reserve(8),
            expected: code.reserve(4),
            context: code.reserve(4),
            _model: PhantomData,
        }
    }
}

impl Part for MatchPart<'_> {
    /// The index entry is fetched as a byte starts, and what it points at near the middle.
    fn prefetch_nibble(&self, w: &mut Writer<'_>, candidates: i32) {
        let context = w.context(self.index);
        x64!(w.code.asm; mov eax, [rbp + context]; and eax, self.index_mask; mov rdi, QWORD self.index_table);
        match candidates {
            1 => x64!(w.code.asm; prefetcht0 [rdi + rax * 4]),
            _ => {
                let packed = w.code.label();
                x64!(w.code.asm
                    ; cmp BYTE [rbp + self.outlook + 5], 0
                    ; je =>packed
                    ; mov eax, [rdi + rax * 4]
                    ; mov rdi, QWORD self.buffer
                    ; prefetcht0 [rdi + rax - 1]
                    ; =>packed
                );
            }
        }
    }

    fn begin_nibble(&self, w: &mut Writer<'_>) {
        let context = w.context(self.index);
        x64!(w.code.asm
            ; mov eax, [rbp + context]
            ; mov [rbp + self.context], eax
            ; movzx eax, BYTE [rbp + self.outlook + 4]
            ; or eax, 256
            ; mov ecx, eax
            ; shr ecx, 4
            ; cmp r12d, 16
            ; cmovb eax, ecx
            ; mov [rbp + self.expected], eax
        );
    }

    fn predict(&self, w: &mut Writer<'_>, bit: usize) {
        x64!(w.code.asm
            ; mov eax, [rbp + self.expected]
            ; xor ecx, ecx
            ; xor edx, edx
            ; shr eax, 4 - bit as i8
            ; setc dl
            ; movsx esi, WORD [rbp + rdx * 2 + self.outlook]
            ; cmp eax, r12d
            ; cmovne esi, ecx
        );
    }

    fn end_byte(&self, w: &mut Writer<'_>) {
        if w.avx2 {
            x64!(w.code.asm; vzeroupper);
        }
        // The entry's six pushes leave the stack 8 bytes short of aligned.
        x64!(w.code.asm
            ; mov rdi, QWORD self.model
            ; movzx esi, r12b
            ; mov edx, [rbp + self.context]
            ; mov rax, QWORD end_byte as *const () as i64
            ; push rax
            ; call rax
            ; pop rcx
            ; mov [rbp + self.outlook], rax
        );
    }
}
