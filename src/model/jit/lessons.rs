//! The tables that generated code reads, laid out so that learning a bit takes few instructions.

use std::mem::offset_of;

use crate::model::coder::share;
use crate::model::tables::{PREDICTION_LIMIT, TABLES, Tables, WEIGHT_LIMIT};

/// Before its clamp, an ISSE's prediction is in `-LIMIT..LIMIT`.
pub(super) const UNCLAMPED_LIMIT: i32 = (WEIGHT_LIMIT * (PREDICTION_LIMIT + 64)) >> 16;
const UNCLAMPED: usize = 2 * UNCLAMPED_LIMIT as usize;

/// What a component learns from one value of the bit.
#[repr(C, align(64))]
struct Lesson {
    next_history: [u8; 256],
    /// The bits in which the next history differs.
    history_changes: [u8; 256],
    /// Added to the top of an ICM's probability, it gives four times the step down.
    icm_target: i32,
    /// By an ISSE's unclamped prediction: the error, and the step for the bias, times 64, in the high
    /// half. The step flips the top bit if the prediction needs its clamp, which saves a test.
    /// The pages of such predictions are hardly ever loaded.
    wide_errors: [i64; UNCLAMPED],
    wide_bias_steps: [i64; UNCLAMPED],
    /// By prediction + 2048: what the encoder gives the bit.
    shares: [u64; 4096],
}

/// One struct, so that one register reaches everything.
#[repr(C)]
struct All {
    by_bit: [Lesson; 2],
    tables: Tables,
}

static ALL: All = All { by_bit: [lesson(0), lesson(1)], tables: Tables::new() };

const fn lesson(bit: usize) -> Lesson {
    let (target, mut i) = (bit as i32 * 32767, 0);
    let (mut wide_errors, mut wide_bias_steps) = ([0; UNCLAMPED], [0; UNCLAMPED]);
    let mut shares = [0; 4096];
    while i < UNCLAMPED {
        let (clamped, mark) = match i as i32 - UNCLAMPED_LIMIT + PREDICTION_LIMIT {
            ..0 => (0, i64::MIN),
            4096.. => (4095, i64::MIN),
            within => (within as usize, 0),
        };
        let error = target - TABLES.squash[clamped] as i32;
        (wide_errors[i], wide_bias_steps[i]) =
            (error as i64, (((error + 16) >> 5) as i64 * 64) << 32 ^ mark);
        shares[clamped] = share(TABLES.squash[clamped], bit == 1);
        i += 1;
    }
    let (next_history, mut history_changes) = (TABLES.next_history[bit], [0; 256]);
    i = 0;
    while i < 256 {
        history_changes[i] = next_history[i] ^ i as u8;
        i += 1;
    }
    Lesson {
        next_history,
        history_changes,
        icm_target: 3 - target,
        wide_errors,
        wide_bias_steps,
        shares,
    }
}

/// The address of the lesson of a 0, which the offsets below start from.
pub(super) fn address() -> i64 {
    (&raw const ALL).expose_provenance() as i64
}

/// From the lesson of a 0 to that of a 1.
pub(super) const LESSON: i32 = size_of::<Lesson>() as i32;
/// The entry for a prediction of 0.
pub(super) const SQUASH: i32 = offset_of!(All, tables.squash) as i32 + 2 * 2048;
pub(super) const STRETCH: i32 = offset_of!(All, tables.stretch) as i32;
pub(super) const RECIPROCAL: i32 = offset_of!(All, tables.reciprocal) as i32;

// Within a lesson, which starts with the next histories.
pub(super) const HISTORY_CHANGE: i32 = offset_of!(Lesson, history_changes) as i32;
pub(super) const ICM_TARGET: i32 = offset_of!(Lesson, icm_target) as i32;
/// The entry for a prediction of 0.
pub(super) const SHARE: i32 = offset_of!(Lesson, shares) as i32 + 8 * 2048;
/// The entries for the lowest unclamped prediction.
pub(super) const WIDE_ERROR: i32 = offset_of!(Lesson, wide_errors) as i32;
pub(super) const WIDE_BIAS_STEP: i32 = offset_of!(Lesson, wide_bias_steps) as i32;
