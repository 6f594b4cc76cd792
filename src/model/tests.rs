//! The fast engines against their plain twins.

use fastrand::Rng;

use super::{ModelDecoder, ModelEncoder, PlainEncoder};
use crate::engine::{Engine, Meter, Pause};
use crate::error::{Error, Result, Status};
use crate::format::BlockHeader;
use crate::method::classic_model;
use crate::testing::{config::random_model, data};
use crate::zpaql::assemble;

#[derive(Default)]
struct Count(u64);

impl Meter for Count {
    fn spend(&mut self, instructions: u64) -> Result<()> {
        self.0 += instructions;
        Ok(())
    }
}

/// Decodes in random small steps, and returns the segments or the error's status.
fn decode(
    header: &BlockHeader,
    engine: Engine,
    mut code: &[u8],
    rng: &mut Rng,
) -> std::result::Result<Vec<Vec<u8>>, Status> {
    let mut decoder = ModelDecoder::new(header, engine).unwrap();
    let (mut segments, mut segment, mut out) = (Vec::new(), Vec::new(), [0; 300]);
    while !code.is_empty() && segment.len() < 1 << 20 {
        let most = if rng.bool() { 3 } else { 300 };
        let (input, out) =
            (&code[..rng.usize(..most).min(code.len())], &mut out[..rng.usize(..most)]);
        let step =
            decoder.decode(input, out, &mut Count::default()).map_err(|error| error.status)?;
        code = &code[step.consumed..];
        segment.extend(&out[..step.produced]);
        if step.pause == Pause::SegmentEnd {
            segments.push(std::mem::take(&mut segment));
        }
    }
    Ok(segments)
}

fn assert_engines_agree(header: &BlockHeader, segments: &[Vec<u8>], rng: &mut Rng) -> Vec<u8> {
    let (mut plain, mut expected, mut work) =
        (PlainEncoder::new(header, Engine::ALL[0]).unwrap(), Vec::new(), Count(0));
    for segment in segments {
        plain.encode(segment, &mut expected, &mut work).unwrap();
        plain.end_segment(&mut expected).unwrap();
    }
    for engine in Engine::ALL {
        let (mut encoder, mut code, mut count) =
            (ModelEncoder::new(header, engine).unwrap(), Vec::new(), Count(0));
        for segment in segments {
            for piece in segment.chunks(rng.usize(1..3000)) {
                encoder.encode(piece, &mut code, &mut count).unwrap();
            }
            encoder.end_segment(&mut code).unwrap();
        }
        assert!(code == expected, "{engine:?} codes {header:?} differently");
        assert_eq!(count.0, work.0, "{engine:?} counts instructions differently");
        assert!(
            decode(header, engine, &code, rng).as_deref() == Ok(segments),
            "{engine:?} misreads {header:?}"
        );
    }
    expected
}

fn engines_agree_after_damage(header: &BlockHeader, mut code: Vec<u8>, rng: &mut Rng) -> bool {
    let place = rng.usize(..code.len());
    code[place..]
        .iter_mut()
        .take(rng.usize(1..6))
        .for_each(|byte| *byte = rng.u8(..2) * rng.u8(..));
    let [plain, .., compiled] = Engine::ALL.map(|engine| decode(header, engine, &code, rng));
    plain == compiled
}

#[test]
fn engines_agree_on_random_models_and_on_damaged_code() {
    for seed in 0..50 {
        let rng = &mut Rng::with_seed(seed);
        let header = random_model(rng).header;
        let lengths: Vec<usize> = (0..rng.usize(1..5)).map(|_| rng.usize(..800)).collect();
        let segments: Vec<_> = lengths.into_iter().map(|length| data::mixed(rng, length)).collect();
        let code = assert_engines_agree(&header, &segments, rng);
        assert!(engines_agree_after_damage(&header, code, rng), "seed {seed}");
    }
}

