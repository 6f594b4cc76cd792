#![no_main]

use zpaq::fuzzing::ARCHIVE;

libfuzzer_sys::fuzz_target!(init: ARCHIVE.write_seeds(), |input: &[u8]| ARCHIVE.check(input));
