//! Compression by named models, decoded by us and by libzpaq.

use fastrand::Rng;

use super::methods::{BLOCK, assert_both_decode, method, pack_block};
use super::*;
use crate::engine::Engine;
use crate::method::{Method, classic_model};
use crate::stream::{IncrementalCompressor, compress_bound, compress_buffer};
use crate::testing::data;
use crate::testing::image::{FORMATS, Format, Scene, any_image, image};
use crate::testing::oracle::Oracle;

const NAMES: [&str; 9] = ["fast", "mid", "max", "lzp", "bwt", "exe", "bmp", "jpeg", "auto"];

fn model(name: &str) -> Options {
    let method = Method::named(name.as_bytes()).unwrap();
    Options { model: ModelChoice::Method(method), ..Options::default() }
}

/// Compresses into a buffer of exactly the bound.
fn pack_within_bound(data: &[u8], options: &Options) -> Vec<u8> {
    let mut packed = vec![0; compress_bound(data.len(), options).unwrap()];
    let length = compress_buffer(data, &mut packed, options).unwrap();
    packed.truncate(length);
    packed
}

#[test]
fn every_model_round_trips_any_data_within_the_bound() {
    let rng = &mut Rng::with_seed(1);
    let (noisy_image, _) = image(rng, Format::Pgm, Scene::Noise, (50, 50));
    let inputs = [data::text(rng, 5000), data::binary(rng, 5000), noisy_image, vec![245]];
    for name in NAMES {
        let streams = inputs.each_ref().map(|data| pack_within_bound(data, &model(name)));
        assert!(streams[0].len() < inputs[0].len() * 2 / 3, "{name}");
        let stream = [pack_block(&[], &model(name)), streams.concat()].concat();
        assert_both_decode(&stream, &inputs.concat(), name);
    }
}

#[test]
fn the_classic_names_have_the_classic_headers() {
    let data = data::binary(&mut Rng::with_seed(2), 5000);
    for (name, level) in [("fast", 1), ("mid", 2), ("max", 3), ("exe", 3)] {
        let block = Oracle::Jit.list(&pack(&data, &model(name))).unwrap().remove(0);
        assert_eq!(block.header, classic_model(level).unwrap().bytes());
        assert_eq!(block.pcomp.is_some(), name == "exe");
    }
}

#[test]
fn small_images_round_trip_whole_cut_or_with_trailing_bytes() {
    let rng = &mut Rng::with_seed(3);
    let (mut files, mut stream) = (Vec::new(), Vec::new());
    for round in 0..45 {
        let (mut file, layout) = any_image(rng, 70);
        let length = rng.usize(..layout.rows * layout.stride());
        match round % 9 {
            0 => file.truncate(file.len() - length / 2),
            1..4 => file.extend(data::mixed(rng, length)),
            _ => {}
        }
        stream.extend(pack_within_bound(&file, &model("bmp")));
        files.extend(file);
    }
    assert_both_decode(&stream, &files, "bmp");
}

#[test]
fn images_round_trip_and_are_smaller_than_by_method_5() {
    let rng = &mut Rng::with_seed(4);
    for (format, width) in FORMATS.into_iter().zip([97, 283, 61, 102, 289]) {
        let scene = if format == Format::PaletteBmp { Scene::Drawing } else { Scene::Photograph };
        let (mut file, _) = image(rng, format, scene, (width, 227));
        file.extend(data::text(rng, width % 4 * 100));
        let packed = pack_within_bound(&file, &model("auto"));
        assert_both_decode(&packed, &file, "auto");
        let general = pack(&file, &method("5")).len();
        assert!(packed.len() < general, "{format:?}: {} against {general}", packed.len());
    }
}

#[test]
fn an_image_keeps_its_model_past_the_end_of_a_block() {
    let rng = &mut Rng::with_seed(5);
    // Most of the first block is flat, which is quick to code, and the second is a photograph.
    let (mut file, layout) = image(rng, Format::Bmp24, Scene::Photograph, (333, 1100));
    file[layout.start..BLOCK].fill(7);
    let method = Method::named(b"bmp").unwrap().with_block_bits(0);
    let options = Options { model: ModelChoice::Method(method), ..Options::default() };
    let mut packed = Vec::new();
    compress(&mut Trickle { data: &file, most: 70_001 }, &mut packed, &options).unwrap();

    let blocks = Oracle::Jit.list(&packed).unwrap();
    assert_eq!(blocks.iter().map(|block| block.pcomp.is_some()).collect::<Vec<_>>(), [false, true]);
    assert!(blocks.iter().flat_map(|block| &block.segments[0].data).eq(&file));
    assert!(packed.len() < (file.len() - BLOCK) * 2 / 5, "{}", packed.len());

    let threaded = Options { engine: Engine { threads: 2, ..options.engine }, ..options.clone() };
    assert!(pack(&file, &threaded) == packed);
    let mut compressor = IncrementalCompressor::new(&options).unwrap();
    let pushed = drive(&file, (70_001, 999), |input, out| match input {
        Some(input) => compressor.push(input, out),
        None => compressor.finish(out),
    });
    assert!(pushed.unwrap() == packed);
}

#[test]
fn the_manual_lists_every_model() {
    let manual = include_str!("../../../docs/models.md");
    let cells = manual.lines().filter_map(|line| line.strip_prefix("| `")?.split(" | ").next());
    let listed: Vec<_> =
        cells.flat_map(|cell| cell.split(", ")).map(|name| name.trim_matches('`')).collect();
    assert_eq!(listed, NAMES);
}
