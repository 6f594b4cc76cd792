//! The arithmetic encoder inside the loop of a short chain that ends a model. Each of the two would
//! otherwise wait for its own last bit. `r11` holds LOW, and `r14` HIGH less LOW.

use crate::error::Result;
use crate::format::append;
use crate::model::coder::{MOST_BYTES_PER_BYTE, Range};
use crate::model::jit::lessons::SHARE;
use crate::zpaql::jit::coroutine::{Builder, Coroutine};
use crate::zpaql::jit::x64;

/// Places in the frame.
#[derive(Clone, Copy)]
pub(super) struct Coder {
    /// LOW, HIGH, and the number of bytes shifted out.
    state: i32,
    bytes: i32,
}

impl Coder {
    /// Has room for the code of `length` bytes.
    pub fn reserve(code: &mut Builder, length: usize) -> Self {
        Self { state: code.reserve(12), bytes: code.reserve(length * MOST_BYTES_PER_BYTE) }
    }

    pub fn set_range(self, code: &mut Coroutine, Range { low, high }: Range) {
        code.frame(self.state)[..2].copy_from_slice(&[low, high]);
    }

    /// Appends the bytes of the last run, and returns the range as it is now.
    pub fn collect(self, code: &mut Coroutine, out: &mut Vec<u8>) -> Result<Range> {
        let [low, high, count] = std::array::from_fn(|word| code.frame(self.state)[word]);
        // SAFETY: every word is four bytes.
        let (_, bytes, _) = unsafe { code.frame(self.bytes).align_to::<u8>() };
        append(out, &bytes[..count as usize])?;
        Ok(Range { low, high })
    }

    pub fn begin(self, code: &mut Builder) {
        x64!(code.asm; mov r11d, [rbp + self.state]; mov r14d, [rbp + self.state + 4]; sub r14d, r11d);
        x64!(code.asm; mov DWORD [rbp + self.state + 8], 0);
    }

    pub fn end(self, code: &mut Builder) {
        x64!(code.asm; add r14d, r11d; mov [rbp + self.state], r11d; mov [rbp + self.state + 4], r14d);
    }

    /// Codes the flag that says that another byte follows.
    pub fn flag(self, code: &mut Builder) {
        x64!(code.asm; add r11d, 1; sub r14d, 1);
        self.shift_if_settled(code);
    }

    /// Codes the bit whose lesson is in `r9`, by the prediction in `rsi`.
    pub fn bit(self, code: &mut Builder) {
        x64!(code.asm
            ; mov rax, [r9 + rsi * 8 + SHARE]
            ; mov ecx, eax
            ; mul r14
            ; sub r14d, edx
            ; and ecx, r14d
            ; add r11d, ecx
            ; mov r14, rdx
        );
        self.shift_if_settled(code);
    }

    fn shift_if_settled(self, code: &mut Builder) {
        let [again, done] = [(); 2].map(|()| code.label());
        let shift = code.cold(move |code| {
            x64!(code.asm
                ; add r14d, r11d
                ; =>again
                ; mov ecx, [rbp + self.state + 8]
                ; mov eax, r11d
                ; shr eax, 24
                ; mov [rbp + rcx + self.bytes], al
                ; add ecx, 1
                ; mov [rbp + self.state + 8], ecx
                ; shl r11d, 8
                ; cmp r11d, 1
                ; adc r11d, 0
                ; shl r14d, 8
                ; or r14d, 255
                ; mov eax, r14d
                ; xor eax, r11d
                ; cmp eax, 1 << 24
                ; jb =>again
                ; sub r14d, r11d
                ; jmp =>done
            );
        });
        x64!(code.asm; lea eax, [r11 + r14]; xor eax, r11d; cmp eax, 1 << 24; jb =>shift; =>done);
    }
}
