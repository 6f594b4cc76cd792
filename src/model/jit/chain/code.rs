//! The instructions of a chain's loop.
//!
//! | Register | Holds |
//! |---|---|
//! | `rsi` | the latest prediction |
//! | `r8`, `r9` | this bit's slot in a row, and its lesson |
//! | `rdi`, `r10`, `r11`, `r14`, `rbx` | the rows of a group of links |
//! | `rbx` | in a group with an ICM, the address of the tables in `lessons` |
//! | `r12` | this nibble, times [`NIBBLE_BYTES`] |
//! | `r13`, `r15` | the address of this byte's predictions, and four times its number |

use super::Layout;
use super::coder::Coder;
use crate::error::Result;
use crate::model::components::Rows;
use crate::model::jit::indirect::find_row;
use crate::model::jit::lessons::{
    self, ICM_TARGET, STRETCH, UNCLAMPED_LIMIT, WIDE_BIAS_STEP, WIDE_ERROR,
};
use crate::model::jit::part::{EAX, ECX, ESI};
use crate::model::tables::{PREDICTION_LIMIT, WEIGHT_LIMIT};
use crate::zpaql::Stop;
use crate::zpaql::jit::coroutine::{Builder, OUTPUT};
use crate::zpaql::jit::x64;

pub(super) const CACHED: [(u8, i32); 1] = [(13, OUTPUT)];
/// For each bit of a nibble: the address of its lesson, and its slot in a row.
pub(super) const NIBBLE_BYTES: i32 = 64;
/// An ISSE's cell has its weight plus [`WEIGHT_LIMIT`] in the low half, and its bias times 64 plus
/// this in the high half. Then one addition trains both, and one test finds either out of range.
/// It also turns the weighted sum into an index of the lessons.
pub(super) const BIAS_OFFSET: i32 = UNCLAMPED_LIMIT << 16;
const LOWEST_BIAS: i32 = BIAS_OFFSET - WEIGHT_LIMIT * 64;
const HIGHEST_BIAS: i32 = BIAS_OFFSET + (WEIGHT_LIMIT - 1) * 64;
pub(super) const OUT_OF_RANGE: u64 = !((HIGHEST_BIAS as u64) << 32 | (2 * WEIGHT_LIMIT as u64 - 1));
/// A chain of no more links is one loop, and leaves registers for the coder.
const SHORT: usize = 2;
const ROW_REGISTERS: [u8; 5] = [7, 10, 11, 14, 3];

/// Places in the frame. A column there has one element for each byte.
pub(super) struct Frame {
    /// Four times the number of bytes.
    pub end: i32,
    /// Holds [`OUT_OF_RANGE`].
    pub out_of_range: i32,
    /// [`NIBBLE_BYTES`] for each value of a nibble.
    pub nibbles: i32,
    /// A column of 32-bit words for each nibble, which say where in `nibbles` it is.
    pub input: i32,
    pub links: Vec<Link>,
    /// With this, the predictions are coded instead of stored.
    pub coder: Option<Coder>,
}

pub(super) struct Link {
    pub cells: i32,
    /// For each nibble: a column with the address of its first row, and one of 32-bit check bytes.
    pub lookups: i32,
    /// How many bytes ahead its rows are prefetched.
    pub lookahead: usize,
    index: i32,
    is_icm: bool,
    rows: usize,
}

pub(super) fn write(code: &mut Builder, rows: &[Rows], icms: u32, layout: Layout) -> Result<Frame> {
    let links = rows.len();
    let mut frame = Frame {
        end: code.reserve(8),
        out_of_range: code.reserve(8),
        nibbles: code.reserve(16 * NIBBLE_BYTES as usize),
        input: code.reserve(2 * 4 * layout.stride),
        links: Vec::new(),
        coder: (layout.may_code && links <= SHORT).then(|| Coder::reserve(code, layout.stride)),
    };
    frame.links.try_reserve_exact(links)?;
    // An ISSE would wait long for an ICM's lookup. In a short chain it has nothing else to do.
    let (is_split, icm_count) = (links > SHORT, icms.count_ones() as usize);
    frame.links.extend((0..).zip(rows).map(|(index, rows)| {
        let is_icm = icms & 1 << index != 0;
        let links_in_loop = match (is_split, is_icm) {
            (false, _) => links,
            (true, true) => icm_count,
            (true, false) => links - icm_count,
        };
        Link {
            cells: code.reserve(2048),
            lookups: code.reserve(2 * 12 * layout.stride),
            lookahead: Rows::lookahead(links_in_loop),
            index,
            is_icm,
            rows: rows.table.len(),
        }
    }));
    let mut order = Vec::new();
    order.try_reserve_exact(links)?;
    order.extend(&frame.links);
    order.sort_unstable_by_key(|link| (is_split && !link.is_icm, link.index));
    let start = code.label();
    x64!(code.asm; =>start);
    frame.coder.inspect(|coder| coder.begin(code));
    for links in order.chunk_by(|a, b| !is_split || a.is_icm == b.is_icm) {
        write_loop(code, &frame, layout, links);
    }
    frame.coder.inspect(|coder| coder.end(code));
    code.pause(Stop::NeedInput, start);
    Ok(frame)
}

