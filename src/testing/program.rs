//! Seeded ZPAQL programs: source text that always halts, and byte code that may do anything.

use std::fmt::Write;
use std::ops::Range;

use fastrand::Rng;

use crate::zpaql::{Instruction, mnemonic};

/// The R registers that count the loops of each depth. Random instructions leave them alone.
const COUNTERS: Range<u8> = 100..102;
/// The R register that keeps A while a loop counts.
const SAVED_A: u8 = 7;
/// The most that one statement can exceed its budget by, at one level of nesting.
const OVERHEAD: usize = 30;

/// Any byte, but often one at the edge of a range.
pub(crate) fn any_byte(rng: &mut Rng) -> u8 {
    const EDGES: [u8; 10] = [0, 1, 2, 7, 31, 32, 127, 128, 254, 255];
    if rng.u8(..3) == 0 { EDGES[rng.usize(..EDGES.len())] } else { rng.u8(..) }
}

/// `len` bytes that may loop for ever, jump outside, or hold reserved opcodes and cut-off operands.
/// Most are valid and most jumps are near, so that a run gets somewhere.
pub(crate) fn arbitrary_code(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut code = Vec::new();
    while code.len() < len {
        match rng.u8(..32) {
            0 => code.push(rng.u8(..)),
            1 => code.push(56),
            2 => code.push(57),
            3..=5 => code.extend([[39, 47, 63][rng.usize(..3)], rng.i8(-12..12) as u8]),
            6 => {
                code.push(255);
                code.extend((rng.usize(..len + 2) as u16).to_le_bytes());
            }
            _ => {
                let opcode = straight_opcode(rng, |_| true);
                code.extend(&[opcode, any_byte(rng)][..Instruction::length(opcode)]);
            }
        }
    }
    code.truncate(len);
    code
}

/// A program that halts without error, whatever its input and state. It uses every opcode and
/// structured form, and jumps into the middle of instructions. As HCOMP it usually ends by giving
/// `contexts` components something to learn from; with 0 it is a PCOMP and writes output.
pub(crate) fn halting_program(rng: &mut Rng, contexts: u8) -> String {
    let budget = [0, 10, 40, 150, 600][rng.usize(..5)];
    let mut writer = Writer { rng, text: String::new(), pc: 0, last_opcode: 0, depth: 0, contexts };
    writer.put("r=a 9", 2);
    writer.block(budget);
    if contexts == 0 {
        writer.put("out a=r 9 out", 4);
    } else if writer.rng.u8(..4) > 0 {
        writer.put("a=r 8 a++ r=a 8 b=a a=r 9 *b=a a=0 d=0", 11);
        for _ in 0..contexts {
            let step = ["*d=a d++ hash b--", "*d=a d++ a=0 hash"][writer.rng.usize(..2)];
            writer.put(step, 4);
        }
    }
    writer.text + "halt"
}

/// A valid opcode that neither jumps nor stops.
fn straight_opcode(rng: &mut Rng, suits: impl Fn(u8) -> bool) -> u8 {
    use Instruction::{Error, Halt, Jump, JumpIf, LongJump};
    loop {
        let opcode = rng.u8(..);
        let instruction = Instruction::new(opcode, 0, 0);
        if !matches!(instruction, Error | Halt | Jump(_) | JumpIf(..) | LongJump(_))
            && suits(opcode)
        {
            return opcode;
        }
    }
}

/// Writes source text while it tracks the length of the code, which long jumps need.
struct Writer<'a> {
    rng: &'a mut Rng,
    text: String,
    pc: usize,
    last_opcode: u8,
    depth: u8,
    contexts: u8,
}

