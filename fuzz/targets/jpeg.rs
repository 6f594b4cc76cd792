#![no_main]

use zpaq::fuzzing::JPEG;

libfuzzer_sys::fuzz_target!(init: JPEG.write_seeds(), |input: &[u8]| JPEG.check(input));
