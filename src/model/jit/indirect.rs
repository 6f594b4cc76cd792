//! The code of ICM and ISSE.

use super::lessons::{BIAS_STEP, ICM_TARGET, STRETCH};
use super::part::{EAX, ECX, ESI, Part, Writer};
use crate::model::components::{Icm, Isse, Rows};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT};
use crate::zpaql::jit::coroutine::{Builder, Coroutine};
use crate::zpaql::jit::x64;

enum Kind<'a> {
    Icm(&'a Icm),
    Isse(&'a Isse),
}

pub(super) struct IndirectPart<'a> {
    index: usize,
    kind: Kind<'a>,
    rows: &'a Rows,
    /// The address of this nibble's row.
    row: i32,
    /// Two words for each history. An ICM keeps its probability and the stretch of that, so that
    /// predicting takes one load. An ISSE keeps its weight, and its bias times 64.
    cells: i32,
}

impl<'a> IndirectPart<'a> {
    pub fn icm(code: &mut Builder, index: usize, icm: &'a Icm) -> Self {
        Self {
            index,
            kind: Kind::Icm(icm),
            rows: &icm.rows,
            row: code.reserve(8),
            cells: code.reserve(2048),
        }
    }

    pub fn isse(code: &mut Builder, index: usize, isse: &'a Isse) -> Self {
        Self {
            index,
            kind: Kind::Isse(isse),
            rows: &isse.rows,
            row: code.reserve(8),
            cells: code.reserve(2048),
        }
    }

    /// Puts the key for the partial byte in `ecx`, and the address of its first row in `rdi`.
    fn locate(&self, w: &mut Writer<'_>) {
        let (context, table) = (w.context(self.index), &self.rows.table);
        x64!(w.code.asm
            ; lea ecx, [r12 + r12]
            ; shl ecx, 3
            ; add ecx, [rbp + context]
            ; mov eax, ecx
            ; and eax, (table.len() - 1) as i32
            ; shl rax, 4
            ; mov rdi, QWORD table.address()
            ; add rdi, rax
        );
    }

    /// Expects the row in `rdi`.
    fn predict_from_row(&self, w: &mut Writer<'_>, bit: usize) {
        x64!(w.code.asm; movzx edx, BYTE [rdi + r11]);
        match self.kind {
            Kind::Icm(_) => x64!(w.code.asm; mov esi, [rbp + rdx * 8 + self.cells + 4]),
            Kind::Isse(isse) => {
                w.load_prediction(ESI, isse.input, bit);
                x64!(w.code.asm
                    ; imul esi, [rbp + rdx * 8 + self.cells]
                    ; add esi, [rbp + rdx * 8 + self.cells + 4]
                    ; sar esi, 16
                );
                w.code.clamp(ESI, -PREDICTION_LIMIT, PREDICTION_LIMIT - 1);
            }
        }
    }
}

/// `Rows::find`: turns the check byte in `cl`, and the first row in `rdi`, into the row in `rdi`.
pub(super) fn find_row(code: &mut Builder) {
    let (found, spare_row) = (code.label(), code.reserve(16));
    let search = code.cold(move |code| {
        find_other_row(code, spare_row);
        x64!(code.asm; jmp =>found);
    });
    // A fresh page faults twice if it is read before it is written.
    x64!(code.asm; or BYTE [rdi + 15], 0; cmp [rdi], cl; jne =>search; =>found);
}

/// The rest of `Rows::find` once the first row, in `rdi`, lacks the check byte in `cl`. It has no
/// branch, and uses `rsi`, `r8` and `r9` too.
fn find_other_row(code: &mut Builder, spare_row: i32) {
    x64!(code.asm
        ; mov r8, rdi
        ; xor r8, 16
        ; mov r9, rdi
        ; xor r9, 32
        ; movzx eax, BYTE [rdi + 1]
        ; movzx edx, BYTE [r9 + 1]
        ; cmp edx, eax
        ; cmovb rdi, r9
        ; cmovb eax, edx
        ; cmp [r8 + 1], al
        ; cmovb rdi, r8
        // A row that is found stays as it is: the spare one is cleared in its place.
        ; mov rax, rdi
        ; lea rsi, [rbp + spare_row]
        ; cmp [r9], cl
        ; cmove rdi, r9
        ; cmove rax, rsi
        ; cmp [r8], cl
        ; cmove rdi, r8
        ; cmove rax, rsi
        ; movzx ecx, cl
        ; mov [rax], rcx
        ; mov QWORD [rax + 8], 0
    );
}

