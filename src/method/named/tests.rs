use fastrand::Rng;

use super::content::{Content, survey};
use super::{Candidate, Named, bmp, lzp};
use crate::engine::Engine;
use crate::error::Status;
use crate::method::Method;
use crate::testing::image::{FORMATS, Format, Scene, any_image, image};
use crate::testing::{Unmetered, data};

/// The header and the post-processor that `method` gives `data`.
fn choice(method: &Method, data: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let plan = method.plan(data, Engine::from_env(), &mut Unmetered).unwrap();
    (plan.header().unwrap().bytes().to_vec(), plan.program)
}

fn named(name: &str) -> Method {
    Method::named(name.as_bytes()).unwrap()
}

fn passes(candidate: Candidate, data: &[u8], engine: Engine) -> bool {
    candidate.check(data, engine, &mut Unmetered).unwrap().is_some()
}

#[test]
fn an_unknown_name_is_refused_with_the_list() {
    for name in ["", "BMP", "5", "bmp "] {
        let error = Named::parse(name.as_bytes()).unwrap_err();
        assert_eq!(error.status, Status::InvalidArgument);
        assert!(error.message.ends_with("fast, mid, max, lzp, bwt, exe, bmp, jpeg, auto"));
    }
}

#[test]
fn the_machine_undoes_the_image_transform_at_any_size() {
    let rng = &mut Rng::with_seed(1);
    for round in 0..120 {
        let (mut file, layout) = any_image(rng, 80);
        file.extend(data::random(rng, round % 7));
        if layout.is_predictable() {
            let candidate = bmp::photograph(layout, &file, &mut Unmetered).unwrap();
            assert!(passes(candidate, &file, Engine::ALL[round % 4]), "{layout:?}");
        }
    }
}

#[test]
fn a_candidate_that_is_not_exact_is_dropped() {
    let (file, layout) = image(&mut Rng::with_seed(2), Format::Ppm, Scene::Photograph, (9, 9));
    let faults: [fn(&mut Vec<u8>); 4] = [
        |payload| payload[0] ^= 1,
        |payload| payload[100] ^= 1,
        |payload| payload.push(0),
        |payload| payload.truncate(payload.len() - 1),
    ];
    let candidates = || {
        let photograph = bmp::photograph(layout, &file, &mut Unmetered);
        [photograph, bmp::drawing(layout, &file), lzp(0, &file, &mut Unmetered)].map(Result::unwrap)
    };
    assert!(candidates().into_iter().all(|exact| passes(exact, &file, Engine::from_env())));
    for fault in faults {
        for mut candidate in candidates() {
            fault(&mut candidate.payload);
            assert!(!passes(candidate, &file, Engine::from_env()));
        }
    }
}

#[test]
fn only_large_photographs_are_transformed() {
    let rng = &mut Rng::with_seed(3);
    for format in FORMATS {
        for (scene, size, transformed) in [
            (Scene::Photograph, (191, 177), format != Format::PaletteBmp),
            (Scene::Photograph, (51, 51), false),
            (Scene::Photograph, (2, 20_000), false),
            (Scene::Drawing, (191, 177), false),
        ] {
            let (file, _) = image(rng, format, scene, size);
            let plan = named("auto").plan(&file, Engine::from_env(), &mut Unmetered).unwrap();
            assert!(plan.payload.is_some(), "{format:?} {scene:?} {size:?}");
            assert_eq!(!plan.program.is_empty(), transformed, "{format:?} {scene:?} {size:?}");
        }
    }
}

#[test]
fn other_data_gets_the_general_method_for_its_content() {
    let rng = &mut Rng::with_seed(4);
    let (mut mostly_text, _) = image(rng, Format::Pgm, Scene::Drawing, (5, 5));
    mostly_text.extend(data::text(rng, 20_000));
    for (data, method) in [
        (data::text(rng, 20_000), "5,128,1"),
        (mostly_text, "5,128,1"),
        (data::binary(rng, 20_000), "5,128,2"),
        (vec![0; 20_000], "5"),
        (data::random(rng, 20_000), "1"),
    ] {
        let expected = choice(&Method::parse(method.as_bytes()).unwrap(), &data);
        for name in ["bmp", "jpeg", "auto"] {
            assert!(choice(&named(name), &data) == expected, "{name} as {method}");
        }
    }
}

#[test]
fn an_even_spread_of_bytes_alone_is_not_noise() {
    let ramp: Vec<u8> = (0..=255).cycle().take(1 << 21).collect();
    assert_eq!(survey(&ramp), Content { text: false, x86: false, noise: false });
}

#[test]
fn only_a_model_for_the_kind_of_file_wants_a_block_for_it() {
    let rng = &mut Rng::with_seed(5);
    let [large, icon] =
        [200, 16].map(|side| image(rng, Format::Bmp24, Scene::Noise, (side, side)).0);
    let starts = [&large[..200], &icon, b"\xff\xd8\xff\xe0", b"text"];
    let wants = |method: Method| starts.map(|start| method.wants_own_block(start));
    assert_eq!(wants(named("auto")), [true, false, true, false]);
    assert_eq!(wants(named("bmp")), [true, false, false, false]);
    assert_eq!(wants(named("jpeg")), [false, false, true, false]);
    assert_eq!([named("max"), Method::default()].map(wants), [[false; 4]; 2]);
}
