//! Reads LZP's codes into the window that LZ77 uses.

use super::{ESCAPE, MIN_MATCH, TABLE_BITS, slot};
use crate::error::Result;
use crate::format::take;
use crate::memory::Table;
use crate::transform::lz77::{Codes, Window};

pub(in crate::transform) struct LzpCodes {
    places: Table<u32>,
    /// How many bytes have been made, and the last four of them.
    position: u32,
    context: u32,
    next: Next,
}

#[derive(Clone, Copy)]
enum Next {
    Code,
    Length,
    Copy { length: usize, offset: usize },
}

impl LzpCodes {
    pub fn new() -> Result<Self> {
        Ok(Self { places: Table::new(1 << TABLE_BITS)?, position: 0, context: 0, next: Next::Code })
    }

    fn add_literals(&mut self, literals: &[u8], window: &mut Window) {
        let (places, mut position, mut context) = (&mut *self.places, self.position, self.context);
        for (&literal, out) in literals.iter().zip(window.extend(literals.len())) {
            *out = literal;
            places[slot(context)] = position;
            position = position.wrapping_add(1);
            context = context << 8 | u32::from(literal);
        }
        (self.position, self.context) = (position, context);
    }

    /// Copies what there is room for.
    fn add_match(&mut self, offset: usize, length: usize, window: &mut Window) -> Result<Next> {
        let left = window.copy(offset, length)?;
        let count = length - left;
        self.position = self.position.wrapping_add(count as u32);
        for &byte in window.newest(count.min(4)) {
            self.context = self.context << 8 | u32::from(byte);
        }
        Ok(if left == 0 { Next::Code } else { Next::Copy { length: left, offset } })
    }
}

impl Codes for LzpCodes {
    fn decode(&mut self, input: &mut &[u8], window: &mut Window) -> Result<()> {
        while window.room() > 0 {
            self.next = match self.next {
                Next::Copy { length, offset } => self.add_match(offset, length, window)?,
                _ if input.is_empty() => break,
                Next::Code => {
                    let fitting = &input[..input.len().min(window.room())];
                    let escape = memchr::memchr(ESCAPE, fitting);
                    self.add_literals(take(input, escape.unwrap_or(fitting.len())), window);
                    take(input, usize::from(escape.is_some()));
                    if escape.is_some() { Next::Length } else { Next::Code }
                }
                Next::Length => match take(input, 1)[0] {
                    0 => {
                        self.add_literals(&[ESCAPE], window);
                        Next::Code
                    }
                    code => {
                        let place = &mut self.places[slot(self.context)];
                        let earlier = std::mem::replace(place, self.position);
                        let offset = self.position.wrapping_sub(earlier) as usize;
                        self.add_match(offset, usize::from(code) + MIN_MATCH - 1, window)?
                    }
                },
            };
        }
        Ok(())
    }

    fn restart(&mut self) {
        self.next = Next::Code;
    }
}
