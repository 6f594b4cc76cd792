//! Writes the HCOMP program, which leaves the context of component i in H[i].
//!
//! M holds the latest bytes. C counts down, so M[C + k] is the byte k places back and -C is the
//! position. The program runs for every byte and is stored in every block, so the writer tracks
//! what A, B and D hold and leaves out what would not change them.

use std::ops::Range;

use crate::error::Result;
use crate::text::{Text, try_format};

/// Older bytes wrap around to newer ones.
const HISTORY: u32 = 1 << 16;
/// R0 and R1 belong to `lz77_state.zpaql`.
const FIRST_FREE_REGISTER: usize = 2;
/// Up to here, steps of B are no longer than computing it.
const SHORT_WALK: u32 = 4;
/// The most orders of a word chain that a short branch can span.
const SHORT_CHAIN: usize = 16;

macro_rules! emit {
    ($program:expr, $($text:tt)*) => {
        $program.text.add(format_args!(" {}", format_args!($($text)*)))
    };
}

/// What a context knows of where it is.
pub(super) enum Place {
    Anywhere,
    /// The position modulo this.
    Cycle(u8),
    /// The distance to the latest byte of this value, up to 255.
    Since(u8),
}

/// A word is a run of bytes that, under `mask`, are among the `letters` values from `first` on.
pub(super) struct Word {
    pub first: u8,
    pub letters: u8,
    pub mask: u8,
    pub multiplier: u8,
}

pub(super) struct ContextProgram {
    text: Text,
    /// Where byte LZ77 codes begin, if the data is those.
    lz77_start: Option<u32>,
    uses_lz77_state: bool,
    oldest_byte: u32,
    /// The component whose context is in A.
    a: Option<usize>,
    /// How many places back B points.
    b: Option<u32>,
    d: Option<usize>,
    /// The latest component whose context is always 0, and so needs no code.
    constant: Option<usize>,
}

impl ContextProgram {
    pub fn new(lz77_start: Option<u32>) -> Self {
        Self {
            text: Text::default(),
            lz77_start,
            uses_lz77_state: false,
            oldest_byte: 0,
            a: None,
            b: None,
            d: None,
            constant: None,
        }
    }

    /// The size of M.
    pub fn history_bits(&self) -> u32 {
        (self.oldest_byte + 1).next_power_of_two().ilog2()
    }

    pub fn finish(self) -> Result<String> {
        let tracker = match self.lz77_start.filter(|_| self.uses_lz77_state) {
            Some(start) => include_str!("lz77_state.zpaql").replace("START", &load_number(start)),
            None => String::new(),
        };
        try_format(format_args!("  c-- *c=a\n{tracker}{}\n  halt\n", self.text.finish()?))
    }

    /// A hash of the place, and of earlier bytes under the masks of a `c` command.
    pub fn masked(&mut self, index: usize, place: Place, masks: impl Iterator<Item = u32>) {
        self.constant = Some(index);
        match place {
            Place::Anywhere => {}
            Place::Cycle(period) => {
                self.start_hash(index);
                match period.is_power_of_two() {
                    true => emit!(self, "a=c a&= {} hashd", period - 1),
                    false => emit!(self, "a=c a%= {period} hashd"),
                }
            }
            Place::Since(byte) => {
                self.start_hash(index);
                let seen = FIRST_FREE_REGISTER + index % (256 - FIRST_FREE_REGISTER);
                emit!(self, "a=*c a== {byte} if a=c r=a {seen} endif");
                emit!(self, "a=r {seen} a-=c a> 255 if a= 255 endif hashd");
            }
        }
        let mut back = 0;
        for mask in masks {
            if (1..512).contains(&mask) {
                self.start_hash(index);
                match mask >= 256 && self.lz77_start.is_some() {
                    true => self.load_lz77_state(back, mask as u8),
                    false => self.load_masked(back, mask as u8),
                }
                emit!(self, "hashd");
            }
            back = (back + mask.checked_sub(1000).unwrap_or(1)) % HISTORY;
        }
    }

    /// The context of the component before, hashed with the bytes that lie `places` back.
    pub fn extended(&mut self, index: usize, places: Range<u32>) {
        let input = index - 1;
        self.text.add("\n ");
        if !places.is_empty() {
            self.point_b(places.start);
        }
        if self.constant == Some(input) {
            emit!(self, "a=0");
        } else if self.a != Some(input) {
            self.point_d(input);
            emit!(self, "a=*d");
        }
        for back in places {
            self.point_b(back);
            emit!(self, "hash");
        }
        self.store(index);
    }

