//! The code of ICM and ISSE.

use super::lessons::STRETCH;
use super::part::{EAX, ECX, EDI, ESI, Part, Writer};
use crate::memory::LARGEST_PACKED;
use crate::model::components::{Icm, Isse, Rows};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT};
use crate::zpaql::jit::coroutine::{Builder, Coroutine};
use crate::zpaql::jit::x64;

/// The address of the first row for `key`, wherever the table is.
extern "sysv64" fn first_row(rows: &mut Rows, key: u32, is_home: &mut bool) -> i64 {
    let place = rows.first(key);
    *is_home = !rows.table.is_young();
    rows.table.entries.address() + 16 * place as i64
}

enum Kind<'a> {
    Icm { probabilities: &'a [u32] },
    Isse { weights: &'a [[i32; 2]], input: usize },
}

pub(super) struct IndirectPart<'a> {
    index: usize,
    kind: Kind<'a>,
    /// The address of its `Rows`, which the code changes.
    rows: i64,
    table: i64,
    /// Holds `table`.
    home: i32,
    length: usize,
    /// Set once the table is no longer young.
    is_home: i32,
    /// The address of this nibble's row.
    row: i32,
    /// Two words for each history. An ICM keeps its probability and the stretch of that, so that
    /// predicting takes one load. An ISSE keeps its weight, and its bias times 64.
    cells: i32,
}

impl<'a> IndirectPart<'a> {
    pub fn icm(code: &mut Builder, index: usize, Icm { rows, probabilities }: &'a mut Icm) -> Self {
        Self::new(code, index, rows, Kind::Icm { probabilities })
    }

    pub fn isse(code: &mut Builder, index: usize, isse: &'a mut Isse) -> Self {
        let Isse { rows, weights, input } = isse;
        Self::new(code, index, rows, Kind::Isse { weights, input: *input })
    }

    fn new(code: &mut Builder, index: usize, rows: &'a mut Rows, kind: Kind<'a>) -> Self {
        Self {
            index,
            kind,
            table: rows.table.home_address(),
            home: code.reserve(8),
            length: rows.table.len(),
            is_home: code.reserve(1),
            rows: std::ptr::from_mut(rows).expose_provenance() as i64,
            row: code.reserve(8),
            cells: code.reserve(2048),
        }
    }

    /// Puts the key for the partial byte in `edi`.
    fn load_key(&self, w: &mut Writer<'_>) {
        let context = w.context(self.index);
        x64!(w.code.asm; imul edi, r12d, 16; add edi, [rbp + context]);
    }

    /// Turns the key in `edi` into the address of its first row.
    fn locate(&self, w: &mut Writer<'_>) {
        x64!(w.code.asm; and edi, (self.length - 1) as i32; shl rdi, 4; add rdi, [rbp + self.home]);
    }

    /// Follows `locate` at the start of a nibble, when `r11` is the only volatile register in use.
    fn redirect_while_young(&self, w: &mut Writer<'_>) {
        let (done, rows, is_home, avx2) = (w.code.label(), self.rows, self.is_home, w.avx2);
        let young = w.code.cold(move |code| {
            if avx2 {
                x64!(code.asm; vzeroupper);
            }
            // The push also aligns the stack.
            x64!(code.asm
                ; push rcx
                ; mov rdi, QWORD rows
                ; mov esi, ecx
                ; lea rdx, [rbp + is_home]
                ; mov rax, QWORD first_row as *const () as i64
                ; call rax
                ; pop rcx
                ; mov rdi, rax
                ; mov r11d, 1
                ; jmp =>done
            );
        });
        x64!(w.code.asm; cmp BYTE [rbp + is_home], 0; je =>young; =>done);
    }

