//! What the codec's inner loops share with their callers: which fast paths may run, how they
//! account for work, and how they pause.

use crate::error::Result;

/// The fast paths that may be used where the machine has them. Output never depends on these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Engine {
    pub jit: bool,
    pub simd: bool,
    /// How many threads one block may use, the caller's included.
    pub threads: usize,
}

impl Engine {
    /// Everything, less what `ZPAQ_JIT=0` and `ZPAQ_SIMD=0` switch off.
    pub fn from_env() -> Self {
        let allowed = |name| std::env::var_os(name).is_none_or(|value| value != "0");
        Self { jit: allowed("ZPAQ_JIT"), simd: allowed("ZPAQ_SIMD"), threads: 1 }
    }

    #[cfg(any(test, fuzzing))]
    pub const ALL: [Self; 4] = [
        Self { jit: false, simd: false, threads: 1 },
        Self { jit: false, simd: true, threads: 1 },
        Self { jit: true, simd: false, threads: 1 },
        Self { jit: true, simd: true, threads: 1 },
    ];
}

/// Hears of the work that ZPAQL programs do, and can stop them by failing.
pub(crate) trait Meter {
    /// Reports instructions run since the last report: at most a few million at a time.
    fn spend(&mut self, instructions: u64) -> Result<()>;
}

/// Why a resumable call returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    /// All input is consumed and all its output delivered.
    NeedInput,
    /// Call again with room for more output, and with the input that was not consumed.
    OutputFull,
    /// The segment has ended and all its output is delivered.
    SegmentEnd,
}

/// What one resumable call achieved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub consumed: usize,
    pub produced: usize,
    pub pause: Pause,
}