    /// A hash from which the multiplier shifts old bytes out.
    pub fn rolling(&mut self, index: usize, multiplier: u8) {
        self.text.add("\n ");
        self.roll(index, multiplier);
    }

    /// Hashes of the latest word, of the latest two, and so on, from component `first` on.
    pub fn words(&mut self, first: usize, orders: usize, word: Word) {
        let (if_word, else_word) =
            if orders > SHORT_CHAIN { ("ifl", "elsel") } else { ("if", "else") };
        self.text.add("\n ");
        self.point_d(first);
        self.load_masked(0, word.mask);
        emit!(self, "a-= {}", word.first);
        if word.first.checked_add(word.letters).is_none() {
            emit!(self, "a&= 255");
        }
        emit!(self, "a< {} {if_word}", word.letters);
        (first..first + orders).for_each(|index| self.roll(index, word.multiplier));
        // Between words each order takes over from the one below.
        emit!(self, "{else_word} a=0{} *d=a endif", " *d<>a d++".repeat(orders - 1));
    }

    /// The top bits of the latest bytes, above the 8 of `bits` that the current byte takes.
    pub fn direct(&mut self, index: usize, bits: u32) {
        if bits <= 8 {
            self.constant = Some(index);
            return;
        }
        let bytes = (bits - 8).div_ceil(8);
        self.text.add("\n ");
        self.load_masked(0, 255);
        for back in 1..bytes {
            self.point_b(back);
            emit!(self, "a<<= 8 a+=*b");
        }
        if let surplus @ 1.. = 8 * bytes - (bits - 8) {
            emit!(self, "a>>= {surplus}");
        }
        emit!(self, "a<<= 8");
        self.store(index);
    }

    /// Clears H[index] before the first thing that is hashed into it.
    fn start_hash(&mut self, index: usize) {
        if self.constant.take().is_some() {
            self.text.add("\n ");
            self.point_d(index);
            emit!(self, "*d=0");
        }
        self.a = None;
    }

    fn roll(&mut self, index: usize, multiplier: u8) {
        self.point_d(index);
        emit!(self, "a=*d a*= {multiplier} a+=*c a++");
        self.store(index);
    }

    fn load_masked(&mut self, back: u32, mask: u8) {
        if back == 0 {
            emit!(self, "a=*c");
        } else {
            self.point_b(back);
            emit!(self, "a=*b");
        }
        if mask != 255 {
            emit!(self, "a&= {mask}");
        }
    }

    /// Between codes: the last code. In an offset: its width and what is left. Else the byte.
    fn load_lz77_state(&mut self, back: u32, mask: u8) {
        self.uses_lz77_state = true;
        self.b = None;
        emit!(self, "a=r 0 a== 1 if a=r 1 a! else");
        emit!(self, "b=a a=r 1 a> 63 if a>>= 6 a<<= 8 a+=b else");
        self.load_masked(back, mask);
        emit!(self, "endif endif");
        self.b = None;
    }

    fn store(&mut self, index: usize) {
        self.point_d(index);
        emit!(self, "*d=a");
        self.a = Some(index);
    }

    /// Keeps A if the byte is near the latest, or near where B points.
    fn point_b(&mut self, back: u32) {
        self.oldest_byte = self.oldest_byte.max(back);
        match self.b.replace(back).and_then(|old| back.checked_sub(old)) {
            Some(steps @ ..=SHORT_WALK) => self.text.add(" b++".repeat(steps as usize)),
            _ if back <= SHORT_WALK => emit!(self, "b=c{}", " b++".repeat(back as usize)),
            _ => {
                emit!(self, "{} a+=c b=a", load_number(back));
                self.a = None;
            }
        }
    }

    fn point_d(&mut self, index: usize) {
        match self.d.replace(index) {
            Some(old) if old == index => {}
            Some(old) if old + 1 == index => emit!(self, "d++"),
            _ if index == 0 => emit!(self, "d=0"),
            _ => emit!(self, "d= {index}"),
        }
    }
}

/// Puts a number below 2^16 into A.
fn load_number(number: u32) -> String {
    match (number >> 8, number & 255) {
        (0, low) => format!("a= {low}"),
        (high, low) => format!("a= {high} a<<= 8 a|= {low}"),
    }
}
