//! Assembles one program: its instructions, and the jumps that `if` and `do` stand for.

use super::lexer::Lexer;
use super::words::Word;
use crate::error::Result;
use crate::zpaql::instruction::Instruction;

const JT: u8 = 39;
const JF: u8 = 47;
const JMP: u8 = 63;
const LJ: u8 = 255;

/// The same as libzpaq's, for `if` and for `do`.
const MAX_NESTING: usize = 1000;

/// The most code that one word adds: a short jump over a long one.
const MAX_WORD_BYTES: usize = 5;

/// Reads a program that must fit in `room` bytes with its closing 0. Returns its code, and the word
/// that ended it: `post`, `pcomp` or `end`.
pub(super) fn assemble_program(lexer: &mut Lexer, room: usize) -> Result<(Vec<u8>, Word)> {
    let mut program = Program { lexer, code: Vec::new(), open_ifs: vec![], open_loops: vec![] };
    loop {
        program.code.try_reserve(MAX_WORD_BYTES)?;
        let token = program.lexer.token();
        let Some(word) = Word::find(token) else {
            return Err(program.lexer.expected(suggestion(token)));
        };
        match word {
            Word::Opcode(opcode) => program.instruction(opcode)?,
            Word::If { flag, long } => program.start_if(flag, long)?,
            Word::Else { long } => program.start_else(long)?,
            Word::EndIf => program.end_if()?,
            Word::Do => push_nested(&mut program.open_loops, program.code.len(), program.lexer)?,
            Word::Repeat(flag) => program.repeat(flag)?,
            Word::Byte => program.code.push(program.lexer.number(0..=255, "after byte")? as u8),
            Word::Semicolon => {}
            // libzpaq lets an `if` or a `do` stay open, and existing configs may rely on that.
            Word::Post | Word::Pcomp | Word::End => {
                program.code.push(0);
                return Ok((program.code, word));
            }
        }
        if program.code.len() >= room {
            let most = room - 1;
            return Err(program.lexer.error(format_args!("the program is over {most} bytes long")));
        }
    }
}

/// What to write in place of an unknown token. The usual slip is `a=1` for `a= 1`.
#[cold]
fn suggestion(token: &[u8]) -> String {
    let takes_number = |name: &[u8]| matches!(Word::find(name), Some(Word::Opcode(opcode)) if Instruction::length(opcode) > 1);
    let split = (1..token.len().min(8))
        .rev()
        .find(|&at| takes_number(&token[..at]) && matches!(token[at], b'0'..=b'9' | b'$'));
    match split {
        Some(at) => format!("a space after \"{}\"", String::from_utf8_lossy(&token[..at])),
        None => "an instruction or \"end\"".into(),
    }
}

fn push_nested(stack: &mut Vec<usize>, position: usize, lexer: &Lexer) -> Result<()> {
    if stack.len() == MAX_NESTING {
        return Err(lexer.error(format_args!("nested more than {MAX_NESTING} deep")));
    }
    stack.try_reserve(1)?;
    stack.push(position);
    Ok(())
}

fn jump_if(flag: bool) -> u8 {
    if flag { JT } else { JF }
}

/// The two stacks are separate, so an `if` and a loop may overlap.
struct Program<'a, 'text> {
    lexer: &'a mut Lexer<'text>,
    code: Vec<u8>,
    /// Where the jumps are that wait for an `else` or `endif`.
    open_ifs: Vec<usize>,
    /// Where the open loops start.
    open_loops: Vec<usize>,
}

impl Program<'_, '_> {
    fn instruction(&mut self, opcode: u8) -> Result<()> {
        self.code.push(opcode);
        let operand_bytes = Instruction::length(opcode) - 1;
        let operand = match opcode {
            _ if operand_bytes == 0 => return Ok(()),
            LJ => self.lexer.number(0..=65535, "as the jump's target")?,
            JT | JF | JMP => self.lexer.number(-128..=127, "as the jump's offset")?,
            _ => self.lexer.number(0..=255, "as the operand")?,
        };
        self.code.extend(&operand.to_le_bytes()[..operand_bytes]);
        Ok(())
    }

    fn start_if(&mut self, flag: bool, long: bool) -> Result<()> {
        let jump = if long {
            self.code.extend([jump_if(flag), 3]);
            self.forward_jump(LJ)
        } else {
            self.forward_jump(jump_if(!flag))
        };
        push_nested(&mut self.open_ifs, jump, self.lexer)
    }

    fn start_else(&mut self, long: bool) -> Result<()> {
        let jump = self.forward_jump(if long { LJ } else { JMP });
        self.end_if()?;
        push_nested(&mut self.open_ifs, jump, self.lexer)
    }

    /// Adds a jump whose target is not known yet, and returns its position.
    fn forward_jump(&mut self, opcode: u8) -> usize {
        let position = self.code.len();
        self.code.extend(&[opcode, 0, 0][..Instruction::length(opcode)]);
        position
    }

    /// Points the innermost open jump here.
    fn end_if(&mut self) -> Result<()> {
        let jump = self.open_ifs.pop().ok_or_else(|| self.lexer.expected("an \"if\" before it"))?;
        let here = self.code.len();
        if self.code[jump] == LJ {
            // A target beyond 16 bits means a program that is about to be refused as too long.
            self.code[jump + 1..jump + 3].copy_from_slice(&(here as u16).to_le_bytes());
            return Ok(());
        }
        let offset = here - (jump + 2);
        if offset > 127 {
            return Err(self.lexer.expected(format_args!(
                "a branch of at most 127 bytes, not {offset}: use ifl, ifnotl or elsel"
            )));
        }
        self.code[jump + 1] = offset as u8;
        Ok(())
    }

    fn repeat(&mut self, flag: Option<bool>) -> Result<()> {
        let start =
            self.open_loops.pop().ok_or_else(|| self.lexer.expected("a \"do\" before it"))?;
        // -128 would fit too, but libzpaq takes the long form there.
        if let Ok(distance) = i8::try_from(self.code.len() + 2 - start) {
            self.code.extend([flag.map_or(JMP, jump_if), -distance as u8]);
            return Ok(());
        }
        if let Some(flag) = flag {
            self.code.extend([jump_if(!flag), 3]);
        }
        self.code.push(LJ);
        self.code.extend((start as u16).to_le_bytes());
        Ok(())
    }
}
