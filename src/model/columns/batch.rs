//! A piece of input with its columns: for each component, a context and eight predictions per byte.

use crate::error::Result;
use crate::memory::{Arena, Table};

/// Bytes in a batch: enough to pay for starting each loop, and few enough to stay in the cache.
pub(super) const BATCH: usize = 1024;
/// How many bytes ahead table entries are prefetched.
pub(super) const LOOKAHEAD: usize = 16;
/// Columns have room to look ahead. That also keeps them from sharing cache sets.
pub(super) const ROOM: usize = BATCH + 2 * LOOKAHEAD + 8;

pub(super) type Contexts = [u32; ROOM];
pub(super) type Predictions = [[i16; 8]; ROOM];

pub(super) struct Batch {
    length: usize,
    /// Past `length` these hold stale values, which are good for prefetching only.
    pub bytes: Table<[u8; ROOM]>,
    pub contexts: Table<Contexts>,
    pub predictions: Table<Predictions>,
}

/// What a component that has just one column sees of a batch.
pub(super) struct View<'a> {
    pub length: usize,
    pub bytes: &'a [u8; ROOM],
    pub contexts: &'a Contexts,
    pub earlier: &'a [Predictions],
    pub own: &'a mut Predictions,
}

#[cfg(target_arch = "x86_64")]
impl View<'_> {
    #[inline(always)]
    pub fn length(&self) -> usize {
        self.length.min(BATCH)
    }
}

impl Batch {
    pub fn new(components: usize) -> Result<Self> {
        let column_sizes = [size_of::<Contexts>(), size_of::<Predictions>()];
        let mut arena = Arena::new(
            column_sizes.map(|size| size * components).into_iter().chain([ROOM]).map(|n| n as u64),
        )?;
        Ok(Self {
            length: 0,
            bytes: arena.take(1),
            contexts: arena.take(components),
            predictions: arena.take(components),
        })
    }

    #[inline(always)]
    pub fn length(&self) -> usize {
        // Tells the compiler that indexes below the length are in bounds.
        self.length.min(BATCH)
    }

    /// Takes the next bytes. `latest` holds the contexts that precede them, and then those that
    /// follow them. `compute` stores the contexts that follow each byte.
    pub fn load(
        &mut self,
        bytes: &[u8],
        latest: &mut [u32],
        compute: impl FnOnce(&mut [u32]) -> Result<()>,
    ) -> Result<()> {
        self.length = bytes.len();
        self.bytes[0][..bytes.len()].copy_from_slice(bytes);
        compute(&mut self.contexts.as_flattened_mut()[1..])?;
        for (column, latest) in self.contexts.iter_mut().zip(latest) {
            (column[0], *latest) = (*latest, column[bytes.len()]);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn view(&mut self, component: usize) -> View<'_> {
        let length = self.length();
        let (earlier, rest) = self.predictions.split_at_mut(component);
        View {
            length,
            bytes: &self.bytes[0],
            contexts: &self.contexts[component],
            earlier,
            own: &mut rest[0],
        }
    }
}

/// Bit `k` of a byte, counted from the highest.
#[inline(always)]
pub(super) fn bit_of(byte: u8, k: usize) -> u32 {
    u32::from(byte) >> (7 - k) & 1
}

/// The bits before bit `k`, after a leading 1.
#[inline(always)]
pub(super) const fn partial_byte(byte: u8, k: usize) -> u32 {
    (256 | byte as u32) >> (8 - k)
}

/// For each byte, its bits as lanes of all ones or all zeros.
pub(super) static BIT_MASKS: [[i16; 8]; 256] = {
    let mut masks = [[0; 8]; 256];
    let mut i = 0;
    while i < 256 * 8 {
        masks[i / 8][i % 8] = -((i as i16 / 8) >> (7 - i % 8) & 1);
        i += 1;
    }
    masks
};
