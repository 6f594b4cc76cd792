//! Each check on its seeds and on mutations of them.

use fastrand::Rng;

use super::{ARCHIVE, ASSEMBLER, C_API, DECODER, IMAGE, INVERSE, JIT, JPEG, METHOD, Target};
use crate::testing::program::any_byte;

const MUTANTS_PER_SEED: usize = 4;

fn mutate(input: &mut Vec<u8>, rng: &mut Rng) {
    // The choices that steer a check come first.
    let reach = if rng.u8(..4) == 0 { input.len().min(40) } else { input.len() };
    let start = rng.usize(..=reach);
    let end = input.len().min(start + rng.usize(1..20));
    match (rng.u8(..8), input.get_mut(start)) {
        (0..=2, Some(byte)) => *byte ^= 1 << rng.u8(..8),
        (3 | 4, Some(byte)) => *byte = any_byte(rng),
        (5, _) => drop(input.drain(start..end)),
        (6, _) => {
            let (copy, place) = (input[start..end].to_vec(), rng.usize(..=input.len()));
            input.splice(place..place, copy);
        }
        _ => input.insert(start, rng.u8(..)),
    }
}

fn run(target: &Target, seeds: u64) {
    let mut thorough = 0;
    for number in 0..seeds {
        println!("seed {number}");
        let rng = &mut Rng::with_seed(number);
        let mut input = (target.seed)(rng);
        thorough += u64::from((target.check)(&input));
        for _ in 0..MUTANTS_PER_SEED {
            mutate(&mut input, rng);
            (target.check)(&input);
        }
    }
    assert!(thorough > seeds / 2, "only {thorough} of {seeds} seeds reach the end of the check");
}

#[test]
fn assembler() {
    run(&ASSEMBLER, 200);
}

#[test]
fn c_api() {
    run(&C_API, 60);
}

#[test]
fn decoder() {
    run(&DECODER, 100);
}

#[test]
fn inverse() {
    run(&INVERSE, 200);
}

#[test]
fn jit() {
    run(&JIT, 100);
}

#[test]
fn jpeg() {
    run(&JPEG, 100);
}

#[test]
fn method() {
    run(&METHOD, 30);
}

#[test]
fn image() {
    run(&IMAGE, 40);
}

#[test]
fn archive() {
    run(&ARCHIVE, 200);
}
