//! The instructions that take a group of links through one half of a byte.
//!
//! Loads and stores limit this code more than arithmetic does. So predictions and new histories are
//! gathered in vectors, and stored together.
//!
//! | Register | Holds |
//! |---|---|
//! | `rsi` | the latest prediction |
//! | `r8`, `r9` | this bit's slot in a row, and its lesson |
//! | `rdi`, `r10`, `r11`, `r14`, `rbx` | the rows of a group of links |
//! | `rbx` | in a group with an ICM, the address of the tables in `lessons` |
//! | `r12` | this nibble, times [`NIBBLE_BYTES`] |
//! | `r13` | [`OUT_OF_RANGE`] |
//! | `r15` | four times the number of this byte |
//! | `xmm0` to `xmm7` | each link's predictions for this byte |
//! | `xmm8` to `xmm12` | for each row, how this nibble changes its four histories |
//! | `xmm13`, `xmm14` | this nibble's shuffle, and scratch |

use std::ops::Range;

use super::Layout;
use super::code::{Frame, Link};
use crate::model::jit::indirect::find_row;
use crate::model::jit::lessons::{
    self, HISTORY_CHANGE, ICM_TARGET, STRETCH, UNCLAMPED_LIMIT, WIDE_BIAS_STEP, WIDE_ERROR,
};
use crate::model::jit::part::{EAX, ECX, ESI};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT};
use crate::zpaql::jit::coroutine::{Builder, OUTPUT};
use crate::zpaql::jit::x64;

/// What the frame has for each value of a nibble: for each bit, the address of its lesson and its
/// slot in a row; then a shuffle that takes the bytes of the four bits to their slots.
pub(super) const NIBBLE_BYTES: i32 = 128;
pub(super) const SHUFFLE: i32 = 64;
/// An ISSE's cell has its weight plus [`WEIGHT_LIMIT`] in the low half, and its bias times 64 plus
/// this in the high half. Then one addition trains both, and one test finds either out of range.
/// It also turns the weighted sum into an index of the lessons.
pub(super) const BIAS_OFFSET: i32 = UNCLAMPED_LIMIT << 16;
const LOWEST_BIAS: i32 = BIAS_OFFSET - WEIGHT_LIMIT * 64;
const HIGHEST_BIAS: i32 = BIAS_OFFSET + (WEIGHT_LIMIT - 1) * 64;
pub(super) const OUT_OF_RANGE: u64 = !((HIGHEST_BIAS as u64) << 32 | (2 * WEIGHT_LIMIT as u64 - 1));
pub(super) const ROW_REGISTERS: [u8; 5] = [7, 10, 11, 14, 3];
/// Each needs a vector register.
pub(super) const MOST_LINKS: usize = 8;
const FIRST_CHANGES: u8 = MOST_LINKS as u8;

pub(super) struct Nibble<'a> {
    pub code: &'a mut Builder,
    pub frame: &'a Frame,
    pub layout: Layout,
    pub half: i32,
}

