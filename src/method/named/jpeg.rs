//! The `jpeg` model, for files that are largely baseline JPEG scans.

#[cfg(test)]
mod tests;

use super::Candidate;
use crate::engine::Meter;
use crate::error::Result;
use crate::transform::jpeg::{self, Unpacked};

/// In a smaller or a blank picture, the two programs cost more than they save.
const MIN_DETAIL: usize = 20_000;
/// A general model is better at the rest, so there must not be too much of it.
const MAX_SIZE_PER_SCAN_BYTE: usize = 4;

/// The upper half of H holds the latest blocks, at 2^8 words each. Beyond the largest size, which
/// suits pictures 43,000 pixels wide, the model loses sight of the row above.
const H_BITS: std::ops::RangeInclusive<u32> = 16..=23;

pub(super) fn candidate(data: &[u8], meter: &mut dyn Meter) -> Result<Option<Candidate>> {
    let pays = |file: &Unpacked| {
        file.detail >= MIN_DETAIL && file.scan_bytes >= data.len() / MAX_SIZE_PER_SCAN_BYTE
    };
    Ok(jpeg::unpack(data, meter)?.filter(pays).map(with_model))
}

fn with_model(file: Unpacked) -> Candidate {
    let ring_bits = (file.reach + 1).next_power_of_two().ilog2();
    let h_bits = (ring_bits + 8 + 1).clamp(*H_BITS.start(), *H_BITS.end());
    let model = include_str!("jpeg.zpaql");
    let model = jpeg::with_readers(model).replace("{bits}", &h_bits.to_string());
    let config = format!("{model}pcomp jpeg ;\n{}end\n", jpeg::inverse_source());
    Candidate { config, payload: file.payload }
}
