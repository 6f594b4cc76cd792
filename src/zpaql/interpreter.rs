//! The portable virtual machine: one instruction at a time, as the specification describes it.

use seq_macro::seq;

use super::instruction::{Instruction, Operand, Operator, Place};
use super::machine::{Arrays, Stop};
use crate::error::Result;

#[derive(Clone, Copy, Default)]
struct Registers {
    a: u32,
    b: u32,
    c: u32,
    d: u32,
    f: bool,
    pc: usize,
}

/// Where OUT goes. In HCOMP it goes nowhere.
pub(super) type Output<'a, 'b> = Option<&'a mut std::slice::IterMut<'b, u8>>;

pub(super) struct Interpreter {
    /// The program and two zero bytes, so that any instruction in it can be read whole.
    code: Vec<u8>,
    registers: Registers,
    pub arrays: Arrays,
    /// Whether a run has started and not yet halted.
    pub running: bool,
}

impl Interpreter {
    pub fn new(program: &[u8], arrays: Arrays) -> Result<Self> {
        let mut code = Vec::new();
        code.try_reserve_exact(program.len() + 2)?;
        code.extend(program);
        code.extend([0, 0]);
        Ok(Self { code, registers: Registers::default(), arrays, running: false })
    }

    pub fn start(&mut self, input: u32) {
        (self.registers.a, self.registers.pc, self.running) = (input, 0, true);
    }

    /// Goes on with the current run, and returns `None` once it halts. An instruction costs one fuel.
    pub fn resume(&mut self, mut out: Output<'_, '_>, fuel: &mut i64) -> Option<Stop> {
        let Arrays { h, m, r } = &mut self.arrays;
        let mut cpu = Cpu { registers: self.registers, h, m, r, fuel: *fuel };
        let code = self.code.as_slice();
        let outcome = loop {
            let pc = cpu.registers.pc;
            let Some(&[opcode, n, m]) = code.get(pc..).and_then(<[u8]>::first_chunk) else {
                break Outcome::Stop(Stop::Fault);
            };
            // One arm per opcode lets the compiler do the decoding, in release builds: it takes a while.
            let outcome = seq!(OPCODE in 0..=255 {
                match opcode {
                    #(OPCODE => cpu.execute(Instruction::new(OPCODE, n, m), Instruction::length(OPCODE), &mut out),)*
                }
            });
            if outcome != Outcome::Continue {
                break outcome;
            }
        };
        (self.registers, *fuel) = (cpu.registers, cpu.fuel);
        self.running = outcome != Outcome::Halt;
        if let Outcome::Stop(stop) = outcome { Some(stop) } else { None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Continue,
    Halt,
    Stop(Stop),
}

/// The machine while it runs, held in locals.
struct Cpu<'a> {
    registers: Registers,
    h: &'a mut [u32],
    m: &'a mut [u8],
    r: &'a mut [u32],
    fuel: i64,
}

#[inline(always)]
fn cell<T>(array: &mut [T], index: u32) -> &mut T {
    &mut array[index as usize & (array.len() - 1)]
}

#[inline(always)]
fn hash(left: u32, right: u32) -> u32 {
    left.wrapping_add(right).wrapping_add(512).wrapping_mul(773)
}

impl Cpu<'_> {
    #[inline(always)]
    fn get(&mut self, place: Place) -> u32 {
        let Registers { a, b, c, d, .. } = self.registers;
        match place {
            Place::A => a,
            Place::B => b,
            Place::C => c,
            Place::D => d,
            Place::AtB => (*cell(self.m, b)).into(),
            Place::AtC => (*cell(self.m, c)).into(),
            Place::AtD => *cell(self.h, d),
        }
    }

    #[inline(always)]
    fn set(&mut self, place: Place, value: u32) {
        let Registers { a, b, c, d, .. } = &mut self.registers;
        match place {
            Place::A => *a = value,
            Place::B => *b = value,
            Place::C => *c = value,
            Place::D => *d = value,
            Place::AtB => *cell(self.m, *b) = value as u8,
            Place::AtC => *cell(self.m, *c) = value as u8,
            Place::AtD => *cell(self.h, *d) = value,
        }
    }

