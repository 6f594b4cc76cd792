//! Which vector instructions inner loops may use. Holding one of these types proves that they exist.
#![allow(unsafe_code)]

use crate::engine::Engine;

/// AVX2, and the bit instructions that came with it.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

#[derive(Clone, Copy)]
pub(crate) struct Vectors {
    #[cfg(target_arch = "x86_64")]
    avx2: bool,
}

#[cfg(target_arch = "x86_64")]
impl Vectors {
    pub fn of(engine: Engine) -> Self {
        macro_rules! has {
            ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
        }
        let avx2 = engine.simd && has!("avx2", "bmi1", "bmi2", "lzcnt");
        Self { avx2 }
    }

    pub fn avx2(self) -> Option<Avx2> {
        self.avx2.then_some(Avx2(()))
    }

    /// Runs portable code, compiled a second time for AVX2 as far as it is inlined.
    #[inline(always)]
    pub fn run<T>(self, code: impl FnOnce() -> T) -> T {
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
        fn with_avx2<T>(code: impl FnOnce() -> T) -> T {
            code()
        }
        // SAFETY: `of` has found these features.
        if self.avx2 { unsafe { with_avx2(code) } } else { apart(code) }
    }
}

#[cfg(not(target_arch = "x86_64"))]
impl Vectors {
    pub fn of(_engine: Engine) -> Self {
        Self {}
    }

    pub fn run<T>(self, code: impl FnOnce() -> T) -> T {
        apart(code)
    }
}

/// A loop in a function of its own has all the registers.
#[inline(never)]
fn apart<T>(code: impl FnOnce() -> T) -> T {
    code()
}
