//! Our programs and libzpaq's, on the virtual machine and natively.

use fastrand::Rng;

use super::{Coding, Inverse, Machine, e8e9, native_inverse};
use crate::engine::Engine;
use crate::error::Status;
use crate::format::{MachineSize, take};
use crate::testing::oracle::{Model, Oracle, Segment};
use crate::testing::transform::{payload, transforms};
use crate::testing::{Unmetered, data};

/// Feeds the segments in pieces of random sizes. Gives up on output that damage has made huge.
fn decode(inverse: &mut dyn Inverse, segments: &[Vec<u8>], rng: &mut Rng) -> Option<Vec<Vec<u8>>> {
    let mut outputs = Vec::new();
    for segment in segments {
        let (mut rest, mut output) = (&segment[..], Vec::new());
        let most = 1 << rng.u32(..18);
        let mut ended = false;
        while !ended {
            let mut piece = take(&mut rest, rng.usize(1..=most));
            ended = piece.is_empty();
            loop {
                let step = match ended {
                    true => inverse.end_segment(&mut Unmetered),
                    false => inverse.run(&mut piece, &mut Unmetered),
                };
                step.inspect_err(|error| assert_eq!(error.status, Status::Corrupt)).ok()?;
                output.extend(inverse.output());
                if output.len() > 1 << 21 {
                    return None;
                } else if inverse.output().is_empty() {
                    break;
                }
            }
            assert!(piece.is_empty());
        }
        outputs.push(output);
    }
    Some(outputs)
}

/// What the native inverse gives, after checking that the virtual machine gives the same.
pub(super) fn agreed(
    program: &[u8],
    size: MachineSize,
    segments: &[Vec<u8>],
    rng: &mut Rng,
) -> Option<Vec<Vec<u8>>> {
    let mut native = native_inverse(program, size, None).unwrap().expect("not recognised");
    let outputs = decode(&mut *native, segments, rng)?;
    let mut machine = Machine::new(program, size, Engine::from_env()).unwrap();
    let same = decode(&mut machine, segments, rng).as_ref() == Some(&outputs);
    assert!(same, "a program of {} bytes disagrees at {size:?}", program.len());
    Some(outputs)
}

/// Dense with overlapping E8E9 sites.
fn calls(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| [0xE8, 0xE9, 0, 0xFF, rng.u8(..)][rng.usize(..5)]).collect()
}

pub(super) fn sample(rng: &mut Rng, most_bits: u32) -> Vec<u8> {
    let most = 1 << rng.u32(..=most_bits);
    let len = rng.usize(..=most);
    [data::mixed, data::mixed, data::binary, calls][rng.usize(..4)](rng, len)
}

#[test]
fn our_programs_are_no_longer_and_libzpaq_runs_them() {
    let rng = &mut Rng::with_seed(1);
    for (transform, theirs) in transforms() {
        let ours = transform.program().unwrap().unwrap();
        assert!(ours.len() <= theirs.len(), "{transform:?}");
        let MachineSize { h_bits, m_bits } = transform.machine_size();
        let header = [7, 0, 0, 0, h_bits, m_bits, 0, 0, 0];
        let data = data::mixed(rng, 30_000);
        let segment = Segment { data: payload(transform, &data), ..Segment::default() };
        let model = Model::Code { header: &header, pcomp: Some(&ours) };
        let stream = Oracle::Jit.compress(model, &[segment]).unwrap();
        assert!(Oracle::Jit.decompress(&stream).unwrap() == data, "{transform:?}");
    }
}

#[test]
fn native_inverses_agree_with_the_machine() {
    let rng = &mut Rng::with_seed(2);
    let mut damaged_yet_decoded = 0;
    for (transform, theirs) in transforms() {
        let programs = [transform.program().unwrap().unwrap(), theirs];
        for program in programs.iter().cycle().take(24) {
            let count = if transform.coding == Coding::Bwt { 1 } else { rng.usize(1..4) };
            let data: Vec<_> = (0..count).map(|_| sample(rng, 17)).collect();
            let mut segments: Vec<_> = data.iter().map(|data| payload(transform, data)).collect();
            let mut size = transform.machine_size();
            assert!(agreed(program, size, &segments, rng) == Some(data), "{transform:?}");

            for _ in 0..6 {
                let segment = &mut segments[rng.usize(..count)];
                let at = rng.usize(..=segment.len());
                match rng.u8(..6) {
                    0 | 1 => segment.truncate(at),
                    2 => *segment = sample(rng, 5),
                    3 if size.m_bits > 0 => size.m_bits = rng.u8(8..18),
                    _ => segment.iter_mut().skip(at).take(1).for_each(|byte| *byte = rng.u8(..)),
                }
                damaged_yet_decoded += usize::from(agreed(program, size, &segments, rng).is_some());
            }
        }
    }
    assert!(damaged_yet_decoded > 1000, "{damaged_yet_decoded}");
}

#[test]
fn output_may_be_longer_than_the_window() {
    let rng = &mut Rng::with_seed(3);
    for (transform, theirs) in transforms() {
        if transform.e8e9 || transform.coding == Coding::Bwt {
            continue;
        }
        // Each stretch has its own alphabet, so that no match reaches back further than M does.
        let stretches = (0..=255).map(|letter| {
            data::text(rng, 1000)
                .into_iter()
                .map(move |byte| if byte & 1 == 0 { letter } else { !letter })
        });
        let data: Vec<u8> = stretches.take(127).flatten().collect();
        let (size, segments) = (MachineSize { h_bits: 0, m_bits: 10 }, [payload(transform, &data)]);
        for program in [transform.program().unwrap().unwrap(), theirs] {
            assert!(
                agreed(&program, size, &segments, rng).unwrap() == [&data[..]],
                "{transform:?}"
            );
        }
    }
}

#[test]
fn e8e9_follows_its_definition() {
    let rng = &mut Rng::with_seed(4);
    for _ in 0..300 {
        let mut fast = sample(rng, 10);
        let mut plain = fast.clone();
        for at in (0..plain.len().saturating_sub(4)).rev() {
            if let [0xE8 | 0xE9, low, middle, high, 0 | 0xFF, ..] = &mut plain[at..] {
                let target = u32::from_le_bytes([*low, *middle, *high, 0]) + at as u32;
                [*low, *middle, *high, _] = target.to_le_bytes();
            }
        }
        e8e9::forward(&mut fast);
        assert_eq!(fast, plain);
    }
}
