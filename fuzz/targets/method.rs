#![no_main]

use zpaq::fuzzing::METHOD;

libfuzzer_sys::fuzz_target!(init: METHOD.write_seeds(), |input: &[u8]| METHOD.check(input));
