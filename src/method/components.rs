//! Turns the commands `c i a w m t s` into components, and sizes their tables.

use std::fmt::Arguments;

use super::contexts::{ContextProgram, Place, Word};
use super::grammar::Command;
use crate::error::Result;
use crate::text::try_format;
use crate::transform::{Coding, Transform};

const MAX_COMPONENTS: usize = 255;

pub(super) struct ModelBuilder {
    transform: Transform,
    count: usize,
    /// The lines of the COMP section.
    lines: String,
    contexts: ContextProgram,
    /// An estimate of how many bits the latest component's context has.
    context_bits: u32,
}

impl ModelBuilder {
    /// The model also sees the post-processor, of `program_length` bytes, before the data.
    pub fn new(transform: Transform, program_length: usize) -> Self {
        let lz77_start =
            matches!(transform.coding, Coding::ByteLz77(_)).then_some(3 + program_length as u32);
        let contexts = ContextProgram::new(lz77_start);
        Self { transform, count: 0, lines: String::new(), contexts, context_bits: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// As in libzpaq, an unknown command does nothing, and nor does one with too few inputs.
    pub fn add(&mut self, command: Command) -> Result<()> {
        match (command.letter(), self.count) {
            (b'c', _) => self.context_model(command),
            (b'i', 1..) => self.isse_chain(command),
            (b'a', _) => self.match_model(command),
            (b'w', _) => self.word_chain(command),
            (b'm' | b's', 1..) | (b't', 2..) => self.mixer(command),
            _ => Ok(()),
        }
    }

    /// The COMP and HCOMP sections.
    pub fn finish(self) -> Result<String> {
        let (count, post) = (self.count, self.transform.machine_size());
        let (hh, hm) = (count.next_power_of_two().ilog2(), self.contexts.history_bits());
        let hcomp = if count == 0 { String::new() } else { self.contexts.finish()? };
        let (ph, pm) = (post.h_bits, post.m_bits);
        let lines = self.lines;
        try_format(format_args!("comp {hh} {hm} {ph} {pm} {count}\n{lines}hcomp\n{hcomp}"))
    }

    fn context_model(&mut self, command: Command) -> Result<()> {
        let (kind, place) = (command.number(0, 0), command.number(1, 0));
        let masks = || command.numbers().skip(2);
        let place_bits = if place < 256 { u32::BITS - place.leading_zeros() } else { 6 };
        let mask_bits = masks().filter(|&mask| mask < 512).map(|mask| mask.count_ones() * 3 / 4);
        self.context_bits = 11 + place_bits + mask_bits.sum::<u32>();
        let place = match place {
            1..=255 => Place::Cycle(place as u8),
            1000..=1255 => Place::Since((place - 1000) as u8),
            _ => Place::Anywhere,
        };
        self.contexts.masked(self.count, place, masks());
        match kind % 1000 {
            0 => {
                let bits = self.table_bits(command, 6 + kind / 1000)?;
                self.push(command, format_args!("icm {bits}"))
            }
            count @ ..=256 => {
                let bits = self.table_bits(command, 2 + kind / 1000)?;
                self.push(command, format_args!("cm {bits} {}", count - 1))
            }
            _ => Err(command.error("N1, without its thousands, must be 0 to 256")),
        }
    }

    fn isse_chain(&mut self, command: Command) -> Result<()> {
        let mut order = 0;
        for number in command.numbers() {
            let step = number % 10;
            self.context_bits += 6 * step;
            let (bits, input) = (self.table_bits(command, 6 + number / 10)?, self.count - 1);
            self.contexts.extended(self.count, order..order + step);
            self.push(command, format_args!("isse {bits} {input}"))?;
            order += step;
        }
        Ok(())
    }

    fn match_model(&mut self, command: Command) -> Result<()> {
        let multiplier = command.byte(0, 24, "the multiplier")?;
        let buffer_bits = halved(command, self.block_bits(), command.number(1, 0))?;
        let index_bits = halved(command, self.block_bits() - 2, command.number(2, 0))?;
        self.context_bits = 5 + buffer_bits * 3 / 4;
        self.contexts.rolling(self.count, multiplier);
        self.push(command, format_args!("match {index_bits} {buffer_bits}"))
    }

    fn word_chain(&mut self, command: Command) -> Result<()> {
        let orders = command.within(0, 1, 1..=255, "the length of the chain")?;
        let word = Word {
            first: command.byte(1, b'A', "the first letter")?,
            letters: command.byte(2, 26, "the number of letters")?,
            mask: command.byte(3, 223, "the mask")?,
            multiplier: command.byte(4, 20, "the multiplier")?,
        };
        let bits = halved(command, self.block_bits() - 6, command.number(5, 0))?;
        self.context_bits = bits + 6;
        self.contexts.words(self.count, orders.into(), word);
        self.push(command, format_args!("icm {bits}"))?;
        (1..orders).try_for_each(|_| {
            let input = self.count - 1;
            self.push(command, format_args!("isse {bits} {input}"))
        })
    }

    fn mixer(&mut self, command: Command) -> Result<()> {
        let bits = command.within(0, 8, 0..=32, "the number of context bits")?;
        self.context_bits = 5 + u32::from(bits) * 3 / 4;
        self.contexts.direct(self.count, bits.into());
        let (count, last) = (self.count, self.count - 1);
        if command.letter() == b's' {
            let start = command.byte(1, 32, "the first count")?;
            let limit = command.within(2, 255, start.div_ceil(4)..=255, "the limit")?;
            return self.push(command, format_args!("sse {bits} {last} {start} {limit}"));
        }
        let rate = command.byte(1, 24, "the rate")?;
        match command.letter() {
            b'm' => self.push(command, format_args!("mix {bits} 0 {count} {rate} 255")),
            _ => self.push(command, format_args!("mix2 {bits} {last} {} {rate} 255", last - 1)),
        }
    }

    /// The log2 of the block size in bytes, which no table exceeds.
    fn block_bits(&self) -> u32 {
        20 + u32::from(self.transform.block_bits)
    }

    fn table_bits(&self, command: Command, less: u32) -> Result<u32> {
        halved(command, self.context_bits.min(self.block_bits()), less)
    }

    fn push(&mut self, command: Command, component: Arguments) -> Result<()> {
        if self.count == MAX_COMPONENTS {
            return Err(command.error("a model has at most 255 components"));
        }
        self.lines += &format!("  {} {component}\n", self.count);
        self.count += 1;
        Ok(())
    }
}

fn halved(command: Command, bits: u32, times: u32) -> Result<u32> {
    bits.checked_sub(times).ok_or_else(|| command.error("it halves a table to less than one entry"))
}
