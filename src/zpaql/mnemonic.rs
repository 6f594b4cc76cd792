//! How instructions are spelled.

use super::instruction::{Instruction, Operand, Place};

/// In opcode order.
const OPERATOR_NAMES: [&str; 14] =
    ["+=", "-=", "*=", "/=", "%=", "&=", "&~", "|=", "^=", "<<=", ">>=", "==", "<", ">"];

const fn place_name(place: Place) -> &'static str {
    ["a", "b", "c", "d", "*b", "*c", "*d"][place as usize]
}

const fn operand_name(operand: Operand) -> &'static str {
    match operand {
        Operand::Place(place) => place_name(place),
        Operand::Number(_) => "",
    }
}

/// The pieces of an opcode's name, without any number after it. Reserved opcodes have no name.
pub(crate) const fn mnemonic(opcode: u8) -> Option<[&'static str; 3]> {
    Some(match Instruction::new(opcode, 0, 0) {
        Instruction::Error if opcode == 0 => ["error", "", ""],
        Instruction::Error => return None,
        Instruction::Swap(place) => [place_name(place), "<>a", ""],
        Instruction::Increment(place) => [place_name(place), "++", ""],
        Instruction::Decrement(place) => [place_name(place), "--", ""],
        Instruction::Complement(place) => [place_name(place), "!", ""],
        Instruction::Clear(place) => [place_name(place), "=0", ""],
        Instruction::LoadR(place, _) => [place_name(place), "=r", ""],
        Instruction::StoreR(_) => ["r=a", "", ""],
        Instruction::Assign(place, operand) => [place_name(place), "=", operand_name(operand)],
        Instruction::Apply(operator, operand) => {
            ["a", OPERATOR_NAMES[operator as usize], operand_name(operand)]
        }
        Instruction::JumpIf(true, _) => ["jt", "", ""],
        Instruction::JumpIf(false, _) => ["jf", "", ""],
        Instruction::Jump(_) => ["jmp", "", ""],
        Instruction::LongJump(_) => ["lj", "", ""],
        Instruction::Halt => ["halt", "", ""],
        Instruction::Out => ["out", "", ""],
        Instruction::Hash => ["hash", "", ""],
        Instruction::HashD => ["hashd", "", ""],
    })
}