    #[inline(always)]
    fn change(&mut self, place: Place, change: impl FnOnce(u32) -> u32) {
        let value = change(self.get(place));
        self.set(place, value);
    }

    #[inline(always)]
    fn value(&mut self, operand: Operand) -> u32 {
        match operand {
            Operand::Place(place) => self.get(place),
            Operand::Number(number) => number.into(),
        }
    }

    #[inline(always)]
    fn apply(&mut self, operator: Operator, value: u32) {
        let Registers { a, f, .. } = &mut self.registers;
        match operator {
            Operator::Add => *a = a.wrapping_add(value),
            Operator::Subtract => *a = a.wrapping_sub(value),
            Operator::Multiply => *a = a.wrapping_mul(value),
            Operator::Divide => *a = a.checked_div(value).unwrap_or(0),
            Operator::Remainder => *a = a.checked_rem(value).unwrap_or(0),
            Operator::And => *a &= value,
            Operator::AndNot => *a &= !value,
            Operator::Or => *a |= value,
            Operator::Xor => *a ^= value,
            Operator::ShiftLeft => *a = a.wrapping_shl(value),
            Operator::ShiftRight => *a = a.wrapping_shr(value),
            Operator::Equal => *f = *a == value,
            Operator::Less => *f = *a < value,
            Operator::Greater => *f = *a > value,
        }
    }

    /// Every loop holds a jump, so the fuel is checked only here.
    #[inline(always)]
    fn jump(&mut self, target: usize) -> Outcome {
        self.registers.pc = target;
        if self.fuel < 0 { Outcome::Stop(Stop::OutOfFuel) } else { Outcome::Continue }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn execute(
        &mut self,
        instruction: Instruction,
        length: usize,
        out: &mut Output<'_, '_>,
    ) -> Outcome {
        let a = self.registers.a;
        if let (Instruction::Out, Some(out)) = (instruction, out) {
            let Some(slot) = out.next() else { return Outcome::Stop(Stop::OutputFull) };
            *slot = a as u8;
        }
        let next = self.registers.pc + length;
        self.registers.pc = next;
        self.fuel -= 1;
        match instruction {
            Instruction::Error => return Outcome::Stop(Stop::Fault),
            Instruction::Halt => return Outcome::Halt,
            Instruction::LongJump(target) => return self.jump(target.into()),
            Instruction::JumpIf(flag, _) if flag != self.registers.f => {}
            Instruction::Jump(offset) | Instruction::JumpIf(_, offset) => {
                return self.jump(next.wrapping_add_signed(offset.into()));
            }
            Instruction::Swap(place) => {
                let kept = if matches!(place, Place::AtB | Place::AtC) { a & !255 } else { 0 };
                self.registers.a = kept | self.get(place);
                self.set(place, a);
            }
            Instruction::Increment(place) => self.change(place, |value| value.wrapping_add(1)),
            Instruction::Decrement(place) => self.change(place, |value| value.wrapping_sub(1)),
            Instruction::Complement(place) => self.change(place, |value| !value),
            Instruction::Clear(place) => self.set(place, 0),
            Instruction::LoadR(place, index) => self.set(place, self.r[usize::from(index)]),
            Instruction::StoreR(index) => self.r[usize::from(index)] = a,
            Instruction::Assign(place, operand) => {
                let value = self.value(operand);
                self.set(place, value);
            }
            Instruction::Apply(operator, operand) => {
                let value = self.value(operand);
                self.apply(operator, value);
            }
            Instruction::Out => {}
            Instruction::Hash => self.registers.a = hash(a, self.get(Place::AtB)),
            Instruction::HashD => self.change(Place::AtD, |value| hash(value, a)),
        }
        Outcome::Continue
    }
}
