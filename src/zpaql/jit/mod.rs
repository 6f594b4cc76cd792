//! Compiles ZPAQL to x86-64 code.
#![allow(unsafe_code)]

pub(crate) mod assembler;
pub(crate) mod coroutine;
mod executable;
mod flow;
pub(crate) mod translate;

use dynasmrt::{AssemblyOffset, DynasmApi};

use self::assembler::Label;
use self::coroutine::{Builder, Coroutine, FUEL, INPUT, INPUT_END, OUTPUT};
use self::translate::{A, FUEL_REGISTER, OUTPUT_REGISTER, Translator};
use super::machine::{Arrays, Stop};
use crate::error::Result;
use crate::format::{BlockHeader, MachineSize};

/// Appends x86-64 instructions to an assembler.
macro_rules! x64 {
    ($asm:expr; $($code:tt)*) => {{
        #[allow(unused_imports)]
        use dynasmrt::DynasmApi as _;
        // The expansion converts each register number, whatever its type.
        #[allow(clippy::useless_conversion)]
        { dynasmrt::dynasm!($asm; .arch x64; $($code)*); }
    }};
}
pub(crate) use x64;

const INPUT_REGISTER: u8 = 14;

/// Starts a loop that puts each input byte in A, and returns the label of its top.
fn begin_byte_loop(translator: &mut Translator<'_>) -> Label {
    translator.load_bases();
    let code = &mut *translator.code;
    let top = code.label();
    let (need_input, out_of_fuel) =
        (code.pause_label(Stop::NeedInput, top), code.pause_label(Stop::OutOfFuel, top));
    x64!(code.asm
        ; .align 16
        ; =>top
        ; test Rq(FUEL_REGISTER), Rq(FUEL_REGISTER)
        ; js =>out_of_fuel
        ; cmp Rq(INPUT_REGISTER), [rbp + INPUT_END]
        ; jae =>need_input
        ; movzx Rd(A), BYTE [Rq(INPUT_REGISTER)]
        ; add Rq(INPUT_REGISTER), 1
    );
    top
}

fn new_builder() -> Builder {
    Builder::new(&[(FUEL_REGISTER, FUEL), (OUTPUT_REGISTER, OUTPUT), (INPUT_REGISTER, INPUT)])
}

/// A PCOMP program as machine code.
pub(super) struct CompiledPost {
    code: Coroutine,
    /// Where a run starts whose input is already in A.
    run_start: AssemblyOffset,
    _arrays: Arrays,
}

impl CompiledPost {
    /// Gives `None` if the system refuses executable memory.
    pub fn new(program: &[u8], size: MachineSize) -> Result<Option<Self>> {
        let (mut code, arrays) = (new_builder(), Arrays::new(size)?);
        let mut translator = Translator {
            code: &mut code,
            arrays: &arrays,
            has_output: true,
            fuel_in_register: true,
        };
        let top = begin_byte_loop(&mut translator);
        let body = translator.code.label();
        x64!(translator.code.asm; =>body);
        translator.run(program, Some(top))?;
        let run_start = translator.code.asm.offset();
        translator.load_bases();
        x64!(code.asm; jmp =>body);
        Ok(code.finish()?.map(|code| Self { code, run_start, _arrays: arrays }))
    }

    pub fn start(&mut self, input: u32) {
        self.code.set_register(A, input);
        self.code.go_to(self.run_start);
    }

    pub fn run(&mut self, input: &[u8], out: &mut [u8], fuel: &mut i64) -> (usize, usize, Stop) {
        // SAFETY: the code masks its indexes into arrays that `self` owns, and checks both ends.
        unsafe { self.code.resume(input, out, fuel) }
    }
}

/// An HCOMP program as machine code that stores a column of contexts for each component.
pub(super) struct CompiledContexts {
    code: Coroutine,
    /// How far beyond the first column the last one starts.
    last_column: usize,
    /// The last call left a byte that is read, but whose contexts are not stored.
    unfinished: usize,
    _arrays: Arrays,
}

impl CompiledContexts {
    /// Gives `None` if the system refuses executable memory. `shared` columns are read by other threads.
    pub fn new(header: &BlockHeader, stride: usize, shared: bool) -> Result<Option<Self>> {
        let (mut code, arrays) = (new_builder(), Arrays::new(header.hcomp_size())?);
        let mut translator = Translator {
            code: &mut code,
            arrays: &arrays,
            has_output: false,
            fuel_in_register: true,
        };
        let top = begin_byte_loop(&mut translator);
        translator.run(header.hcomp(), None)?;
        let count = header.components().len();
        for component in 0..count {
            translator.load_context(component);
            let column = (component * stride * 4) as i32;
            x64!(translator.code.asm; mov [Rq(OUTPUT_REGISTER) + column], eax);
            if shared {
                translator.code.claim(OUTPUT_REGISTER, column + 256);
            }
        }
        x64!(code.asm; add Rq(OUTPUT_REGISTER), 4; jmp =>top);
        let last_column = count.saturating_sub(1) * stride;
        Ok(code.finish()?.map(|code| Self { code, last_column, unfinished: 0, _arrays: arrays }))
    }

    pub fn run(
        &mut self,
        input: &[u8],
        columns: &mut [u32],
        fuel: &mut i64,
    ) -> (usize, usize, Stop) {
        assert!(
            self.last_column + self.unfinished + input.len() <= columns.len(),
            "the columns are too short"
        );
        // SAFETY: the code masks its indexes into arrays that `self` owns, and the columns have room.
        let (read, written, stop) = unsafe { self.code.resume(input, columns, fuel) };
        self.unfinished = self.unfinished + read - written;
        (read, written, stop)
    }
}
