//! Generated code against the interpreter and the plain engine, on any byte code and any model.
//! Guard pages around the tables and the output show that it touches nothing else.

use std::sync::LazyLock;

use fastrand::Rng;

use super::input::{choices, join, model_bytes, piece_size, sample, small_header, split};
use super::outcome::{Budget, Outcome, collect};
use crate::engine::{Engine, Pause};
use crate::format::{BlockHeader, take};
use crate::memory::Table;
use crate::memory::fence::{Side, fenced};
use crate::model::{ModelDecoder, ModelEncoder, PlainEncoder};
use crate::testing::{config::config_with, program::arbitrary_code};
use crate::zpaql::{Assembled, PostMachine, assemble};

const INSTRUCTIONS: u64 = 1 << 17;
const PLAIN: Engine = Engine { jit: false, simd: false, threads: 1 };

/// What follows the fuzzer's code, so that a wrong register shows in the contexts or the output.
static ENDINGS: LazyLock<Assembled> = LazyLock::new(|| {
    let config = b"comp 0 0 0 0 0
        hcomp hashd a=b hashd a=c hashd a=d hashd if *d++ endif halt
        pcomp ; a%= 251 out a=b a%= 251 out a=c a%= 251 out a=d a%= 251 out if out endif halt end";
    assemble(config, &[]).unwrap()
});

/// The instructions left, and the length of the output after each segment.
type Run = Outcome<(u64, Vec<usize>)>;

pub(super) fn check(mut input: &[u8]) -> bool {
    let [guards] = choices(&mut input);
    let side = [None, Some(Side::Start), None, Some(Side::End)][usize::from(guards % 4)];
    fenced(side, || compare(input))
}

fn compare(mut input: &[u8]) -> bool {
    let [flags, piece, room, cut] = choices(&mut input);
    let [model, code, data] = split(input);
    let code = &code[..code.len().min(4000)];
    let program = |ending: &[u8]| [code, if flags & 1 == 0 { ending } else { &[0] }].concat();
    let header = small_header(model, &program(ENDINGS.header.hcomp()));
    let fast = Engine { jit: true, simd: flags & 2 != 0, threads: 1 };
    let sizes = [piece, room].map(piece_size);
    let (first, second) = data.split_at(data.len().min(cut.into()));
    let segments = [first, second];

    if header.components().is_empty() {
        let program = program(ENDINGS.pcomp.as_ref().unwrap());
        let expected = post_process(&program, &header, PLAIN, segments, [4096; 2]);
        expected.assert_agrees(&post_process(&program, &header, fast, segments, sizes), "PCOMP");
        return expected.end.is_ok();
    }
    if flags & 4 != 0 {
        let expected = decode(&header, PLAIN, data, sizes);
        expected.assert_agrees(&decode(&header, fast, data, sizes), "decoding any bytes");
        return expected.end.is_ok();
    }
    let expected = encode_plainly(&header, segments);
    for engine in [fast, Engine { jit: false, simd: !fast.simd, threads: 1 }] {
        expected.assert_agrees(&encode(&header, engine, segments, sizes[0]), "columns");
    }
    let Ok((left, _)) = expected.end else { return false };
    let original = Run { output: data.into(), end: Ok((left, vec![first.len(), data.len()])) };
    for engine in [PLAIN, fast] {
        original.assert_agrees(&decode(&header, engine, &expected.output, sizes), "decoding");
    }
    true
}

fn post_process(
    program: &[u8],
    header: &BlockHeader,
    engine: Engine,
    segments: [&[u8]; 2],
    [piece, room]: [usize; 2],
) -> Run {
    Outcome::of(|output| {
        let mut machine = PostMachine::new(program, header.pcomp_size(), engine)?;
        let (mut meter, mut out, mut ends) =
            (Budget { left: INSTRUCTIONS }, Table::new(room)?, vec![]);
        for mut rest in segments {
            let mut ending = false;
            loop {
                let step = match ending {
                    false => machine.run(take(&mut { rest }, piece), &mut out, &mut meter)?,
                    true => machine.end_segment(&mut out, &mut meter)?,
                };
                take(&mut rest, step.consumed);
                collect(output, &out[..step.produced])?;
                match step.pause {
                    Pause::NeedInput => ending = rest.is_empty(),
                    Pause::OutputFull => {}
                    Pause::SegmentEnd => break,
                }
            }
            ends.push(output.len());
        }
        Ok((meter.left, ends))
    })
}

fn encode_plainly(header: &BlockHeader, segments: [&[u8]; 2]) -> Run {
    Outcome::of(|code| {
        let (mut encoder, mut meter) =
            (PlainEncoder::new(header, PLAIN)?, Budget { left: INSTRUCTIONS });
        for segment in segments {
            encoder.encode(segment, code, &mut meter)?;
            encoder.end_segment(code)?;
        }
        Ok((meter.left, vec![]))
    })
}

fn encode(header: &BlockHeader, engine: Engine, segments: [&[u8]; 2], piece: usize) -> Run {
    Outcome::of(|code| {
        let (mut encoder, mut meter) =
            (ModelEncoder::new(header, engine)?, Budget { left: INSTRUCTIONS });
        for segment in segments {
            segment.chunks(piece).try_for_each(|piece| encoder.encode(piece, code, &mut meter))?;
            encoder.end_segment(code)?;
        }
        Ok((meter.left, vec![]))
    })
}

fn decode(header: &BlockHeader, engine: Engine, mut code: &[u8], [piece, room]: [usize; 2]) -> Run {
    Outcome::of(|output| {
        let mut decoder = ModelDecoder::new(header, engine)?;
        let (mut meter, mut out, mut ends) =
            (Budget { left: INSTRUCTIONS }, Table::new(room)?, vec![]);
        loop {
            let step = decoder.decode(take(&mut { code }, piece), &mut out, &mut meter)?;
            take(&mut code, step.consumed);
            collect(output, &out[..step.produced])?;
            match step.pause {
                Pause::NeedInput if code.is_empty() => return Ok((meter.left, ends)),
                Pause::SegmentEnd => ends.push(output.len()),
                _ => {}
            }
        }
    })
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    let count = [0, 0, rng.u8(1..5), rng.u8(1..5), rng.u8(5..20)][rng.usize(..5)];
    let model = assemble(config_with(rng, count, count == 0).as_bytes(), &[]).unwrap();
    let halting = model.pcomp.as_deref().unwrap_or(model.header.hcomp());
    let length = rng.usize(..40);
    let code = match rng.u8(..3) {
        0 => arbitrary_code(rng, length),
        // Without its HALT and closing 0, it runs on into the ending.
        _ => halting[..halting.len() - 2].to_vec(),
    };
    let flags = rng.u8(..) & !1;
    let fields = join(&[&model_bytes(&model.header), &code, &sample(rng, 150)]);
    [vec![rng.u8(..) | 1, flags, rng.u8(..), rng.u8(..), rng.u8(..)], fields].concat()
}
