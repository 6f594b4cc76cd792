use fastrand::Rng;

use super::{Bwt, forward, source};
use crate::engine::{Engine, Meter, Pause};
use crate::error::{Error, Result, Status};
use crate::format::MachineSize;
use crate::testing::data;
use crate::testing::oracle::{Model, Oracle, Segment};
use crate::transform::e8e9::After;
use crate::transform::inverse::Inverse;
use crate::zpaql::{PostMachine, assemble};

struct Unlimited;

impl Meter for Unlimited {
    fn spend(&mut self, _: u64) -> Result<()> {
        Ok(())
    }
}

/// Block bits and E8E9, for each of the four programs.
const VARIANTS: [(u8, bool); 4] = [(4, false), (4, true), (5, false), (5, true)];

fn payload(data: &[u8]) -> Vec<u8> {
    let mut payload = Vec::new();
    let emit = &mut |piece: &[u8]| {
        payload.extend(piece);
        Ok(())
    };
    forward(data, emit, &mut Unlimited).unwrap();
    payload
}

/// Often tiny, periodic, or dense in the bytes that E8E9 and the start row single out.
fn sample(rng: &mut Rng, max_bits: u32) -> Vec<u8> {
    let longest = 1 << rng.u32(..=max_bits);
    let len = rng.usize(..=longest);
    match rng.u8(..4) {
        0 => (0..len).map(|_| [0, 255, 0xE8, 0xE9][rng.usize(..4)]).collect(),
        1 => {
            let period = 1 << rng.u32(..11);
            data::random(rng, period).into_iter().cycle().take(len).collect()
        }
        _ => data::mixed(rng, len),
    }
}

fn config(block_bits: u8, e8e9: bool) -> String {
    let bits = block_bits + 20;
    format!("comp 0 0 {bits} {bits} 0 hcomp pcomp bwt ;\n{}end", source(block_bits, e8e9))
}

/// Our four programs and libzpaq's, each with whether it undoes E8E9.
fn programs() -> Vec<(Vec<u8>, bool)> {
    let both = |(bits, e8e9): (u8, bool)| {
        let ours = assemble(config(bits, e8e9).as_bytes(), &[]).unwrap().pcomp;
        let method = format!("x{bits}.{}", if e8e9 { 7 } else { 3 });
        let stream = Oracle::Jit.compress_method(&method, b"data").unwrap();
        let theirs = Oracle::Jit.list(&stream).unwrap().remove(0).pcomp;
        [(ours.unwrap(), e8e9), (theirs.unwrap(), e8e9)]
    };
    VARIANTS.into_iter().flat_map(both).collect()
}

fn on_machine(program: &[u8], size: MachineSize, payload: &[u8]) -> Vec<u8> {
    let mut machine = PostMachine::new(program, size, Engine::from_env()).unwrap();
    let mut out = vec![0; payload.len()];
    assert_eq!(machine.run(payload, &mut out, &mut Unlimited).unwrap().produced, 0);
    let step = machine.end_segment(&mut out, &mut Unlimited).unwrap();
    assert_eq!(step.pause, Pause::SegmentEnd, "the output is longer than the payload");
    out.truncate(step.produced);
    out
}

fn size(bits: u8) -> MachineSize {
    MachineSize { h_bits: bits, m_bits: bits }
}

/// Feeds the payload in pieces of random sizes.
fn segment(rng: &mut Rng, inverse: &mut dyn Inverse, mut payload: &[u8]) -> Result<Vec<u8>> {
    while !payload.is_empty() {
        let mut piece = payload.split_off(..rng.usize(..=payload.len())).unwrap();
        inverse.run(&mut piece, &mut Unlimited)?;
        assert!(piece.is_empty() && inverse.output().is_empty());
    }
    let mut out = Vec::new();
    loop {
        inverse.end_segment(&mut Unlimited)?;
        if inverse.output().is_empty() {
            return Ok(out);
        }
        out.extend(inverse.output());
    }
}

fn natively(rng: &mut Rng, e8e9: bool, size: MachineSize, payload: &[u8]) -> Result<Vec<u8>> {
    let mut bwt = Bwt::new(size, false)?;
    if e8e9 {
        segment(rng, &mut After::new(Box::new(bwt)), payload)
    } else {
        segment(rng, &mut bwt, payload)
    }
}

#[test]
fn the_payload_is_that_of_a_naive_sort() {
    let rng = &mut Rng::with_seed(1);
    for case in 0..300 {
        let data = sample(rng, 11);
        let mut rows: Vec<usize> = (0..=data.len()).collect();
        rows.sort_by_key(|&start| &data[start..]);
        let before = |start: &usize| start.checked_sub(1).map_or(255, |at| data[at]);
        let mut expected: Vec<u8> = rows.iter().map(before).collect();
        expected.extend((rows.iter().position(|&start| start == 0).unwrap() as u32).to_le_bytes());
        assert!(payload(&data) == expected, "case {case}");
    }
}

#[test]
fn the_payload_is_the_same_as_libzpaq_writes() {
    let rng = &mut Rng::with_seed(2);
    for len in [1, 2, 1000, 32_768, 32_769, 100_000] {
        let data = data::mixed(rng, len);
        let stream = Oracle::Jit.compress_method("x0.3", &data).unwrap();
        // With no model, the program and the payload follow the comment, in chunks.
        let comment = format!("{len}\0\0");
        let start = memchr::memmem::find(&stream, comment.as_bytes()).unwrap() + comment.len();
        let (mut rest, mut stored) = (&stream[start..], Vec::<u8>::new());
        while let Some((&size, after)) =
            rest.split_first_chunk().filter(|(size, _)| **size != [0; 4])
        {
            let (chunk, after) = after.split_at(u32::from_be_bytes(size) as usize);
            stored.extend(chunk);
            rest = after;
        }
        let program_end = 3 + usize::from(u16::from_le_bytes([stored[1], stored[2]]));
        assert!(stored[program_end..] == payload(&data), "{len} bytes");
    }
}

