//! Threads that decode straight into the caller's buffer, by the sizes in the comments.

use fastrand::Rng;

use super::progress::watch;
use super::threads::on;
use super::*;
use crate::stream::decoder::Decoder;
use crate::stream::parallel::decode_in_place;
use crate::stream::{decompress_buffer, stated_size};

/// A block with a model, which is a run of its own however small.
fn stating(size: usize, data: &[u8]) -> Vec<u8> {
    pack(data, &Options { comment: Some(size.to_string().into()), ..options(MODELLED) })
}

/// Honest blocks of each kind, and their data.
fn honest(rng: &mut Rng) -> (Vec<u8>, Vec<u8>) {
    let (mut stream, mut all) = (b"junk".to_vec(), Vec::new());
    for method in ["x0,1,4,0,3,16", "0", "x0,5,4,0,3,16", "x0,2,8,0,3,16"] {
        let (large, small) = (crate::testing::data::text(rng, 7000).repeat(10), sample(200));
        stream.extend([pack(&large, &methods::method(method)), stating(200, &small)].concat());
        all.extend([large, small].concat());
    }
    (stream, all)
}

/// How much of the output the workers put in place.
fn placed(mut stream: &[u8], capacity: usize, options: &Options) -> usize {
    let mut decoder = Decoder::strict(&on(3, options));
    decode_in_place(&mut decoder, &mut stream, &mut vec![0; capacity]).unwrap()
}

#[track_caller]
fn unpack_alike(stream: &[u8], capacity: usize, options: &Options) -> Result<Vec<u8>> {
    let [one, three] = [1, 3].map(|threads| {
        let mut out = vec![0xaa; capacity];
        decompress_buffer(stream, &mut out, &on(threads, options)).map(|size| out[..size].to_vec())
    });
    assert_eq!(one.as_ref().err(), three.as_ref().err());
    assert!(one == three);
    one
}

#[test]
fn honest_blocks_are_all_put_in_place_and_counted() {
    let ((stream, data), options) = (honest(&mut Rng::with_seed(1)), Options::default());
    assert_eq!(stated_size(&stream), Some(data.len() as u64));
    assert_eq!(placed(&stream, data.len(), &options), data.len());
    assert!(unpack_alike(&stream, data.len(), &options).unwrap() == data);
    let mut watched = on(3, &options);
    let reports = watch(&mut watched, |_| false);
    decompress_buffer(&stream, &mut vec![0; data.len()], &watched).unwrap();
    assert_eq!(reports.lock().unwrap().last(), Some(&(stream.len() as u64, data.len() as u64)));

    let many = stating(3, b"abc").repeat(200);
    assert_eq!(placed(&many, 600, &options), 600);
    assert!(unpack_alike(&many, 600, &options).unwrap() == b"abc".repeat(200));
}

#[test]
fn a_wrong_size_ends_the_short_cut_and_changes_no_result() {
    let options = Options::default();
    for sizes in [[4, 6, 2, 4], [4, 2, 6, 4], [4, 0, 4, 8], [4, 40, 4, 4], [4, 3, 4, 4]] {
        let blocks = sizes.iter().zip(b"0123456789abcdef".chunks(4));
        let stream: Vec<u8> = blocks.flat_map(|(&size, data)| stating(size, data)).collect();
        let claimed = sizes.iter().sum();
        assert_eq!(placed(&stream, claimed, &options), 4);
        match unpack_alike(&stream, claimed, &options) {
            Ok(data) => assert_eq!(data, b"0123456789abcdef"),
            Err(error) => assert!(claimed < 16 && error.status == Status::BufferTooSmall),
        }
    }
}

#[test]
fn a_buffer_of_any_other_size_is_untouched_after_the_data() {
    let (stream, mut out) = ([stating(9, b"abc"), stating(3, b"def")].concat(), [b'.'; 13]);
    assert_eq!(decompress_buffer(&stream, &mut out, &on(2, &Options::default())), Ok(6));
    assert_eq!(&out, b"abcdef.......");
}

#[test]
fn limits_hold() {
    let (stream, mut options) = (stating(3, b"abc").repeat(4), Options::default());
    options.limits.output = 11;
    assert_exceeds(unpack_alike(&stream, 12, &options), "output limit");
    // Room for the tables of one block, and not of three.
    (options.limits.output, options.limits.memory) = (12, Some(40_000));
    assert_eq!(placed(&stream, 12, &options), 0);
    assert_eq!(unpack_alike(&stream, 12, &options).unwrap(), b"abc".repeat(4));
}

#[test]
fn a_worker_can_be_cancelled() {
    let mut spin = unverified_block(&with_pcomp(MODELLED, "pcomp x ; do forever end"), b"");
    let labels = spin.windows(4).position(|bytes| bytes == b"\x01\0\0\0").unwrap();
    spin.insert(labels + 2, b'1');
    assert_eq!(stated_size(&spin), Some(1));
    let mut options = on(2, &Options::default());
    options.limits.work = u64::MAX;
    watch(&mut options, |reports| reports.len() == 4);
    let result = decompress_buffer(&spin.repeat(4), &mut [0; 4], &options);
    assert_eq!(status(result), Some(Status::Cancelled));
}

#[test]
fn damage_gives_the_result_of_one_thread() {
    let (rng, mut options) = (&mut Rng::with_seed(1), Options::default());
    let (stream, data) = honest(rng);
    let frames: Vec<usize> = memchr::memmem::find_iter(&stream, b"zPQ").collect();
    (options.limits.memory, options.limits.work) = (Some(400 << 20), 10_000_000);
    let mut statuses = std::collections::BTreeSet::new();
    for _ in 0..200 {
        let near_a_frame = rng.choice(&frames).unwrap() + rng.usize(..50);
        let at =
            if rng.bool() { near_a_frame } else { rng.usize(..stream.len()) } % (stream.len() - 5);
        let mut damaged = stream.clone();
        match rng.u8(..4) {
            0 => damaged.truncate(at),
            1 => damaged[at..at + 5].copy_from_slice(&[0, 0, 0, 0, 254]),
            _ => damaged[at] ^= 1 << rng.u8(..4),
        }
        (options.strict, options.verify_checksums) = (rng.bool(), rng.bool());
        let capacity = stated_size(&damaged).map_or(data.len(), |size| size.min(1 << 20) as usize);
        statuses.insert(status(unpack_alike(&damaged, capacity, &options)).map(|it| it as u8));
    }
    assert!(statuses.len() >= 4, "{statuses:?}");
}
