//! Seeded inputs that compress in different ways. Each function returns exactly `len` bytes.

use fastrand::Rng;

/// Sentences over a small vocabulary, with some words far more common than others.
pub(crate) fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let vocabulary: Vec<Vec<u8>> =
        (0..200).map(|_| (0..rng.usize(1..10)).map(|_| rng.u8(b'a'..=b'z')).collect()).collect();
    fill(len, |out| {
        let start = out.len();
        for _ in 0..rng.usize(2..14) {
            let rarest = rng.usize(..vocabulary.len());
            out.extend(&vocabulary[rng.usize(..=rarest)]);
            out.push(b' ');
        }
        out[start].make_ascii_uppercase();
        out.pop();
        out.extend(if rng.bool() { b". " } else { b".\n" });
    })
}

/// Counters, x86 calls, padding, noise and copies of earlier parts.
pub(crate) fn binary(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut counter = rng.u32(..);
    fill(len, |out| match rng.u8(..5) {
        0 => {
            counter = counter.wrapping_add(rng.u32(..300));
            out.extend(counter.to_le_bytes());
        }
        1 => {
            out.push(rng.u8(0xE8..=0xE9));
            out.extend(rng.i32(-5000..5000).to_le_bytes());
        }
        2 => out.resize(out.len() + rng.usize(1..8), 0),
        3 if !out.is_empty() => {
            let start = rng.usize(..out.len());
            out.extend_from_within(start..out.len().min(start + rng.usize(3..40)));
        }
        _ => out.extend([rng.u8(..), rng.u8(..)]),
    })
}

/// Runs of one byte, some long enough to saturate counts and match lengths.
pub(crate) fn runs(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |out| {
        let byte = [0, 255, rng.u8(..)][rng.usize(..3)];
        let longest = 1 << rng.u32(..12);
        out.resize(out.len() + rng.usize(1..=longest), byte);
    })
}

/// Incompressible.
pub(crate) fn random(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut out = vec![0; len];
    rng.fill(&mut out);
    out
}

/// Stretches of all the other kinds.
pub(crate) fn mixed(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |out| {
        let kind = [text, text, binary, binary, runs, random][rng.usize(..6)];
        let stretch = rng.usize(1..=len);
        out.extend(kind(rng, stretch));
    })
}

fn fill(len: usize, mut append: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    while out.len() < len {
        append(&mut out);
    }
    out.truncate(len);
    out
}
