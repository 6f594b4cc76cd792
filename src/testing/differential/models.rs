//! Any model gives the same bytes in libzpaq and in each of our engines, and decodes alike.
//!
//! `ZPAQ_TEST_SEEDS=N` tries more random configs than the usual number.

use std::collections::{BTreeSet, HashSet};
use std::mem::discriminant;

use fastrand::Rng;

use super::{assert_decodes_as, compress, finish_block, options};
use crate::engine::{Engine, Meter};
use crate::error::Result;
use crate::format::Component;
use crate::model::PlainEncoder;
use crate::stream::Compressor;
use crate::testing::config::{config_with, random_config};
use crate::testing::data;
use crate::testing::oracle::{Model, Oracle, Segment};
use crate::zpaql::{Assembled, Instruction, assemble, mnemonic};

const SEEDS: u64 = 200;

/// A config and its segments. Larger models get less data, to keep the time even.
fn random_case(seed: u64) -> (String, Vec<Segment>) {
    let rng = &mut Rng::with_seed(seed);
    let config = random_config(rng);
    let components = assemble(config.as_bytes(), &[]).unwrap().header.components().len();
    let total = 24_000 / (components + 3);
    (config, random_segments(rng, total))
}

fn random_segments(rng: &mut Rng, total: usize) -> Vec<Segment> {
    let count = [1, 2, 5, 40][rng.usize(..4)];
    let data = data::mixed(rng, total);
    let mut cuts: Vec<_> = (1..count).map(|_| rng.usize(..=total)).chain([0, total]).collect();
    // An empty segment, sometimes the first or the last.
    cuts.extend(rng.bool().then(|| cuts[rng.usize(..cuts.len())]));
    cuts.sort_unstable();
    let label = |rng: &mut Rng| (0..rng.usize(..6)).map(|_| rng.u8(1..)).collect();
    let segment = |cut: &[usize]| Segment {
        filename: label(rng),
        comment: label(rng),
        data: data[cut[0]..cut[1]].to_vec(),
        checksum: rng.bool().then(|| std::array::from_fn(|_| rng.u8(..))),
    };
    cuts.windows(2).map(segment).collect()
}

/// The block by the plain encoder, framed here as section 2 of the specification says.
fn plain_stream(model: &Assembled, segments: &[Segment]) -> Result<Vec<u8>> {
    struct Unlimited;
    impl Meter for Unlimited {
        fn spend(&mut self, _: u64) -> Result<()> {
            Ok(())
        }
    }
    let mut preamble = match &model.pcomp {
        Some(pcomp) => [&[1][..], &(pcomp.len() as u16).to_le_bytes(), pcomp].concat(),
        None => vec![0],
    };
    let mut encoder = PlainEncoder::new(&model.header, Engine::ALL[0])?;
    let mut stream = [b"zPQ\x01\x01", model.header.bytes()].concat();
    for segment in segments {
        stream.extend([&[1][..], &segment.filename, &[0], &segment.comment, &[0, 0]].concat());
        encoder.encode(&std::mem::take(&mut preamble), &mut stream, &mut Unlimited)?;
        encoder.encode(&segment.data, &mut stream, &mut Unlimited)?;
        encoder.end_segment(&mut stream)?;
        stream.push(if segment.checksum.is_some() { 253 } else { 254 });
        stream.extend(segment.checksum.iter().flatten());
    }
    stream.push(255);
    Ok(stream)
}

fn assert_same_both_ways(oracle: Oracle, config: &str, segments: &[Segment], case: &str) {
    let theirs = oracle.compress(Model::Config(config.as_bytes(), &[]), segments).unwrap();
    let model = assemble(config.as_bytes(), &[]).unwrap();
    if !model.header.components().is_empty() {
        let plain = plain_stream(&model, segments).unwrap();
        assert!(plain == theirs, "{case}: the plain encoder differs on\n{config}");
    }
    for engine in Engine::ALL {
        let ours = compress(engine, config, segments).unwrap();
        assert!(ours == theirs, "{case}: {engine:?} encodes differently with\n{config}");
    }
    let blocks = oracle.list(&theirs).unwrap();
    assert!(
        model.pcomp.is_some() || blocks[0].segments == segments,
        "{case}: the oracle lost data"
    );
    assert_decodes_as(&theirs, &blocks, case);
}

