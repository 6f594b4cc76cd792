//! SHA-1 whose state is plain data, so that C callers can hold it and copy it.

use sha1::block_api::compress;

pub(crate) type Sha1Digest = [u8; 20];

const BLOCK: usize = 64;

/// Every bit pattern is safe to use.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Sha1 {
    size: u64,
    state: [u32; 5],
    partial: [u8; BLOCK],
}

impl Sha1 {
    pub fn new() -> Self {
        let state = [0x6745_2301, 0xEFCD_AB89, 0x98BA_DCFE, 0x1032_5476, 0xC3D2_E1F0];
        Self { size: 0, state, partial: [0; BLOCK] }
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
            compress(&mut self.state, &[self.partial]);
            data = rest;
        }
        let (blocks, tail) = data.as_chunks();
        compress(&mut self.state, blocks);
        self.partial[..tail.len()].copy_from_slice(tail);
    }

    /// The number of bytes hashed.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Returns the digest and starts afresh.
    pub fn finish(&mut self) -> Sha1Digest {
        let bits = self.size.wrapping_mul(8).to_be_bytes();
        self.update(&[0x80]);
        self.update(&[0; BLOCK][..(2 * BLOCK - bits.len() - self.held()) % BLOCK]);
        self.update(&bits);
        let mut digest = [0; 20];
        for (bytes, word) in digest.as_chunks_mut().0.iter_mut().zip(self.state) {
            *bytes = word.to_be_bytes();
        }
        *self = Self::new();
        digest
    }

    fn held(&self) -> usize {
        (self.size % BLOCK as u64) as usize
    }
}

#[cfg(test)]
mod tests {
    use sha1::Digest;

    use super::Sha1;

    #[test]
    fn agrees_with_the_crate_at_every_length_and_split() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut ours = Sha1::new();
        for length in 0..300 {
            let data: Vec<u8> = (0..length).map(|_| rng.u8(..)).collect();
            data.chunks(rng.usize(1..150)).for_each(|piece| ours.update(piece));
            assert_eq!(ours.size(), length);
            assert_eq!(ours.finish()[..], sha1::Sha1::digest(&data)[..]);
        }
    }
}
