//! Reads the headers of BMP, PPM and PGM files. Only the layout of the pixels matters here: the
//! header itself is compressed as it is.

use super::Layout;

/// This keeps the rows that a decoder remembers within 16 MiB.
const MAX_WIDTH: usize = 1 << 17;
const BMP_FILE_HEADER: usize = 14;

/// The layout that `data` announces. The pixels need not be there.
pub(super) fn parse(data: &[u8]) -> Option<Layout> {
    let layout = match data {
        [b'B', b'M', ..] => bmp(data),
        [b'P', b'5', ..] => netpbm(data, 1),
        [b'P', b'6', ..] => netpbm(data, 3),
        _ => None,
    };
    layout.filter(|layout| (1..=MAX_WIDTH).contains(&layout.width) && layout.rows > 0)
}

fn bmp(data: &[u8]) -> Option<Layout> {
    let short = |at: usize| Some(usize::from(u16::from_le_bytes(*data.get(at..)?.first_chunk()?)));
    let long = |at: usize| Some(u32::from_le_bytes(*data.get(at..)?.first_chunk()?));
    let (start, header_size) = (long(10)? as usize, long(14)? as usize);
    let (width, rows, planes, bits, palette_entry) = match header_size {
        12 => (short(18)?, short(20)?, short(22)?, short(24)?, 3),
        // Not run-length coded. A negative height puts the top row first.
        40..=124 if long(30)? == 0 => {
            let rows = long(22)?.cast_signed().unsigned_abs();
            (long(18)? as usize, rows as usize, short(26)?, short(28)?, 4)
        }
        _ => return None,
    };
    let palette_start = BMP_FILE_HEADER + header_size;
    if planes != 1 || !matches!(bits, 8 | 24) || start < palette_start {
        return None;
    }
    let colours = bits / 8;
    let palette = &data[palette_start.min(data.len())..start.min(data.len())];
    let indexed = colours == 1 && !is_grey_ramp(palette, palette_entry);
    let padding = width.wrapping_mul(colours).wrapping_neg() % 4;
    Some(Layout { start, width, rows, colours, padding, indexed })
}

/// Whether indexes into the palette can be taken as levels of brightness.
fn is_grey_ramp(palette: &[u8], entry_size: usize) -> bool {
    let entries = || palette.chunks_exact(entry_size).take(256);
    let levels = || entries().map(|entry| entry[0]);
    entries().all(|entry| entry[0] == entry[1] && entry[1] == entry[2])
        && (levels().is_sorted() || levels().is_sorted_by(|a, b| a >= b))
}

fn netpbm(data: &[u8], colours: usize) -> Option<Layout> {
    let mut rest = &data[2..];
    let (width, rows, brightest) = (number(&mut rest)?, number(&mut rest)?, number(&mut rest)?);
    skip_comment(&mut rest);
    // Larger samples take two bytes.
    if !(1..=255).contains(&brightest) || !rest.split_off_first()?.is_ascii_whitespace() {
        return None;
    }
    let start = data.len() - rest.len();
    Some(Layout { start, width, rows, colours, padding: 0, indexed: false })
}

/// A decimal number after white space and comments.
fn number(rest: &mut &[u8]) -> Option<usize> {
    while rest.first().is_some_and(|&byte| byte == b'#' || byte.is_ascii_whitespace()) {
        skip_comment(rest);
        *rest = rest.trim_ascii_start();
    }
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let number: u32 = str::from_utf8(rest.split_off(..digits)?).ok()?.parse().ok()?;
    Some(number as usize)
}

/// Stops at the end of the line.
fn skip_comment(rest: &mut &[u8]) {
    if rest.first() == Some(&b'#') {
        *rest = &rest[memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())..];
    }
}
