//! Reads the bits between two markers, without the zero that is stuffed after each 255.

pub(super) struct Bits<'a> {
    data: &'a [u8],
    /// The next byte to load.
    position: usize,
    /// The next bits, from the top down.
    window: u64,
    count: u32,
}

impl<'a> Bits<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        Self { data, position: 0, window: 0, count: 0 }
    }

    /// The next 16 bits, or zeros where a marker or the end comes first. 32 bits can then be taken.
    #[inline]
    pub fn peek(&mut self) -> u32 {
        if self.count < 32 {
            self.load();
        }
        (self.window >> 48) as u32
    }

    fn load(&mut self) {
        while self.count <= 56 {
            let (byte, length) = match self.data[self.position..] {
                [255, 0, ..] => (255, 2),
                [] | [255, ..] => return,
                [byte, ..] => (byte, 1),
            };
            self.window |= u64::from(byte) << (56 - self.count);
            self.count += 8;
            self.position += length;
        }
    }

    #[inline]
    pub fn take(&mut self, count: u32) -> Option<u32> {
        self.count = self.count.checked_sub(count)?;
        let bits = (self.window >> 32 >> (32 - count)) as u32;
        self.window <<= count;
        Some(bits)
    }

    /// Gives the bits that pad the last byte, flipped so that the usual ones are 0, and what follows.
    pub fn finish(mut self) -> Option<(u32, &'a [u8])> {
        let count = self.count % 8;
        let padding = self.take(count)? ^ ((1 << count) - 1);
        for _ in 0..self.count / 8 {
            self.position -= if self.data[..self.position].ends_with(&[255, 0]) { 2 } else { 1 };
        }
        Some((padding, &self.data[self.position..]))
    }
}