impl Writer<'_> {
    fn put(&mut self, text: &str, bytes: usize) {
        writeln!(self.text, "{text}").unwrap();
        self.pc += bytes;
    }

    /// Adds at most `budget` bytes, or one more.
    fn block(&mut self, budget: usize) {
        let end = self.pc + budget;
        while self.pc < end {
            let inner = (end - self.pc).checked_sub(OVERHEAD).map(|room| self.rng.usize(..=room));
            match (self.rng.u8(..16), inner) {
                (0 | 1, Some(inner)) => self.branch(inner),
                (2, Some(inner)) if COUNTERS.contains(&(COUNTERS.start + self.depth)) => {
                    self.counted_loop(inner)
                }
                (3, _) if end - self.pc >= 8 => self.raw_jump(),
                (4, _) if self.contexts == 0 => self.put("out", 1),
                (5, _) => self.put("a=r 9", 2),
                _ => self.instruction(),
            }
        }
    }

    /// libzpaq's JIT runs two equal swaps in a row as one, against the specification.
    fn opcode(&mut self, max_length: usize) -> u8 {
        let last = self.last_opcode;
        self.last_opcode = straight_opcode(self.rng, |opcode| {
            let is_swap = matches!(Instruction::new(opcode, 0, 0), Instruction::Swap(_));
            Instruction::length(opcode) <= max_length && !(is_swap && opcode == last)
        });
        self.last_opcode
    }

    fn instruction(&mut self) {
        let opcode = self.opcode(2);
        let name = mnemonic(opcode).unwrap().concat();
        if Instruction::length(opcode) == 1 {
            return self.put(&name, 1);
        }
        let operand = any_byte(self.rng);
        let operand = if name == "r=a" && COUNTERS.contains(&operand) { 0 } else { operand };
        self.put(&format!("{name} {operand}"), 2);
    }

    fn branch(&mut self, budget: usize) {
        if self.rng.bool() {
            let test = format!("a{} {}", ["<", ">", "=="][self.rng.usize(..3)], self.rng.u8(..));
            self.put(&test, 2);
        }
        let first = self.rng.usize(..=budget);
        let long = first > 120 || self.rng.u8(..4) == 0;
        let keyword = [["if", "ifnot"], ["ifl", "ifnotl"]][usize::from(long)][self.rng.usize(..2)];
        self.put(keyword, if long { 5 } else { 2 });
        self.block(first);
        if self.rng.u8(..8) == 0 {
            self.put("halt", 1);
        }
        if self.rng.bool() {
            let long = budget - first > 120 || self.rng.u8(..4) == 0;
            self.put(if long { "elsel" } else { "else" }, if long { 3 } else { 2 });
            self.block(budget - first);
        }
        self.put("endif", 0);
    }

    fn counted_loop(&mut self, budget: usize) {
        let (counter, rounds) = (COUNTERS.start + self.depth, self.rng.u8(1..4));
        self.put(&format!("r=a {SAVED_A} a= {rounds} r=a {counter} a=r {SAVED_A} do"), 8);
        let start = self.pc;
        self.depth += 1;
        self.block(budget);
        self.depth -= 1;
        self.put(&format!("r=a {SAVED_A} a=r {counter} a-- r=a {counter}"), 7);
        let (test, bytes, ending, long_bytes) = match self.rng.u8(..3) {
            0 => (format!("a> 0 a=r {SAVED_A}"), 4, "while", 5),
            1 => (format!("a== 0 a=r {SAVED_A}"), 4, "until", 5),
            _ => (format!("a> 0 a=r {SAVED_A} if"), 6, "forever endif", 3),
        };
        self.put(&test, bytes);
        self.put(ending, if self.pc + 2 - start <= 127 { 2 } else { long_bytes });
    }

    /// Adds at most 8 bytes.
    fn raw_jump(&mut self) {
        let jump = ["jt", "jf", "jmp"][self.rng.usize(..3)];
        let [first, second] = [self.opcode(1), self.opcode(1)];
        match self.rng.u8(..5) {
            0 => self.put(&format!("{jump} 1 a^= {second}"), 4),
            1 => self.put(&format!("jmp 1 lj {}", u16::from_le_bytes([first, second])), 5),
            2 => self.put(&format!("lj {} a+= {second}", self.pc + 4), 5),
            3 => self.put(&format!("lj {} error", self.pc + 4), 4),
            // Forward, back, and forward again.
            _ => self.put("jmp 3 a! jmp 2 jmp -5", 7),
        }
    }
}
