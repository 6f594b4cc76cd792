//! The column encoder's chain of ICMs and ISSEs as generated code.
//!
//! This loop is most of an encoder's time. Written out for one chain, with its table sizes as
//! constants, it needs far fewer instructions than the general loop does.
//!
//! | Register | Holds |
//! |---|---|
//! | `rbx` | the address of [`Lessons`] |
//! | `esi` | the latest prediction |
//! | `r9` | this bit's half of [`Lessons`] |
//! | `r10`, `r11` | what this nibble adds to a key, and what the one being prefetched does |
//! | `r12` | the bits of the byte still to come, at the top |
//! | `r13`, `r14`, `r15` | this byte's predictions, the byte, and its contexts |

use std::mem::offset_of;

use super::indirect::find_row_by_key;
use crate::error::Result;
use crate::model::components::Rows;
use crate::model::tables::{PREDICTION_LIMIT, TABLES, WEIGHT_LIMIT};
use crate::zpaql::Stop;
use crate::zpaql::jit::coroutine::{Builder, Coroutine, INPUT, INPUT_END, OUTPUT};
use crate::zpaql::jit::x64;

/// What a component learns from one value of the bit.
#[repr(C)]
struct Lesson {
    /// By prediction + 2048.
    errors: [i16; 4096],
    target: i32,
}

#[repr(C)]
struct Lessons {
    by_bit: [Lesson; 2],
    /// For each pair of bits, the next histories after its first and after its second.
    next_history: [[[u8; 256]; 2]; 4],
    stretch: [i16; 32768],
}

static LESSONS: Lessons = {
    const fn lesson(bit: usize) -> Lesson {
        let (mut errors, target, mut i) = ([0; 4096], bit as i16 * 32767, 0);
        while i < 4096 {
            errors[i] = target - TABLES.squash[i] as i16;
            i += 1;
        }
        Lesson { errors, target: target as i32 }
    }
    let [zero, one] = TABLES.next_history;
    let next_history = [[zero, zero], [zero, one], [one, zero], [one, one]];
    Lessons { by_bit: [lesson(0), lesson(1)], next_history, stretch: TABLES.stretch }
};

const NEXT_HISTORY: i32 = offset_of!(Lessons, next_history) as i32;
const TARGET: i32 = offset_of!(Lesson, target) as i32;
const STRETCH: i32 = offset_of!(Lessons, stretch) as i32;
/// An ISSE's bias is kept times 64, plus this. Its range then starts at 0, and takes one comparison.
const BIAS_OFFSET: i32 = WEIGHT_LIMIT * 64;

/// Where a chain finds its columns, in elements.
#[derive(Clone, Copy)]
pub(in crate::model) struct Layout {
    /// From a column to the next, for both contexts and bytes of predictions.
    pub stride: usize,
    /// How many columns before the first link its input is, if it is an ISSE.
    pub input_distance: Option<usize>,
    /// How many bytes ahead rows are prefetched.
    pub lookahead: usize,
}

struct Link {
    is_icm: bool,
    table: i64,
    row_count: usize,
    /// Places in the frame.
    table_address: i32,
    row: i32,
    histories: i32,
    cells: i32,
}

pub(in crate::model) struct CompiledChain {
    code: Coroutine,
    layout: Layout,
    links: usize,
    /// Where the frame holds the address of the first link's contexts.
    contexts: i32,
    _rows: Vec<Rows>,
}

impl CompiledChain {
    /// Takes the tables out of `rows`, unless the system refuses executable memory.
    pub fn new(
        rows: &mut Vec<Rows>,
        cells: &[[[i32; 2]; 256]],
        icms: u32,
        layout: Layout,
    ) -> Result<Option<Self>> {
        let mut code = Builder::new(&[(13, OUTPUT), (14, INPUT)]);
        let contexts = code.reserve(8);
        let mut links = Vec::new();
        links.try_reserve_exact(rows.len())?;
        links.extend(rows.iter().enumerate().map(|(index, rows)| Link {
            is_icm: icms & 1 << index != 0,
            table: rows.table.address(),
            row_count: rows.table.len(),
            table_address: code.reserve(8),
            row: code.reserve(8),
            histories: code.reserve(16),
            cells: code.reserve(2048),
        }));
        write_loop(&mut code, &links, layout, contexts);
        let Some(mut code) = code.finish()? else { return Ok(None) };
        for (link, cells) in links.iter().zip(cells) {
            code.set_word(link.table_address, link.table as u64);
            for (own, [first, bias]) in
                code.frame(link.cells).as_chunks_mut().0.iter_mut().zip(cells)
            {
                *own = [*first as u32, (bias * 64 + BIAS_OFFSET) as u32];
            }
        }
        Ok(Some(Self { code, layout, links: links.len(), contexts, _rows: std::mem::take(rows) }))
    }

