//! The column encoder's chain of ICMs and ISSEs as generated code.
//!
//! This loop is most of an encoder's time. Written out for one chain, it needs far fewer
//! instructions than the general loop does.

mod code;
mod coder;
mod nibble;

use self::code::Frame;
use self::nibble::{BIAS_OFFSET, NIBBLE_BYTES, SHUFFLE};
use super::lessons::{self, LESSON};
use crate::error::Result;
use crate::memory::{MOST_LOOKUPS, prefetch};
use crate::model::coder::Range;
use crate::model::components::Rows;
use crate::model::tables::WEIGHT_LIMIT;
use crate::vectors::Vectors;
use crate::zpaql::jit::coroutine::{Builder, Coroutine};

const ROW_BYTES: u64 = 16;

/// Where a chain finds its columns, in elements.
#[derive(Clone, Copy)]
pub(in crate::model) struct Layout {
    /// From a column to the next, for both contexts and bytes of predictions.
    pub stride: usize,
    /// How many columns before the first link its input is, if it is an ISSE.
    pub input_distance: Option<usize>,
    /// Whether the code may use SSE4.1.
    pub shuffles: bool,
    /// Whether other threads read the columns.
    pub shared: bool,
    /// Whether only the coder reads the columns, so that the chain may do its work.
    pub may_code: bool,
}

pub(in crate::model) struct CompiledChain {
    code: Coroutine,
    layout: Layout,
    frame: Frame,
    rows: Vec<Rows>,
}

impl CompiledChain {
    /// Takes the tables out of `rows`, unless the system refuses executable memory.
    pub fn new(
        rows: &mut Vec<Rows>,
        cells: &[[[i32; 2]; 256]],
        icms: u32,
        layout: Layout,
    ) -> Result<Option<Self>> {
        let mut code = Builder::new(&[]);
        let frame = code::write(&mut code, rows, icms, layout)?;
        let Some(mut code) = code.finish()? else { return Ok(None) };
        (0..16).for_each(|nibble| describe_nibble(&mut code, frame.nibbles, nibble));
        for (index, (link, cells)) in frame.links.iter().zip(cells).enumerate() {
            let offset = if icms & 1 << index != 0 { 0 } else { WEIGHT_LIMIT };
            for (own, [first, bias]) in
                code.frame(link.cells).as_chunks_mut().0.iter_mut().zip(cells)
            {
                *own = [(first + offset) as u32, (bias * 64 + BIAS_OFFSET) as u32];
            }
        }
        Ok(Some(Self { code, layout, frame, rows: std::mem::take(rows) }))
    }

    pub fn codes(&self) -> bool {
        self.frame.coder.is_some()
    }

    /// If the chain codes its predictions, runs `fill` and appends the bytes that are settled.
    pub fn code(
        &mut self,
        range: Range,
        out: &mut Vec<u8>,
        fill: impl FnOnce(&mut Self),
    ) -> Option<Result<Range>> {
        let coder = self.frame.coder?;
        coder.set_range(&mut self.code, range);
        fill(self);
        Some(coder.collect(&mut self.code, out))
    }

    /// Fills the columns from `first` on for `length` bytes. A chain that codes needs [`Self::code`] around this.
    pub fn fill(
        &mut self,
        bytes: &[u8],
        length: usize,
        contexts: &[u32],
        predictions: &mut [[i16; 8]],
        first: usize,
        vectors: Vectors,
    ) {
        let Layout { stride, input_distance, .. } = self.layout;
        assert!(length + Rows::lookahead(1) <= stride && 2 * length <= MOST_LOOKUPS);
        assert!((first + self.rows.len()) * stride <= predictions.len());
        assert!(input_distance.is_none_or(|distance| distance <= first));
        vectors.run(
            #[inline(always)]
            || self.prepare(&bytes[..length], &contexts[first * stride..]),
        );
        // The code reads its input column, which is outside the slice that `resume` is given.
        let _ = predictions.as_mut_ptr().expose_provenance();
        // SAFETY: `prepare` masked every place in a table, the lessons cover all that clamped cells
        // and inputs can predict, and the assertions cover the columns.
        unsafe { self.code.resume(&[], &mut predictions[first * stride..], &mut 0) };
    }

    /// Works out what depends on the input alone, in loops that the compiler turns into vector code.
    #[inline(always)]
    fn prepare(&mut self, bytes: &[u8], contexts: &[u32]) {
        let stride = self.layout.stride;
        self.code.set_word(self.frame.end, 4 * bytes.len() as u64);
        let (high, low) = self.code.frame(self.frame.input).split_at_mut(stride);
        for ((high, low), &byte) in high.iter_mut().zip(low).zip(bytes) {
            [*high, *low] =
                [byte >> 4, byte & 15].map(|half| u32::from(half) * NIBBLE_BYTES as u32);
        }
        let links = self.frame.links.iter().zip(&mut self.rows);
        for ((link, Rows { table }), contexts) in links.zip(contexts.chunks(stride)) {
            table.make_room(2 * bytes.len());
            let (mask, bits) = (table.len() as u32 - 1, table.len().ilog2());
            let start = table.entries.address() as u64;
            let halves = self.code.frame(link.lookups).chunks_exact_mut(3 * stride);
            for (lookups, partial_byte_mask) in halves.zip([0, 31]) {
                let (addresses, checks) = lookups.split_at_mut(2 * stride);
                let addresses = &mut words(addresses)[..bytes.len()];
                let keys = contexts.iter().zip(bytes).map(|(&context, &byte)| {
                    let partial_byte = (16 | u32::from(byte) >> 4) & partial_byte_mask;
                    Rows::key(context, partial_byte | u32::from(partial_byte_mask == 0))
                });
                for ((address, check), key) in addresses.iter_mut().zip(checks).zip(keys) {
                    (*address, *check) = (start + u64::from(key & mask) * ROW_BYTES, key >> bits);
                }
                if table.is_young() {
                    for address in &mut *addresses {
                        let place = table.place(((*address - start) / ROW_BYTES) as usize);
                        *address = start + place as u64 * ROW_BYTES;
                    }
                }
                for &address in addresses.iter().take(link.lookahead) {
                    prefetch(table.entries.as_flattened(), (address - start) as usize);
                }
            }
        }
    }
}

/// Fills in one of the entries that [`NIBBLE_BYTES`] describes.
fn describe_nibble(code: &mut Coroutine, nibbles: i32, nibble: i32) {
    let (entry, mut shuffle) = (nibbles + nibble * NIBBLE_BYTES, [0x80; 16]);
    for bit in 0..4 {
        let lesson = lessons::address() + i64::from((nibble >> (3 - bit) & 1) * LESSON);
        let slot = (16 | nibble) >> (4 - bit);
        code.set_word(entry + 16 * bit, lesson as u64);
        code.set_word(entry + 16 * bit + 8, slot as u64);
        shuffle[slot as usize] = bit as u8;
    }
    for (word, &bytes) in code.frame(entry + SHUFFLE).iter_mut().zip(shuffle.as_chunks().0) {
        *word = u32::from_le_bytes(bytes);
    }
}

/// Pairs of the frame's 32-bit words. Its columns are aligned for that.
#[inline(always)]
fn words(halves: &mut [u32]) -> &mut [u64] {
    // SAFETY: every bit pattern is valid in both types.
    let (before, words, _) = unsafe { halves.align_to_mut() };
    assert!(before.is_empty());
    words
}