/// Noise makes the decoder stop guessing, and the long run after it lets it start again.
#[test]
fn engines_agree_as_guessing_stops_and_starts() {
    for seed in 0..4 {
        let (rng, header) =
            (&mut Rng::with_seed(seed), classic_model(seed as i32 % 2 + 1).unwrap());
        let noise = data::random(rng, 1500);
        let segments = [data::text(rng, 1000), noise, vec![7; 12_000], data::text(rng, 2000)];
        let code = assert_engines_agree(&header, &segments, rng);
        assert!(engines_agree_after_damage(&header, code, rng), "seed {seed}");
    }
}

/// The decoder guesses each bit from the mixer, which here knows nothing.
#[test]
fn engines_agree_when_the_guide_is_often_wrong() {
    let config = b"comp 0 0 0 0 5  0 const 100  1 mix 0 0 1 0 0  2 sse 12 1 4 255  3 avg 2 2 9  4 sse 0 3 9 255
        hcomp a<<= 8 *d=a d= 2 *d=a halt end";
    let header = assemble(config, &[]).unwrap().header;
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let segments = [data::mixed(rng, 3000), vec![], data::runs(rng, 3000)];
        let code = assert_engines_agree(&header, &segments, rng);
        assert!(engines_agree_after_damage(&header, code, rng), "seed {seed}");
    }
}

#[test]
fn engines_agree_on_the_classic_models() {
    let rng = &mut Rng::with_seed(1);
    for level in 1..=3 {
        let segments = [data::text(rng, 9000), data::binary(rng, 5000), data::runs(rng, 9000)];
        assert_engines_agree(&classic_model(level).unwrap(), &segments, rng);
    }
}

/// The chain's own loop codes these, and noise makes it shift out the most.
#[test]
fn engines_agree_when_a_short_chain_ends_the_model() {
    let rng = &mut Rng::with_seed(1);
    for components in [
        "1 0 icm 3",
        "2 0 icm 3 1 icm 9",
        "2 0 const 255 1 isse 4 0",
        "4 0 cm 9 9 1 const 0 2 isse 2 0 3 isse 8 2",
    ] {
        let config = format!("comp 0 0 0 0 {components} hcomp hashd halt end");
        let noise = data::random(rng, 3000);
        let segments = [vec![0; 3000], noise, vec![], data::text(rng, 3000)];
        assert_engines_agree(&assemble(config.as_bytes(), &[]).unwrap().header, &segments, rng);
    }
}

/// Generated code splits these into loops and groups, and hands inputs across in several ways.
#[test]
fn engines_agree_on_long_chains() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let (links, icm_odds) = (rng.u8(3..11), rng.u8(..10));
        let mut config = format!("comp 1 0 0 0 {}  0 cm 6 9  1 const 100", links + 3);
        for index in 2..links + 2 {
            let (bits, input) = (rng.u8(..5), if index == 2 { rng.u8(..2) } else { index - 1 });
            config += &match rng.u8(..10) < icm_odds {
                true => format!(" {index} icm {bits}"),
                false => format!(" {index} isse {bits} {input}"),
            };
        }
        config += &format!(" {} mix 0 2 {links} 30 0  hcomp d= 1 *d=a halt end", links + 2);
        let header = assemble(config.as_bytes(), &[]).unwrap().header;
        assert_engines_agree(&header, &[data::mixed(rng, 2500)], rng);
    }
}

#[test]
fn engines_agree_on_matches_in_rings_of_every_small_size() {
    let rng = &mut Rng::with_seed(1);
    for bits in 0..11 {
        let config =
            format!("comp 0 0 0 0 1 0 match 6 {bits} hcomp *d<>a a<<= 2 a+=*d *d=a halt end");
        let two_letters = std::iter::repeat_with(|| rng.u8(..2)).take(1500).collect();
        let segments = [two_letters, data::runs(rng, 1500), data::text(rng, 1500)];
        assert_engines_agree(&assemble(config.as_bytes(), &[]).unwrap().header, &segments, rng);
    }
}

