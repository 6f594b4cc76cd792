//! The arithmetic decoder: `r13` holds LOW, `r14` HIGH less LOW, and `r15` CURR less LOW.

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
            ; sub rax, 1
            ; shr rax, 16
        );
        narrow(code);
    }

    /// As `bit`, but what follows need not wait for `esi`. The bit is worked out from the earlier
    /// prediction at `guess` in the frame, and a branch corrects it in the rare case that `esi` disagrees.
    pub fn guessed_bit(&self, code: &mut Builder, guess: i32) {
        self.refill(code);
        let known = code.label();
        let wrong = code.cold(move |code| x64!(code.asm; not r10d; jmp =>known));
        x64!(code.asm
            ; lea rcx, [r14 + r14]
            ; mov rdx, r15
            ; shl rdx, 16
            ; movsxd rax, DWORD [rbp + guess]
            ; movzx eax, WORD [rbx + rax * 2 + SQUASH]
            ; imul rax, rcx
            ; cmp rdx, rax
            ; sbb r10d, r10d
            ; lea eax, [rsi + 2048]
            ; movzx eax, WORD [rbx + rax * 2 + SQUASH - 4096]
            ; imul rax, rcx
            ; add rax, r14
            ; shr rax, 16
            // `r10d` is -1 if the guess is 1, and `ecx` is -1 if the bit is 0.
            ; cmp eax, r15d
            ; sbb ecx, ecx
            ; cmp ecx, r10d
            ; je =>wrong
            ; =>known
            ; mov r8d, r11d
            ; add r11d, r11d
            ; sub r11d, r10d
            ; add r12d, r12d
            ; sub r12d, r10d
        );
        narrow(code);
    }
}

/// Takes the bit, negated, in `r10d`, and in `eax` the width of the part that means 1.
fn narrow(code: &mut Builder) {
    x64!(code.asm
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
