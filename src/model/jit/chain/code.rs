//! The instructions of a chain's loop.
//!
//! | Register | Holds |
//! |---|---|
//! | `rbx` | the address of the tables in `lessons` |
//! | `esi`, `edi` | a link's input and its prediction, by turns |
//! | `r8`, `r9` | this bit's slot in a row, and its lesson |
//! | `r10`, `r11`, `r14` | the rows of the first links |
//! | `r12` | this nibble, times [`NIBBLE_BYTES`] |
//! | `r13`, `r15` | the address of this byte's predictions, and four times its number |

use super::Layout;
use crate::error::Result;
use crate::model::components::Rows;
use crate::model::jit::indirect::find_row;
use crate::model::jit::lessons::{self, BIAS_STEP, ERROR, ICM_TARGET, STRETCH};
use crate::model::jit::part::{EAX, ECX, EDI, ESI};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT};
use crate::zpaql::Stop;
use crate::zpaql::jit::coroutine::{Builder, OUTPUT};
use crate::zpaql::jit::x64;

pub(super) const CACHED: [(u8, i32); 1] = [(13, OUTPUT)];
/// For each bit of a nibble: the address of its lesson, and its slot in a row.
pub(super) const NIBBLE_BYTES: i32 = 64;
/// An ISSE's bias is kept times 64, plus this. Its range then starts at 0, and takes one comparison.
pub(super) const BIAS_OFFSET: i32 = WEIGHT_LIMIT * 64;
const ROW_REGISTERS: [u8; 3] = [10, 11, 14];

/// Places in the frame. A column there has one 32-bit word for each byte.
pub(super) struct Frame {
    /// Four times the number of bytes.
    pub end: i32,
    /// [`NIBBLE_BYTES`] for each value of a nibble.
    pub nibbles: i32,
    /// A column for each nibble, which says where in `nibbles` it is.
    pub input: i32,
    pub links: Vec<Link>,
}

pub(super) struct Link {
    /// The address of its table.
    pub table: i32,
    pub cells: i32,
    /// Two columns for each nibble: where in the table its first row is, and its check byte.
    pub lookups: i32,
    /// The address of the row in use, unless it has a register.
    row: i32,
    row_register: Option<u8>,
    is_icm: bool,
    is_large: bool,
}

pub(super) fn write(code: &mut Builder, rows: &[Rows], icms: u32, layout: Layout) -> Result<Frame> {
    let mut frame = Frame {
        end: code.reserve(8),
        nibbles: code.reserve(16 * NIBBLE_BYTES as usize),
        input: code.reserve(2 * 4 * layout.stride),
        links: Vec::new(),
    };
    frame.links.try_reserve_exact(rows.len())?;
    frame.links.extend(rows.iter().enumerate().map(|(index, rows)| Link {
        table: code.reserve(8),
        row: code.reserve(8),
        cells: code.reserve(2048),
        lookups: code.reserve(4 * 4 * layout.stride),
        row_register: ROW_REGISTERS.get(index).copied(),
        is_icm: icms & 1 << index != 0,
        is_large: rows.table.len() > 1024,
    }));
    let [start, top, test] = [(); 3].map(|()| code.label());
    x64!(code.asm; =>start; mov rbx, QWORD lessons::address(); xor r15d, r15d; jmp =>test; =>top);
    (0..2).for_each(|half| write_nibble(code, &frame, layout, half));
    x64!(code.asm; add r13, 16; add r15, 4; =>test; cmp r15, [rbp + frame.end]; jb =>top);
    code.pause(Stop::NeedInput, start);
    Ok(frame)
}

fn write_nibble(code: &mut Builder, frame: &Frame, layout: Layout, half: i32) {
    let column_bytes = 4 * layout.stride as i32;
    for link in &frame.links {
        link.find_row(code, 2 * half * column_bytes, column_bytes, layout.lookahead as i32);
    }
    x64!(code.asm; mov r12d, [rbp + r15 + frame.input + half * column_bytes]);
    // Waiting for an ICM's slow lookup at each bit would hold up all the ISSEs behind it. A short
    // chain has time to spare, and is better off sharing the work that each bit starts with.
    if frame.links.len() > 2 {
        write_bits(code, frame, layout, half, |link| link.is_icm);
        write_bits(code, frame, layout, half, |link| !link.is_icm);
    } else {
        write_bits(code, frame, layout, half, |_| true);
    }
}