#[test]
fn threads_give_the_same_bytes() {
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let header = classic_model(seed as i32 + 1).unwrap_or_else(|_| random_model(rng).header);
        let input = data::mixed(rng, 20_000);
        let [alone, two, many] = [1, 2, rng.usize(3..9)].map(|threads| {
            let engine = Engine { threads, ..Engine::ALL[3] };
            let (mut encoder, mut code) = (ModelEncoder::new(&header, engine).unwrap(), Vec::new());
            for piece in input.chunks(rng.usize(7000..20_000)) {
                encoder.encode(piece, &mut code, &mut Count(0)).unwrap();
            }
            encoder.end_segment(&mut code).unwrap();
            code
        });
        assert!(alone == two && alone == many, "seed {seed}");
    }
}

#[test]
fn threads_may_come_and_go_within_a_block() {
    struct Offer(usize);
    impl Meter for Offer {
        fn spend(&mut self, _: u64) -> Result<()> {
            Ok(())
        }

        fn threads(&self) -> Option<usize> {
            Some(self.0)
        }
    }
    // Level 1 is a chain that codes for itself if it is planned for one thread.
    for (seed, planned) in (0..8).flat_map(|seed| [(seed, 1), (seed, 3)]) {
        let rng = &mut Rng::with_seed(seed);
        let header = classic_model(seed as i32 + 1).unwrap_or_else(|_| random_model(rng).header);
        let input = data::mixed(rng, 35_000);
        let [alone, changing] = [[1; 5], [1, 4, 2, 1, 3]].map(|offers| {
            let engine = Engine { threads: planned, ..Engine::ALL[3] };
            let (mut encoder, mut code) = (ModelEncoder::new(&header, engine).unwrap(), Vec::new());
            for (piece, threads) in input.chunks(7000).zip(offers) {
                encoder.encode(piece, &mut code, &mut Offer(threads)).unwrap();
            }
            encoder.end_segment(&mut code).unwrap();
            code
        });
        assert!(alone == changing, "seed {seed}, planned for {planned}");
    }
}

#[test]
fn a_meter_stops_an_encoder_with_threads() {
    struct Countdown(u32);
    impl Meter for Countdown {
        fn spend(&mut self, _: u64) -> Result<()> {
            self.0 = self.0.checked_sub(1).ok_or(Error::new(Status::Cancelled, "stop"))?;
            Ok(())
        }
    }
    for reports in [0, 1, 7, 30] {
        let engine = Engine { threads: 3, ..Engine::ALL[3] };
        let mut encoder = ModelEncoder::new(&classic_model(2).unwrap(), engine).unwrap();
        let result = encoder.encode(&[7; 50_000], &mut Vec::new(), &mut Countdown(reports));
        assert_eq!(result.unwrap_err().status, Status::Cancelled);
    }
}

/// Weak constant inputs drive weights to their limits, and strong ones after them drive predictions there.
#[test]
fn engines_agree_when_weights_and_predictions_are_clamped() {
    let config = b"comp 0 0 0 0 12  0 const 129  1 isse 0 0  2 const 255  3 mix 0 0 1 255 0  4 isse 0 3  5 isse 0 4
        6 const 127  7 cm 2 1  8 mix 8 6 1 255 255  9 mix 0 0 9 255 0  10 mix2 0 2 9 255 0  11 sse 0 9 0 0  hcomp halt end";
    let segments = [vec![255; 30_000], vec![0; 30_000], vec![0x0f; 3000], vec![255; 3000]];
    assert_engines_agree(&assemble(config, &[]).unwrap().header, &segments, &mut Rng::with_seed(1));
}

/// Repeated noise teaches the ISSE to amplify a faint match. Then its input turns strong, and
/// predictions pass either limit while the weights are within theirs.
#[test]
fn engines_agree_when_only_a_prediction_is_clamped() {
    let config =
        b"comp 3 0 0 0 5  0 match 16 12  1 cm 9 8  2 avg 0 1 40  3 isse 0 2  4 mix 0 2 2 9 0
        hcomp b=a a=*d a<<= 5 a+=b *d=a halt end";
    let rng = &mut Rng::with_seed(1);
    let noise = data::random(rng, 1000);
    let segments = [noise.repeat(10), vec![0x55; 300], data::runs(rng, 3000), data::text(rng, 999)];
    assert_engines_agree(&assemble(config, &[]).unwrap().header, &segments, rng);
}
