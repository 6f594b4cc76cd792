//! Eight 32-bit lanes, with safe names for the instructions that the kernels use.

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use seq_macro::seq;

#[derive(Clone, Copy)]
pub(super) struct Lanes(pub __m256i);

/// Table entries that widen to a lane.
pub(super) trait Entry: Copy {
    fn to_lane(self) -> i32;
}

macro_rules! entries {
    ($($integer:ty),*) => {$(
        impl Entry for $integer {
            #[inline(always)]
            fn to_lane(self) -> i32 {
                self as i32
            }
        }
    )*};
}
entries!(u16, i32);

/// Gives each method the attributes that let it be inlined into a kernel.
macro_rules! with_avx2 {
    ($($method:item)*) => {
        impl Lanes {$(
            #[inline]
            #[target_feature(enable = "avx2")]
            $method
        )*}
    };
}

with_avx2! {
    pub fn all(value: i32) -> Self {
        Self(_mm256_set1_epi32(value))
    }

    pub fn from_array(values: [i32; 8]) -> Self {
        // SAFETY: both are 32 bytes of plain data.
        Self(unsafe { transmute::<[i32; 8], __m256i>(values) })
    }

    pub fn to_array(self) -> [i32; 8] {
        // SAFETY: both are 32 bytes of plain data.
        unsafe { transmute(self.0) }
    }

    /// Two halves of eight 16-bit values each.
    pub fn from_halves(low: [i16; 8], high: [i16; 8]) -> Self {
        // SAFETY: both are 16 bytes of plain data.
        let (low, high) = unsafe { (transmute::<[i16; 8], __m128i>(low), transmute::<[i16; 8], __m128i>(high)) };
        Self(_mm256_set_m128i(high, low))
    }

    pub fn widen(values: &[i16; 8]) -> Self {
        // SAFETY: the array has 16 bytes.
        Self(_mm256_cvtepi16_epi32(unsafe { _mm_loadu_si128(values.as_ptr().cast()) }))
    }

    pub fn narrow(self) -> [i16; 8] {
        let packed = _mm_packs_epi32(_mm256_castsi256_si128(self.0), _mm256_extracti128_si256::<1>(self.0));
        // SAFETY: both are 16 bytes of plain data.
        unsafe { transmute(packed) }
    }

    pub fn add(self, other: Self) -> Self {
        Self(_mm256_add_epi32(self.0, other.0))
    }

    pub fn sub(self, other: Self) -> Self {
        Self(_mm256_sub_epi32(self.0, other.0))
    }

    pub fn mul(self, other: Self) -> Self {
        Self(_mm256_mullo_epi32(self.0, other.0))
    }

    pub fn and(self, other: Self) -> Self {
        Self(_mm256_and_si256(self.0, other.0))
    }

    pub fn shift_left<const BITS: i32>(self) -> Self {
        Self(_mm256_slli_epi32::<BITS>(self.0))
    }

    pub fn shift_right<const BITS: i32>(self) -> Self {
        Self(_mm256_srai_epi32::<BITS>(self.0))
    }

    /// Shifts right as unsigned numbers do.
    pub fn shift_in_zeros<const BITS: i32>(self) -> Self {
        Self(_mm256_srli_epi32::<BITS>(self.0))
    }

    pub fn clamp(self, lowest: i32, highest: i32) -> Self {
        Self(_mm256_min_epi32(_mm256_max_epi32(self.0, Self::all(lowest).0), Self::all(highest).0))
    }

    /// -1 in the lanes where it does, and 0 in the others.
    pub fn exceeds(self, other: Self) -> Self {
        Self(_mm256_cmpgt_epi32(self.0, other.0))
    }

    /// Takes the first value in the lanes that are negative here.
    pub fn choose(self, if_negative: Self, otherwise: Self) -> Self {
        let float = |lanes: Self| _mm256_castsi256_ps(lanes.0);
        Self(_mm256_castps_si256(_mm256_blendv_ps(float(otherwise), float(if_negative), float(self))))
    }

    pub fn is_zero(self) -> bool {
        _mm256_testz_si256(self.0, self.0) != 0
    }

    /// Each lane plus all those before it.
    pub fn running_sums(self) -> Self {
        let pairs = self.add(Self(_mm256_slli_si256::<4>(self.0)));
        let halves = pairs.add(Self(_mm256_slli_si256::<8>(pairs.0)));
        let totals = _mm256_shuffle_epi32::<0xff>(halves.0);
        halves.add(Self(_mm256_permute2x128_si256::<0x08>(totals, totals)))
    }



    /// The lanes as indexes into a table whose length is a power of two.
    fn indexes(self, length: usize) -> [usize; 8] {
        assert!(length > 0);
        // SAFETY: both are 32 bytes of plain data.
        let mut pairs: [u64; 4] = unsafe { transmute(self.and(Self::all((length - 1) as i32)).0) };
        for pair in &mut pairs {
            // Left to itself, the compiler moves each lane on its own, which is slower.
            // SAFETY: this does nothing.
            unsafe { asm!("/* {} */", inout(reg) *pair, options(pure, nomem, nostack, preserves_flags)) };
        }
        std::array::from_fn(|k| (pairs[k / 2] >> (k % 2 * 32)) as u32 as usize)
    }

    /// The entries at these indexes, modulo the table's length.
    pub fn entries<T>(self, table: &[T]) -> [&T; 8] {
        let indexes = self.indexes(table.len());
        // SAFETY: `indexes` masked each by the length less one.
        seq!(K in 0..8 { [#(unsafe { table.get_unchecked(indexes[K]) },)*] })
    }

    /// The same as a vector. Plain loads beat a gather on most processors.
    pub fn look_up<T: Entry>(self, table: &[T]) -> Self {
        let entries = self.entries(table);
        Self::from_array(seq!(K in 0..8 { [#(entries[K].to_lane(),)*] }))
    }

    /// The same for a table that fits four vectors.
    pub fn look_up_32(self, table: &[u32; 32]) -> Self {
        // SAFETY: both are 128 bytes of plain data.
        let quarters = unsafe { transmute::<[u32; 32], [__m256i; 4]>(*table) };
        let from = |quarter: usize| Self(_mm256_permutevar8x32_epi32(quarters[quarter], self.0));
        let odd = self.shift_left::<28>();
        self.shift_left::<27>().choose(odd.choose(from(3), from(2)), odd.choose(from(1), from(0)))
    }

    /// Writes `values` at these indexes, modulo the table's length.
    pub fn store<T>(self, table: &mut [T], values: Self, convert: fn(i32) -> T) {
        let (indexes, values) = (self.indexes(table.len()), values.to_array());
        for k in 0..8 {
            // SAFETY: `indexes` masked each by the length less one.
            *unsafe { table.get_unchecked_mut(indexes[k]) } = convert(values[k]);
        }
    }
}
