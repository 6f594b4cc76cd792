//! Seeded configs that are valid, always halt, and need little memory.

use std::fmt::Write;

use fastrand::Rng;

use super::program::{any_byte, halting_program};
use crate::zpaql::{Assembled, assemble};

/// A config with 1 to 255 components. One in three has a PCOMP, which inverts nothing: it only
/// gives an output that every decoder must agree on.
pub(crate) fn random_config(rng: &mut Rng) -> String {
    let count = match rng.u8(..20) {
        0 => 255,
        1 => rng.u8(30..),
        2..=5 => rng.u8(9..30),
        _ => rng.u8(1..9),
    };
    let with_pcomp = rng.u8(..3) == 0;
    config_with(rng, count, with_pcomp)
}

/// [`random_config`], assembled.
pub(crate) fn random_model(rng: &mut Rng) -> Assembled {
    assemble(random_config(rng).as_bytes(), &[]).unwrap()
}

pub(crate) fn config_with(rng: &mut Rng, count: u8, with_pcomp: bool) -> String {
    let [hh, hm, ph, pm] = [(); 4].map(|()| rng.u8(..10));
    let mut text = format!("comp {hh} {hm} {ph} {pm} {count}\n");
    // Tiny tables make contexts collide and rows get replaced.
    let max_bits = [2, 6, 10, if count < 9 { 16 } else { 8 }][rng.usize(..4)];
    for index in 0..count {
        let component = component(rng, index, max_bits, index + 1 == count);
        writeln!(text, "  {index} {component}").unwrap();
    }
    writeln!(text, "hcomp\n{}", halting_program(rng, count)).unwrap();
    if with_pcomp {
        writeln!(text, "pcomp nothing ;\n{}", halting_program(rng, 0)).unwrap();
    }
    text + "end\n"
}

fn component(rng: &mut Rng, index: u8, max_bits: u8, is_last: bool) -> String {
    let bits = rng.u8(..=max_bits);
    let [x, y] = [any_byte(rng), any_byte(rng)];
    let mask = if rng.bool() { 255 } else { y };
    // Chains are what real models have, and what the encoder fuses.
    let previous = index.saturating_sub(1);
    let [j, k] = [(); 2].map(|()| if rng.bool() { previous } else { rng.u8(..=previous) });
    // Only what feeds the last component shows in the output, so that often mixes everything.
    if is_last && index > 0 && rng.u8(..3) > 0 {
        return format!("mix {} 0 {index} {x} {mask}", bits.min(8));
    }
    match rng.u8(..if index == 0 { 5 } else { 12 }) {
        0 => format!("const {x}"),
        1 => format!("cm {bits} {x}"),
        2 | 3 => format!("icm {bits}"),
        4 => format!("match {bits} {}", rng.u8(..=max_bits + 4)),
        5 => format!("avg {j} {k} {x}"),
        6 => format!("mix2 {bits} {j} {k} {x} {mask}"),
        7 => {
            let first = rng.u8(..index);
            format!("mix {} {first} {} {x} {mask}", bits.min(8), rng.u8(1..=index - first))
        }
        8 => format!("sse {} {j} {} {x}", bits.min(10), y.min(x.saturating_mul(4))),
        _ => format!("isse {bits} {j}"),
    }
}
