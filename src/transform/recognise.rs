//! Chooses a native inverse for a post-processor program that we know.

use sha2::{Digest, Sha256};

use super::bwt::Bwt;
use super::e8e9::{After, Alone};
use super::inverse::Inverse;
use super::known::{Kind, MIN_MATCH_AT, PROGRAMS};
use super::lz77::{ByteCodes, Lz77, PackedCodes, Window};
use super::lzp::{self, LzpCodes};
use crate::error::Result;
use crate::format::MachineSize;

/// The sizes of M that writers use. The virtual machine takes any other.
const USUAL_M_BITS: std::ops::RangeInclusive<u8> = 8..=31;

/// `None` leaves the program to the virtual machine. `spare` is an earlier block's window.
pub(crate) fn native_inverse(
    program: &[u8],
    size: MachineSize,
    spare: Option<Window>,
) -> Result<Option<Box<dyn Inverse>>> {
    let Some((kind, e8e9, min_match)) = identify(program) else { return Ok(None) };
    let window = || Window::new(size.m_bits, !e8e9, spare);
    // The LZ77 programs may use `*d` as a register, which needs an H of one cell.
    let suits_lz77 = size.h_bits == 0 && USUAL_M_BITS.contains(&size.m_bits);
    let inverse: Box<dyn Inverse> = match kind {
        Kind::Plain if size == MachineSize::default() => return Ok(Some(Box::<Alone>::default())),
        Kind::Packed(low_bits) if suits_lz77 => {
            Box::new(Lz77 { codes: PackedCodes::new(low_bits), window: window()? })
        }
        Kind::Bytes if suits_lz77 && min_match > 0 => {
            Box::new(Lz77 { codes: ByteCodes::new(min_match), window: window()? })
        }
        Kind::Lzp if size.h_bits == lzp::TABLE_BITS && USUAL_M_BITS.contains(&size.m_bits) => {
            Box::new(Lz77 { codes: LzpCodes::new()?, window: window()? })
        }
        Kind::SmallBwt | Kind::LargeBwt => Box::new(Bwt::new(size, kind == Kind::LargeBwt)?),
        _ => return Ok(None),
    };
    Ok(Some(if e8e9 { Box::new(After::new(inverse)) } else { inverse }))
}

/// The coding, whether E8E9 follows, and byte LZ77's minimum match.
fn identify(program: &[u8]) -> Option<(Kind, bool, u8)> {
    let operand = MIN_MATCH_AT.iter().find(|(length, _)| *length == program.len());
    let (hasher, min_match) = match operand {
        Some(&(_, at)) => {
            let before = Sha256::new_with_prefix(&program[..at]);
            (before.chain_update([0]).chain_update(&program[at + 1..]), program[at])
        }
        None => (Sha256::new_with_prefix(program), 0),
    };
    let digest: [u8; 32] = hasher.finalize().into();
    let hex = digest.map(|byte| [byte >> 4, byte & 15].map(|n| b"0123456789abcdef"[n as usize]));
    let &(_, kind, e8e9) =
        PROGRAMS.iter().find(|(known, ..)| known.as_bytes() == hex.as_flattened())?;
    (operand.is_some() == (kind == Kind::Bytes)).then_some((kind, e8e9, min_match))
}
