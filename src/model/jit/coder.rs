//! The arithmetic decoder: `r13` holds LOW, `r14` HIGH less LOW, and `r15` CURR less LOW.

use super::guide::{Guess, Guide};
use super::lessons::{LESSON, SQUASH};
use crate::zpaql::Stop;
use crate::zpaql::jit::assembler::Label;
use crate::zpaql::jit::coroutine::{Builder, INPUT, INPUT_END};
use crate::zpaql::jit::x64;

/// Shifts the next input byte into `r15d`, waiting for it if need be.
fn read_byte(code: &mut Builder) {
    let retry = code.label();
    let need_input = code.pause_label(Stop::NeedInput, retry);
    x64!(code.asm
        ; =>retry
        ; mov rax, [rbp + INPUT]
        ; cmp rax, [rbp + INPUT_END]
        ; jae =>need_input
        ; movzx ecx, BYTE [rax]
        ; add rax, 1
        ; mov [rbp + INPUT], rax
        ; shl r15d, 8
        ; or r15d, ecx
    );
}

/// Shifts while the top byte is settled, at least once. `r14d` holds HIGH and `r15d` CURR.
fn shift_settled_bytes(code: &mut Builder) {
    let again = code.label();
    x64!(code.asm; =>again);
    read_byte(code);
    x64!(code.asm
        ; shl r13d, 8
        ; cmp r13d, 1
        ; adc r13d, 0
        ; shl r14d, 8
        ; or r14d, 255
        ; mov eax, r14d
        ; xor eax, r13d
        ; cmp eax, 1 << 24
        ; jb =>again
    );
}

pub(super) struct Coder {
    bad_code: Label,
    segment_start: Label,
}

impl Coder {
    /// Starts a block. The code that follows runs at the start of each segment.
    pub fn begin(code: &mut Builder) -> Self {
        let coder =
            Self { bad_code: code.failure_label(Stop::BadCode), segment_start: code.label() };
        x64!(code.asm; mov r13d, 1; mov r14d, -1; =>coder.segment_start);
        (0..4).for_each(|_| read_byte(code));
        x64!(code.asm; cmp r15d, r14d; ja =>coder.bad_code; sub r14d, r13d; sub r15d, r13d; jb =>coder.bad_code);
        coder
    }

    /// Comes just before each use, so that other work is under way when its branch is mispredicted.
    fn refill(&self, code: &mut Builder) {
        let (done, bad_code) = (code.label(), self.bad_code);
        let shift = code.cold(move |code| {
            x64!(code.asm; add r14d, r13d; add r15d, r13d);
            shift_settled_bytes(code);
            x64!(code.asm; sub r14d, r13d; sub r15d, r13d; jb =>bad_code; jmp =>done);
        });
        x64!(code.asm; lea eax, [r13 + r14]; xor eax, r13d; cmp eax, 1 << 24; jb =>shift; =>done);
    }

    /// Decodes the flag before each byte, and deals with the end of a segment.
    pub fn flag(&self, code: &mut Builder) {
        let Self { bad_code, segment_start } = *self;
        self.refill(code);
        let end = code.cold(move |code| {
            x64!(code.asm; mov r14d, r13d; mov r15d, r13d);
            shift_settled_bytes(code);
            x64!(code.asm; test r15d, r15d; jnz =>bad_code);
            code.pause(Stop::SegmentEnd, segment_start);
        });
        x64!(code.asm; sub r15d, 1; jb =>end; add r13d, 1; sub r14d, 1);
    }

    /// Decodes a bit by the prediction in `esi`, and sets the registers that describe it.
    ///
    /// The bit is 1 if `CURR - LOW <= width * (2 * squash + 1) >> 16`. That is rearranged so that
    /// little is left to do once the prediction is known.
    pub fn bit(&self, code: &mut Builder) {
        self.refill(code);
        x64!(code.asm
            ; lea rcx, [r14 + r14]
            ; lea rdi, [r14 + 1]
            ; mov rdx, r15
            ; shl rdx, 16
            ; lea eax, [rsi + 2048]
            ; movzx eax, WORD [rbx + rax * 2 + SQUASH - 4096]
            ; imul rax, rcx
            ; add rax, rdi
            ; mov r8d, r11d
            ; cmp rdx, rax
            ; sbb r10d, r10d
            ; adc r11d, r11d
            ; add r12d, r12d
            ; sub r12d, r10d
            // The width of the part that means 1, and of the rest.
            ; sub rax, 1
            ; shr rax, 16
            ; lea ecx, [rax + 1]
            ; sub r14d, ecx
            ; mov r9d, r10d
            ; and r10d, 32767
            ; cmovnz r14d, eax
            ; mov eax, 0
            ; cmovnz ecx, eax
            ; add r13d, ecx
            ; sub r15d, ecx
            ; and r9d, LESSON
            ; add r9, rbx
        );
    }

    /// As `bit`, but what follows need not wait for `esi`. The bit is guessed from an earlier
    /// prediction, which is at `place` in the frame, and a branch corrects it.
    pub fn guessed_bit(&self, code: &mut Builder, guide: Guide, place: i32) {
        self.refill(code);
        match guide.guess {
            Guess::Likelier => x64!(code.asm; mov edx, [rbp + place]; sar edx, 31),
            Guess::Decoded => x64!(code.asm
                ; mov rdx, r15
                ; shl rdx, 15
                ; movsxd rax, DWORD [rbp + place]
                ; movzx eax, WORD [rbx + rax * 2 + SQUASH]
                ; imul rax, r14
                ; cmp rax, rdx
                ; sbb edx, edx
            ),
        }
        let known = code.label();
        let wrong = code.cold(move |code| {
            x64!(code.asm; add r13d, eax; sub r15d, eax; mov r14d, edi; not edx; mov eax, ecx);
            narrow(code);
            x64!(code.asm; add DWORD [rbp + guide.wrong], 1; jmp =>known);
        });
        x64!(code.asm
            ; lea eax, [rsi + 2048]
            ; movzx eax, WORD [rbx + rax * 2 + SQUASH - 4096]
            ; lea eax, [rax + rax + 1]
            ; imul rax, r14
            ; shr rax, 16
            ; mov ecx, eax
            ; mov edi, r14d
        );
        narrow(code);
        x64!(code.asm
            // CURR lies outside the part that a wrong guess leaves.
            ; cmp r15d, r14d
            ; ja =>wrong
            ; =>known
            ; add edx, 1
            ; mov r8d, r11d
            ; lea r11d, [rdx + r11 * 2]
            ; lea r12d, [rdx + r12 * 2]
            ; imul r10d, edx, 32767
            ; imul r9d, edx, LESSON
            ; add r9, rbx
        );
    }
}

/// Takes the bit less 1 in `edx`, and in `eax` the width of the part that means 1. Leaves there how
/// far CURR less LOW has moved.
fn narrow(code: &mut Builder) {
    x64!(code.asm
        ; xor eax, edx
        ; and r14d, edx
        ; add r14d, eax
        ; and eax, edx
        ; sub r13d, eax
        ; add r15d, eax
    );
}
