//! Collects machine code for the `dynasm!` macro. The assemblers of `dynasmrt` abort when memory runs
//! out, and a stream can ask for megabytes of code. This one notes the failure and reports it last.

use dynasmrt::components::PatchLoc;
use dynasmrt::relocations::Relocation;
use dynasmrt::x64::X64Relocation;
use dynasmrt::{AssemblyOffset, DynasmApi};

use crate::error::{Error, Result, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Label(usize);

#[derive(Default)]
pub(crate) struct Assembler {
    code: Vec<u8>,
    places: Vec<Option<usize>>,
    references: Vec<(PatchLoc<X64Relocation>, Label)>,
    /// Once this is set, the rest is meaningless.
    pub(super) out_of_memory: bool,
}

/// Pushes `item` unless memory has run out.
pub(super) fn push_or_note<T>(list: &mut Vec<T>, item: T, out_of_memory: &mut bool) {
    if *out_of_memory || list.try_reserve(1).is_err() {
        *out_of_memory = true;
    } else {
        list.push(item);
    }
}

impl Assembler {
    pub fn new_dynamic_label(&mut self) -> Label {
        let label = Label(self.places.len());
        push_or_note(&mut self.places, None, &mut self.out_of_memory);
        label
    }

    /// What `=>label` on its own expands to.
    pub fn dynamic_label(&mut self, label: Label) {
        if !self.out_of_memory {
            let earlier = self.places[label.0].replace(self.code.len());
            assert!(earlier.is_none(), "a label is defined twice");
        }
    }

    /// What `=>label` as an operand expands to.
    pub fn dynamic_reloc(&mut self, label: Label, addend: isize, field: u8, origin: u8, kind: u8) {
        let kind = X64Relocation::from_encoding(kind);
        let patch = PatchLoc::new(self.offset(), addend, field, origin, kind);
        push_or_note(&mut self.references, (patch, label), &mut self.out_of_memory);
    }

    pub(super) fn finish(mut self) -> Result<Vec<u8>> {
        if self.out_of_memory {
            return Err(Error::out_of_memory());
        }
        for (patch, label) in self.references {
            self.places[label.0]
                .and_then(|place| patch.patch(&mut self.code[patch.range(0)], 0, place).ok())
                .ok_or_else(|| Error::new(Status::Internal, "a jump cannot reach its label"))?;
        }
        Ok(self.code)
    }
}

impl DynasmApi for Assembler {
    fn offset(&self) -> AssemblyOffset {
        AssemblyOffset(self.code.len())
    }

    fn push(&mut self, byte: u8) {
        push_or_note(&mut self.code, byte, &mut self.out_of_memory);
    }

    fn align(&mut self, alignment: usize, filler: u8) {
        let padding = self.code.len().next_multiple_of(alignment) - self.code.len();
        self.extend(std::iter::repeat_n(filler, padding));
    }
}

impl<Byte: std::borrow::Borrow<u8>> Extend<Byte> for Assembler {
    fn extend<I: IntoIterator<Item = Byte>>(&mut self, bytes: I) {
        bytes.into_iter().for_each(|byte| self.push(*byte.borrow()));
    }
}
