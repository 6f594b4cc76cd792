//! ZPAQL to x86-64. Every index is masked to its array's size, so no program can reach past them.

use super::assembler::Label;
use super::coroutine::{Builder, FUEL, OUTPUT_END};
use super::flow::{self, Block, Exit};
use super::x64;
use crate::error::Result;
use crate::zpaql::instruction::{Instruction, Operand, Operator, Place};
use crate::zpaql::machine::{Arrays, Stop};

const RAX: u8 = 0;
const RCX: u8 = 1;
pub(crate) const A: u8 = 6;
const B: u8 = 7;
const C: u8 = 8;
const D: u8 = 9;
const F: u8 = 10;
/// Points at H. R lies just before it.
const H_BASE: u8 = 11;
const M_BASE: u8 = 3;
/// Falls by one for each instruction, and is checked at backward jumps.
pub(crate) const FUEL_REGISTER: u8 = 12;
/// Where OUT writes next.
pub(super) const OUTPUT_REGISTER: u8 = 13;
/// The registers that carry over from one run to the next.
pub(crate) const PERSISTENT_REGISTERS: [u8; 4] = [B, C, D, F];

/// Writes code that runs a program once. Besides the scratch registers it uses 3 and 6 to 11.
pub(crate) struct Translator<'a> {
    pub code: &'a mut Builder,
    pub arrays: &'a Arrays,
    /// Whether OUT writes a byte.
    pub has_output: bool,
    /// If not, the fuel stays in the frame and its register is left alone.
    pub fuel_in_register: bool,
}

