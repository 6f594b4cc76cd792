//! The block header: the sizes of both virtual machines, the components, and the HCOMP program.

use crate::error::{Error, Result};

/// One predictor of a model. Inputs are indexes of earlier components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Component {
    Const { value: u8 },
    Cm { bits: u8, limit: u8 },
    Icm { bits: u8 },
    Match { index_bits: u8, buffer_bits: u8 },
    Avg { first: u8, second: u8, weight: u8 },
    Mix2 { bits: u8, first: u8, second: u8, rate: u8, mask: u8 },
    Mix { bits: u8, first: u8, count: u8, rate: u8, mask: u8 },
    Isse { bits: u8, input: u8 },
    Sse { bits: u8, input: u8, start: u8, limit: u8 },
}

impl Component {
    /// The name and the number of arguments of each type, from type 1 on.
    pub const TYPES: [(&str, usize); 9] = [
        ("const", 1),
        ("cm", 2),
        ("icm", 1),
        ("match", 2),
        ("avg", 3),
        ("mix2", 5),
        ("mix", 5),
        ("isse", 2),
        ("sse", 4),
    ];

    /// Reads a type byte and its arguments from the front of `bytes`, and returns the rest too.
    pub fn parse(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let component = match *bytes {
            [1, value, ..] => Self::Const { value },
            [2, bits, limit, ..] => Self::Cm { bits, limit },
            [3, bits, ..] => Self::Icm { bits },
            [4, index_bits, buffer_bits, ..] => Self::Match { index_bits, buffer_bits },
            [5, first, second, weight, ..] => Self::Avg { first, second, weight },
            [6, bits, first, second, rate, mask, ..] => {
                Self::Mix2 { bits, first, second, rate, mask }
            }
            [7, bits, first, count, rate, mask, ..] => Self::Mix { bits, first, count, rate, mask },
            [8, bits, input, ..] => Self::Isse { bits, input },
            [9, bits, input, start, limit, ..] => Self::Sse { bits, input, start, limit },
            _ => return None,
        };
        let (_, arguments) = Self::TYPES[usize::from(bytes[0]) - 1];
        Some((component, &bytes[1 + arguments..]))
    }

    /// Appends the type byte and the arguments.
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Const { value } => out.extend([1, value]),
            Self::Cm { bits, limit } => out.extend([2, bits, limit]),
            Self::Icm { bits } => out.extend([3, bits]),
            Self::Match { index_bits, buffer_bits } => out.extend([4, index_bits, buffer_bits]),
            Self::Avg { first, second, weight } => out.extend([5, first, second, weight]),
            Self::Mix2 { bits, first, second, rate, mask } => {
                out.extend([6, bits, first, second, rate, mask])
            }
            Self::Mix { bits, first, count, rate, mask } => {
                out.extend([7, bits, first, count, rate, mask])
            }
            Self::Isse { bits, input } => out.extend([8, bits, input]),
            Self::Sse { bits, input, start, limit } => out.extend([9, bits, input, start, limit]),
        }
    }

    /// Says what is wrong with this component at position `index` of a model, if anything.
    pub fn fault(self, index: usize) -> Option<&'static str> {
        let (bits, last_input) = match self {
            Self::Icm { bits } | Self::Isse { bits, .. } if bits > 26 => {
                return Some("its size is above 26 bits");
            }
            Self::Mix { count: 0, .. } => return Some("it has no inputs"),
            Self::Sse { start, limit, .. } if u32::from(start) > u32::from(limit) * 4 => {
                return Some("its start is above 4 times its limit");
            }
            Self::Const { .. } => (0, None),
            Self::Cm { bits, .. } | Self::Icm { bits } => (bits, None),
            Self::Match { index_bits, buffer_bits } => (index_bits.max(buffer_bits), None),
            Self::Avg { first, second, .. } => (0, Some(first.max(second))),
            Self::Mix2 { bits, first, second, .. } => (bits, Some(first.max(second))),
            Self::Mix { bits, first, count, .. } => (bits, Some(first.saturating_add(count - 1))),
            Self::Isse { bits, input } | Self::Sse { bits, input, .. } => (bits, Some(input)),
        };
        if bits > 32 {
            Some("its size is above 32 bits")
        } else if last_input.is_some_and(|input| usize::from(input) >= index) {
            Some("an input is not an earlier component")
        } else {
            None
        }
    }

    fn memory(self) -> u64 {
        match self {
            Self::Const { .. } | Self::Avg { .. } => 0,
            Self::Cm { bits, .. } => 4 << bits,
            Self::Icm { bits } => (64 << bits) + 1024,
            Self::Match { index_bits, buffer_bits } => (4 << index_bits) + (1 << buffer_bits),
            Self::Mix2 { bits, .. } => 2 << bits,
            Self::Mix { bits, count, .. } => (4 * u64::from(count)) << bits,
            Self::Isse { bits, .. } => (64 << bits) + 2048,
            Self::Sse { bits, .. } => 128 << bits,
        }
    }
}

/// The log2 sizes of a virtual machine's arrays H and M, each at most 32.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct MachineSize {
    pub h_bits: u8,
    pub m_bits: u8,
}

impl MachineSize {
    pub fn memory(self) -> u64 {
        (4 << self.h_bits) + (1 << self.m_bits)
    }
}

/// A valid block header. Only [`BlockHeader::parse`] makes one, so the engines can trust it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BlockHeader {
    bytes: Vec<u8>,
    components: Vec<Component>,
    hcomp_start: usize,
}

impl BlockHeader {
    /// Takes the header as a stream stores it, from its two length bytes to the 0 after HCOMP.
    pub fn parse(bytes: Vec<u8>) -> Result<Self> {
        let bad = |why: &str| Error::corrupt(format!("bad block header: {why}"));
        let [low, high, hh, hm, ph, pm, count, ref rest @ ..] = bytes[..] else {
            return Err(bad("it is too short"));
        };
        if usize::from(u16::from_le_bytes([low, high])) + 2 != bytes.len() {
            return Err(bad("its length is not the stated one"));
        }
        if hh.max(hm).max(ph).max(pm) > 32 {
            return Err(bad("hh, hm, ph or pm is above 32"));
        }
        let mut rest = rest;
        let mut components = Vec::new();
        components.try_reserve_exact(count.into())?;
        for index in 0..usize::from(count) {
            let Some((component, after)) = Component::parse(rest) else {
                return Err(bad(&format!("component {index} is cut short or of no known type")));
            };
            if let Some(fault) = component.fault(index) {
                return Err(bad(&format!("component {index}: {fault}")));
            }
            components.push(component);
            rest = after;
        }
        match rest {
            [0, .., 0] => Ok(Self { hcomp_start: bytes.len() - rest.len() + 1, components, bytes }),
            _ => Err(bad("the components or HCOMP do not end with a 0 byte")),
        }
    }

    /// The bytes that [`BlockHeader::parse`] took.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// The context program, with its closing 0 byte.
    pub fn hcomp(&self) -> &[u8] {
        &self.bytes[self.hcomp_start..]
    }

    pub fn hcomp_size(&self) -> MachineSize {
        MachineSize { h_bits: self.bytes[2], m_bits: self.bytes[3] }
    }

    pub fn pcomp_size(&self) -> MachineSize {
        MachineSize { h_bits: self.bytes[4], m_bits: self.bytes[5] }
    }

    /// The bytes that decoding needs, by specification section 7.
    pub fn memory(&self) -> u64 {
        let tables: u64 = self.components.iter().map(|component| component.memory()).sum();
        self.hcomp_size().memory() + self.pcomp_size().memory() + tables
    }
}