/// Takes the chosen links through the four bits of a nibble.
fn write_bits(
    code: &mut Builder,
    frame: &Frame,
    layout: Layout,
    half: i32,
    chosen: fn(&Link) -> bool,
) {
    for bit in (0..4).filter(|_| frame.links.iter().any(chosen)) {
        let prediction = |column: i32| 16 * column * layout.stride as i32 + 2 * (4 * half + bit);
        let (mut input, mut output, mut latest) = (ESI, EDI, None);
        x64!(code.asm
            ; mov r9, [rbp + r12 + frame.nibbles + 16 * bit]
            ; mov r8, [rbp + r12 + frame.nibbles + 16 * bit + 8]
        );
        for (index, link) in (0..).zip(&frame.links).filter(|(_, link)| chosen(link)) {
            link.advance_history(code);
            if link.is_icm {
                link.step_icm(code, output);
            } else {
                let distance = layout.input_distance.filter(|_| index == 0).unwrap_or(1);
                let source = index - distance as i32;
                if latest != Some(source) {
                    x64!(code.asm; movsx Rd(input), WORD [r13 + prediction(source)]);
                }
                link.step_isse(code, input, output);
            }
            x64!(code.asm; mov [r13 + prediction(index)], Rw(output));
            (input, output, latest) = (output, input, Some(index));
        }
    }
}

impl Link {
    fn find_row(&self, code: &mut Builder, offset: i32, column_bytes: i32, lookahead: i32) {
        let place = self.lookups + offset;
        if self.is_large {
            x64!(code.asm
                ; mov eax, [rbp + r15 + place + 4 * lookahead]
                ; add rax, [rbp + self.table]
                ; prefetcht0 [rax]
            );
        }
        x64!(code.asm
            ; mov edi, [rbp + r15 + place]
            ; add rdi, [rbp + self.table]
            ; mov ecx, [rbp + r15 + place + column_bytes]
        );
        find_row(code);
        match self.row_register {
            Some(register) => x64!(code.asm; mov Rq(register), rdi),
            None => x64!(code.asm; mov [rbp + self.row], rdi),
        }
    }

    /// Leaves the history as it was in `edx`.
    fn advance_history(&self, code: &mut Builder) {
        let row = self.row_register.unwrap_or_else(|| {
            x64!(code.asm; mov rcx, [rbp + self.row]);
            ECX
        });
        x64!(code.asm
            ; movzx edx, BYTE [Rq(row) + r8]
            ; movzx eax, BYTE [r9 + rdx]
            ; mov [Rq(row) + r8], al
        );
    }

    fn step_icm(&self, code: &mut Builder, output: u8) {
        x64!(code.asm
            ; movzx eax, WORD [rbp + rdx * 8 + self.cells + 1]
            ; movsx Rd(output), WORD [rbx + rax * 2 + STRETCH]
            ; add eax, [r9 + ICM_TARGET]
            ; sar eax, 2
            ; sub [rbp + rdx * 8 + self.cells], eax
        );
    }

    /// Overwrites `input`.
    fn step_isse(&self, code: &mut Builder, input: u8, output: u8) {
        let (weight, bias) = (self.cells, self.cells + 4);
        let in_range = code.label();
        let out_of_range = code.cold(move |code| {
            x64!(code.asm
                ; sar eax, 31
                ; not eax
                ; and eax, 2 * PREDICTION_LIMIT - 1
                ; lea Rd(output), [rax - PREDICTION_LIMIT]
                ; jmp =>in_range
            );
        });
        // With the bias's offset, the sum is the prediction plus 512.
        x64!(code.asm
            ; mov eax, Rd(input)
            ; imul eax, [rbp + rdx * 8 + weight]
            ; add eax, [rbp + rdx * 8 + bias]
            ; sar eax, 16
            ; lea Rd(output), [rax - (BIAS_OFFSET >> 16)]
            ; add eax, PREDICTION_LIMIT - (BIAS_OFFSET >> 16)
            ; cmp eax, 2 * PREDICTION_LIMIT
            ; jae =>out_of_range
            ; =>in_range
        );
        // The last bit that is shifted out does the rounding.
        x64!(code.asm
            ; imul Rd(input), [r9 + rax * 8 + ERROR - 8 * PREDICTION_LIMIT]
            ; sar Rd(input), 13
            ; adc Rd(input), [rbp + rdx * 8 + weight]
            ; mov eax, [r9 + rax * 8 + BIAS_STEP - 8 * PREDICTION_LIMIT]
            ; add eax, [rbp + rdx * 8 + bias]
        );
        code.clamp(input, -WEIGHT_LIMIT, WEIGHT_LIMIT - 1);
        code.clamp(EAX, 0, 2 * BIAS_OFFSET - 64);
        x64!(code.asm; mov [rbp + rdx * 8 + weight], Rd(input); mov [rbp + rdx * 8 + bias], eax);
    }
}