    /// Fills the columns from `first` on for `length` bytes.
    pub fn fill(
        &mut self,
        bytes: &[u8],
        length: usize,
        contexts: &[u32],
        predictions: &mut [[i16; 8]],
        first: usize,
    ) {
        let Layout { stride, input_distance, lookahead } = self.layout;
        let columns_end = (first + self.links) * stride;
        assert!(
            length + lookahead <= stride.min(bytes.len())
                && columns_end <= contexts.len().min(predictions.len())
        );
        assert!(input_distance.is_none_or(|distance| distance <= first));
        // The code reads outside the two slices that `resume` is given.
        let _ = (bytes.as_ptr().expose_provenance(), predictions.as_mut_ptr().expose_provenance());
        self.code.set_word(
            self.contexts,
            contexts[first * stride..].as_ptr().expose_provenance() as u64,
        );
        // SAFETY: the code masks or clamps every index into its tables, and the assertions cover the columns.
        unsafe { self.code.resume(&bytes[..length], &mut predictions[first * stride..], &mut 0) };
    }
}

fn write_loop(code: &mut Builder, links: &[Link], layout: Layout, contexts: i32) {
    let [start, top, done] = [(); 3].map(|()| code.label());
    x64!(code.asm
        ; =>start
        ; mov rbx, QWORD (&raw const LESSONS).expose_provenance() as i64
        ; mov r15, [rbp + contexts]
        ; =>top
        ; cmp r14, [rbp + INPUT_END]
        ; jae =>done
        ; movzx r12d, BYTE [r14]
        ; shl r12d, 24
        ; mov r10d, 16
        ; mov r11d, 16
    );
    write_nibble(code, links, layout, 0);
    x64!(code.asm
        ; movzx r10d, BYTE [r14]
        ; and r10d, 240
        ; or r10d, 256
        ; movzx r11d, BYTE [r14 + layout.lookahead as i32]
        ; and r11d, 240
        ; or r11d, 256
    );
    write_nibble(code, links, layout, 4);
    x64!(code.asm; add r13, 16; add r14, 1; add r15, 4; jmp =>top; =>done);
    code.pause(Stop::NeedInput, start);
}

fn write_nibble(code: &mut Builder, links: &[Link], layout: Layout, first_bit: i32) {
    for (index, link) in links.iter().enumerate() {
        link.find_row(code, (4 * index * layout.stride) as i32, layout.lookahead as i32);
    }
    advance_histories(code, links);
    for bit in first_bit..first_bit + 4 {
        let prediction = |column: i32| column * 16 * layout.stride as i32 + 2 * bit;
        x64!(code.asm; lea r9, [rbx + size_of::<Lesson>() as i32]; test r12d, r12d; cmovns r9, rbx);
        if let Some(distance) = layout.input_distance {
            x64!(code.asm; movsx esi, WORD [r13 + prediction(-(distance as i32))]);
        }
        for (index, link) in links.iter().enumerate() {
            link.step(code, bit % 4);
            x64!(code.asm; mov [r13 + prediction(index as i32)], si);
        }
        x64!(code.asm; add r12d, r12d);
    }
}

