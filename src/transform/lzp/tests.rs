use fastrand::Rng;

use super::{ESCAPE, INVERSE_SOURCE, MAX_MATCH, TABLE_BITS, forward};
use crate::format::MachineSize;
use crate::testing::{Unmetered, data};
use crate::transform::tests::{agreed, sample};
use crate::zpaql::assemble;

fn program() -> Vec<u8> {
    let config = format!("comp 0 0 0 0 0 hcomp pcomp lzp ; {INVERSE_SOURCE} end");
    assemble(config.as_bytes(), &[]).unwrap().pcomp.unwrap()
}

fn size(m_bits: u8) -> MachineSize {
    MachineSize { h_bits: TABLE_BITS, m_bits }
}

#[test]
fn the_native_inverse_agrees_with_the_machine() {
    let (rng, program) = (&mut Rng::with_seed(1), program());
    let mut damaged_yet_decoded = 0;
    for round in 0..60 {
        let mut data = sample(rng, 18);
        if round % 3 == 0 {
            data.iter_mut().filter(|byte| **byte % 4 == 0).for_each(|byte| *byte = ESCAPE);
        }
        let mut segments = vec![forward(&data, &mut Unmetered).unwrap()];
        assert!(agreed(&program, size(20), &segments, rng) == Some(vec![data]));

        for _ in 0..4 {
            let (segment, m_bits) = (&mut segments[0], rng.u8(8..20));
            let at = rng.usize(..=segment.len());
            match rng.u8(..4) {
                0 => segment.truncate(at),
                1 => segment.insert(at, ESCAPE),
                2 => segment.insert(at, rng.u8(..)),
                _ => {
                    let tail = segment.split_off(at);
                    segments.insert(1, tail);
                }
            }
            let outcome = agreed(&program, size(m_bits), &segments, rng);
            damaged_yet_decoded += usize::from(outcome.is_some());
        }
    }
    assert!(damaged_yet_decoded > 80, "{damaged_yet_decoded}");
}

#[test]
fn output_may_be_longer_than_the_window() {
    let rng = &mut Rng::with_seed(2);
    let data = data::random(rng, 300).repeat(700);
    let payload = forward(&data, &mut Unmetered).unwrap();
    assert!(payload.len() < 1000 + 4 * data.len() / MAX_MATCH, "{}", payload.len());
    assert!(agreed(&program(), size(16), &[payload], rng) == Some(vec![data]));
}
