//! Turns one scan into tokens. It refuses every choice of codes but the one that the inverse makes.

use super::bits::Bits;
use super::frame::{Frame, Layout, MAX_PLANES, Plane};
use super::huffman::Codes;
use super::payload::{self, MAX_BLOCK_BYTES, MAX_MAGNITUDE, MAX_RECORD, Record};
use crate::engine::Meter;
use crate::error::Result;

const END_OF_BLOCK: u8 = 0;
const SIXTEEN_ZEROS: u8 = 0xf0;
const MAX_VALUE_BITS: u8 = 11;
const FIRST_RESTART: u8 = 0xd0;
/// The first and last coefficient, and no successive approximation.
const SEQUENTIAL: [u8; 3] = [0, 63, 0];
const UNITS_PER_REPORT: u32 = 1024;
/// Leaves room in a record for the rest.
const MAX_PADDINGS: usize = MAX_RECORD / 4 - 128;

/// One of the planes in a scan.
struct Member<'a> {
    plane: Plane,
    /// The numbers of its DC and AC tables, and the tables.
    tables: [u8; 2],
    codes: [&'a Codes<'a>; 2],
}

pub(super) struct Scan<'a> {
    members: Vec<Member<'a>>,
    layout: Layout,
    /// Units between restarts.
    interval: u32,
    /// Each plane's last DC value, and what the file codes the next one against.
    last_dc: [i32; MAX_PLANES],
    base_dc: [i32; MAX_PLANES],
    /// For each interval up to the last with unusual padding.
    paddings: Vec<u32>,
}

impl<'a> Scan<'a> {
    /// An `interval` of 0 means no restarts.
    pub fn parse(
        segment: &[u8],
        frame: &Frame,
        codes: &'a [Option<Codes<'a>>; 8],
        interval: u16,
    ) -> Option<Self> {
        let (&count, rest) = segment.split_first()?;
        let (pairs, selection) = rest.split_at_checked(2 * usize::from(count))?;
        if usize::from(count) > MAX_PLANES || selection != SEQUENTIAL {
            return None;
        }
        let member = |&[name, choice]: &[u8; 2]| {
            let tables = (choice & !0x33 == 0).then_some([choice >> 4, 4 + (choice & 15)])?;
            let [dc, ac] = tables.map(|table| codes[usize::from(table)].as_ref());
            Some(Member { plane: frame.plane(name)?, tables, codes: [dc?, ac?] })
        };
        let members: Vec<_> = pairs.as_chunks().0.iter().map(member).collect::<Option<_>>()?;
        let layout =
            frame.layout(&members.iter().map(|member| member.plane).collect::<Vec<_>>())?;
        let interval = if interval == 0 { layout.units } else { interval.into() };
        let (last_dc, base_dc, paddings) = Default::default();
        Some(Self { members, layout, interval, last_dc, base_dc, paddings })
    }

    /// Reads the scan from the front of `data`, and gives what follows it. It is refused if it
    /// makes more than about `most` tokens.
    pub fn read<'d>(
        &mut self,
        mut data: &'d [u8],
        tokens: &mut Vec<u8>,
        most: usize,
        meter: &mut dyn Meter,
    ) -> Result<Option<&'d [u8]>> {
        let units = self.layout.units;
        for (number, first) in (0..units).step_by(self.interval as usize).enumerate() {
            if number > 0 {
                let marker = [255, FIRST_RESTART + ((number - 1) % 8) as u8];
                let Some(rest) = data.strip_prefix(&marker) else { return Ok(None) };
                (data, self.base_dc) = (rest, [0; MAX_PLANES]);
            }
            let mut bits = Bits::new(data);
            for unit in first..units.min(first + self.interval) {
                if unit % UNITS_PER_REPORT == 0 {
                    meter.tick()?;
                }
                tokens.try_reserve(self.layout.slots.len() * MAX_BLOCK_BYTES)?;
                if tokens.len() > most || self.read_unit(&mut bits, tokens).is_none() {
                    return Ok(None);
                }
            }
            let Some((padding, rest)) = bits.finish() else { return Ok(None) };
            if padding != 0 {
                if number >= MAX_PADDINGS {
                    return Ok(None);
                }
                self.paddings.try_reserve(number + 1 - self.paddings.len())?;
                self.paddings.resize(number, 0);
                self.paddings.push(padding);
            }
            data = rest;
        }
        Ok(Some(data))
    }

    fn read_unit(&mut self, bits: &mut Bits, tokens: &mut Vec<u8>) -> Option<()> {
        for slot in &self.layout.slots {
            let Member { plane, codes: [dc, ac], .. } = self.members[slot.member];
            let plane = usize::from(plane.index);
            let size = dc.read(bits)?;
            let value = self.base_dc[plane].checked_add(read_value(bits, size)?)?;
            let change = value.checked_sub(self.last_dc[plane])?;
            (self.last_dc[plane], self.base_dc[plane]) = (value, value);
            match change.unsigned_abs() {
                0 => {}
                1..=MAX_MAGNITUDE => payload::write_value(0, change, tokens),
                _ => return None,
            }
            read_ac(bits, ac, u32::from(change == 0), tokens)?;
        }
        Some(())
    }

    /// The number of blocks, the blocks between restarts, and the blocks in a unit. Then eight words
    /// for each of those: its plane, the kinds of the records with its DC codes, AC codes and steps,
    /// and its neighbours. Then the paddings.
    pub fn record(&self) -> Result<Vec<u8>> {
        let unit = self.layout.slots.len() as u32;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(4 * (3 + 8 * unit as usize + self.paddings.len()))?;
        let mut write = |words: &[u32]| bytes.extend(words.iter().flat_map(|w| w.to_be_bytes()));
        write(&[self.layout.units * unit, self.interval * unit, unit]);
        for slot in &self.layout.slots {
            let Member { plane, tables, .. } = self.members[slot.member];
            let [dc, ac] = tables.map(|table| Record::Codes(table).kind());
            write(&[plane.index, dc, ac, Record::Steps(plane.steps).kind()].map(u32::from));
            write(&slot.neighbours);
        }
        write(&self.paddings);
        Ok(bytes)
    }

    pub fn reach(&self) -> u32 {
        self.layout.slots.iter().flat_map(|slot| slot.neighbours).max().unwrap_or(0)
    }
}

/// `zeros` is 1 if the DC value made no token.
fn read_ac(bits: &mut Bits, codes: &Codes, mut zeros: u32, tokens: &mut Vec<u8>) -> Option<()> {
    let mut position = 1;
    while position < 64 {
        let mut symbol = codes.read(bits)?;
        if symbol == END_OF_BLOCK {
            payload::write_end_of_block(tokens);
            break;
        }
        let mut run = 0;
        while symbol == SIXTEEN_ZEROS && run < 64 {
            run += 16;
            symbol = codes.read(bits)?;
        }
        run += u32::from(symbol >> 4);
        position += run + 1;
        let value = read_value(bits, symbol & 15)?;
        if value == 0 || position > 64 {
            return None;
        }
        payload::write_value(std::mem::take(&mut zeros) + run, value, tokens);
    }
    Some(())
}

#[inline]
fn read_value(bits: &mut Bits, size: u8) -> Option<i32> {
    if size > MAX_VALUE_BITS {
        return None;
    }
    let (raw, all_ones) = (bits.take(size.into())? as i32, (1 << size) - 1);
    Some(if raw > all_ones / 2 { raw } else { raw - all_ones })
}