impl Part for IndirectPart<'_> {
    fn initialise(&self, code: &mut Coroutine) {
        let (cells, _) = code.frame(self.cells)[..512].as_chunks_mut();
        for (history, cell) in cells.iter_mut().enumerate() {
            *cell = match self.kind {
                Kind::Icm(icm) => {
                    [icm.probabilities[history], Icm::predict(icm.probabilities[history]) as u32]
                }
                Kind::Isse(isse) => {
                    [isse.weights[history][0] as u32, (isse.weights[history][1] * 64) as u32]
                }
            };
        }
    }

    fn prefetch_nibble(&self, w: &mut Writer<'_>, candidates: i32) {
        if size_of_val(&*self.rows.table) <= 16 << 10 {
            return;
        }
        // Neighbouring candidates are 16 rows apart, unless the table wraps round between them.
        self.locate(w);
        for candidate in 0..candidates {
            x64!(w.code.asm; prefetcht0 [rdi + candidate * 256]);
        }
    }

    fn begin_nibble(&self, w: &mut Writer<'_>) {
        self.locate(w);
        x64!(w.code.asm; shr ecx, self.rows.table.len().ilog2() as i8);
        find_row(w.code);
        x64!(w.code.asm; mov [rbp + self.row], rdi);
    }

    fn predict(&self, w: &mut Writer<'_>, bit: usize) {
        x64!(w.code.asm; mov rdi, [rbp + self.row]);
        self.predict_from_row(w, bit);
    }

    fn update(&self, w: &mut Writer<'_>, bit: usize) {
        x64!(w.code.asm
            ; mov rdi, [rbp + self.row]
            ; movzx edx, BYTE [rdi + r8]
            ; movzx eax, BYTE [r9 + rdx]
            ; mov [rdi + r8], al
        );
        match self.kind {
            Kind::Icm(_) => x64!(w.code.asm
                ; mov eax, [rbp + rdx * 8 + self.cells]
                ; mov ecx, eax
                ; shr ecx, 8
                ; add ecx, [r9 + ICM_TARGET]
                ; sar ecx, 2
                ; sub eax, ecx
                ; mov [rbp + rdx * 8 + self.cells], eax
                ; shr eax, 8
                ; movsx eax, WORD [rbx + rax * 2 + STRETCH]
                ; mov [rbp + rdx * 8 + self.cells + 4], eax
            ),
            Kind::Isse(isse) => {
                w.load_error(self.index, bit);
                let input = w.prediction(isse.input, bit);
                // The last bit that is shifted out does the rounding.
                x64!(w.code.asm
                    ; imul ecx, [rbp + input]
                    ; sar ecx, 13
                    ; adc ecx, [rbp + rdx * 8 + self.cells]
                    ; mov eax, [r9 + rax * 8 + BIAS_STEP]
                    ; add eax, [rbp + rdx * 8 + self.cells + 4]
                );
                w.code.clamp(ECX, -WEIGHT_LIMIT, WEIGHT_LIMIT - 1);
                w.code.clamp(EAX, -WEIGHT_LIMIT * 64, (WEIGHT_LIMIT - 1) * 64);
                x64!(w.code.asm; mov [rbp + rdx * 8 + self.cells], ecx; mov [rbp + rdx * 8 + self.cells + 4], eax);
            }
        }
    }

    fn update_and_predict(&self, w: &mut Writer<'_>, bit: usize) {
        self.update(w, bit - 1);
        self.predict_from_row(w, bit);
    }
}
