//! Whatever the JPEG parser accepts, its post-processor gives back.

use fastrand::Rng;

use crate::testing::Unmetered;
use crate::testing::jpeg::{Picture, restores};
use crate::transform::jpeg::unpack;

pub(super) fn check(input: &[u8]) -> bool {
    let Some(file) = unpack(input, &mut Unmetered).unwrap() else { return false };
    assert!(file.scan_bytes < input.len() && file.payload.len() <= 8 * input.len() + 4096);
    assert!(restores(&file.payload, input));
    true
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    Picture::random(rng, 20).write(rng).bytes
}
