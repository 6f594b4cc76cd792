//! The transforms, with our programs and libzpaq's for undoing them.

use std::sync::LazyLock;

use super::Unmetered;
use super::oracle::Oracle;
use crate::transform::{Coding, Search, Transform};

/// Every transform that has a program of its own, and libzpaq's program for it.
pub(crate) fn transforms() -> Vec<(Transform, Vec<u8>)> {
    let search =
        |min_match| Search { min_match, depth_bits: 2, table_bits: 16, ..Search::default() };
    let mut codings = vec![(Coding::Plain, 0, 0), (Coding::Bwt, 3, 0), (Coding::Bwt, 3, 5)];
    codings.extend([0, 5, 6, 7, 8, 9, 10, 11].map(|bits| (Coding::PackedLz77(search(4)), 1, bits)));
    codings.extend([1, 5, 64].map(|min_match| (Coding::ByteLz77(search(min_match)), 2, 0)));
    let mut all = Vec::new();
    for (coding, number, block_bits) in codings {
        for e8e9 in [true, false].into_iter().filter(|&e8e9| e8e9 || number > 0) {
            let min_match =
                if let Coding::ByteLz77(search) = coding { search.min_match } else { 4 };
            let method =
                format!("x{block_bits},{},{min_match},0,2,16", number + 4 * u8::from(e8e9));
            let stream = Oracle::Jit.compress_method(&method, b"some data").unwrap();
            let theirs = Oracle::Jit.list(&stream).unwrap().remove(0).pcomp.unwrap();
            all.push((Transform { coding, e8e9, block_bits }, theirs));
        }
    }
    all
}

pub(crate) fn payload(transform: Transform, data: &[u8]) -> Vec<u8> {
    let (mut scratch, mut payload) = (data.to_vec(), Vec::new());
    let emit = &mut |piece: &[u8]| crate::format::append(&mut payload, piece);
    transform.apply(&mut scratch, crate::engine::Engine::ALL[3], emit, &mut Unmetered).unwrap();
    transform.restore(&mut scratch);
    assert!(scratch == data);
    payload
}

/// Each of [`transforms`] twice: with our program, and with libzpaq's.
pub(crate) fn programs() -> &'static [(Transform, Vec<u8>)] {
    static PROGRAMS: LazyLock<Vec<(Transform, Vec<u8>)>> = LazyLock::new(|| {
        let both = |(transform, theirs): (Transform, _)| {
            [(transform, transform.program().unwrap().unwrap()), (transform, theirs)]
        };
        transforms().into_iter().flat_map(both).collect()
    });
    &PROGRAMS
}
