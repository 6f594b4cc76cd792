#![no_main]

use zpaq::fuzzing::INVERSE;

libfuzzer_sys::fuzz_target!(init: INVERSE.write_seeds(), |input: &[u8]| INVERSE.check(input));
