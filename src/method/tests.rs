//! The grammar and the models, against libzpaq's. Round trips are in `stream`.

use fastrand::Rng;

use super::periods::find_periods;
use super::*;
use crate::engine::Engine;
use crate::format::BlockHeader;
use crate::testing::Unmetered;
use crate::testing::data;
use crate::testing::method::random_method;
use crate::testing::oracle::Oracle;
use crate::transform::Coding;
use crate::zpaql::assemble;

fn plan(method: &str, data: &[u8]) -> Plan {
    Method::parse(method.as_bytes())
        .unwrap()
        .plan(data, Engine::from_env(), &mut Unmetered)
        .unwrap()
}

fn assert_same_components(method: &str, data: &[u8]) {
    let stream = Oracle::Jit.compress_method(method, data).unwrap();
    let header = &stream[crate::format::TAG.len() + 5..];
    let length = 2 + usize::from(u16::from_le_bytes([header[0], header[1]]));
    let theirs = BlockHeader::parse(header[..length].into()).unwrap();
    assert_eq!(plan(method, data).header().unwrap().components(), theirs.components(), "{method}");
}

/// Rows of `width` bytes, each much like the one before.
fn records(rng: &mut Rng, width: usize, rows: usize) -> Vec<u8> {
    let mut row = data::random(rng, width);
    let next = |_| {
        row[rng.usize(..width)] = rng.u8(..);
        row.clone()
    };
    (0..rows).flat_map(next).collect()
}

#[test]
fn random_methods_have_the_components_of_libzpaq() {
    let rng = &mut Rng::with_seed(1);
    (0..60).for_each(|_| assert_same_components(&random_method(rng), b"data"));
}

#[test]
fn what_libzpaq_tolerates_means_the_same() {
    for method in [
        "x",
        "x0i1",
        "x0m",
        "x0s",
        "x0ct",
        "x0ci",
        "x0cz5Ci1",
        "q0c",
        "s0c",
        "i0c",
        "x0 c",
        "x0c,5",
        "x0c0,,255",
        "x0c0,300",
        "x0c0,0,600",
        "x,3ci1",
        "x0,0,1,2,3,4,5,6,7,8,9c",
        "4cm",
    ] {
        assert_same_components(method, b"data");
    }
}

#[test]
fn levels_have_the_components_of_libzpaq() {
    let rng = &mut Rng::with_seed(2);
    let text = data::text(rng, 500);
    for redundancy in [2, 3, 5, 6, 11, 12, 159, 160, 224, 225] {
        for (level, kind) in [(3, 0), (3, 1), (4, 0), (4, 3)] {
            assert_same_components(&format!("{level},{redundancy},{kind}"), &text);
        }
    }
    let two_periods = [records(rng, 7, 400), records(rng, 24, 100)].concat();
    assert_eq!(find_periods(&two_periods).unwrap().len(), 2);
    for data in [text, two_periods, records(rng, 300, 20), data::binary(rng, 3000)] {
        ["5", "9,0,1"].iter().for_each(|method| assert_same_components(method, &data));
    }
}

#[test]
fn impossible_methods_say_which_part_is_wrong() {
    let too_many = format!("x0{}", "c".repeat(256));
    for (method, words) in [
        ("", "1 to 4096 characters"),
        ("x0,8", "\"x0,8\": N2, the transform"),
        ("x0,1,3", "\"x0,1,3\": N3, the minimum match, must be 4 to 255"),
        ("x0,6", "must be 1 to 255, not 0"),
        ("x0cc257i1", "\"c257\": N1"),
        ("x0c6000", "\"c6000\": it halves"),
        ("x0ci1,99999999999999", "\"i1,99999999999999\": it halves"),
        ("x0a256", "\"a256\": N1, the multiplier"),
        ("x0a24,0,19", "it halves"),
        ("x0w0", "N1, the length of the chain"),
        ("x0cm33", "N1, the number of context bits, must be 0 to 32"),
        ("x0cct8,256", "\"t8,256\": N2, the rate"),
        ("x0cs8,200,2", "N3, the limit, must be 50 to 255"),
        (&too_many, "at most 255 components"),
    ] {
        let error = Method::parse(method.as_bytes()).unwrap_err();
        assert_eq!(error.status, Status::BadMethod, "{method}");
        assert!(error.message.contains(words), "{method}: {error}");
    }
}

#[test]
fn any_string_is_refused_or_works_at_every_block_size() {
    let rng = &mut Rng::with_seed(3);
    let mut accepted = 0;
    for _ in 0..3000 {
        let alphabet = b"xciawmst,,,..0001112234559\xff";
        let text: Vec<u8> = (0..rng.usize(..24)).map(|_| *rng.choice(alphabet).unwrap()).collect();
        match Method::parse(&text) {
            Ok(method) => {
                method.plan_with(rng.u8(..=MAX_BLOCK_BITS), &[]).unwrap().header().unwrap();
                accepted += 1;
            }
            Err(error) => assert_eq!(error.status, Status::BadMethod),
        }
    }
    assert!((1000..2900).contains(&accepted), "{accepted}");
}

#[test]
fn the_block_shrinks_for_a_level_and_grows_for_any_method() {
    let bits = |method, size| plan(method, &vec![0; size]).transform.block_bits;
    assert_eq!([bits("16", block_size(0)), bits("10", block_size(0) + 1)], [0, 1]);
    assert_eq!([bits("x6,3", 1), bits("x0,3", block_size(1) + 1), bits("x99,3", 1)], [6, 2, 11]);
    let grown = plan("x0,1,4,0,7,21", &vec![0; 3 << 20]).transform.coding;
    assert!(matches!(grown, Coding::PackedLz77(search) if search.table_bits == 23));
    let sizes = ["1", "x", "10", "x11", "199"].map(|text| Method::parse(text.as_bytes()).unwrap());
    assert_eq!(sizes.map(|method| method.block_size()), [4, 4, 0, 11, 11].map(block_size));
    assert_eq!(smallest_block_bits(block_size(11) + 1).unwrap_err().status, Status::Limit);
}

#[test]
fn the_config_is_the_source_of_the_plan() {
    let rng = &mut Rng::with_seed(4);
    for method in (0..30).map(|_| random_method(rng)).chain((0..6).map(|level| level.to_string())) {
        let plan = Method::parse(method.as_bytes()).unwrap().general_plan().unwrap();
        let assembled = assemble(plan.config().unwrap().as_bytes(), &[]).unwrap();
        assert_eq!(assembled.header, plan.header().unwrap());
        assert_eq!(assembled.pcomp.unwrap_or_default(), plan.program);
    }
}
