use fastrand::Rng;

use super::compare::{WORD, Word, agreeing, agreeing_plain};
use super::rows::{Row, pushed, pushed_plain};
use crate::engine::{Engine, Meter};
use crate::error::{Error, Result, Status};
use crate::transform::Search;
use crate::vectors::Vectors;

/// Fails once it has been called this many times.
struct Patience(usize);

impl Meter for Patience {
    fn spend(&mut self, _: u64) -> Result<()> {
        self.0 = self.0.checked_sub(1).ok_or(Error::new(Status::Cancelled, "cancelled"))?;
        Ok(())
    }
}

const QUICK: Search =
    Search { min_match: 5, secondary_match: 0, depth_bits: 3, table_bits: 22, lookahead: 0 };
const BEST: Search =
    Search { min_match: 4, secondary_match: 0, depth_bits: 7, table_bits: 32, lookahead: 1 };

fn repeat(output: &mut Vec<u8>, length: usize, offset: usize) {
    for _ in 0..length {
        output.push(output[output.len() - offset]);
    }
}

struct Bits<'a>(&'a [u8], usize);

impl Bits<'_> {
    fn take(&mut self, count: usize) -> Option<usize> {
        (0..count).try_fold(0, |value, place| {
            let bit = self.0.get(self.1 / 8)? >> (self.1 % 8) & 1;
            self.1 += 1;
            Some(value | usize::from(bit) << place)
        })
    }

    fn gamma(&mut self) -> Option<usize> {
        let mut value = 1;
        while self.take(1)? == 1 {
            value = 2 * value + self.take(1)?;
        }
        Some(value)
    }
}

/// Returns `None` at the end of the payload.
fn unpack_code(bits: &mut Bits, low_bits: usize, output: &mut Vec<u8>) -> Option<()> {
    match bits.take(2)? {
        0 => {
            let count = bits.gamma()?;
            assert!(count <= 4096);
            for _ in 0..count {
                output.push(bits.take(8)? as u8);
            }
        }
        tag => {
            let width = 8 * (tag - 1) + bits.take(3)? + low_bits;
            let length = 4 * bits.gamma()? + bits.take(2)?;
            assert!(length <= 49_152);
            repeat(output, length, (1 << width) + bits.take(width)? + 1 - (1 << low_bits));
        }
    }
    Some(())
}

fn decode_packed(payload: &[u8], block_bits: u8) -> Vec<u8> {
    let (mut bits, mut output) = (Bits(payload, 0), Vec::new());
    while unpack_code(&mut bits, block_bits.saturating_sub(4).into(), &mut output).is_some() {}
    output
}

fn decode_bytes(mut payload: &[u8], min_match: u8) -> Vec<u8> {
    let mut output = Vec::new();
    while let Some(&code) = payload.split_off_first() {
        let code = usize::from(code);
        if code < 64 {
            output.extend(payload.split_off(..code + 1).unwrap());
        } else {
            let bytes = payload.split_off(..code / 64 + 1).unwrap();
            let offset = bytes.iter().fold(0, |value, &byte| value << 8 | usize::from(byte)) + 1;
            let length = code % 64 + usize::from(min_match);
            assert!(length > 0);
            repeat(&mut output, length, offset);
        }
    }
    output
}

/// Returns the sizes of the packed and the byte payload.
fn round_trip(data: &[u8], search: Search, block_bits: u8) -> [usize; 2] {
    let [packed, bytes] = [super::packed, super::bytes].map(|encode| {
        let [plain, fast] = [0, 1].map(|engine| {
            let (mut payload, vectors) = (Vec::new(), Vectors::of(Engine::ALL[engine]));
            let mut emit = |piece: &[u8]| {
                payload.extend_from_slice(piece);
                Ok(())
            };
            encode(data, search, block_bits, vectors, &mut emit, &mut Patience(usize::MAX))
                .unwrap();
            payload
        });
        assert!(plain == fast, "the payload depends on the processor");
        fast
    });
    let case = format!("{} bytes, {search:?}, B = {block_bits}", data.len());
    assert!(decode_packed(&packed, block_bits) == data, "packed: {case}");
    assert!(decode_bytes(&bytes, search.min_match) == data, "bytes: {case}");
    [packed.len(), bytes.len()]
}

