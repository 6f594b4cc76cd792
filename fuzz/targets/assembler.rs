#![no_main]

use zpaq::fuzzing::ASSEMBLER;

libfuzzer_sys::fuzz_target!(init: ASSEMBLER.write_seeds(), |input: &[u8]| ASSEMBLER.check(input));
