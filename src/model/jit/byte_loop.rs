//! The order of everything in the generated loop. Both nibbles of a byte run through the same code.

use super::coder::Coder;
use super::guide::{Guess, Guide};
use super::lessons::{self, LESSON};
use super::part::{Parts, Writer};
use crate::error::Result;
use crate::zpaql::jit::coroutine::{FUEL, OUTPUT, OUTPUT_END};
use crate::zpaql::jit::translate::{A, PERSISTENT_REGISTERS, Translator};
use crate::zpaql::jit::x64;
use crate::zpaql::{Arrays, Stop};

pub(super) fn write(
    w: &mut Writer<'_>,
    parts: &Parts<'_>,
    guide: Option<Guide>,
    hcomp: &[u8],
    arrays: &Arrays,
) -> Result<()> {
    let [byte_top, nibble_top, last_update] = [(); 3].map(|()| w.code.label());
    load_tables(w);
    let coder = Coder::begin(w.code);
    let (output_full, out_of_fuel) = (
        w.code.pause_label(Stop::OutputFull, byte_top),
        w.code.pause_label(Stop::OutOfFuel, byte_top),
    );
    x64!(w.code.asm
        ; =>byte_top
        ; cmp QWORD [rbp + FUEL], 0
        ; jl =>out_of_fuel
        ; mov rax, [rbp + OUTPUT]
        ; cmp rax, [rbp + OUTPUT_END]
        ; jae =>output_full
    );
    coder.flag(w.code);
    x64!(w.code.asm; mov r12d, 1; =>nibble_top; mov r11d, 1);
    parts.iter().for_each(|part| part.begin_nibble(w));
    let [guessing, decoded] = [(); 2].map(|()| w.code.label());
    if let Some(Guide { guess: Guess::Likelier, is_resting, .. }) = guide {
        x64!(w.code.asm; cmp DWORD [rbp + is_resting], 0; je =>guessing);
        decode_nibble(w, parts, &coder, None);
        x64!(w.code.asm; jmp =>decoded; =>guessing);
    }
    decode_nibble(w, parts, &coder, guide);
    x64!(w.code.asm; =>decoded);
    // HCOMP goes before the byte's last updates, so that those overlap the next cache misses.
    x64!(w.code.asm; cmp r12d, 256; jb =>last_update);
    write_byte(w);
    compute_contexts(w, parts.len(), hcomp, arrays)?;
    x64!(w.code.asm; mov esi, r12d; mov r12d, 1);
    parts.iter().for_each(|part| part.prefetch_nibble(w, 1));
    x64!(w.code.asm; mov r12d, esi);
    restore_bit_registers(w);
    x64!(w.code.asm; =>last_update);
    parts.iter().for_each(|part| part.update(w, 3));
    x64!(w.code.asm; cmp r12d, 256; jb =>nibble_top);
    parts.iter().for_each(|part| part.end_byte(w));
    x64!(w.code.asm; jmp =>byte_top);
    Ok(())
}

fn decode_nibble(w: &mut Writer<'_>, parts: &Parts<'_>, coder: &Coder, guide: Option<Guide>) {
    for bit in 0..4 {
        if bit == 3 {
            prefetch_second_nibble(w, parts, bit);
        }
        for (index, part) in parts.iter().enumerate() {
            match bit {
                0 => part.predict(w, bit),
                _ => part.update_and_predict(w, bit),
            }
            w.store_prediction(index, bit);
        }
        match guide {
            Some(guide) => coder.guessed_bit(w.code, guide, w.prediction(guide.component, bit)),
            None => coder.bit(w.code),
        }
    }
}

fn load_tables(w: &mut Writer<'_>) {
    x64!(w.code.asm; mov rbx, QWORD lessons::address());
}

/// Comes after `bits` bits of a nibble, and acts in the first nibble only.
fn prefetch_second_nibble(w: &mut Writer<'_>, parts: &Parts<'_>, bits: usize) {
    let (done, unknown) = (w.code.label(), 4 - bits as i8);
    x64!(w.code.asm; cmp r12d, 16; jae =>done; shl r12d, unknown);
    parts.iter().for_each(|part| part.prefetch_nibble(w, 1 << unknown));
    x64!(w.code.asm; shr r12d, unknown; =>done);
}

fn write_byte(w: &mut Writer<'_>) {
    // The output may have changed during a pause for input.
    let retry = w.code.label();
    let output_full = w.code.pause_label(Stop::OutputFull, retry);
    x64!(w.code.asm
        ; =>retry
        ; mov rax, [rbp + OUTPUT]
        ; cmp rax, [rbp + OUTPUT_END]
        ; jae =>output_full
        ; mov [rax], r12b
        ; add rax, 1
        ; mov [rbp + OUTPUT], rax
    );
}

fn compute_contexts(
    w: &mut Writer<'_>,
    components: usize,
    hcomp: &[u8],
    arrays: &Arrays,
) -> Result<()> {
    let homes = PERSISTENT_REGISTERS.map(|register| (register, w.code.reserve(4)));
    let first_context = w.context(0);
    let mut translator =
        Translator { code: w.code, arrays, has_output: false, fuel_in_register: false };
    for (register, home) in homes {
        x64!(translator.code.asm; mov Rd(register), [rbp + home]);
    }
    x64!(translator.code.asm; movzx Rd(A), r12b);
    translator.load_bases();
    translator.run(hcomp, None)?;
    for (register, home) in homes {
        x64!(translator.code.asm; mov [rbp + home], Rd(register));
    }
    for component in 0..components {
        translator.load_context(component);
        x64!(translator.code.asm; mov [rbp + first_context + 4 * component as i32], eax);
    }
    Ok(())
}

/// Works out again, from the finished byte, what HCOMP has overwritten.
fn restore_bit_registers(w: &mut Writer<'_>) {
    load_tables(w);
    x64!(w.code.asm
        ; mov r8d, r12d
        ; shr r8d, 1
        ; sbb r10d, r10d
        ; and r8d, 7
        ; or r8d, 8
        ; mov r9d, r10d
        ; and r10d, 32767
        ; and r9d, LESSON
        ; add r9, rbx
    );
}
