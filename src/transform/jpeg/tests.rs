use fastrand::Rng;

use super::unpack;
use crate::testing::Unmetered;
use crate::testing::jpeg::{Picture, SAMPLINGS, restores};

/// How many bytes become coefficients. Whatever does must come back.
fn scan_bytes(data: &[u8]) -> usize {
    let Some(file) = unpack(data, &mut Unmetered).unwrap() else { return 0 };
    assert!(restores(&file.payload, data));
    file.scan_bytes
}

/// A grey picture one block high. DC has the code 0 for no change; the AC codes have two bits.
fn by_hand(blocks: u16, ac_symbols: [u8; 4], scan: &[u8]) -> Vec<u8> {
    let [high, low] = (blocks * 8).to_be_bytes();
    let frame = [255, 0xd8, 255, 0xc0, 0, 11, 8, 0, 8, high, low, 1, 1, 0x11, 0];
    let dc = [&[255, 0xc4, 0, 20, 0x00, 1][..], &[0; 15], &[0]].concat();
    let ac = [&[255, 0xc4, 0, 23, 0x10, 0, 4][..], &[0; 14], &ac_symbols].concat();
    [&frame[..], &dc, &ac, &[255, 0xda, 0, 8, 1, 1, 0, 0, 63, 0], scan, &[255, 0xd9]].concat()
}

#[test]
fn every_scan_of_a_generated_picture_is_unpacked_and_restored() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let picture = Picture::random(rng, 70);
        let file = picture.write(rng);
        assert_eq!(scan_bytes(&file.bytes), file.scan_bytes, "seed {seed}: {picture:?}");
    }
}

#[test]
fn appended_pictures_and_long_trailers_are_kept() {
    let rng = &mut Rng::with_seed(1);
    let first = Picture { interval: 2, ..Picture::plain(40, 40) }.write(rng);
    let second = Picture { trailing_bytes: 140_000, ..Picture::plain(33, 17) }.write(rng);
    let both = [first.bytes, second.bytes].concat();
    assert_eq!(scan_bytes(&both), first.scan_bytes + second.scan_bytes);
}

#[test]
fn a_scan_is_unpacked_only_if_it_is_whole() {
    let picture = Picture { interval: 2, ..Picture::plain(40, 20) };
    let file = picture.write(&mut Rng::with_seed(2));
    let scan_end = file.bytes.len() - 2;
    for length in 0..file.bytes.len() {
        let expected = if length < scan_end { 0 } else { file.scan_bytes };
        assert_eq!(scan_bytes(&file.bytes[..length]), expected, "{length}");
    }
}

#[test]
fn a_progressive_scan_is_left_alone() {
    let picture = Picture { progressive: true, ..Picture::plain(40, 40) };
    assert_eq!(scan_bytes(&picture.write(&mut Rng::with_seed(3)).bytes), 0);
}

#[test]
fn codes_that_the_inverse_would_not_choose_are_refused() {
    let symbols = [0x00, 0xf0, 0x01, 0x10];
    let accepts = |symbols, scan: &[u8]| scan_bytes(&by_hand(1, symbols, scan)) > 0;
    #[expect(clippy::unusual_byte_groupings, reason = "each group is a code")]
    {
        assert!(accepts(symbols, &[0b0_01_10_1_00]), "16 zeros, a value and the end");
        assert!(!accepts(symbols, &[0b0_01_00_111]), "needless zeros before the end");
        assert!(!accepts(symbols, &[0b0_11_00_111]), "zeros without a value");
        assert!(!accepts(symbols, &[0b0_01_01_01_0, 0b1_10_1_00_11]), "a value beyond the block");
        assert!(!accepts([0x00, 0x00, 0x01, 0x10], &[0b0_01_11111]), "a second code for a symbol");
    }
}

#[test]
fn a_wrong_restart_marker_is_refused() {
    let mut file = Picture { interval: 1, ..Picture::plain(40, 8) }.write(&mut Rng::with_seed(4));
    let second = file.bytes.windows(2).rposition(|pair| pair == [255, 0xd1]).unwrap();
    file.bytes[second + 1] = 0xd2;
    assert_eq!(scan_bytes(&file.bytes), 0);
}

#[test]
fn odd_padding_is_kept_as_far_as_a_record_can_hold_it() {
    let rng = &mut Rng::with_seed(5);
    for (rows, fits) in [(16, true), (17, false)] {
        let (sampling, plain) = (SAMPLINGS[0], Picture::plain(8000, 8 * rows));
        let file =
            Picture { sampling, interval: 1, odd_padding: true, depth: 0, ..plain }.write(rng);
        assert_eq!(scan_bytes(&file.bytes), if fits { file.scan_bytes } else { 0 });
    }
}

#[test]
fn memory_follows_the_data_and_not_the_header() {
    let mut data = by_hand(1, [0x00, 0xf0, 0x01, 0x10], &[0; 3000]);
    data[7..11].fill(255);
    assert_eq!(scan_bytes(&data), 0);

    // Each block is 12 bits, and would be 17 tokens.
    let scan = [0b0010_1011, 0b0100_0101, 0b0110_1000].repeat(1000);
    assert!(scan_bytes(&by_hand(2, [0x00, 0xf0, 0xd1, 0x10], &scan)) > 0);
    assert_eq!(scan_bytes(&by_hand(2000, [0x00, 0xf0, 0xd1, 0x10], &scan)), 0);
}
