//! Turns byte code back into a config that assembles to the same bytes.
//!
//! Jumps stay numeric, with their targets in comments. A reserved opcode, or one whose operand is
//! cut off, becomes `byte N`; every other config that this writes suits libzpaq too.

use std::fmt::{self, Write};

use super::instruction::Instruction;
use super::mnemonic::mnemonic;
use crate::error::{Error, Result, Status};
use crate::format::{BlockHeader, Component};
use crate::text::Text;

/// `pcomp` is the program with its closing 0, without length bytes.
pub(crate) fn disassemble(header: &BlockHeader, pcomp: Option<&[u8]>) -> Result<String> {
    if let Some(pcomp) = pcomp {
        if pcomp.len() > usize::from(u16::MAX) {
            return Err(Error::new(Status::InvalidArgument, "PCOMP is over 65535 bytes long"));
        }
        if pcomp.last() != Some(&0) {
            let why = "no config gives this PCOMP program, because it does not end with a 0 byte";
            return Err(Error::new(Status::Unsupported, why));
        }
    }
    let mut listing = Listing(Text::default());
    listing.config(header, pcomp).map_err(|fmt::Error| Error::out_of_memory())?;
    listing.0.finish()
}

struct Listing(Text);

impl Write for Listing {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write_str(text)
    }
}

impl Listing {
    fn config(&mut self, header: &BlockHeader, pcomp: Option<&[u8]>) -> fmt::Result {
        self.write_str("comp")?;
        self.numbers(&header.bytes()[2..7])?;
        let mut bytes = Vec::new();
        for (index, component) in header.components().iter().enumerate() {
            bytes.clear();
            component.write(&mut bytes);
            let (name, _) = Component::TYPES[usize::from(bytes[0]) - 1];
            write!(self, "  {index} {name}")?;
            self.numbers(&bytes[1..])?;
        }
        self.program("hcomp", header.hcomp())?;
        if let Some(pcomp) = pcomp {
            self.program("pcomp ;", pcomp)?;
        }
        writeln!(self, "end")
    }

    fn numbers(&mut self, numbers: &[u8]) -> fmt::Result {
        numbers.iter().try_for_each(|number| write!(self, " {number}"))?;
        writeln!(self)
    }

    fn program(&mut self, heading: &str, program: &[u8]) -> fmt::Result {
        writeln!(self, "{heading}")?;
        // The assembler adds the closing 0 again.
        let code = &program[..program.len() - 1];
        let mut pc = 0;
        while pc < code.len() {
            write!(self, "  ({pc}) ")?;
            pc = self.instruction(code, pc)?;
            writeln!(self)?;
        }
        Ok(())
    }

    /// Writes the instruction at `pc`, and returns where the next one starts.
    fn instruction(&mut self, code: &[u8], pc: usize) -> std::result::Result<usize, fmt::Error> {
        let (instruction, next) = Instruction::at(code, pc);
        let Some(name) = mnemonic(code[pc]).filter(|_| next <= code.len()) else {
            write!(self, "byte {}", code[pc])?;
            return Ok(pc + 1);
        };
        name.iter().try_for_each(|piece| self.write_str(piece))?;
        match instruction {
            Instruction::Jump(offset) | Instruction::JumpIf(_, offset) => {
                write!(self, " {offset} (to {})", next as isize + isize::from(offset))?
            }
            Instruction::LongJump(target) => write!(self, " {target}")?,
            _ if next == pc + 2 => write!(self, " {}", code[pc + 1])?,
            _ => {}
        }
        Ok(next)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::testing::oracle::{Model, Oracle};
    use crate::testing::{config::random_model, data, program::arbitrary_code};
    use crate::zpaql::assemble;

    fn header_with(hcomp: &[u8]) -> BlockHeader {
        let length = u16::try_from(hcomp.len() + 6).unwrap().to_le_bytes();
        BlockHeader::parse([&length[..], &[0; 6], hcomp].concat()).unwrap()
    }

    fn round_trip(header: &BlockHeader, pcomp: Option<&[u8]>) -> String {
        let text = disassemble(header, pcomp).unwrap();
        let again = assemble(text.as_bytes(), &[]).unwrap();
        assert_eq!((&again.header, again.pcomp.as_deref()), (header, pcomp), "{text}");
        text
    }

    #[test]
    fn a_listing_shows_offsets_and_targets() {
        let text = round_trip(&header_with(&[71, 9, 39, 252, 5, 255, 1, 0]), Some(&[56, 0]));
        let expected = "comp 0 0 0 0 0\nhcomp\n  (0) a= 9\n  (2) jt -4 (to 0)\n  (4) byte 5\n  \
                        (5) byte 255\n  (6) a++\npcomp ;\n  (0) halt\nend\n";
        assert_eq!(text, expected);
    }

    #[test]
    fn random_models_assemble_to_the_same_bytes_here_and_in_libzpaq() {
        for seed in 0..100 {
            let model = random_model(&mut Rng::with_seed(seed));
            let text = round_trip(&model.header, model.pcomp.as_deref());
            let theirs = Oracle::Jit.assemble(Model::Config(text.as_bytes(), &[])).unwrap();
            assert_eq!((&theirs.header[..], theirs.pcomp), (model.header.bytes(), model.pcomp));
        }
    }

    #[test]
    fn arbitrary_code_assembles_to_the_same_bytes() {
        let rng = &mut Rng::with_seed(2);
        for len in (0..2000).map(|round| round % 50).chain([65528]) {
            let [hcomp, pcomp] = [data::random(rng, len), arbitrary_code(rng, len)]
                .map(|code| [code, vec![0]].concat());
            round_trip(&header_with(&hcomp), Some(&pcomp));
        }
    }

    #[test]
    fn a_pcomp_that_no_config_gives_is_refused() {
        let status = |pcomp| disassemble(&header_with(&[0]), Some(pcomp)).unwrap_err().status;
        assert_eq!(status(&[57, 56]), Status::Unsupported);
        assert_eq!(status(&[]), Status::Unsupported);
        assert_eq!(status(&[0; 65536]), Status::InvalidArgument);
    }
}
