//! SHA-1 and SHA-256 whose state is plain data, so that C callers can hold it and copy it.

pub(crate) type Sha1 = Sha<[u32; 5]>;
pub(crate) type Sha256 = Sha<[u32; 8]>;
pub(crate) type Sha1Digest = [u8; 20];

const BLOCK: usize = 64;

/// The words that a hash carries from block to block. Their number tells the two hashes apart.
pub(crate) trait ShaState: Copy + AsRef<[u32]> {
    type Digest: Default + AsMut<[u8]>;
    const INITIAL: Self;
    fn compress(&mut self, blocks: &[[u8; BLOCK]]);
}

impl ShaState for [u32; 5] {
    type Digest = Sha1Digest;
    const INITIAL: Self = [0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0];

    fn compress(&mut self, blocks: &[[u8; BLOCK]]) {
        sha1::block_api::compress(self, blocks);
    }
}

impl ShaState for [u32; 8] {
    type Digest = [u8; 32];
    const INITIAL: Self = [
        0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB,
        0x5BE0CD19,
    ];

    fn compress(&mut self, blocks: &[[u8; BLOCK]]) {
        sha2::block_api::compress256(self, blocks);
    }
}

/// Every bit pattern is safe to use.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Sha<S> {
    size: u64,
    state: S,
    partial: [u8; BLOCK],
}

impl<S: ShaState> Sha<S> {
    pub fn new() -> Self {
        Self { size: 0, state: S::INITIAL, partial: [0; BLOCK] }
    }

    pub fn update(&mut self, mut data: &[u8]) {
        let held = self.held();
        self.size = self.size.wrapping_add(data.len() as u64);
        if held > 0 {
            let (head, rest) = data.split_at(data.len().min(BLOCK - held));
            self.partial[held..held + head.len()].copy_from_slice(head);
            if held + head.len() < BLOCK {
                return;
            }
            self.state.compress(std::slice::from_ref(&self.partial));
            data = rest;
        }
        let (blocks, tail) = data.as_chunks();
        self.state.compress(blocks);
        self.partial[..tail.len()].copy_from_slice(tail);
    }

    /// The number of bytes hashed.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Returns the digest and starts afresh.
    pub fn finish(&mut self) -> S::Digest {
        let bits = self.size.wrapping_mul(8).to_be_bytes();
        self.update(&[0x80]);
        self.update(&[0; BLOCK][..(2 * BLOCK - bits.len() - self.held()) % BLOCK]);
        self.update(&bits);
        let mut digest = S::Digest::default();
        for (bytes, word) in digest.as_mut().as_chunks_mut().0.iter_mut().zip(self.state.as_ref()) {
            *bytes = word.to_be_bytes();
        }
        *self = Self::new();
        digest
    }

    fn held(&self) -> usize {
        (self.size % BLOCK as u64) as usize
    }
}
