//! The memory and output limits.

use super::methods::method;
use super::*;
use crate::stream::{Decompresser, compress_block};

fn with_memory(bytes: u64, mut options: Options) -> Options {
    options.limits.memory = Some(bytes);
    options
}

#[test]
fn a_header_is_held_against_the_memory_limit() {
    let config = "comp 0 0 0 20 1 0 cm 18 32 hcomp halt end";
    let (packed, needed) = (unverified_block(config, b"data"), (2 << 20) + 9);
    assert_eq!(unpack_with(&packed, &with_memory(needed, Options::default())).unwrap(), b"data");
    let tight = with_memory(needed - 1, Options::default());
    assert_exceeds(unpack_with(&packed, &tight), "memory limit of 2097160");

    // Listing allocates no tables.
    let (mut lister, source) = (Decompresser::new(&tight), &mut &packed[..]);
    assert!(lister.find_block(source).unwrap().unwrap() >= needed);
    lister.find_filename(source).unwrap();
    lister.read_comment(source).unwrap();
    lister.read_segment_end(source).unwrap();
}

#[test]
fn by_default_a_model_larger_than_the_machine_is_refused() {
    let config = "comp 0 0 0 0 2 0 const 0 1 mix 8 0 1 0 0 hcomp halt end";
    let mut packed = unverified_block(config, b"");
    let mut header = vec![0, 0, 0, 0, 0, 0, 255];
    header.extend([[1, 0]].iter().cycle().take(200).flatten());
    header.extend([[7, 32, 0, 200, 0, 0]].iter().cycle().take(55).flatten());
    header.extend([0, 56, 0]);
    let length = header.len() as u16 - 2;
    header[..2].copy_from_slice(&length.to_le_bytes());
    packed.splice(5..7 + usize::from(packed[5]), header);
    assert_exceeds(unpack(&packed), "all that the machine has");
}

#[test]
fn compression_counts_blocks_finders_suffix_arrays_and_models() {
    let data = sample(200_000);
    for (text, too_little) in
        [("1", 500_000), ("2", 2_000_000), ("x0,3", 1_100_000), ("4", 2_000_000)]
    {
        let tight = with_memory(too_little, method(text));
        let mut packed = Vec::new();
        assert_exceeds(compress(&mut &data[..], &mut packed, &tight), "memory limit");
        assert_exceeds(compress_block(&data, &mut packed, &tight), "memory limit");
        assert!(packed.is_empty());
    }
    assert!(pack(&data, &with_memory(1_200_009, method("x0,3"))).starts_with(b"7kSt"));

    // The block buffer stops growing at the limit.
    let mut source = Trickle { data: &data, most: 1000 };
    let tight = with_memory(50_000, method("0"));
    assert_exceeds(compress(&mut source, &mut Vec::new(), &tight), "memory limit");
    assert_eq!(data.len() - source.data.len(), 50_001);

    let level = Options { model: ModelChoice::Level(2), ..Options::default() };
    let result = compress(&mut &data[..], &mut Vec::new(), &with_memory(1 << 20, level));
    assert_exceeds(result, "memory limit");
}

#[test]
fn native_inverses_count_against_the_memory_limit() {
    for (text, needed) in [("x0,1,4,0,3,16", 1 << 20), ("x0,3c0", 5 << 20)] {
        let packed = pack(&sample(5000), &method(text));
        assert_exceeds(unpack_with(&packed, &with_memory(needed, Options::default())), "memory");
        assert!(unpack_with(&packed, &with_memory(2 * needed, Options::default())).is_ok());
    }
}

#[test]
fn output_stops_exactly_at_its_limit_in_both_directions() {
    let data = sample(70_000);
    for mut options in every_kind().into_iter().chain(["0", "1", "x0,3c0"].map(method)) {
        let packed = pack(&data, &options);
        for (input, whole, run) in [
            (&data, &packed, compress as fn(&mut dyn Source, &mut dyn Sink, &Options) -> _),
            (&packed, &data, decompress),
        ] {
            for limit in [0, 20, whole.len() - 1, whole.len()] {
                options.limits.output = limit as u64;
                let mut output = Vec::new();
                let result = run(&mut &input[..], &mut output, &options);
                assert!(output == whole[..limit]);
                match limit < whole.len() {
                    true => assert_exceeds(result, &format!("output limit of {limit} bytes")),
                    false => result.unwrap(),
                }
            }
        }
    }
}