fn noise(rng: &mut Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| rng.u8(..)).collect()
}

/// Literals from an alphabet of random size, mixed with copies of all lengths.
fn patchwork(rng: &mut Rng, length: usize) -> Vec<u8> {
    let (mut data, top) = (vec![0], u8::MAX >> rng.u32(..8));
    while data.len() < length {
        let (scale, reach) = (1 << rng.u32(..11), data.len().min(1 << rng.u32(..20)));
        let count = rng.usize(..=scale);
        if rng.bool() {
            data.extend((0..count).map(|_| rng.u8(..=top)));
        } else {
            repeat(&mut data, count, rng.usize(1..=reach));
        }
    }
    data.truncate(length);
    data
}

#[test]
fn any_search_round_trips() {
    let mut rng = Rng::with_seed(1);
    for case in 0..800 {
        let scale = 1 << rng.u32(..18);
        let length = if case < 100 { case / 4 } else { rng.usize(..scale) };
        let period = rng.usize(1..300);
        let data = match case % 8 {
            0 => vec![0; length],
            1 => noise(&mut rng, length),
            2 => noise(&mut rng, period).into_iter().cycle().take(length).collect(),
            _ => patchwork(&mut rng, length),
        };
        let mut field = |usual: u8| if rng.u8(..4) == 0 { rng.u8(..) } else { rng.u8(..=usual) };
        let search = Search {
            min_match: field(12),
            secondary_match: field(24),
            depth_bits: field(8),
            table_bits: field(32),
            lookahead: field(2),
        };
        round_trip(&data, search, rng.u8(..=11));
    }
}

#[test]
fn repeats_shrink_and_noise_barely_grows() {
    let noise = noise(&mut Rng::with_seed(2), 200_000);
    for search in [QUICK, BEST] {
        let [packed, bytes] = round_trip(&vec![0; 200_000], search, 4);
        assert!(packed < 50 && bytes < 10_000, "{packed} {bytes}");
        let [packed, bytes] = round_trip(&noise.repeat(2), search, 4);
        assert!(packed < 200_400 && bytes < 216_000, "{packed} {bytes}");
    }
}

#[test]
fn offsets_beyond_16_mib_are_used() {
    let ends = noise(&mut Rng::with_seed(3), 10_000);
    let data = [&ends[..], &vec![0; 1 << 24], &ends].concat();
    for search in [QUICK, BEST] {
        assert!(round_trip(&data, search, 5)[0] < 13_000);
    }
}

#[test]
fn offsets_stay_within_the_decoders_history() {
    let ends = noise(&mut Rng::with_seed(4), 10_000);
    let data = [&ends[..], &vec![0; 1 << 20], &ends].concat();
    for search in [QUICK, BEST] {
        assert!(round_trip(&data, search, 0)[0] > 20_000);
    }
}

#[test]
fn the_meter_and_the_receiver_can_stop_the_work() {
    let data = noise(&mut Rng::with_seed(5), 500_000);
    for search in [QUICK, BEST] {
        for encode in [super::packed, super::bytes] {
            let vectors = Vectors::of(Engine::ALL[1]);
            let stopped = encode(&data, search, 4, vectors, &mut |_| Ok(()), &mut Patience(3));
            assert_eq!(stopped.unwrap_err().status, Status::Cancelled);
            let mut refuse = |_: &[u8]| Err(Error::new(Status::Callback, "refused"));
            let stopped = encode(&data, search, 4, vectors, &mut refuse, &mut Patience(usize::MAX));
            assert_eq!(stopped.unwrap_err().status, Status::Callback);
        }
    }
}

#[test]
fn vector_and_plain_row_updates_agree() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..1000 {
        let (row, entry): (Row, _) = (std::array::from_fn(|_| rng.u32(..)), rng.u32(..));
        assert_eq!(pushed(row, entry), pushed_plain(row, entry));
    }
}

#[test]
fn words_agree_as_far_as_in_plain_code() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..1000 {
        let (a, same): (Word, _) = (std::array::from_fn(|_| rng.u8(..)), rng.usize(..=WORD));
        let b = std::array::from_fn(|at| {
            if at < same { a[at] } else { a[at] ^ rng.u8(u8::from(at == same)..) }
        });
        assert_eq!([agreeing(a, b), agreeing_plain(a, b)], [same; 2]);
    }
}
