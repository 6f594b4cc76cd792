//! AES in the counter mode of encrypted archives: an 8-byte IV, then a big-endian block number.

use aes::cipher::consts::U16;
use aes::cipher::{BlockCipherEncrypt, InnerIvInit, KeyInit, StreamCipher, StreamCipherSeekCore};
use aes::{Aes128Enc, Aes192Enc, Aes256Enc};
use ctr::{Ctr64BE, CtrCore};
use zeroize::ZeroizeOnDrop;

use crate::error::{Error, Result, Status};

const BLOCK: usize = 16;

#[derive(Clone)]
enum Cipher {
    Bits128(Aes128Enc),
    Bits192(Aes192Enc),
    Bits256(Aes256Enc),
}

/// An expanded key, wiped when dropped. It has no position, so threads can share it.
#[derive(Clone)]
pub(crate) struct AesCtr {
    cipher: Cipher,
    iv: [u8; 8],
}

impl AesCtr {
    pub fn new(key: &[u8], iv: [u8; 8]) -> Result<Self> {
        let cipher = match key.len() {
            16 => KeyInit::new_from_slice(key).map(Cipher::Bits128),
            24 => KeyInit::new_from_slice(key).map(Cipher::Bits192),
            _ => KeyInit::new_from_slice(key).map(Cipher::Bits256),
        };
        let cipher = cipher.map_err(|_| {
            let message = format!("an AES key has 16, 24 or 32 bytes, not {}", key.len());
            Error::new(Status::InvalidArgument, message)
        })?;
        Ok(Self { cipher, iv })
    }

    /// The bare block cipher, which does not use the IV.
    pub fn encrypt_block(&self, block: &mut [u8; BLOCK]) {
        match &self.cipher {
            Cipher::Bits128(cipher) => cipher.encrypt_block(block.into()),
            Cipher::Bits192(cipher) => cipher.encrypt_block(block.into()),
            Cipher::Bits256(cipher) => cipher.encrypt_block(block.into()),
        }
    }

    /// Encrypts or decrypts `data`, which lies `offset` bytes into the stream.
    pub fn apply(&self, data: &mut [u8], offset: u64) {
        match &self.cipher {
            Cipher::Bits128(cipher) => self.apply_with(cipher, data, offset),
            Cipher::Bits192(cipher) => self.apply_with(cipher, data, offset),
            Cipher::Bits256(cipher) => self.apply_with(cipher, data, offset),
        }
    }

    fn apply_with<C>(&self, cipher: &C, data: &mut [u8], offset: u64)
    where
        C: BlockCipherEncrypt<BlockSize = U16> + ZeroizeOnDrop,
    {
        let mut first_counter = [0; BLOCK];
        first_counter[..self.iv.len()].copy_from_slice(&self.iv);
        let mut core = CtrCore::inner_iv_init(cipher, &first_counter.into());
        // Block numbers stay below 2^61, so the key stream never runs out.
        core.set_block_pos(offset / BLOCK as u64);
        let mut stream = Ctr64BE::from_core(core);
        stream.apply_keystream(&mut [0; BLOCK][..(offset % BLOCK as u64) as usize]);
        stream.apply_keystream(data);
    }
}
