//! Any number of threads gives the bytes and the errors of one.

use super::methods::{BLOCK, method};
use super::progress::watch;
use super::*;
use crate::stream::{IncrementalCompressor, decompress_buffer};

pub(super) fn on(threads: usize, options: &Options) -> Options {
    let mut options = options.clone();
    options.engine.threads = threads;
    options
}

/// Has calls for E8E9 to change, and differs from block to block.
fn blocks(size: usize) -> Vec<u8> {
    let mut data =
        [sample(9001), b"\xe8\x01\x02\x03\x00".to_vec()].concat().repeat(size / 9000 + 1);
    data.truncate(size);
    data
}

fn packed_every_way(data: &[u8], options: &Options) -> [Vec<u8>; 3] {
    let mut read = Vec::new();
    compress(&mut Trickle { data, most: 50_000 }, &mut read, options).unwrap();
    let mut compressor = IncrementalCompressor::new(options).unwrap();
    let pushed = drive(data, (300_000, 70_000), |input, out| match input {
        Some(input) => compressor.push(input, out),
        None => compressor.finish(out),
    });
    [pack(data, options), read, pushed.unwrap()]
}

/// The output and the result of each kind of call.
fn unpacked_every_way(packed: &[u8], options: &Options) -> [(Vec<u8>, Result<()>); 3] {
    let (mut lent, mut read, mut pushed) = (Vec::new(), Vec::new(), Vec::new());
    let from_lent = decompress(&mut { packed }, &mut lent, options);
    let from_read = decompress(&mut Trickle { data: packed, most: 777 }, &mut read, options);
    let mut decompressor = IncrementalDecompressor::new(options);
    let from_pushed = drive(packed, (packed.len() * 2 / 3 + 1, 50_000), |input, out| {
        let flow = match input {
            Some(input) => decompressor.push(input, out)?,
            None => decompressor.finish(out)?,
        };
        pushed.extend(&out[..flow.produced]);
        Ok(flow)
    });
    [(lent, from_lent), (read, from_read), (pushed, from_pushed.map(drop))]
}

#[track_caller]
fn unpack_alike(packed: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut output = Vec::new();
    let result = decompress(&mut { packed }, &mut output, &on(1, options));
    for (other_output, other_result) in unpacked_every_way(packed, &on(3, options)) {
        assert_eq!(other_result, result);
        assert!(other_output == output);
    }
    result.map(|()| output)
}

#[test]
fn blocks_are_the_same_through_every_call() {
    for (text, size) in [
        ("00", 2 * BLOCK),
        ("x0,5,4,0,3,16", 5 * BLOCK + 9),
        ("x0,6,8,0,3,16c0c0c0c0m", BLOCK + 99),
    ] {
        let data = blocks(size);
        let options = Options { filename: b"name".into(), ..method(text) };
        let expected = pack(&data, &on(1, &options));
        for threads in [2, 5] {
            assert!(
                packed_every_way(&data, &on(threads, &options)).iter().all(|got| *got == expected)
            );
        }
        assert!(unpack_alike(&expected, &options).unwrap() == data);
    }
}

#[test]
fn damage_gives_the_same_output_and_error() {
    let coded = |size| pack(&sample(size), &options(MODELLED));
    let doubling = block(&with_pcomp(MODELLED, DOUBLING), &[b"one", b"", b"two"]);
    let stream = [
        b"junk".to_vec(),
        coded(300),
        block(STORED, &[b"abc"]),
        doubling,
        coded(0),
        coded(200),
        coded(90),
    ];
    let (stream, mut rng) = (stream.concat(), fastrand::Rng::with_seed(1));
    let mut options = Options::default();
    (options.limits.memory, options.limits.work) = (Some(400 << 20), 100_000);
    unpack_alike(&stream, &options).unwrap();
    let mut statuses = std::collections::BTreeSet::new();
    for _ in 0..300 {
        let (mut damaged, at) = (stream.clone(), rng.usize(..stream.len() - 5));
        match rng.u8(..4) {
            0 => damaged.truncate(at),
            1 => damaged[at..at + 5].copy_from_slice(&[0, 0, 0, 0, 254]),
            _ => damaged[at] ^= 1 << rng.u8(..4),
        }
        (options.strict, options.verify_checksums) = (rng.bool(), rng.bool());
        statuses.insert(status(unpack_alike(&damaged, &options)).map(|status| status as u8));
    }
    assert!(statuses.len() >= 4, "{statuses:?}");
}

