//! Turns a config into a block header and a post-processor, with the same bytes as libzpaq.
//! `docs/zpaql.md` describes the language.

mod lexer;
mod program;
#[cfg(test)]
mod tests;
mod words;

use self::lexer::Lexer;
use self::program::assemble_program;
use self::words::Word;
use crate::error::Result;
use crate::format::{BlockHeader, Component};

/// A header and a PCOMP program each store their length in two bytes.
const MAX_SECTION_BYTES: usize = u16::MAX as usize;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Assembled {
    pub header: BlockHeader,
    /// With its closing 0, without length bytes.
    pub pcomp: Option<Vec<u8>>,
    /// The text between `pcomp` and `;`, which names a preprocessor and is not stored in streams.
    pub pcomp_command: Vec<u8>,
}

/// `args` are the values of `$1` to `$9`; missing ones are 0. A NUL byte ends the config.
pub(crate) fn assemble(config: &[u8], args: &[i32]) -> Result<Assembled> {
    let lexer = &mut Lexer::new(config, args)?;
    let mut header = comp_section(lexer)?;

    lexer.keyword("hcomp")?;
    let (hcomp, ending) = assemble_program(lexer, MAX_SECTION_BYTES - (header.len() - 2))?;
    header.try_reserve_exact(hcomp.len())?;
    header.extend(hcomp);
    let length = (header.len() - 2) as u16;
    header[..2].copy_from_slice(&length.to_le_bytes());

    let header = BlockHeader::parse(header)?;
    let mut assembled = Assembled { header, pcomp: None, pcomp_command: Vec::new() };
    if ending == Word::Post {
        lexer.number(0..=0, "after post")?;
        lexer.keyword("end")?;
    } else if ending == Word::Pcomp {
        let command = lexer.command()?;
        assembled.pcomp_command.try_reserve_exact(command.len())?;
        assembled.pcomp_command.extend(command);
        let (pcomp, Word::End) = assemble_program(lexer, MAX_SECTION_BYTES)? else {
            return Err(lexer.expected("\"end\""));
        };
        assembled.pcomp = Some(pcomp);
    }
    Ok(assembled)
}

/// Returns the header up to HCOMP, with its length still 0.
fn comp_section(lexer: &mut Lexer) -> Result<Vec<u8>> {
    lexer.keyword("comp")?;
    let mut header = vec![0, 0];
    for name in ["hh", "hm", "ph", "pm"] {
        header.push(lexer.number(0..=32, format_args!("for {name}"))? as u8);
    }
    let count = lexer.number(0..=255, "for the count of components")? as u8;
    header.try_reserve_exact(2 + 6 * usize::from(count))?;
    header.push(count);
    for index in 0..count {
        component(lexer, index, &mut header)?;
    }
    header.push(0);
    Ok(header)
}

fn component(lexer: &mut Lexer, index: u8, header: &mut Vec<u8>) -> Result<()> {
    lexer.number(index.into()..=index.into(), "as the next component's number")?;
    let token = lexer.token();
    let kind = Component::TYPES
        .iter()
        .position(|(name, _)| token.eq_ignore_ascii_case(name.as_bytes()))
        .ok_or_else(|| lexer.expected("const, cm, icm, match, avg, mix2, mix, isse or sse"))?;
    let (name, arguments) = Component::TYPES[kind];
    let start = header.len();
    header.push(kind as u8 + 1);
    for argument in 1..=arguments {
        let purpose = format_args!("as argument {argument} of {name}");
        header.push(lexer.number(0..=255, purpose)? as u8);
    }
    let parsed = Component::parse(&header[start..]);
    match parsed.and_then(|(component, _)| component.fault(index.into())) {
        Some(fault) => Err(lexer.error(format_args!("bad component {index} ({name}): {fault}"))),
        None => Ok(()),
    }
}
