//! Tells text, x86 code and noise apart. A wrong answer costs only size or time.

/// Long data is judged by this many stretches of this length, spread evenly.
const STRETCHES: usize = 256;
const STRETCH: usize = 4096;
/// Less than this is too little to call noise, and is quick to model anyway.
const LEAST_NOISE: usize = 16 << 10;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Content {
    pub text: bool,
    pub x86: bool,
    /// Bytes are evenly spread, and each says nothing of the next.
    pub noise: bool,
}

pub(super) fn survey(data: &[u8]) -> Content {
    let (mut counts, mut follower) = ([0u64; 256], [0u8; 256]);
    let (mut foreseen, mut calls) = (0, 0);
    for part in data.chunks(data.len().div_ceil(STRETCHES).max(STRETCH)) {
        for window in part[..part.len().min(STRETCH)].array_windows() {
            let &[byte, next, _, high, highest] = window;
            counts[usize::from(byte)] += 1;
            foreseen +=
                u64::from(std::mem::replace(&mut follower[usize::from(byte)], next) == next);
            // A call to within a few megabytes, either way.
            let near = matches!((highest, high), (0, ..0x40) | (0xFF, 0xC0..));
            calls += u64::from(byte == 0xE8 && near && next != highest);
        }
    }
    let total: u64 = counts.iter().sum();
    let count_of = |wanted: fn(u8) -> bool| -> u64 {
        (0..=255).zip(counts).filter(|&(byte, _)| wanted(byte)).map(|(_, count)| count).sum()
    };
    let control = count_of(|byte| byte < b' ' && !byte.is_ascii_whitespace());
    // Two bytes of noise are equal once in 256 times.
    let equal_pairs: u64 = counts.iter().map(|count| count * count).sum();
    Content {
        text: control * 100 < total && count_of(|byte| byte.is_ascii_alphabetic()) * 3 > total,
        x86: calls * 500 > total,
        noise: data.len() >= LEAST_NOISE
            && equal_pairs * 250 < total * total
            && foreseen * 170 < total,
    }
}
