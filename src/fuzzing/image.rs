//! Whatever an image's header says, its rows lie inside the data, and the program that a stream
//! would carry undoes the transform.

use fastrand::Rng;

use super::input::choices;
use crate::engine::Engine;
use crate::method::Method;
use crate::testing::Unmetered;
use crate::testing::image::any_image;
use crate::transform::image::Layout;
use crate::transform::reproduces;
use crate::zpaql::assemble;

pub(super) fn check(mut input: &[u8]) -> bool {
    // The data may be the second block of its file.
    let cut = usize::from(u16::from_le_bytes(choices(&mut input))).min(input.len());
    let Some(whole) = Layout::parse(input) else { return false };
    let data = &input[cut..];
    let Some(layout) = whole.after(cut).and_then(|rest| rest.within(data.len())) else {
        return false;
    };
    assert!(layout.start > 0);
    assert!(layout.start + layout.rows * layout.stride() - layout.padding <= data.len());

    let mut method = Method::named(b"bmp").unwrap();
    method.advance(&input[..cut]);
    method.plan(data, Engine::from_env(), &mut Unmetered).unwrap().header().unwrap();

    // The model transforms only large images, and would hide a failure by falling back.
    if layout.is_predictable() {
        let payload = layout.forward(data, &mut Unmetered).unwrap();
        let config = format!("comp 0 0 0 0 0 hcomp pcomp image ; {} end", layout.inverse_source());
        let program = assemble(config.as_bytes(), &[]).unwrap().pcomp.unwrap();
        let (size, engine) = (layout.machine_size(0), Engine::from_env());
        let exact = reproduces(&program, size, &payload, data, engine, &mut Unmetered).unwrap();
        assert!(exact, "{layout:?} does not round-trip");
    }
    true
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    let (file, _) = any_image(rng, 40);
    let cut = if rng.bool() { 0 } else { rng.u16(..file.len() as u16) };
    [&cut.to_le_bytes()[..], &file].concat()
}
