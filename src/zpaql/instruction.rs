//! The instruction set, decoded from byte code.

/// A register, or the memory cell that one points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    A,
    B,
    C,
    D,
    /// `*b`: a byte of M.
    AtB,
    /// `*c`: a byte of M.
    AtC,
    /// `*d`: a word of H.
    AtD,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Place(Place),
    Number(u8),
}

/// An operation with A on its left. The comparisons set F; the others set A.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    AndNot,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    Less,
    Greater,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Instruction {
    /// ERROR, a reserved opcode, or anything that reaches outside the program.
    Error,
    Swap(Place),
    Increment(Place),
    Decrement(Place),
    Complement(Place),
    Clear(Place),
    /// `x=r n`, for a register x.
    LoadR(Place, u8),
    /// `r=a n`.
    StoreR(u8),
    Assign(Place, Operand),
    Apply(Operator, Operand),
    /// JT or JF: jumps if F equals the flag. The offset counts from the next instruction.
    JumpIf(bool, i8),
    Jump(i8),
    LongJump(u16),
    Halt,
    Out,
    Hash,
    HashD,
}

/// In opcode order.
pub(crate) const PLACES: [Place; 7] = {
    use Place::*;
    [A, B, C, D, AtB, AtC, AtD]
};

/// In opcode order, from 128 on.
pub(crate) const OPERATORS: [Operator; 14] = {
    use Operator::*;
    [
        Add, Subtract, Multiply, Divide, Remainder, And, AndNot, Or, Xor, ShiftLeft, ShiftRight,
        Equal, Less, Greater,
    ]
};

impl Instruction {
    /// The length in bytes of the instruction that starts with `opcode`.
    pub const fn length(opcode: u8) -> usize {
        match opcode {
            255 => 3,
            _ if opcode % 8 == 7 => 2,
            _ => 1,
        }
    }

    /// Decodes an opcode and the two bytes after it, which only longer instructions use.
    #[inline(always)]
    pub const fn new(opcode: u8, n: u8, m: u8) -> Self {
        let (row, column) = (opcode as usize / 8, opcode as usize % 8);
        let operand = if column == 7 { Operand::Number(n) } else { Operand::Place(PLACES[column]) };
        match (row, column) {
            (1..=6, 0) => Self::Swap(PLACES[row]),
            (0..=6, 1) => Self::Increment(PLACES[row]),
            (0..=6, 2) => Self::Decrement(PLACES[row]),
            (0..=6, 3) => Self::Complement(PLACES[row]),
            (0..=6, 4) => Self::Clear(PLACES[row]),
            (0..=3, 7) => Self::LoadR(PLACES[row], n),
            (4, 7) => Self::JumpIf(true, n as i8),
            (5, 7) => Self::JumpIf(false, n as i8),
            (6, 7) => Self::StoreR(n),
            (7, 0) => Self::Halt,
            (7, 1) => Self::Out,
            (7, 3) => Self::Hash,
            (7, 4) => Self::HashD,
            (7, 7) => Self::Jump(n as i8),
            (8..=14, _) => Self::Assign(PLACES[row - 8], operand),
            (16..=29, _) => Self::Apply(OPERATORS[row - 16], operand),
            (31, 7) => Self::LongJump(u16::from_le_bytes([n, m])),
            _ => Self::Error,
        }
    }

    /// The instruction at `pc`, and where the next starts. Operands past the end read as 0.
    pub fn at(program: &[u8], pc: usize) -> (Self, usize) {
        let byte = |offset| program.get(pc.saturating_add(offset)).copied().unwrap_or(0);
        (Self::new(byte(0), byte(1), byte(2)), pc.saturating_add(Self::length(byte(0))))
    }
}
