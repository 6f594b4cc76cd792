use sha2::Digest;

use super::{AesCtr, Cost, Sha1, Sha256, scrypt};
use crate::error::Status;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn hashes_agree_with_the_crates_at_every_length_and_split() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut sha1, mut sha256) = (Sha1::new(), Sha256::new());
    for length in 0..300 {
        let data: Vec<u8> = (0..length).map(|_| rng.u8(..)).collect();
        for piece in data.chunks(rng.usize(1..150)) {
            sha1.update(piece);
            sha256.update(piece);
        }
        assert_eq!((sha1.size(), sha256.size()), (length, length));
        assert_eq!(sha1.finish()[..], sha1::Sha1::digest(&data)[..]);
        assert_eq!(sha256.finish()[..], sha2::Sha256::digest(&data)[..]);
    }
}

#[test]
fn counter_mode_is_the_block_cipher_on_iv_and_block_number() {
    let mut rng = fastrand::Rng::with_seed(2);
    for key_size in [16, 24, 32] {
        let key: Vec<u8> = (0..key_size).map(|_| rng.u8(..)).collect();
        let iv = rng.u64(..);
        let aes = AesCtr::new(&key, iv.to_be_bytes()).unwrap();
        let key_stream = |position: u128| {
            let mut block = ((u128::from(iv) << 64) | (position / 16)).to_be_bytes();
            aes.encrypt_block(&mut block);
            block[(position % 16) as usize]
        };
        for base in [0, (1 << 32) - 50, (1 << 36) - 50, u64::MAX - 50] {
            for offset in base..=base + 50 {
                let mut data = vec![0xA5; rng.usize(..2) * 1200 + rng.usize(..40)];
                aes.apply(&mut data, offset);
                let positions = u128::from(offset)..;
                assert!(data.iter().zip(positions).all(|(byte, at)| byte ^ 0xA5 == key_stream(at)));
            }
        }
    }
}

/// RFC 7914, section 12, less the vector that needs 1 GiB.
#[test]
fn scrypt_gives_the_published_keys() {
    let derive = |password: &str, salt: &str, n, r, p| {
        hex(&scrypt(password.as_bytes(), salt.as_bytes(), Cost { n, r, p }, 64).unwrap())
    };
    assert_eq!(
        derive("", "", 16, 1, 1),
        "77d6576238657b203b19ca42c18a0497f16b4844e3074ae8dfdffa3fede21442\
         fcd0069ded0948f8326a753a0fc81f17e8d3e0fb2e0d3628cf35e20c38d18906"
    );
    assert_eq!(
        derive("password", "NaCl", 1024, 8, 16),
        "fdbabe1c9d3472007856e7190d01e9fe7c6ad7cbc8237830e77376634b373162\
         2eaf30d92e22a3886ff109279d9830dac727afb94a83ee6d8360cbdfa2cc0640"
    );
    assert_eq!(
        derive("pleaseletmein", "SodiumChloride", 16384, 8, 1),
        "7023bdcb3afd7348461c06cd81fd38ebfda8fbba904f8e3ea9b543f6545da1f2\
         d5432955613f0fcf62d49705242a9af9e61e85dc0d651e40dfcf017b45575887"
    );
}

#[test]
fn impossible_scrypt_costs_are_errors() {
    let status = |n, r, p| scrypt(b"", b"", Cost { n, r, p }, 32).err().map(|error| error.status);
    for (n, r, p) in [(0, 1, 1), (3, 1, 1), (2, 0, 1), (2, 1, 0), (2, 1 << 15, 1 << 15)] {
        assert_eq!(status(n, r, p), Some(Status::InvalidArgument), "{n} {r} {p}");
    }
    for (n, r) in [(1 << 50, 8), (1 << 56, 1), (1 << 63, 1 << 29)] {
        assert_eq!(status(n, r, 1), Some(Status::OutOfMemory), "{n} {r}");
    }
}
