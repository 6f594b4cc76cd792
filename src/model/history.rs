//! Bit histories (specification section 3.3): counts of zeros and ones, and the last bit, in one byte.

#[derive(Clone, Copy)]
struct History {
    zeros: u32,
    ones: u32,
    /// Kept only while both counts are above 0 and their sum is at most 17.
    last_bit: u32,
}

const fn is_allowed(zeros: u32, ones: u32) -> bool {
    let (small, large) = if zeros < ones { (zeros, ones) } else { (ones, zeros) };
    small <= 5 && large <= [20, 48, 15, 8, 6, 5][small as usize]
}

const fn keeps_last_bit(zeros: u32, ones: u32) -> bool {
    zeros > 0 && ones > 0 && zeros + ones <= 17
}

/// All 255 histories in order of priority, and an unused entry.
const HISTORIES: [History; 256] = {
    let mut all = [History { zeros: 0, ones: 0, last_bit: 0 }; 256];
    let (mut count, mut total) = (0, 0);
    while total < 50 {
        let mut ones = 0;
        while ones <= total {
            let zeros = total - ones;
            if is_allowed(zeros, ones) {
                all[count] = History { zeros, ones, last_bit: 0 };
                count += 1;
                if keeps_last_bit(zeros, ones) {
                    all[count] = History { zeros, ones, last_bit: 1 };
                    count += 1;
                }
            }
            ones += 1;
        }
        total += 1;
    }
    all
};

const fn discount(count: u32) -> u32 {
    match count {
        8.. => 7,
        6 | 7 => count - 1,
        _ => count,
    }
}

const fn next_counts(zeros: u32, ones: u32, bit: u32) -> (u32, u32) {
    if zeros < ones {
        let (ones, zeros) = next_counts(ones, zeros, 1 - bit);
        return (zeros, ones);
    }
    match (zeros, ones, bit) {
        (20, 0, 0) | (48, 1, 0) => (zeros, ones),
        (15, 2, 0) => (8, 1),
        (8, 3, 0) => (6, 2),
        (8, 3, 1) | (6, 4, 0) => (5, 3),
        (5, 5, 0) => (5, 4),
        (5, 5, 1) => (4, 5),
        (_, _, 0) => (zeros + 1, discount(ones)),
        _ => (discount(zeros), ones + 1),
    }
}

const fn number_of(zeros: u32, ones: u32, bit: u32) -> u8 {
    let last_bit = if keeps_last_bit(zeros, ones) { bit } else { 0 };
    let mut number = 0;
    while HISTORIES[number].zeros != zeros
        || HISTORIES[number].ones != ones
        || HISTORIES[number].last_bit != last_bit
    {
        number += 1;
    }
    number as u8
}

/// The history after a bit: by bit, then history.
pub(super) const NEXT: [[u8; 256]; 2] = {
    let mut next = [[0; 256]; 2];
    let mut i = 0;
    while i < 255 * 2 {
        let (history, bit) = (HISTORIES[i / 2], i as u32 % 2);
        let (zeros, ones) = next_counts(history.zeros, history.ones, bit);
        next[i % 2][i / 2] = number_of(zeros, ones, bit);
        i += 1;
    }
    next
};

/// The probability of a 1 after a history, out of 2^23, before anything is learned.
pub(super) fn initial_probability(history: usize) -> u32 {
    let History { zeros, ones, .. } = HISTORIES[history];
    ((ones * 2 + 1) << 22) / (zeros + ones + 1)
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};

    use super::*;

    #[test]
    fn the_state_table_is_that_of_existing_archives() {
        let row =
            |i: usize| [NEXT[0][i], NEXT[1][i], HISTORIES[i].zeros as u8, HISTORIES[i].ones as u8];
        let digest = Sha256::digest((0..256).flat_map(row).collect::<Vec<u8>>());
        let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(hex, "96ad98352f52637468ddfdb8c06c6cbd020d824cb8eb5a0023772210f745f358");
    }
}