impl Translator<'_> {
    pub fn load_bases(&mut self) {
        x64!(self.code.asm
            ; mov Rq(H_BASE), QWORD self.arrays.h.address()
            ; mov Rq(M_BASE), QWORD self.arrays.m.address()
        );
    }

    /// Loads the context of a component into `eax`.
    pub fn load_context(&mut self, component: usize) {
        let offset = (component & (self.arrays.h.len() - 1)) as i32 * 4;
        x64!(self.code.asm; mov eax, [Rq(H_BASE) + offset]);
    }

    /// Expects the input in A, and falls through at HALT. With `halt_to`, it jumps there instead.
    pub fn run(&mut self, program: &[u8], halt_to: Option<Label>) -> Result<()> {
        let blocks = flow::blocks(program)?;
        let mut labels = Vec::new();
        labels.try_reserve_exact(blocks.len())?;
        labels.extend(blocks.iter().map(|_| self.code.label()));
        let (fault, end) = (self.code.failure_label(Stop::Fault), self.code.label());
        let label_at = |pc: usize| {
            blocks.binary_search_by_key(&pc, |block| block.start).map_or(fault, |i| labels[i])
        };
        if blocks.is_empty() {
            x64!(self.code.asm; jmp =>fault);
        }
        for (index, block) in blocks.iter().enumerate() {
            let last = self.block_body(block, program, labels[index]);
            let following = labels.get(index + 1).copied().unwrap_or(end);
            let target = match block.exit {
                Exit::Halt => halt_to.unwrap_or(end),
                Exit::Fault => fault,
                Exit::Goto(pc) => label_at(pc),
                Exit::Branch { flag, taken, otherwise } => {
                    self.branch(last, flag, label_at(taken));
                    label_at(otherwise)
                }
            };
            if target != following {
                x64!(self.code.asm; jmp =>target);
            }
        }
        x64!(self.code.asm; =>end);
        Ok(())
    }

    /// Returns the last instruction of the body.
    fn block_body(&mut self, block: &Block, program: &[u8], label: Label) -> Option<Instruction> {
        match self.fuel_in_register {
            true => x64!(self.code.asm; =>label; sub Rq(FUEL_REGISTER), block.cost),
            false => x64!(self.code.asm; =>label; sub QWORD [rbp + FUEL], block.cost),
        }
        // Every loop has a block that does not lead further on in the program.
        if let Exit::Goto(target) | Exit::Branch { taken: target, .. } = block.exit
            && target <= block.start
        {
            let resume = self.code.label();
            let out_of_fuel = self.code.pause_label(Stop::OutOfFuel, resume);
            x64!(self.code.asm; jl =>out_of_fuel; =>resume);
        }
        block.body(program).inspect(|&instruction| self.instruction(instruction)).last()
    }

    /// A comparison just before the branch has left its result in the processor's flags too.
    fn branch(&mut self, last: Option<Instruction>, flag: bool, target: Label) {
        let asm = &mut self.code.asm;
        let operator =
            if let Some(Instruction::Apply(operator, _)) = last { Some(operator) } else { None };
        match (operator, flag) {
            (Some(Operator::Equal), true) => x64!(asm; je =>target),
            (Some(Operator::Equal), false) => x64!(asm; jne =>target),
            (Some(Operator::Less), true) => x64!(asm; jb =>target),
            (Some(Operator::Less), false) => x64!(asm; jae =>target),
            (Some(Operator::Greater), true) => x64!(asm; ja =>target),
            (Some(Operator::Greater), false) => x64!(asm; jbe =>target),
            (_, true) => x64!(asm; test Rb(F), Rb(F); jnz =>target),
            (_, false) => x64!(asm; test Rb(F), Rb(F); jz =>target),
        }
    }

    fn register(place: Place) -> Option<u8> {
        [A, B, C, D].get(place as usize).copied()
    }

    /// Puts the index of a memory cell in `edx`.
    fn index(&mut self, place: Place) {
        let (pointer, length) = match place {
            Place::AtB => (B, self.arrays.m.len()),
            Place::AtC => (C, self.arrays.m.len()),
            _ => (D, self.arrays.h.len()),
        };
        x64!(self.code.asm; mov edx, Rd(pointer); and edx, (length - 1) as i32);
    }

    /// Returns the register that holds the value: its own, or else `scratch`.
    fn load(&mut self, place: Place, scratch: u8) -> u8 {
        Self::register(place).unwrap_or_else(|| {
            self.index(place);
            match place {
                Place::AtD => x64!(self.code.asm; mov Rd(scratch), [Rq(H_BASE) + rdx * 4]),
                _ => x64!(self.code.asm; movzx Rd(scratch), BYTE [Rq(M_BASE) + rdx]),
            }
            scratch
        })
    }

    /// Writes to a place whose index, if it has one, is already in `edx`.
    fn store(&mut self, place: Place, value: u8) {
        match (Self::register(place), place) {
            (Some(register), _) if register == value => {}
            (Some(register), _) => x64!(self.code.asm; mov Rd(register), Rd(value)),
            (None, Place::AtD) => x64!(self.code.asm; mov [Rq(H_BASE) + rdx * 4], Rd(value)),
            (None, _) => x64!(self.code.asm; mov [Rq(M_BASE) + rdx], Rb(value)),
        }
    }

    fn value(&mut self, operand: Operand, scratch: u8) -> u8 {
        match operand {
            Operand::Place(place) => self.load(place, scratch),
            Operand::Number(number) => {
                x64!(self.code.asm; mov Rd(scratch), number.into());
                scratch
            }
        }
    }

    fn r_offset(&self, index: u8) -> i32 {
        (self.arrays.r.address() - self.arrays.h.address()) as i32 + i32::from(index) * 4
    }

    fn instruction(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Swap(place) => {
                let old = self.load(place, RAX);
                if old != RAX {
                    x64!(self.code.asm; mov eax, Rd(old));
                }
                self.store(place, A);
                match place {
                    Place::AtB | Place::AtC => x64!(self.code.asm; and Rd(A), -256; or Rd(A), eax),
                    _ => x64!(self.code.asm; mov Rd(A), eax),
                }
            }
            Instruction::Increment(place)
            | Instruction::Decrement(place)
            | Instruction::Complement(place) => {
                let value = self.load(place, RAX);
                match instruction {
                    Instruction::Increment(_) => x64!(self.code.asm; add Rd(value), 1),
                    Instruction::Decrement(_) => x64!(self.code.asm; sub Rd(value), 1),
                    _ => x64!(self.code.asm; not Rd(value)),
                }
                self.store(place, value);
            }
            Instruction::Clear(place) => {
                self.instruction(Instruction::Assign(place, Operand::Number(0)))
            }
            Instruction::Assign(place, operand) => {
                let value = self.value(operand, Self::register(place).unwrap_or(RAX));
                if Self::register(place).is_none() {
                    self.index(place);
                }
                self.store(place, value);
            }
            Instruction::LoadR(place, index) => {
                let (register, offset) =
                    (Self::register(place).unwrap_or(RAX), self.r_offset(index));
                x64!(self.code.asm; mov Rd(register), [Rq(H_BASE) + offset]);
            }
            Instruction::StoreR(index) => {
                let offset = self.r_offset(index);
                x64!(self.code.asm; mov [Rq(H_BASE) + offset], Rd(A));
            }
            Instruction::Apply(operator, operand) => self.apply(operator, operand),
            Instruction::Hash => {
                self.load(Place::AtB, RAX);
                x64!(self.code.asm; add eax, 512; add Rd(A), eax; imul Rd(A), Rd(A), 773);
            }
            Instruction::HashD => {
                self.load(Place::AtD, RAX);
                x64!(self.code.asm; lea eax, [rax + Rq(A) + 512]; imul eax, eax, 773);
                self.store(Place::AtD, RAX);
            }
            Instruction::Out if self.has_output => {
                let retry = self.code.label();
                let full = self.code.pause_label(Stop::OutputFull, retry);
                x64!(self.code.asm
                    ; =>retry
                    ; cmp Rq(OUTPUT_REGISTER), [rbp + OUTPUT_END]
                    ; jae =>full
                    ; mov [Rq(OUTPUT_REGISTER)], Rb(A)
                    ; add Rq(OUTPUT_REGISTER), 1
                );
            }
            // The rest end a block, and `run` deals with them.
            _ => {}
        }
    }

    fn apply(&mut self, operator: Operator, operand: Operand) {
        if !matches!(operand, Operand::Number(number) if self.apply_number(operator, number)) {
            let value = self.value(operand, RCX);
            self.apply_register(operator, value);
        }
        match operator {
            Operator::Equal => x64!(self.code.asm; sete Rb(F)),
            Operator::Less => x64!(self.code.asm; setb Rb(F)),
            Operator::Greater => x64!(self.code.asm; seta Rb(F)),
            _ => {}
        }
    }

    /// Returns false if the operator has no form with an immediate number.
    fn apply_number(&mut self, operator: Operator, number: u8) -> bool {
        let (asm, n) = (&mut self.code.asm, i32::from(number));
        match operator {
            Operator::Add => x64!(asm; add Rd(A), n),
            Operator::Subtract => x64!(asm; sub Rd(A), n),
            Operator::Multiply => x64!(asm; imul Rd(A), Rd(A), n),
            Operator::And => x64!(asm; and Rd(A), n),
            Operator::AndNot => x64!(asm; and Rd(A), !n),
            Operator::Or => x64!(asm; or Rd(A), n),
            Operator::Xor => x64!(asm; xor Rd(A), n),
            Operator::ShiftLeft => x64!(asm; shl Rd(A), (n % 32) as i8),
            Operator::ShiftRight => x64!(asm; shr Rd(A), (n % 32) as i8),
            Operator::Equal | Operator::Less | Operator::Greater => x64!(asm; cmp Rd(A), n),
            Operator::Divide | Operator::Remainder => return false,
        }
        true
    }

    fn apply_register(&mut self, operator: Operator, value: u8) {
        let asm = &mut self.code.asm;
        match operator {
            Operator::Add => x64!(asm; add Rd(A), Rd(value)),
            Operator::Subtract => x64!(asm; sub Rd(A), Rd(value)),
            Operator::Multiply => x64!(asm; imul Rd(A), Rd(value)),
            Operator::And => x64!(asm; and Rd(A), Rd(value)),
            Operator::AndNot => x64!(asm; mov eax, Rd(value); not eax; and Rd(A), eax),
            Operator::Or => x64!(asm; or Rd(A), Rd(value)),
            Operator::Xor => x64!(asm; xor Rd(A), Rd(value)),
            Operator::ShiftLeft => x64!(asm; mov ecx, Rd(value); shl Rd(A), cl),
            Operator::ShiftRight => x64!(asm; mov ecx, Rd(value); shr Rd(A), cl),
            Operator::Equal | Operator::Less | Operator::Greater => x64!(asm; cmp Rd(A), Rd(value)),
            Operator::Divide | Operator::Remainder => {
                let (by_zero, result) =
                    (asm.new_dynamic_label(), if operator == Operator::Divide { RAX } else { 2 });
                x64!(asm
                    ; xor eax, eax
                    ; xor edx, edx
                    ; test Rd(value), Rd(value)
                    ; jz =>by_zero
                    ; mov eax, Rd(A)
                    ; div Rd(value)
                    ; =>by_zero
                    ; mov Rd(A), Rd(result)
                );
            }
        }
    }
}