#[test]
fn limits_give_the_same_verdicts() {
    let burst = "pcomp x ; a> 255 if a= 250 a*= 250 do a-- a> 0 while out endif halt end";
    let bursts = unverified_block(&with_pcomp(MODELLED, burst), b"").repeat(12);
    let mut limited = Options::default();
    limited.limits.work = 1_000_000;
    assert_exceeds(unpack_alike(&bursts, &limited), "work limit");
    limited.limits.work = 3_000_000;
    assert_eq!(unpack_alike(&bursts, &limited).unwrap(), [0; 12]);
    limited.limits.output = 7;
    assert_exceeds(unpack_alike(&bursts, &limited), "output limit");
    let too_small = decompress_buffer(&bursts, &mut [0; 11], &on(2, &Options::default()));
    assert_eq!(status(too_small), Some(Status::BufferTooSmall));
}

/// A worker leaves the output of these blocks in its window.
#[test]
fn damaged_lz77_gives_the_same_output_and_error() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let data = [crate::testing::data::text(rng, 40_000).repeat(4), sample(9000)].concat();
    let stream = ["x0,1,4,0,3,16", "x0,2,8,0,3,16", "x0,2,8,0,3,16c0", "x0,1,4,0,3,16"]
        .map(|text| pack(&data, &method(text)))
        .concat();
    let mut options = Options::default();
    assert!(unpack_alike(&stream, &options).unwrap() == data.repeat(4));
    let mut statuses = std::collections::BTreeSet::new();
    for _ in 0..60 {
        let (mut damaged, at) = (stream.clone(), rng.usize(..stream.len()));
        options.limits = Options::default().limits;
        (options.limits.memory, options.limits.work) = (Some(400 << 20), 10_000_000);
        match rng.u8(..4) {
            0 => damaged.truncate(at),
            1 => options.limits.output = rng.u64(..4 * data.len() as u64),
            2 => damaged[at..].iter_mut().take(12).for_each(|byte| *byte = 255),
            _ => damaged[at..].iter_mut().take(8).for_each(|byte| *byte = rng.u8(..)),
        }
        let mut expected = Vec::new();
        let result = decompress(&mut &damaged[..], &mut expected, &on(1, &options));
        let mut output = Vec::new();
        assert_eq!(decompress(&mut &damaged[..], &mut output, &on(3, &options)), result);
        assert!(output == expected);
        statuses.insert(status(result).map(|status| status as u8));
    }
    assert!(statuses.len() >= 4, "{statuses:?}");
}

#[test]
fn a_block_that_outgrows_its_window_is_finished_by_the_caller() {
    let data = sample(9000).repeat(400);
    let mut packed = pack(&data, &method("x2,1,4,0,3,16"));
    let comment = packed.windows(7).position(|text| text == b"3600000").unwrap();
    packed[comment..comment + 7].copy_from_slice(b"0070000");
    let m_bits = packed[..comment].iter().rposition(|&byte| byte == 22).unwrap();
    packed[m_bits] = 20;
    assert!(unpack_alike(&packed.repeat(3), &Options::default()).unwrap() == data.repeat(3));
}

