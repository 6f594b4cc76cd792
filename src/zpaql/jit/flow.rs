//! Cuts byte code into blocks that are entered only at the top.
//!
//! A program may jump into the middle of an instruction, so every reachable offset is decoded on its
//! own. Each offset lands in at most one block, which keeps the machine code linear in size.

use crate::error::Result;
use crate::zpaql::instruction::Instruction;

/// How control leaves a block. A target outside the program is a fault.
#[derive(Clone, Copy)]
pub(super) enum Exit {
    Halt,
    Fault,
    Goto(usize),
    /// Goes to `taken` if F equals `flag`.
    Branch {
        flag: bool,
        taken: usize,
        otherwise: usize,
    },
}

pub(super) struct Block {
    pub start: usize,
    /// The instructions before the one, if any, that makes the exit.
    pub body_length: usize,
    /// All instructions, as the fuel counts them.
    pub cost: i32,
    pub exit: Exit,
}

impl Block {
    pub fn body(&self, program: &[u8]) -> impl Iterator<Item = Instruction> {
        (0..self.body_length).scan(self.start, |pc, _| {
            let (instruction, next) = Instruction::at(program, *pc);
            *pc = next;
            Some(instruction)
        })
    }
}

fn exit_of(instruction: Instruction, next: usize) -> Option<Exit> {
    let relative = |offset: i8| next.wrapping_add_signed(offset.into());
    match instruction {
        Instruction::Halt => Some(Exit::Halt),
        Instruction::Error => Some(Exit::Fault),
        Instruction::Jump(offset) => Some(Exit::Goto(relative(offset))),
        Instruction::LongJump(target) => Some(Exit::Goto(target.into())),
        Instruction::JumpIf(flag, offset) => {
            Some(Exit::Branch { flag, taken: relative(offset), otherwise: next })
        }
        _ => None,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unreached,
    Inside,
    BlockStart,
}

fn mark_reachable(program: &[u8]) -> Result<Vec<Mark>> {
    let (mut marks, mut pending) = (Vec::new(), Vec::new());
    marks.try_reserve_exact(program.len())?;
    marks.resize(program.len(), Mark::Unreached);
    pending.try_reserve_exact(program.len() + 1)?;
    pending.push((0, Mark::BlockStart));
    while let Some((pc, mark)) = pending.pop() {
        let Some(slot) = marks.get_mut(pc) else { continue };
        if *slot != Mark::Unreached {
            *slot = Mark::BlockStart;
            continue;
        }
        *slot = mark;
        let (instruction, next) = Instruction::at(program, pc);
        match exit_of(instruction, next) {
            None => pending.push((next, Mark::Inside)),
            Some(Exit::Goto(target)) => pending.push((target, Mark::BlockStart)),
            Some(Exit::Branch { taken, otherwise, .. }) => {
                pending.extend([(taken, Mark::BlockStart), (otherwise, Mark::BlockStart)]);
            }
            Some(Exit::Halt | Exit::Fault) => {}
        }
    }
    Ok(marks)
}

/// The reachable blocks, in order of their start.
pub(super) fn blocks(program: &[u8]) -> Result<Vec<Block>> {
    let marks = mark_reachable(program)?;
    let mut blocks = Vec::new();
    for start in (0..program.len()).filter(|&pc| marks[pc] == Mark::BlockStart) {
        let (mut pc, mut body_length) = (start, 0);
        let (exit, cost) = loop {
            let (instruction, next) = Instruction::at(program, pc);
            if let Some(exit) = exit_of(instruction, next) {
                break (exit, body_length + 1);
            }
            (pc, body_length) = (next, body_length + 1);
            if marks.get(pc) != Some(&Mark::Inside) {
                break (Exit::Goto(pc), body_length);
            }
        };
        blocks.try_reserve(1)?;
        blocks.push(Block { start, body_length, cost: cost as i32, exit });
    }
    Ok(blocks)
}
