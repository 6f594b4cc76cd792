//! The fixed functions of specification section 3, as tables computed at compile time.

use super::history;

/// Predictions are log odds in `-LIMIT..LIMIT`.
pub(super) const PREDICTION_LIMIT: i32 = 2048;
/// Weights of MIX and ISSE are in `-LIMIT..LIMIT`.
pub(super) const WEIGHT_LIMIT: i32 = 1 << 19;

#[repr(C, align(64))]
pub(super) struct Tables {
    /// By prediction + 2048.
    pub squash: [u16; 4096],
    /// `2 * floor(2^16 / (count + 1.5))`.
    pub reciprocal: [u32; 1024],
    /// By bit, then history.
    pub next_history: [[u8; 256]; 2],
    /// A MATCH's prediction, by length and then expected bit.
    pub match_prediction: [[i16; 2]; 256],
    pub stretch: [i16; 32768],
}

pub(super) static TABLES: Tables = Tables::new();

/// The standard `exp` is not `const`. The specification's check values prove that this is exact enough.
const fn exp(x: f64) -> f64 {
    let (mut sum, mut term, mut n) = (1.0, 1.0, 1.0);
    while n < 16.0 {
        term *= x / 64.0 / n;
        sum += term;
        n += 1.0;
    }
    let mut squarings = 0;
    while squarings < 6 {
        sum *= sum;
        squarings += 1;
    }
    sum
}

impl Tables {
    pub const fn new() -> Self {
        let mut tables = Self {
            squash: [0; 4096],
            reciprocal: [0; 1024],
            next_history: history::NEXT,
            match_prediction: [[0; 2]; 256],
            stretch: [0; 32768],
        };
        let mut i = 0;
        while i < 4096 {
            let probability = (32768.0 / (1.0 + exp((2048.0 - i as f64) / 64.0))) as u16;
            tables.squash[i] = if probability > 32767 { 32767 } else { probability };
            tables.reciprocal[i / 4] = (1 << 17) / (i as u32 / 4 * 2 + 3) * 2;
            i += 1;
        }
        // Stretch rises by one each time that the odds pass a rounding boundary.
        let (mut value, mut boundary) = (0, exp(0.5 / 64.0));
        i = 16384;
        while i < 32768 {
            while (i as f64 + 0.5) / (32767.5 - i as f64) >= boundary {
                value += 1;
                boundary = exp((value as f64 + 0.5) / 64.0);
            }
            (tables.stretch[i], tables.stretch[32767 - i]) = (value, -value);
            i += 1;
        }
        i = 1;
        while i < 256 {
            tables.match_prediction[i] =
                [tables.stretch[2048 / i], tables.stretch[32768 - 2048 / i]];
            i += 1;
        }
        tables
    }
}

/// From log odds to the probability of a 1, out of 32768.
#[inline(always)]
pub(super) fn squash(prediction: i32) -> i32 {
    TABLES.squash[(prediction + PREDICTION_LIMIT) as usize % 4096].into()
}

/// From a probability out of 32768 to log odds.
#[inline(always)]
pub(super) fn stretch(probability: u32) -> i32 {
    TABLES.stretch[probability as usize % 32768].into()
}

/// The probability that would have predicted a bit perfectly. Components learn towards it.
#[inline(always)]
pub(super) fn target_of(bit: u32) -> i32 {
    bit as i32 * 32767
}

/// Appends a bit to a history, and returns the history as it was.
#[inline(always)]
pub(super) fn advance_history(history: &mut u8, bit: u32) -> usize {
    let old = usize::from(*history);
    *history = TABLES.next_history[bit as usize % 2][old];
    old
}

/// Clamps to `-limit..limit`, for a power of two. That is so rare that a branch beats two conditional moves.
#[inline(always)]
pub(super) fn clamp(value: i32, limit: i32) -> i32 {
    if (value + limit) as u32 >= 2 * limit as u32 {
        std::hint::cold_path();
        return (value >> 31) ^ (limit - 1);
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check_value(values: impl DoubleEndedIterator<Item = i32>) -> u32 {
        values.rev().fold(0, |sum: u32, value| sum.wrapping_mul(3).wrapping_add_signed(value))
    }

    #[test]
    fn squash_and_stretch_give_the_specifications_check_values() {
        assert_eq!(check_value((0..32768).map(stretch)), 3_887_533_746);
        assert_eq!(check_value((-2048..2048).map(squash)), 2_278_286_169);
        assert_eq!([-666, 0, 666].map(squash), [0, 16384, 32767]);
        assert_eq!([0, 16384, 32767].map(stretch), [-710, 0, 710]);
    }
}
