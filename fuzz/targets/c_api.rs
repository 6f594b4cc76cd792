#![no_main]

use zpaq::fuzzing::C_API;

libfuzzer_sys::fuzz_target!(init: C_API.write_seeds(), |input: &[u8]| C_API.check(input));
