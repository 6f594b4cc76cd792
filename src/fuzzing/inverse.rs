//! A native inverse gives the bytes that its program gives on the virtual machine, or an error.

use fastrand::Rng;

use super::input::{choices, join, piece_size, sample, split};
use super::outcome::{Budget, Outcome, collect};
use crate::engine::Engine;
use crate::format::MachineSize;
use crate::testing::transform::{payload, programs};
use crate::transform::{Coding, Inverse, Machine, native_inverse};

pub(super) fn check(mut input: &[u8]) -> bool {
    let [program, h_bits, m_bits, piece, mode] = choices(&mut input);
    let (transform, program) = &programs()[usize::from(program) % programs().len()];
    let usual = transform.machine_size();
    let size = MachineSize {
        h_bits: usual.h_bits.min(8 + h_bits % 8),
        m_bits: usual.m_bits.min(8 + m_bits % 8),
    };
    let fields = &split::<3>(input)[..1 + usize::from(mode >> 1) % 3];
    // Few mutations of a payload are valid, so the fields may be data to transform instead.
    let forward = mode & 1 != 0;
    let segment = |field: &&[u8]| if forward { payload(*transform, field) } else { field.to_vec() };
    let segments: Vec<_> = fields.iter().map(segment).collect();

    let new_native = |spare| native_inverse(program, size, spare).unwrap().expect("not known");
    let mut first = new_native(None);
    let native = invert(&mut *first, &segments, piece_size(piece));
    let data = fields.concat();
    let fits = transform.coding == Coding::Plain
        || data.len() + 257 <= 1 << size.m_bits
            && (usual.h_bits == 0 || fields.len() == 1 && data.len() + 257 <= 1 << size.h_bits);
    if forward && fits && !native.hit_limit() {
        assert!(native.end.is_ok() && native.output == data, "{transform:?} does not round-trip");
    }
    if native.end.is_err() {
        return false;
    }
    let reused = invert(&mut *new_native(first.into_window()), &segments, usize::MAX);
    native.assert_agrees(&reused, "with a used window");
    let mut machine = Machine::new(program, size, Engine::from_env()).unwrap();
    native.assert_agrees(&invert(&mut machine, &segments, usize::MAX), "on the machine");
    true
}

/// Ends with the length of the output after each segment.
fn invert(inverse: &mut dyn Inverse, segments: &[Vec<u8>], piece: usize) -> Outcome<Vec<usize>> {
    let meter = &mut Budget { left: 1 << 28 };
    Outcome::of(|output| {
        let mut ends = Vec::new();
        for segment in segments {
            for mut piece in segment.chunks(piece).map(Some).chain([None]) {
                loop {
                    match &mut piece {
                        Some(piece) => inverse.run(piece, meter)?,
                        None => inverse.end_segment(meter)?,
                    }
                    if inverse.output().is_empty() {
                        break;
                    }
                    collect(output, inverse.output())?;
                }
                assert!(piece.is_none_or(<[u8]>::is_empty), "input is left over");
            }
            ends.push(output.len());
        }
        Ok(ends)
    })
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    let index = rng.usize(..programs().len());
    let (transform, _) = programs()[index];
    let (count, forward) =
        (if transform.coding == Coding::Bwt { 1 } else { rng.u8(1..4) }, rng.bool());
    let mut fields: Vec<_> = (0..count).map(|_| sample(rng, 500)).collect();
    if !forward {
        fields.iter_mut().for_each(|field| *field = payload(transform, field));
    }
    let mode = (count - 1) << 1 | u8::from(forward);
    let fields: Vec<_> = fields.iter().map(Vec::as_slice).collect();
    [vec![index as u8, rng.u8(..), rng.u8(..), rng.u8(..), mode], join(&fields)].concat()
}
