//! Finds the tables and scans in a file. The tables here are always those that the inverse has.

use super::Unpacked;
use super::frame::Frame;
use super::huffman::Codes;
use super::payload::{self, Record};
use super::scan::Scan;
use crate::engine::Meter;
use crate::error::Result;
use crate::format::append;

const BASELINE_FRAME: u8 = 0xc0;
const EXTENDED_FRAME: u8 = 0xc1;
const HUFFMAN_TABLES: u8 = 0xc4;
const START_OF_IMAGE: u8 = 0xd8;
const START_OF_SCAN: u8 = 0xda;
const QUANTISATION_TABLES: u8 = 0xdb;
const RESTART_INTERVAL: u8 = 0xdd;
const FIRST_METADATA: u8 = 0xe0;
const LAST_METADATA: u8 = 0xef;

/// A flat picture makes four tokens of each byte. Only contrived codes make many more.
const MAX_GROWTH: usize = 6;

/// `None` unless `data` starts as a JPEG does and has a scan that can be unpacked.
pub(crate) fn unpack(data: &[u8], meter: &mut dyn Meter) -> Result<Option<Unpacked>> {
    if !data.starts_with(&[255, START_OF_IMAGE, 255]) {
        return Ok(None);
    }
    let mut file = File {
        data,
        written: 0,
        out: Unpacked::default(),
        tokens: Vec::new(),
        picture: Picture::default(),
        outer: None,
        codes: Default::default(),
    };
    let mut position = 0;
    while let Some(offset) = memchr::memchr(255, &data[position..]) {
        position = file.visit(position + offset + 1, meter)?.max(file.written);
    }
    if file.out.scan_bytes == 0 {
        return Ok(None);
    }
    file.copy_up_to(data.len())?;
    Ok(Some(file.out))
}

#[derive(Clone, Copy, Default)]
struct Picture<'a> {
    frame: Option<Frame<'a>>,
    interval: u16,
}

struct File<'a> {
    data: &'a [u8],
    /// The payload stands for this much of the data.
    written: usize,
    out: Unpacked,
    tokens: Vec<u8>,
    picture: Picture<'a>,
    /// Inside metadata, which may hold a thumbnail: where that ends, and the picture that then goes on.
    outer: Option<(usize, Picture<'a>)>,
    codes: [Option<Codes<'a>>; 8],
}

impl<'a> File<'a> {
    /// Acts on the marker whose second byte is at `at`, and returns where to search on. Segments are
    /// not skipped, since thumbnails lie inside them.
    fn visit(&mut self, at: usize, meter: &mut dyn Meter) -> Result<usize> {
        let Some((&[marker, high, low], rest)) = self.data[at..].split_first_chunk() else {
            return Ok(self.data.len());
        };
        if let Some((_, picture)) = self.outer.take_if(|(end, _)| at > *end) {
            self.picture = picture;
        }
        if marker == START_OF_IMAGE && high == 255 {
            self.picture = Picture::default();
        }
        let length = usize::from(u16::from_be_bytes([high, low])).checked_sub(2);
        let Some(segment) = length.and_then(|length| rest.get(..length)) else { return Ok(at) };
        let start = at + 3;
        match (marker, segment) {
            (BASELINE_FRAME | EXTENDED_FRAME, _) => {
                self.picture.frame = Frame::parse(segment).or(self.picture.frame);
            }
            (RESTART_INTERVAL, &[high, low]) => {
                self.picture.interval = u16::from_be_bytes([high, low])
            }
            (FIRST_METADATA..=LAST_METADATA, _) => {
                self.outer.get_or_insert((start + segment.len(), self.picture));
            }
            (QUANTISATION_TABLES, _) => self.read_steps(start, segment)?,
            (HUFFMAN_TABLES, _) => self.read_codes(start, segment)?,
            (START_OF_SCAN, _) => self.read_scan(start + segment.len(), segment, meter)?,
            _ => return Ok(at),
        }
        meter.tick().map(|()| at)
    }

    /// Steps only guide the model, so the rare 16-bit tables can be passed over.
    fn read_steps(&mut self, start: usize, segment: &[u8]) -> Result<()> {
        let (tables, []) = segment.as_chunks::<65>() else { return Ok(()) };
        for (index, table) in tables.iter().take_while(|table| table[0] < 4).enumerate() {
            self.mark(Record::Steps(table[0]), start + 65 * index + 1, 64)?;
        }
        Ok(())
    }

    fn read_codes(&mut self, mut start: usize, mut segment: &'a [u8]) -> Result<()> {
        while let [name @ (0..=3 | 16..=19), rest @ ..] = segment
            && let Some(codes) = Codes::parse(rest)
        {
            let (table, size) = (name / 16 * 4 + name % 16, codes.size());
            self.mark(Record::Codes(table), start + 1, size)?;
            self.codes[usize::from(table)] = Some(codes);
            (start, segment) = (start + 1 + size, &rest[size..]);
        }
        Ok(())
    }

    /// A refused scan has read no further than the next marker, so the search stays linear.
    fn read_scan(&mut self, start: usize, segment: &[u8], meter: &mut dyn Meter) -> Result<()> {
        let parse = |frame| Scan::parse(segment, frame, &self.codes, self.picture.interval);
        let Some(mut scan) = self.picture.frame.as_ref().and_then(parse) else { return Ok(()) };
        self.tokens.clear();
        let room = self.data.len().saturating_mul(MAX_GROWTH).checked_sub(self.out.payload.len());
        let Some(room) = room else { return Ok(()) };
        let Some(rest) = scan.read(&self.data[start..], &mut self.tokens, room, meter)? else {
            return Ok(());
        };
        let (record, reach) = (scan.record()?, scan.reach());
        self.copy_up_to(start)?;
        Record::Scan.write(&record, &mut self.out.payload)?;
        append(&mut self.out.payload, &self.tokens)?;
        self.written = self.data.len() - rest.len();
        self.out.scan_bytes += self.written - start;
        self.out.detail += payload::detail(&self.tokens);
        self.out.reach = self.out.reach.max(reach);
        Ok(())
    }

    /// Gives `size` bytes of the file a record of their own.
    fn mark(&mut self, record: Record, start: usize, size: usize) -> Result<()> {
        self.copy_up_to(start)?;
        self.written += size;
        record.write(&self.data[start..self.written], &mut self.out.payload)
    }

    fn copy_up_to(&mut self, end: usize) -> Result<()> {
        let start = std::mem::replace(&mut self.written, end);
        Record::Plain.write(&self.data[start..end], &mut self.out.payload)
    }
}
