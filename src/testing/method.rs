//! Seeded `x` methods that libzpaq also takes, with small tables.

use fastrand::Rng;

pub(crate) fn random_method(rng: &mut Rng) -> String {
    let (block_bits, kind) = (rng.u32(..2), rng.u32(..8));
    let min_match = rng.u32(if kind % 4 == 1 { 4 } else { 2 }..20);
    let table_bits = if rng.bool() { block_bits + 21 } else { rng.u32(12..20) };
    let secondary_match = if rng.bool() { 0 } else { min_match + rng.u32(1..8) };
    let mut method = format!(
        "x{block_bits},{kind},{min_match},{secondary_match},{},{table_bits},{}",
        rng.u32(..6),
        rng.u32(..2)
    );
    for _ in 0..rng.usize(..7) {
        let letter = *rng.choice(b"ccciiawmst").unwrap();
        let numbers = numbers(rng, letter);
        let given: Vec<_> =
            numbers[..rng.usize(..=numbers.len())].iter().map(u32::to_string).collect();
        method.push(letter.into());
        method += &given.join(if rng.bool() { "," } else { "." });
    }
    method
}

fn numbers(rng: &mut Rng, letter: u8) -> Vec<u32> {
    match letter {
        b'c' => {
            let kind = [0, rng.u32(1..=256)][rng.usize(..2)] + 1000 * rng.u32(..3);
            let place = [0, 4, rng.u32(1..256), 1000 + rng.u32(..256)][rng.usize(..4)];
            let mask = |_| [0, 255, 511, rng.u32(..512), 1000 + rng.u32(..600)][rng.usize(..5)];
            [kind, place].into_iter().chain((0..4).map(mask)).collect()
        }
        b'i' => (0..3).map(|_| rng.u32(..30)).collect(),
        b'a' => vec![rng.u32(..256), rng.u32(..6), rng.u32(..6)],
        b'w' => {
            vec![rng.u32(1..4), rng.u32(..256), rng.u32(..256), 223, rng.u32(..256), rng.u32(..5)]
        }
        b's' => vec![rng.u32(..18), rng.u32(..64), rng.u32(16..256)],
        _ => vec![rng.u32(..19), rng.u32(..256)],
    }
}
