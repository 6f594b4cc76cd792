//! Generated code that can pause anywhere and be resumed.
//!
//! The code keeps its state in the general registers and in a frame. To pause, it saves the
//! registers and a resume address in the frame and returns. `rax`, `rcx`, `rdx` and the vector
//! registers do not survive a pause.

use dynasmrt::{AssemblyOffset, DynasmApi};

use super::assembler::{Assembler, Label, push_or_note};
use super::executable::Executable;
use super::x64;
use crate::error::Result;
use crate::memory::{Table, reserve};
use crate::zpaql::machine::Stop;

// The frame, at `rbp`, starts with the sixteen registers and these 8-byte words.
const RESUME: i32 = 128;
pub(crate) const INPUT: i32 = 136;
pub(crate) const INPUT_END: i32 = 144;
pub(crate) const OUTPUT: i32 = 152;
pub(crate) const OUTPUT_END: i32 = 160;
pub(crate) const FUEL: i32 = 168;
const FIXED_BYTES: i32 = 192;

/// All but the scratch registers, `rsp` and `rbp`.
const SAVED_REGISTERS: [u8; 11] = [3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
const STOPS: [Stop; 6] = [
    Stop::NeedInput,
    Stop::OutputFull,
    Stop::OutOfFuel,
    Stop::SegmentEnd,
    Stop::Fault,
    Stop::BadCode,
];

type ColdCode = Box<dyn FnOnce(&mut Builder)>;

pub(crate) struct Builder {
    pub asm: Assembler,
    frame_bytes: i32,
    leave: Label,
    start: AssemblyOffset,
    cold: Vec<(Label, ColdCode)>,
}

impl Builder {
    /// The first instruction added is where the code starts, with every register 0.
    /// Each of `cached` names a register that stands in for a word of the frame while the code runs.
    pub fn new(cached: &[(u8, i32)]) -> Self {
        let mut asm = Assembler::default();
        let home = |register: u8| {
            let word = cached.iter().find(|&&(holder, _)| holder == register);
            word.map_or(i32::from(register) * 8, |&(_, word)| word)
        };
        x64!(asm; push rbx; push rbp; push r12; push r13; push r14; push r15; mov rbp, rdi);
        for register in SAVED_REGISTERS {
            x64!(asm; mov Rq(register), [rbp + home(register)]);
        }
        let leave = asm.new_dynamic_label();
        x64!(asm; jmp QWORD [rbp + RESUME]; =>leave; mov [rbp + RESUME], rcx);
        for register in SAVED_REGISTERS {
            x64!(asm; mov [rbp + home(register)], Rq(register));
        }
        if is_x86_feature_detected!("avx") {
            x64!(asm; vzeroupper);
        }
        x64!(asm; pop r15; pop r14; pop r13; pop r12; pop rbp; pop rbx; ret);
        Self { start: asm.offset(), asm, frame_bytes: FIXED_BYTES, leave, cold: Vec::new() }
    }

    /// Sets aside zeroed, aligned bytes in the frame, and returns their offset.
    pub fn reserve(&mut self, bytes: usize) -> i32 {
        let offset =
            (self.frame_bytes as usize).next_multiple_of(bytes.next_power_of_two().min(64));
        self.frame_bytes = (offset + bytes) as i32;
        offset as i32
    }

    pub fn label(&mut self) -> Label {
        self.asm.new_dynamic_label()
    }

    /// Returns `stop` to the caller. The next call goes on at `resume`.
    pub fn pause(&mut self, stop: Stop, resume: Label) {
        x64!(self.asm; mov eax, stop as i32; lea rcx, [=>resume]; jmp =>self.leave);
    }

    /// Puts rarely run code after the rest, and returns its label.
    pub fn cold(&mut self, code: impl FnOnce(&mut Self) + 'static) -> Label {
        let label = self.label();
        self.defer(label, code);
        label
    }

    fn defer(&mut self, label: Label, code: impl FnOnce(&mut Self) + 'static) {
        self.asm.out_of_memory |= reserve::check().is_err();
        push_or_note(&mut self.cold, (label, Box::new(code)), &mut self.asm.out_of_memory);
    }

    /// A label that pauses with `stop` and then goes on at `resume`.
    pub fn pause_label(&mut self, stop: Stop, resume: Label) -> Label {
        self.cold(move |code| code.pause(stop, resume))
    }

    /// A label that returns `stop` now and at every later call.
    pub fn failure_label(&mut self, stop: Stop) -> Label {
        let label = self.label();
        self.defer(label, move |code| code.pause(stop, label));
        label
    }

    /// Takes a cache line that will soon be written from any other core that has it. Until a store
    /// has its line, it holds up all later ones.
    pub fn claim(&mut self, register: u8, offset: i32) {
        // A few early processors reject the instruction, but none that has AVX2.
        if is_x86_feature_detected!("avx2") {
            x64!(self.asm; prefetchw [Rq(register) + offset]);
        }
    }

    /// Clamps a 32-bit register with branches, for values that are nearly always in range.
    pub fn clamp(&mut self, register: u8, lowest: i32, highest: i32) {
        let done = self.label();
        let outside = self.cold(move |code| {
            x64!(code.asm; cmp Rd(register), lowest; mov Rd(register), lowest; jl =>done);
            x64!(code.asm; mov Rd(register), highest; jmp =>done);
        });
        match lowest {
            0 => x64!(self.asm; cmp Rd(register), highest; ja =>outside),
            _ => {
                x64!(self.asm; cmp Rd(register), lowest; jl =>outside; cmp Rd(register), highest; jg =>outside)
            }
        }
        x64!(self.asm; =>done);
    }

    /// Gives `None` if the system refuses executable memory.
    pub fn finish(mut self) -> Result<Option<Coroutine>> {
        while let Some((label, code)) = self.cold.pop() {
            x64!(self.asm; =>label);
            code(&mut self);
        }
        let Some(code) = Executable::new(&self.asm.finish()?) else {
            return Ok(None);
        };
        let frame = Table::new((self.frame_bytes as usize).div_ceil(4))?;
        let mut coroutine = Coroutine { code, frame };
        coroutine.go_to(self.start);
        Ok(Some(coroutine))
    }
}

pub(crate) struct Coroutine {
    code: Executable,
    frame: Table<u32>,
}

impl Coroutine {
    /// The frame from `offset` on.
    pub fn frame(&mut self, offset: i32) -> &mut [u32] {
        &mut self.frame[offset as usize / 4..]
    }

    fn word(&mut self, offset: i32) -> u64 {
        let halves = self.frame(offset);
        u64::from(halves[0]) | u64::from(halves[1]) << 32
    }

    pub fn set_word(&mut self, offset: i32, value: u64) {
        self.frame(offset)[..2].copy_from_slice(&[value as u32, (value >> 32) as u32]);
    }

    pub(super) fn set_register(&mut self, register: u8, value: u32) {
        self.set_word(i32::from(register) * 8, value.into());
    }

    pub(super) fn go_to(&mut self, place: AssemblyOffset) {
        self.set_word(RESUME, (self.code.address() + place.0) as u64);
    }

    /// Runs until the next pause. Returns the elements consumed and produced, and the reason.
    ///
    /// # Safety
    /// The code must touch only its frame, tables that are alive and not borrowed, and these two slices.
    pub unsafe fn resume<T>(
        &mut self,
        input: &[u8],
        out: &mut [T],
        fuel: &mut i64,
    ) -> (usize, usize, Stop) {
        let read_from = input.as_ptr().expose_provenance() as u64;
        let write_from = out.as_mut_ptr().expose_provenance() as u64;
        self.set_word(INPUT, read_from);
        self.set_word(INPUT_END, read_from + input.len() as u64);
        self.set_word(OUTPUT, write_from);
        self.set_word(OUTPUT_END, write_from + size_of_val(out) as u64);
        self.set_word(FUEL, *fuel as u64);
        // SAFETY: the code starts with the entry that `Builder::new` wrote; the caller vouches for the rest.
        let stop = unsafe {
            let entry: extern "sysv64" fn(*mut u32) -> u32 =
                std::mem::transmute(std::ptr::with_exposed_provenance::<u8>(self.code.address()));
            entry(self.frame.as_mut_ptr())
        };
        *fuel = self.word(FUEL) as i64;
        let produced = (self.word(OUTPUT) - write_from) as usize / size_of::<T>();
        ((self.word(INPUT) - read_from) as usize, produced, STOPS[stop as usize])
    }
}
