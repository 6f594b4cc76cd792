//! The `x` method that each level stands for.

use super::periods::find_periods;
use super::plan::{BEST_SEARCH, BWT, BYTE_LZ77, E8E9, PACKED_LZ77, PLAIN, Plan};
use crate::error::Result;

const DEFAULT_REDUNDANCY: u32 = 128;

/// A level, with the caller's hints about the data.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    effort: u8,
    redundancy: u32,
    text: bool,
    x86: bool,
    /// The caller gave hints, or a block size, which archives then leave alone.
    hinted: bool,
    pub sized: bool,
}

impl Level {
    pub fn new(effort: u8, redundancy: Option<u32>, kind: Option<u32>) -> Self {
        let hinted = redundancy.is_some();
        let (redundancy, kind) = (redundancy.unwrap_or(DEFAULT_REDUNDANCY), kind.unwrap_or(0));
        Self { effort, redundancy, text: kind & 1 != 0, x86: kind & 2 != 0, hinted, sized: false }
    }

    pub fn or_hints(self, redundancy: u8, kind: u8) -> Self {
        if self.hinted {
            self
        } else {
            Self::new(self.effort, Some(redundancy.into()), Some(kind.into()))
        }
    }

    pub fn wants_large_blocks(self) -> bool {
        self.effort >= 2 && !self.sized
    }

    pub fn plan(self, block_bits: u8, data: &[u8]) -> Result<Plan> {
        let bits = u32::from(block_bits);
        let plan = |kind: u32, [min_match, depth, table, lookahead]: [u32; 4], model: &str| {
            let kind = kind + if self.x86 { E8E9 } else { 0 };
            let args = [bits, kind, min_match, 0, depth, table, lookahead, 0, 0];
            Plan::new(args, model.as_bytes(), block_bits)
        };
        let quick = |min_match| [min_match, 3, (bits + 20).min(26), 0];
        let deep = |min_match| [min_match, 7, bits + BEST_SEARCH, 1];
        let no_search = [0; 4];
        match (self.effort, self.redundancy) {
            (0, _) | (1, ..10) | (2, ..8) | (3, ..5) | (4, ..3) => {
                Plan::new([0; _], b"", block_bits)
            }
            (1, ..64) | (2, ..16) | (3, ..12) | (4, ..6) => plan(PACKED_LZ77, quick(4), ""),
            (1, ..240) => plan(PACKED_LZ77, quick(5), ""),
            (1, _) => plan(PACKED_LZ77, quick(6), ""),
            (2, _) => plan(PACKED_LZ77, deep(4), ""),
            (3, ..160) if !self.text => plan(BYTE_LZ77, deep(12), "c0,0,511i2"),
            (3, _) | (4, 225..) => plan(BWT, no_search, "ci1"),
            (4, ..12) => plan(BYTE_LZ77, deep(5), "c0,0,511"),
            (4, _) if self.text => plan(PLAIN, no_search, "ci1,1,1,1,2awm"),
            (4, _) => plan(PLAIN, no_search, "ci1,1,1,1,2am"),
            _ => plan(PLAIN, no_search, &self.strongest_model(data)?),
        }
    }

    fn strongest_model(self, data: &[u8]) -> Result<String> {
        let mut model = String::from(if self.text { "w2c0,1010,255i1" } else { "w1i1" });
        model += "c256ci1,1,1,1,1,1,2a";
        for period in find_periods(data)? {
            model += &format!("c0,0,{},255i1", 999 + period);
            if period <= 255 {
                model += &format!("c0,{period}i1");
            }
        }
        Ok(model + "c0,2,0,255i1c0,3,0,0,255i1c0,4,0,0,0,255i1mm16ts19t0")
    }
}
