//! The frame of a chain's code, and its loops over a batch.

use super::Layout;
use super::coder::Coder;
use super::nibble::{MOST_LINKS, NIBBLE_BYTES, Nibble, OUT_OF_RANGE, ROW_REGISTERS};
use crate::error::Result;
use crate::model::components::Rows;
use crate::zpaql::Stop;
use crate::zpaql::jit::coroutine::Builder;
use crate::zpaql::jit::x64;

/// A chain of no more links is one loop, and leaves registers for the coder.
const SHORT: usize = 2;

/// Places in the frame. A column there has one element for each byte.
pub(super) struct Frame {
    /// Four times the number of bytes.
    pub end: i32,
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
    /// An ISSE's eight inputs for this byte, unless they come in a register.
    pub inputs: i32,
    /// Its column, counted from the chain's first.
    pub index: i32,
    /// The column of its input. An ICM has none.
    pub source: Option<i32>,
    pub rows: usize,
}

impl Link {
    pub fn is_icm(&self) -> bool {
        self.source.is_none()
    }

    pub fn follows(&self, other: &Self) -> bool {
        self.source == Some(other.index)
    }

    pub fn follows_last_of(&self, others: &[&Self]) -> bool {
        others.last().is_some_and(|last| self.follows(last))
    }
}

pub(super) fn write(code: &mut Builder, rows: &[Rows], icms: u32, layout: Layout) -> Result<Frame> {
    let links = rows.len();
    assert!(links <= MOST_LINKS);
    let mut frame = Frame {
        end: code.reserve(8),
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
        let distance = layout.input_distance.filter(|_| index == 0).unwrap_or(1);
        Link {
            cells: code.reserve(2048),
            lookups: code.reserve(2 * 12 * layout.stride),
            lookahead: Rows::lookahead(links_in_loop),
            inputs: code.reserve(16),
            index,
            source: (!is_icm).then_some(index - distance as i32),
            rows: rows.table.len(),
        }
    }));
    let mut order = Vec::new();
    order.try_reserve_exact(links)?;
    order.extend(&frame.links);
    order.sort_unstable_by_key(|link| (is_split && !link.is_icm(), link.index));
    let start = code.label();
    x64!(code.asm; =>start; mov r13, QWORD OUT_OF_RANGE as i64);
    frame.coder.inspect(|coder| coder.begin(code));
    for links in order.chunk_by(|a, b| !is_split || a.is_icm() == b.is_icm()) {
        write_loop(code, &frame, layout, links);
    }
    frame.coder.inspect(|coder| coder.end(code));
    code.pause(Stop::NeedInput, start);
    Ok(frame)
}

/// Takes some links through the batch, in as few groups as the registers allow.
fn write_loop(code: &mut Builder, frame: &Frame, layout: Layout, links: &[&Link]) {
    let groups = links.len().div_ceil(ROW_REGISTERS.len() - usize::from(links[0].is_icm()));
    let group = links.len().div_ceil(groups);
    let [top, test] = [(); 2].map(|()| code.label());
    x64!(code.asm; xor r15d, r15d; jmp =>test; .align 64; =>top);
    frame.coder.inspect(|coder| coder.flag(code));
    for half in 0..2 {
        let column = frame.input + half * 4 * layout.stride as i32;
        x64!(code.asm; mov r12d, [rbp + r15 + column]);
        for first in (0..links.len()).step_by(group) {
            Nibble { code, frame, layout, half }
                .group(links, first..links.len().min(first + group));
        }
    }
    x64!(code.asm; add r15, 4; =>test; cmp r15, [rbp + frame.end]; jb =>top);
}