#[test]
fn libzpaq_runs_our_programs_as_the_native_inverse_does() {
    let rng = &mut Rng::with_seed(3);
    for (bits, e8e9) in VARIANTS {
        let data = data::binary(rng, 50_000);
        let segment = Segment { data: payload(&data), ..Segment::default() };
        let expected = natively(rng, e8e9, size(24), &segment.data).unwrap();
        assert_eq!(expected == data, !e8e9);
        let config = config(bits, e8e9);
        let stream = Oracle::Jit.compress(Model::Config(config.as_bytes(), &[]), &[segment]);
        assert!(Oracle::Jit.decompress(&stream.unwrap()).unwrap() == expected, "{bits} {e8e9}");
    }
}

#[test]
fn real_payloads_decode_the_same_natively_and_on_the_machine() {
    let (rng, programs) = (&mut Rng::with_seed(4), programs());
    for case in 0..150 {
        let data = sample(rng, 17);
        let payload = payload(&data);
        for (index, (program, e8e9)) in programs.iter().enumerate() {
            let native = natively(rng, *e8e9, size(18), &payload).unwrap();
            assert!(*e8e9 || native == data, "case {case}");
            assert!(native == on_machine(program, size(18), &payload), "{case}, program {index}");
        }
    }
}

#[test]
fn damaged_and_random_payloads_give_the_machines_bytes_or_an_error() {
    let (rng, programs) = (&mut Rng::with_seed(5), programs());
    let (mut accepted, mut refused) = (0, 0);
    for case in 0..2000 {
        let mut payload = payload(&sample(rng, 12));
        let rows = payload.len() - 4;
        let [here, there] = [(); 2].map(|()| rng.usize(..rows));
        match rng.u8(..6) {
            0 => payload[here] = rng.u8(..),
            1 => payload.swap(here, there),
            2 => payload.truncate(rng.usize(..payload.len())),
            3 => payload[rows + rng.usize(..4)] ^= 1 << rng.u8(..8),
            4 => rng.fill(&mut payload),
            _ => {
                rng.fill(&mut payload);
                payload[here] = 255;
                payload[rows..].copy_from_slice(&(here as u32).to_le_bytes());
            }
        }
        for (index, (program, e8e9)) in programs.iter().enumerate() {
            match natively(rng, *e8e9, size(13), &payload) {
                Ok(native) => {
                    accepted += 1;
                    assert!(native == on_machine(program, size(13), &payload), "{case}, {index}");
                }
                Err(error) => {
                    refused += 1;
                    assert_eq!(error.status, Status::Corrupt, "case {case}");
                }
            }
        }
    }
    assert!(accepted > 1000 && refused > 1000, "{accepted} accepted, {refused} refused");
}

#[test]
fn data_is_refused_as_soon_as_it_outgrows_either_array() {
    let (rng, programs) = (&mut Rng::with_seed(6), programs());
    for (h_bits, m_bits, longest) in
        [(10, 10, 1024 - 257), (12, 10, 1024 - 5), (9, 0, -1), (8, 9, -1)]
    {
        let size = MachineSize { h_bits, m_bits };
        for len in (longest - 3..longest + 4).filter(|len| *len >= 0) {
            let payload = payload(&data::random(rng, len as usize));
            for (index, (program, e8e9)) in programs.iter().enumerate() {
                let expected = (len <= longest).then(|| on_machine(program, size, &payload));
                assert!(natively(rng, *e8e9, size, &payload).ok() == expected, "{len}, {index}");
            }
        }
    }
}

#[test]
fn the_meter_can_stop_the_forward_transform() {
    struct Cancelling;
    impl Meter for Cancelling {
        fn spend(&mut self, _: u64) -> Result<()> {
            Err(Error::new(Status::Cancelled, "cancelled"))
        }
    }
    let error = forward(b"banana", &mut |_| Ok(()), &mut Cancelling).unwrap_err();
    assert_eq!(error.status, Status::Cancelled);
}

#[test]
fn a_second_segment_is_an_error() {
    let (rng, first) = (&mut Rng::with_seed(7), payload(b"banana"));
    for second in [&first[..], &[]] {
        let mut bwt = Bwt::new(size(20), false).unwrap();
        assert_eq!(segment(rng, &mut bwt, &first).unwrap(), b"banana");
        assert_eq!(segment(rng, &mut bwt, second).unwrap_err().status, Status::Corrupt);
    }
}

#[test]
fn only_the_programs_for_large_blocks_pass_16_mib() {
    let rng = &mut Rng::with_seed(8);
    let data: Vec<u8> = data::random(rng, 3).into_iter().cycle().take((1 << 24) + 1000).collect();
    let payload = payload(&data);
    let mut run = |large| segment(rng, &mut Bwt::new(size(25), large).unwrap(), &payload);
    assert_eq!(run(false).unwrap_err().status, Status::Corrupt);
    assert!(run(true).unwrap() == data);
    let program = assemble(config(5, false).as_bytes(), &[]).unwrap().pcomp.unwrap();
    assert!(on_machine(&program, size(25), &payload) == data);
}