impl Nibble<'_> {
    fn stride(&self) -> i32 {
        self.layout.stride as i32
    }

    fn addresses(&self, link: &Link) -> i32 {
        link.lookups + self.half * 12 * self.stride()
    }

    /// Takes the links at `places` among those of a loop through the four bits.
    pub fn group(&mut self, all: &[&Link], places: Range<usize>) {
        let (links, nibbles) = (&all[places.clone()], self.frame.nibbles);
        // The next group may want the last link's predictions before they are stored.
        let heir = all.get(places.end).filter(|next| next.follows_last_of(links));
        for ((link, row), place) in links.iter().zip(ROW_REGISTERS).zip(places) {
            if self.half == 0 && !link.follows_last_of(&all[..place]) {
                self.fetch_inputs(link);
            }
            let (addresses, checks) = (self.addresses(link), 8 * self.stride());
            x64!(self.code.asm
                ; mov Rq(row), [rbp + r15 * 2 + addresses]
                ; mov ecx, [rbp + r15 + addresses + checks]
            );
            find_row(self.code, row, link.rows);
        }
        if links.iter().any(|link| link.is_icm()) {
            x64!(self.code.asm; mov rbx, QWORD lessons::address());
        }
        if self.layout.shuffles {
            x64!(self.code.asm; movdqa xmm13, [rbp + r12 + nibbles + SHUFFLE]);
        }
        for bit in 0..4 {
            x64!(self.code.asm; mov r9, [rbp + r12 + nibbles + 16 * bit]);
            if bit > 0 {
                x64!(self.code.asm; mov r8, [rbp + r12 + nibbles + 16 * bit + 8]);
            }
            let lane = 4 * self.half + bit;
            for (place, link) in links.iter().enumerate() {
                if bit == 0 {
                    self.prefetch(link);
                }
                self.advance_history(place, bit);
                let feeds = links.get(place + 1).or(heir).is_some_and(|next| next.follows(link));
                if link.is_icm() {
                    self.step_icm(link, lane, feeds);
                    continue;
                }
                if !link.follows_last_of(&links[..place]) {
                    x64!(self.code.asm; movsx rsi, WORD [rbp + link.inputs + 2 * lane]);
                }
                self.step_isse(link.cells);
                self.keep_prediction(link, lane);
            }
            if let Some(heir) = heir {
                x64!(self.code.asm; mov [rbp + heir.inputs + 2 * lane], si);
            }
            self.frame.coder.inspect(|coder| coder.bit(self.code));
        }
        if self.half == 1 && self.frame.coder.is_none() {
            self.store_predictions(links);
        }
    }

    /// Copies an ISSE's inputs for this byte into the frame, since no register is left for the columns.
    fn fetch_inputs(&mut self, link: &Link) {
        if let Some(source) = link.source {
            let column = 16 * source * self.stride();
            x64!(self.code.asm
                ; mov rax, [rbp + OUTPUT]
                ; movdqu xmm14, [rax + r15 * 4 + column]
                ; movdqa [rbp + link.inputs], xmm14
            );
        }
    }

    fn keep_prediction(&mut self, link: &Link, lane: i32) {
        match (self.frame.coder, lane) {
            (Some(_), _) => {}
            (None, 0) => x64!(self.code.asm; movd Rx(link.index as u8), esi),
            (None, _) => x64!(self.code.asm; pinsrw Rx(link.index as u8), esi, lane as i8),
        }
    }

    fn store_predictions(&mut self, links: &[&Link]) {
        x64!(self.code.asm; mov rax, [rbp + OUTPUT]; lea rax, [rax + r15 * 4]);
        for link in links {
            let column = 16 * link.index * self.stride();
            x64!(self.code.asm; movdqu [rax + column], Rx(link.index as u8));
            if self.layout.shared {
                self.code.claim(EAX, column + 128);
            }
        }
    }

    fn prefetch(&mut self, link: &Link) {
        let ahead = self.addresses(link) + 8 * link.lookahead as i32;
        if link.rows > 1024 {
            x64!(self.code.asm; mov rax, [rbp + r15 * 2 + ahead]; prefetcht0 [rax]);
        }
    }

    /// Puts the history of the link at `place` in the group into `edx`, and appends the bit to it.
    fn advance_history(&mut self, place: usize, bit: i32) {
        let (row, changes) = (ROW_REGISTERS[place], FIRST_CHANGES + place as u8);
        let asm = &mut self.code.asm;
        match bit {
            0 => x64!(asm; movzx edx, BYTE [Rq(row) + 1]),
            _ => x64!(asm; movzx edx, BYTE [Rq(row) + r8]),
        }
        match (self.layout.shuffles, bit) {
            (false, 0) => x64!(asm; movzx eax, BYTE [r9 + rdx]; mov [Rq(row) + 1], al),
            (false, _) => x64!(asm; movzx eax, BYTE [r9 + rdx]; mov [Rq(row) + r8], al),
            (true, 0) => x64!(asm; movd Rx(changes), [r9 + rdx + HISTORY_CHANGE]),
            (true, _) => x64!(asm; pinsrb Rx(changes), [r9 + rdx + HISTORY_CHANGE], bit as i8),
        }
        if self.layout.shuffles && bit == 3 {
            x64!(asm
                ; pshufb Rx(changes), xmm13
                ; pxor Rx(changes), [Rq(row)]
                ; movdqa [Rq(row)], Rx(changes)
            );
        }
    }

    /// The prediction goes through `rsi` only if it `feeds` the next link, or the coder.
    fn step_icm(&mut self, link: &Link, lane: i32, feeds: bool) {
        let (cells, predictions) = (link.cells, link.index as u8);
        x64!(self.code.asm; movzx eax, WORD [rbp + rdx * 8 + cells + 1]);
        if feeds || self.frame.coder.is_some() || lane == 0 {
            x64!(self.code.asm; movsx rsi, WORD [rbx + rax * 2 + STRETCH]);
            self.keep_prediction(link, lane);
        } else {
            x64!(self.code.asm; pinsrw Rx(predictions), [rbx + rax * 2 + STRETCH], lane as i8);
        }
        x64!(self.code.asm
            ; add eax, [r9 + ICM_TARGET]
            ; sar eax, 2
            ; sub [rbp + rdx * 8 + cells], eax
        );
    }

    fn step_isse(&mut self, cells: i32) {
        let trained = self.code.label();
        let clamp = self.code.cold(move |code| {
            let middle = UNCLAMPED_LIMIT;
            code.clamp(EAX, middle - PREDICTION_LIMIT, middle + PREDICTION_LIMIT - 1);
            // A negative weight has borrowed from the bias.
            x64!(code.asm; btr rcx, 63; movsxd rsi, ecx; sub rcx, rsi; shr rcx, 32; mov esi, esi);
            code.clamp(ESI, 0, 2 * WEIGHT_LIMIT - 1);
            code.clamp(ECX, LOWEST_BIAS, HIGHEST_BIAS);
            x64!(code.asm; shl rcx, 32; or rcx, rsi; jmp =>trained);
        });
        x64!(self.code.asm
            ; mov rcx, [rbp + rdx * 8 + cells]
            ; lea eax, [rcx - WEIGHT_LIMIT]
            ; imul eax, esi
            ; add eax, [rbp + rdx * 8 + cells + 4]
            ; shr eax, 16
            ; imul rsi, [r9 + rax * 8 + WIDE_ERROR]
            ; add rcx, [r9 + rax * 8 + WIDE_BIAS_STEP]
            // The last bit that is shifted out does the rounding.
            ; sar rsi, 13
            ; adc rcx, rsi
            ; test rcx, r13
            ; jnz =>clamp
            ; =>trained
            ; mov [rbp + rdx * 8 + cells], rcx
            ; lea rsi, [rax - UNCLAMPED_LIMIT]
        );
    }
}
