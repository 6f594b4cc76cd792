//! What the codec's inner loops share with their callers: which fast paths may run, how they
//! account for work, and how they pause.

use crate::error::Result;

/// The fast paths that may be used where the machine has them. Output never depends on these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Engine {
    pub jit: bool,
    pub simd: bool,
}

impl Engine {
    /// Everything, less what `ZPAQ_JIT=0` and `ZPAQ_SIMD=0` switch off.
    pub fn from_env() -> Self {
        let allowed = |name| std::env::var_os(name).is_none_or(|value| value != "0");
        Self { jit: allowed("ZPAQ_JIT"), simd: allowed("ZPAQ_SIMD") }
    }

    #[cfg(any(test, fuzzing))]
    pub const ALL: [Self; 4] = [
        Self { jit: false, simd: false },
        Self { jit: false, simd: true },
        Self { jit: true, simd: false },
        Self { jit: true, simd: true },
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