#[test]
fn a_block_that_outgrows_its_stated_size_is_finished_by_the_caller() {
    let data = blocks(3 << 20);
    for text in ["x2,1,4,0,3,16", "x2,5,4,0,3,16"] {
        let mut packed = pack(&data, &method(text));
        let comment = packed.windows(7).position(|text| text == b"3145728").unwrap();
        packed[comment..comment + 7].copy_from_slice(b"0070000");
        assert!(unpack_alike(&packed.repeat(3), &Options::default()).unwrap() == data.repeat(3));
    }
}

#[test]
fn a_tight_memory_limit_means_fewer_threads() {
    let data = blocks(3 * BLOCK);
    let mut options = method("x0,5,4,0,3,16");
    let expected = pack(&data, &options);
    for limit in [3 << 20, 14 << 20] {
        options.limits.memory = Some(limit);
        assert!(packed_every_way(&data, &on(8, &options)).iter().all(|got| *got == expected));
        assert!(unpack_alike(&expected, &options).unwrap() == data);
    }
}

#[test]
fn a_reader_that_fails_loses_no_earlier_block() {
    struct FailsAtEnd<'a>(&'a [u8]);
    impl Source for FailsAtEnd<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
            if self.0.is_empty() { Broken.read(buffer) } else { self.0.read(buffer) }
        }
    }
    let (data, options) = (blocks(2 * BLOCK + 5), on(2, &method("10")));
    let (mut packed, mut unpacked) = (Vec::new(), Vec::new());
    assert_eq!(status(compress(&mut FailsAtEnd(&data), &mut packed, &options)), Some(Status::Io));
    assert_eq!(
        status(decompress(&mut FailsAtEnd(&packed), &mut unpacked, &options)),
        Some(Status::Io)
    );
    assert!(unpacked == data[..2 * BLOCK]);
}

#[test]
fn progress_stays_on_the_calling_thread_and_cancels_workers() {
    let spin = unverified_block(&with_pcomp(MODELLED, "pcomp x ; do forever end"), b"");
    let mut options = on(2, &method("10"));
    options.limits.work = u64::MAX;
    for way in 0..2 {
        watch(&mut options, |reports| reports.len() == 4);
        let result = match way {
            0 => unpack_with(&spin.repeat(4), &options).map(drop),
            _ => IncrementalDecompressor::new(&options).push(&spin.repeat(4), &mut []).map(drop),
        };
        assert_eq!(status(result), Some(Status::Cancelled));
    }
    let reports = watch(&mut options, |_| false);
    let packed = pack(&blocks(3 * BLOCK), &options);
    assert_eq!(reports.lock().unwrap().last(), Some(&(3 * BLOCK as u64, packed.len() as u64)));
}

#[test]
fn a_short_block_that_would_grow_is_stored_unchanged() {
    let data = b"\xe8\x01\x02\x03\x00 and \xe8\x01\x02\x03\x00";
    for packed in packed_every_way(data, &method("x0,4ci1,1,1m")) {
        assert_eq!(unpack(&packed).unwrap(), data);
    }
}

#[test]
fn long_pieces_give_the_same_bytes() {
    let (data, options) = (blocks(1_200_000), options(MODELLED));
    let expected = pack(&data, &on(1, &options));
    assert!(packed_every_way(&data, &on(2, &options)).iter().all(|got| *got == expected));
}

#[test]
#[cfg_attr(not(all(target_arch = "x86_64", unix)), ignore = "slow without generated code")]
fn long_pieces_give_the_same_verdicts() {
    // It overspends by 68 million instructions for each 64 KiB, which the code for those earns back.
    let costly = "hcomp a= 5 a*= 171 do a-- b++ b++ b++ a> 0 while";
    let (data, mut options) = (sample(140_000), options(&MODELLED.replace("hcomp", costly)));
    options.engine.jit = true;
    for (limit, verdict) in [(70_000_000, None), (66_000_000, Some(Status::Limit))] {
        options.limits.work = limit;
        for threads in [1, 3] {
            let result = compress(&mut &data[..], &mut Vec::new(), &on(threads, &options));
            assert_eq!(status(result), verdict, "{limit} on {threads}");
        }
    }
}
