//! ZPAQL, the language of context and post-processing programs (specification section 6).

mod assembler;
mod disassembler;
mod instruction;
mod mnemonic;

pub(crate) use assembler::{Assembled, assemble};
pub(crate) use disassembler::disassemble;
#[cfg(test)]
pub(crate) use {instruction::Instruction, mnemonic::mnemonic};