#[test]
fn random_configs_give_the_same_bytes_and_decode_alike() {
    let seeds = std::env::var("ZPAQ_TEST_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let (config, segments) = random_case(seed);
        let oracle = if seed % 4 == 0 { Oracle::Interpreter } else { Oracle::Jit };
        assert_same_both_ways(oracle, &config, &segments, &format!("seed {seed}"));
    }
}

#[test]
fn the_seeds_cover_every_component_and_opcode() {
    let (mut kinds, mut counts, mut segment_counts) = (HashSet::new(), vec![], vec![]);
    let mut opcodes = [BTreeSet::new(), BTreeSet::new()];
    let mut has_tiny_table = false;
    for (config, segments) in (0..SEEDS).map(random_case) {
        let Assembled { header, pcomp, .. } = assemble(config.as_bytes(), &[]).unwrap();
        kinds.extend(header.components().iter().map(discriminant));
        has_tiny_table |= header.components().contains(&Component::Icm { bits: 0 });
        counts.push(header.components().len());
        segment_counts.push(segments.len());
        for (seen, code) in opcodes.iter_mut().zip([header.hcomp(), &pcomp.unwrap_or_default()]) {
            let mut pc = 0;
            while let Some(&opcode) = code.get(pc) {
                seen.insert(opcode);
                pc += Instruction::length(opcode);
            }
        }
    }
    let valid: BTreeSet<u8> = (0..=255).filter(|&opcode| mnemonic(opcode).is_some()).collect();
    assert_eq!(opcodes, [valid.clone(), valid]);
    assert_eq!(kinds.len(), Component::TYPES.len());
    assert!(has_tiny_table && counts.contains(&1) && counts.contains(&255));
    assert!(segment_counts.iter().any(|&count| count >= 40));
}

#[test]
fn long_inputs_give_the_same_bytes_and_decode_alike() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let config = config_with(rng, 6, false);
        let segments = [Segment { data: data::mixed(rng, 70_000), ..Segment::default() }];
        assert_same_both_ways(Oracle::Jit, &config, &segments, &format!("seed {seed}"));
    }
}

#[test]
fn stored_blocks_give_the_same_bytes_and_decode_alike() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let with_pcomp = seed % 2 == 0;
        let config = config_with(rng, 0, with_pcomp);
        let segments = random_segments(rng, if with_pcomp { 3000 } else { 200_000 });
        assert_same_both_ways(Oracle::Jit, &config, &segments, &format!("seed {seed}"));
    }
}

#[test]
fn the_classic_levels_give_the_same_bytes_and_decode_alike() {
    for level in 1..=3 {
        let segments = random_segments(&mut Rng::with_seed(level as u64), 20_000);
        let theirs = Oracle::Jit.compress(Model::Level(level), &segments).unwrap();
        for engine in Engine::ALL {
            let (mut compressor, mut ours) = (Compressor::new(&options(engine)), Vec::new());
            compressor.start_block_level(level, &mut ours).unwrap();
            finish_block(&mut compressor, &segments, &mut ours).unwrap();
            assert!(ours == theirs, "level {level}: {engine:?} encodes differently");
        }
        assert_decodes_as(&theirs, &Oracle::Jit.list(&theirs).unwrap(), &format!("level {level}"));
    }
}

#[test]
fn equal_swaps_in_a_row_follow_the_specification() {
    let config = "comp 0 0 0 0 0 hcomp pcomp ; a> 255 ifnot b<>a b<>a out endif halt end";
    let segments = [Segment { data: b"swap twice".to_vec(), ..Segment::default() }];
    let stream = compress(Engine::from_env(), config, &segments).unwrap();
    let blocks = Oracle::Interpreter.list(&stream).unwrap();
    assert_eq!(blocks[0].segments, segments);
    assert_decodes_as(&stream, &blocks, "equal swaps");
}
