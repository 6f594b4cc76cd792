use fastrand::Rng;

use super::{candidate, with_model};
use crate::engine::Engine;
use crate::method::Method;
use crate::stream::{ModelChoice, Options, compress, decompress};
use crate::testing::Unmetered;
use crate::testing::jpeg::{Picture, SAMPLINGS};
use crate::testing::oracle::{Model, Oracle, Segment};
use crate::transform::jpeg::unpack;

fn named(name: &str) -> Method {
    Method::named(name.as_bytes()).unwrap()
}

fn pack(method: Method, mut data: &[u8]) -> Vec<u8> {
    let options = Options { model: ModelChoice::Method(method), ..Options::default() };
    let mut stream = Vec::new();
    compress(&mut data, &mut stream, &options).unwrap();
    stream
}

fn assert_decodes(stream: &[u8], data: &[u8], options: &Options) {
    let mut decoded = Vec::new();
    decompress(&mut &stream[..], &mut decoded, options).unwrap();
    assert!(decoded == data);
    assert!(Oracle::Jit.decompress(stream).unwrap() == data);
}

fn is_modelled(data: &[u8]) -> bool {
    let plan = named("jpeg").plan(data, Engine::from_env(), &mut Unmetered).unwrap();
    plan.config().unwrap().contains("pcomp jpeg ;")
}

#[test]
fn libzpaq_decodes_every_sampling() {
    for (seed, sampling) in (0..).zip(SAMPLINGS) {
        let rng = &mut Rng::with_seed(seed);
        let picture = Picture { sampling, depth: 8, ..Picture::random(rng, 1) };
        let data = Picture { width: 321, height: 227, ..picture }.write(rng).bytes;
        assert!(is_modelled(&data), "seed {seed}");
        assert_decodes(&pack(named("jpeg"), &data), &data, &Options::default());
    }
}

/// Such pictures are too small to be chosen, but try the programs on many more shapes.
#[test]
fn both_libraries_run_the_programs_alike() {
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let data = Picture::random(rng, 40).write(rng).bytes;
        let candidate = with_model(unpack(&data, &mut Unmetered).unwrap().unwrap());
        let (filename, comment) = Default::default();
        let segment = Segment { filename, comment, data: candidate.payload, checksum: None };
        let model = Model::Config(candidate.config.as_bytes(), &[]);
        let stream = Oracle::Jit.compress(model, &[segment]).unwrap();
        let options = Options { engine: Engine::ALL[seed as usize % 4], ..Options::default() };
        assert_decodes(&stream, &data, &options);
    }
}

#[test]
fn it_beats_the_general_method_and_auto_picks_it() {
    let data = Picture::plain(500, 400).write(&mut Rng::with_seed(1)).bytes;
    let stream = pack(named("jpeg"), &data);
    assert!(stream.len() < pack(Method::parse(b"5").unwrap(), &data).len());
    assert!(pack(named("auto"), &data) == stream);
}

#[test]
fn a_picture_of_the_greatest_width_stays_within_the_default_limits() {
    let picture = Picture { sampling: SAMPLINGS[0], depth: 1, ..Picture::plain(65_535, 9) };
    let data = picture.write(&mut Rng::with_seed(2)).bytes;
    assert!(is_modelled(&data));
    assert_decodes(&pack(named("jpeg"), &data), &data, &Options::default());
}

#[test]
fn other_input_falls_back_and_round_trips() {
    let rng = &mut Rng::with_seed(3);
    let plain = Picture::plain(300, 240);
    let whole = plain.write(rng).bytes;
    assert!(is_modelled(&whole));
    let thumbnail = Some(Picture::plain(30, 20).into());
    for data in [
        &Picture { progressive: true, thumbnail, ..plain.clone() }.write(rng).bytes,
        &Picture { trailing_bytes: 4 * whole.len(), ..plain }.write(rng).bytes,
        &Picture::plain(30, 20).write(rng).bytes,
        &Picture { depth: 0, ..Picture::plain(2000, 1000) }.write(rng).bytes,
        &whole[..whole.len() - 100],
        &whole[1..],
        &whole[..3],
    ] {
        assert!(candidate(data, &mut Unmetered).unwrap().is_none());
        assert_decodes(&pack(named("jpeg"), data), data, &Options::default());
    }
}
