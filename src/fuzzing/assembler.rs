//! Any text is assembled or refused, and byte code survives a trip through the disassembler.

use fastrand::Rng;

use super::input::{choices, join, small_header, split};
use crate::error::Status;
use crate::format::BlockHeader;
use crate::method::Method;
use crate::testing::{config::config_with, data, method::random_method};
use crate::zpaql::{assemble, disassemble};

pub(super) fn check(input: &[u8]) -> bool {
    let [config, mut numbers, code] = split(input);
    let code = [&code[..code.len().min(2000)], &[0]].concat();
    round_trip(&small_header(numbers, &code), Some(&code));

    let args = [(); 9].map(|()| i32::from_le_bytes(choices(&mut numbers)));
    match assemble(config, &args) {
        Ok(assembled) => round_trip(&assembled.header, assembled.pcomp.as_deref()),
        Err(error) => {
            assert!(matches!(error.status, Status::BadConfig | Status::Limit), "{error}");
            return false;
        }
    }
    true
}

fn round_trip(header: &BlockHeader, pcomp: Option<&[u8]>) {
    let listing = disassemble(header, pcomp).unwrap();
    let again = assemble(listing.as_bytes(), &[]).unwrap();
    assert!(again.header == *header && again.pcomp.as_deref() == pcomp, "{listing}");
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    let (count, with_pcomp) = (rng.u8(..6), rng.bool());
    let config = match rng.u8(..8) {
        0 => "COMP $1 $2+1 0 0 0 (a (nested) comment) HCOMP a= $9 byte 5 POST 0 END".into(),
        1 => Method::parse(random_method(rng).as_bytes())
            .unwrap()
            .general_plan()
            .unwrap()
            .config()
            .unwrap(),
        _ => config_with(rng, count, with_pcomp),
    };
    join(&[config.as_bytes(), &[rng.u8(..8), 0, 0, 0, rng.u8(..8)], &data::random(rng, 8)])
}
