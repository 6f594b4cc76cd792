//! What the codec's inner loops share with their callers: which fast paths may run, how they
//! account for work, and how they pause.

use crate::error::Result;
use crate::host;

const MOST_THREADS: usize = 256;

/// The fast paths that may be used where the machine has them. Output never depends on these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Engine {
    pub jit: bool,
    pub simd: bool,
    /// The threads that may work at once, at least 1. A block gets those that no other takes.
    pub threads: usize,
}

impl Engine {
    /// Everything, less what `ZPAQ_JIT=0` and `ZPAQ_SIMD=0` switch off, on `ZPAQ_THREADS` threads.
    pub fn from_env() -> Self {
        let allowed = |name| std::env::var_os(name).is_none_or(|value| value != "0");
        let threads = std::env::var("ZPAQ_THREADS").ok().and_then(|text| text.trim().parse().ok());
        let threads = threads.map_or(1, Self::thread_count);
        Self { jit: allowed("ZPAQ_JIT"), simd: allowed("ZPAQ_SIMD"), threads }
    }

    /// What a caller's setting stands for: 0 is one for each core.
    pub fn thread_count(setting: usize) -> usize {
        if setting == 0 { host::cores() } else { setting }.min(MOST_THREADS)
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

    /// Native code calls this, or `spend(0)`, every few milliseconds.
    fn tick(&mut self) -> Result<()> {
        self.spend(0)
    }

    /// A tick from an encoder that has got this far into its block.
    fn reach(&mut self, _position: usize) -> Result<()> {
        self.tick()
    }

    /// A program is about to run until its fuel or its input is used up.
    fn start_slice(&mut self) {}

    /// In place of `spend`, for a slice in which a program took `bytes` of input.
    fn end_slice(&mut self, instructions: u64, _bytes: usize) -> Result<()> {
        self.spend(instructions)
    }

    /// Credits bytes that came out of an encoder.
    fn earn_for_code(&mut self, _bytes: usize) {}

    /// Whether `earn_for_code` would change anything now.
    fn can_earn(&self) -> bool {
        false
    }

    /// How many threads an encoder may use for now, if that is not settled by its [`Engine`].
    fn threads(&self) -> Option<usize> {
        None
    }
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
