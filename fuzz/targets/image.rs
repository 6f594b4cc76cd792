#![no_main]

use zpaq::fuzzing::IMAGE;

libfuzzer_sys::fuzz_target!(init: IMAGE.write_seeds(), |input: &[u8]| IMAGE.check(input));
