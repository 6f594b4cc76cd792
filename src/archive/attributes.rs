//! The attributes of an entry.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attributes {
    None,
    /// `st_mode`, with the bits of the file's type.
    Unix(u16),
    Windows(u32),
}

impl Attributes {
    /// Ignores what follows the known fields: zpaqfranz keeps hashes there.
    pub fn parse(bytes: &[u8]) -> Self {
        match *bytes {
            [b'u', low, high, ..] => Self::Unix(u16::from_le_bytes([low, high])),
            [b'w', a, b, c, d, ..] => Self::Windows(u32::from_le_bytes([a, b, c, d])),
            _ => Self::None,
        }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let length = match self {
            Self::None => 0,
            Self::Unix(_) => 3,
            Self::Windows(_) => 5,
        };
        self.padded()[..length].to_vec()
    }

    /// The stored form, filled up with zeros.
    pub fn padded(self) -> [u8; 5] {
        let (kind, value) = match self {
            Self::None => (0, 0),
            Self::Unix(mode) => (b'u', mode.into()),
            Self::Windows(bits) => (b'w', bits),
        };
        let [a, b, c, d] = value.to_le_bytes();
        [kind, a, b, c, d]
    }
}