/// Reads and advances every link's four histories. Doing that before any arithmetic keeps loads
/// from waiting behind stores whose addresses are not known yet.
fn advance_histories(code: &mut Builder, links: &[Link]) {
    const SLOTS: [u8; 3] = [8, 9, 10];
    const PAIRS: [u8; 2] = [11, 6];
    x64!(code.asm; mov eax, r12d; shr eax, 28; or eax, 16);
    for (index, slot) in SLOTS.into_iter().enumerate() {
        x64!(code.asm; mov Rd(slot), eax; shr Rd(slot), 3 - index as i8);
    }
    for (pair, shift) in PAIRS.into_iter().zip([7, 9]) {
        x64!(code.asm; mov Rd(pair), eax; shl Rd(pair), shift; and Rd(pair), 3 << 9; add Rq(pair), rbx);
    }
    for link in links {
        x64!(code.asm; mov rdi, [rbp + link.row]);
        for bit in 0..4usize {
            let slot = bit.checked_sub(1).map(|index| SLOTS[index]);
            match slot {
                None => x64!(code.asm; movzx eax, BYTE [rdi + 1]),
                Some(slot) => x64!(code.asm; movzx eax, BYTE [rdi + Rq(slot)]),
            }
            x64!(code.asm
                ; mov [rbp + link.histories + 4 * bit as i32], eax
                ; movzx eax, BYTE [Rq(PAIRS[bit / 2]) + rax + NEXT_HISTORY + 256 * (bit as i32 % 2)]
            );
            match slot {
                None => x64!(code.asm; mov [rdi + 1], al),
                Some(slot) => x64!(code.asm; mov [rdi + Rq(slot)], al),
            }
        }
    }
}

impl Link {
    fn find_row(&self, code: &mut Builder, context: i32, lookahead: i32) {
        let mask = (self.row_count - 1) as i32;
        if self.row_count > 1024 {
            x64!(code.asm
                ; mov eax, [r15 + context + 4 * lookahead]
                ; add eax, r11d
                ; and eax, mask
                ; shl rax, 4
                ; add rax, [rbp + self.table_address]
                ; prefetcht0 [rax]
            );
        }
        x64!(code.asm
            ; mov ecx, [r15 + context]
            ; add ecx, r10d
            ; mov edi, ecx
            ; and edi, mask
            ; shl rdi, 4
            ; add rdi, [rbp + self.table_address]
        );
        find_row_by_key(code, self.row_count);
        x64!(code.asm; mov [rbp + self.row], rdi);
    }

    /// Predicts and learns one bit.
    fn step(&self, code: &mut Builder, bit: i32) {
        x64!(code.asm; mov edx, [rbp + self.histories + 4 * bit]);
        let (weight, bias) = (self.cells, self.cells + 4);
        if self.is_icm {
            return x64!(code.asm
                ; mov eax, [rbp + rdx * 8 + weight]
                ; shr eax, 8
                ; movsx esi, WORD [rbx + rax * 2 + STRETCH]
                ; mov ecx, [r9 + TARGET]
                ; sub ecx, eax
                ; sar ecx, 2
                ; add [rbp + rdx * 8 + weight], ecx
            );
        }
        // With the bias's offset, the sum is the prediction plus 512.
        x64!(code.asm
            ; mov ecx, esi
            ; imul esi, [rbp + rdx * 8 + weight]
            ; add esi, [rbp + rdx * 8 + bias]
            ; sar esi, 16
            ; lea eax, [rsi + PREDICTION_LIMIT - (BIAS_OFFSET >> 16)]
        );
        code.clamp(0, 0, 2 * PREDICTION_LIMIT - 1);
        x64!(code.asm
            ; lea esi, [rax - PREDICTION_LIMIT]
            ; movsx eax, WORD [r9 + rax * 2]
            ; imul ecx, eax
            ; add ecx, 1 << 12
            ; sar ecx, 13
            ; add ecx, [rbp + rdx * 8 + weight]
            ; lea eax, [rax + rax + 32]
            ; and eax, -64
            ; add eax, [rbp + rdx * 8 + bias]
        );
        code.clamp(1, -WEIGHT_LIMIT, WEIGHT_LIMIT - 1);
        code.clamp(0, 0, 2 * BIAS_OFFSET - 64);
        x64!(code.asm; mov [rbp + rdx * 8 + weight], ecx; mov [rbp + rdx * 8 + bias], eax);
    }
}
