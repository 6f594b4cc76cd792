#![no_main]

use zpaq::fuzzing::JIT;

libfuzzer_sys::fuzz_target!(init: JIT.write_seeds(), |input: &[u8]| JIT.check(input));
