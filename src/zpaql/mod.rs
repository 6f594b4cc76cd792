//! ZPAQL, the language of context and post-processing programs (specification section 6).

mod assembler;
mod disassembler;
mod instruction;
mod mnemonic;

#[cfg(any(test, fuzzing))]
pub(crate) use assembler::Assembled;
pub(crate) use assembler::assemble;
pub(crate) use disassembler::disassemble;
#[cfg(any(test, fuzzing))]
pub(crate) use {instruction::Instruction, mnemonic::mnemonic};

mod context_machine;
mod interpreter;
#[cfg_attr(not(all(target_arch = "x86_64", unix)), path = "no_jit.rs")]
pub(crate) mod jit;
mod machine;
mod post_machine;

pub(crate) use context_machine::{ContextColumns, ContextMachine};
pub(crate) use machine::{Arrays, LateError, Stop, metered};
pub(crate) use post_machine::PostMachine;
