#![no_main]

use zpaq::fuzzing::DECODER;

libfuzzer_sys::fuzz_target!(init: DECODER.write_seeds(), |input: &[u8]| DECODER.check(input));