/// Takes some links through the batch, in as few groups as the registers allow.
fn write_loop(code: &mut Builder, frame: &Frame, layout: Layout, links: &[&Link]) {
    let groups = links.len().div_ceil(ROW_REGISTERS.len() - usize::from(links[0].is_icm));
    let [top, test] = [(); 2].map(|()| code.label());
    x64!(code.asm; xor r15d, r15d; jmp =>test; .align 64; =>top);
    frame.coder.inspect(|coder| coder.flag(code));
    for half in 0..2 {
        let column = frame.input + half * 4 * layout.stride as i32;
        x64!(code.asm; mov r12d, [rbp + r15 + column]);
        for group in links.chunks(links.len().div_ceil(groups)) {
            Nibble { code, frame, layout, half }.group(group);
        }
    }
    x64!(code.asm
        ; add r13, 16
        ; add r15, 4
        ; =>test
        ; cmp r15, [rbp + frame.end]
        ; jb =>top
        ; shl r15, 2
        ; sub r13, r15
    );
}

/// Writes the code for one half of a byte.
struct Nibble<'a> {
    code: &'a mut Builder,
    frame: &'a Frame,
    layout: Layout,
    half: i32,
}

impl Nibble<'_> {
    fn stride(&self) -> i32 {
        self.layout.stride as i32
    }

    fn addresses(&self, link: &Link) -> i32 {
        link.lookups + self.half * 12 * self.stride()
    }

    fn prediction(&self, column: i32, bit: i32) -> i32 {
        16 * column * self.stride() + 2 * (4 * self.half + bit)
    }

    /// Takes some links through the four bits.
    fn group(&mut self, links: &[&Link]) {
        for (link, row) in links.iter().zip(ROW_REGISTERS) {
            let (addresses, checks) = (self.addresses(link), 8 * self.stride());
            x64!(self.code.asm
                ; mov Rq(row), [rbp + r15 * 2 + addresses]
                ; mov ecx, [rbp + r15 + addresses + checks]
            );
            find_row(self.code, row, link.rows);
        }
        if links.iter().any(|link| link.is_icm) {
            x64!(self.code.asm; mov rbx, QWORD lessons::address());
        }
        for bit in 0..4 {
            x64!(self.code.asm; mov r9, [rbp + r12 + self.frame.nibbles + 16 * bit]);
            if bit > 0 {
                x64!(self.code.asm; mov r8, [rbp + r12 + self.frame.nibbles + 16 * bit + 8]);
            }
            let mut latest = None;
            for (link, row) in links.iter().zip(ROW_REGISTERS) {
                if bit == 0 {
                    self.prefetch(link);
                } else if (self.half, bit) == (0, 2) && self.layout.shared {
                    self.code.claim(13, self.prediction(link.index, 0) + 128);
                }
                self.step(link, row, bit, latest);
                latest = Some(link.index);
            }
            self.frame.coder.inspect(|coder| coder.bit(self.code));
        }
    }

    fn prefetch(&mut self, link: &Link) {
        let ahead = self.addresses(link) + 8 * link.lookahead as i32;
        if link.rows > 1024 {
            x64!(self.code.asm; mov rax, [rbp + r15 * 2 + ahead]; prefetcht0 [rax]);
        }
    }

    /// Predicts and learns one bit in one link. `latest` is the link whose prediction is in `rsi`.
    fn step(&mut self, link: &Link, row: u8, bit: i32, latest: Option<i32>) {
        match bit {
            0 => x64!(self.code.asm
                ; movzx edx, BYTE [Rq(row) + 1]
                ; movzx eax, BYTE [r9 + rdx]
                ; mov [Rq(row) + 1], al
            ),
            _ => x64!(self.code.asm
                ; movzx edx, BYTE [Rq(row) + r8]
                ; movzx eax, BYTE [r9 + rdx]
                ; mov [Rq(row) + r8], al
            ),
        }
        if link.is_icm {
            self.step_icm(link.cells);
        } else {
            let distance = self.layout.input_distance.filter(|_| link.index == 0).unwrap_or(1);
            let source = link.index - distance as i32;
            if latest != Some(source) {
                let input = self.prediction(source, bit);
                x64!(self.code.asm; movsx rsi, WORD [r13 + input]);
            }
            self.step_isse(link.cells);
        }
        if self.frame.coder.is_none() {
            let output = self.prediction(link.index, bit);
            x64!(self.code.asm; mov [r13 + output], si);
        }
    }

    fn step_icm(&mut self, cells: i32) {
        x64!(self.code.asm
            ; movzx eax, WORD [rbp + rdx * 8 + cells + 1]
            ; movsx rsi, WORD [rbx + rax * 2 + STRETCH]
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
            // The last bit that is shifted out does the rounding.
            ; imul rsi, [r9 + rax * 8 + WIDE_ERROR]
            ; sar rsi, 13
            ; adc rcx, rsi
            ; add rcx, [r9 + rax * 8 + WIDE_BIAS_STEP]
            ; test [rbp + self.frame.out_of_range], rcx
            ; jnz =>clamp
            ; =>trained
            ; mov [rbp + rdx * 8 + cells], rcx
            ; lea rsi, [rax - UNCLAMPED_LIMIT]
        );
    }
}