    /// Expects the row in `rdi`.
    fn predict_from_row(&self, w: &mut Writer<'_>, bit: usize) {
        x64!(w.code.asm; movzx edx, BYTE [rdi + r11]);
        match self.kind {
            Kind::Icm { .. } => x64!(w.code.asm; mov esi, [rbp + rdx * 8 + self.cells + 4]),
            Kind::Isse { input, .. } => {
                w.load_prediction(ESI, input, bit);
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

/// `Rows::find` in a table of `length` rows: turns the check byte in `cl`, and the first row in the
/// register `row`, into the row there.
pub(super) fn find_row(code: &mut Builder, row: u8, length: usize) {
    let (found, spare_row) = (code.label(), code.reserve(16));
    let search = code.cold(move |code| {
        find_other_row(code, row, spare_row);
        x64!(code.asm; jmp =>found);
    });
    // A fresh page faults twice if it is read before it is written. Other tables meet few of those.
    if 16 * length > LARGEST_PACKED {
        x64!(code.asm; or BYTE [Rq(row) + 15], 0);
    }
    x64!(code.asm; cmp [Rq(row)], cl; jne =>search; =>found);
}

/// The rest of `Rows::find` once the first row lacks the check byte. It has no branch, and uses
/// `rsi`, `r8` and `r9` too.
fn find_other_row(code: &mut Builder, row: u8, spare_row: i32) {
    x64!(code.asm
        ; mov r8, Rq(row)
        ; xor r8, 16
        ; mov r9, Rq(row)
        ; xor r9, 32
        ; movzx eax, BYTE [Rq(row) + 1]
        ; movzx edx, BYTE [r9 + 1]
        ; cmp edx, eax
        ; cmovb Rq(row), r9
        ; cmovb eax, edx
        ; cmp [r8 + 1], al
        ; cmovb Rq(row), r8
        // A row that is found stays as it is: the spare one is cleared in its place.
        ; mov rax, Rq(row)
        ; lea rsi, [rbp + spare_row]
        ; cmp [r9], cl
        ; cmove Rq(row), r9
        ; cmove rax, rsi
        ; cmp [r8], cl
        ; cmove Rq(row), r8
        ; cmove rax, rsi
        ; movzx ecx, cl
        ; mov [rax], rcx
        ; mov QWORD [rax + 8], 0
    );
}

impl Part for IndirectPart<'_> {
    fn initialise(&self, code: &mut Coroutine) {
        code.set_word(self.home, self.table as u64);
        let (cells, _) = code.frame(self.cells)[..512].as_chunks_mut();
        for (history, cell) in cells.iter_mut().enumerate() {
            *cell = match self.kind {
                Kind::Icm { probabilities } => {
                    [probabilities[history], Icm::predict(probabilities[history]) as u32]
                }
                Kind::Isse { weights, .. } => {
                    [weights[history][0] as u32, (weights[history][1] * 64) as u32]
                }
            };
        }
    }

    fn prefetch_nibble(&self, w: &mut Writer<'_>, candidates: i32) {
        if self.length <= 1024 {
            return;
        }
        // Neighbouring candidates are 16 rows apart, unless the table wraps round between them.
        self.load_key(w);
        self.locate(w);
        for candidate in 0..candidates {
            x64!(w.code.asm; prefetcht0 [rdi + candidate * 256]);
        }
    }

    fn begin_nibble(&self, w: &mut Writer<'_>) {
        self.load_key(w);
        x64!(w.code.asm; mov ecx, edi);
        self.locate(w);
        self.redirect_while_young(w);
        x64!(w.code.asm; shr ecx, self.length.ilog2() as i8);
        find_row(w.code, EDI, self.length);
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
            Kind::Icm { .. } => x64!(w.code.asm
                ; mov eax, [rbp + rdx * 8 + self.cells]
                ; lea ecx, [rax + 3 * 256]
                ; shr ecx, 8
                ; sub ecx, r10d
                ; sar ecx, 2
                ; sub eax, ecx
                ; mov [rbp + rdx * 8 + self.cells], eax
                ; shr eax, 8
                ; movsx eax, WORD [rbx + rax * 2 + STRETCH]
                ; mov [rbp + rdx * 8 + self.cells + 4], eax
            ),
            Kind::Isse { input, .. } => {
                w.load_error(self.index, bit);
                let input = w.prediction(input, bit);
                // The last bit that is shifted out does the rounding.
                x64!(w.code.asm
                    ; lea eax, [rcx + rcx + 32]
                    ; imul ecx, [rbp + input]
                    ; sar ecx, 13
                    ; adc ecx, [rbp + rdx * 8 + self.cells]
                    ; and eax, -64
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
