//! Undoes the Huffman coding of baseline JPEG, so that a model sees coefficients.
//!
//! The file is searched for tables and scans wherever they lie, which finds thumbnails and appended
//! pictures too. Everything else is copied, as is a scan that would not be coded back to the same
//! bits. `payload.rs` describes the result, and `inverse.zpaql` turns it back into the file.

mod bits;
mod frame;
mod huffman;
mod markers;
mod payload;
mod scan;
#[cfg(test)]
mod tests;

pub(crate) use self::markers::unpack;

/// A file with its scans as coefficients.
#[derive(Default)]
pub(crate) struct Unpacked {
    pub payload: Vec<u8>,
    /// How many of the file's bytes became coefficients.
    pub scan_bytes: usize,
    /// About how many of those are not zero.
    pub detail: usize,
    /// The most blocks that lie between a block and its furthest neighbour.
    pub reach: u32,
}

/// The post-processor, whose ph and pm must be 15 and 12.
pub(crate) fn inverse_source() -> String {
    with_readers(include_str!("inverse.zpaql")).replace("{flush}", include_str!("flush.zpaql"))
}

/// Fills in the code that every program which follows the payload needs.
pub(crate) fn with_readers(program: &str) -> String {
    program
        .replace("{logarithms}", include_str!("logarithms.zpaql"))
        .replace("{read record}", include_str!("read_record.zpaql"))
        .replace("{read token}", include_str!("read_token.zpaql"))
}
