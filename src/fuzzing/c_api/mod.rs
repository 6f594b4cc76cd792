//! Any sequence of C API calls gives statuses, never a panic or a write past a buffer.
//!
//! The input is a script of three-byte calls (a family and a function, and two arguments), and then
//! the strings and buffers that the calls choose from.

#![allow(unsafe_code)]

mod calls;
mod pipe;

use std::ffi::CStr;

use fastrand::Rng;

use self::calls::Session;
use super::decoder::valid_stream;
use super::input::{join, sample, split};
use crate::error::Status;
use crate::ffi::{zpaq_last_error, zpaq_status};
use crate::testing::{config::config_with, method::random_method};
use crate::zpaql::assemble;

const MOST_CALLS: usize = 48;

/// The high four bits of a call's first byte, modulo their number.
const OPTIONS: u8 = 0;
const WHOLE: u8 = 1;
const STREAM: u8 = 2;
const COMPRESSOR: u8 = 3;
const BLOCK: u8 = 4;
const DECOMPRESSER: u8 = 5;
const PIPES: u8 = 6;

pub(super) fn check(input: &[u8]) -> bool {
    let [script, blobs @ ..] = split::<7>(input);
    let mut session = Session::new(blobs);
    for &[call, x, y] in script.as_chunks().0.iter().take(MOST_CALLS) {
        let function = call & 15;
        // SAFETY: the session's handles are null or live, and its pipes outlive them.
        let status = unsafe {
            match (call >> 4) % (PIPES + 1) {
                OPTIONS => session.options(function, x, y),
                WHOLE => session.whole(function, x, y),
                STREAM => session.stream(function, x, y),
                COMPRESSOR => session.compressor(function, x),
                BLOCK => session.block(function, x, y),
                DECOMPRESSER => session.decompresser(function, x),
                _ => session.pipes(function, x),
            }
        };
        if status != 0 {
            // SAFETY: it is always a C string.
            let message = unsafe { CStr::from_ptr(zpaq_last_error()) }.to_str().unwrap();
            assert!((1..Status::Internal as zpaq_status).contains(&status), "{status}: {message}");
            assert!(!message.is_empty());
        }
    }
    session.has_output()
}

pub(super) fn seed(rng: &mut Rng) -> Vec<u8> {
    let [method, config, header, pcomp, data, stream] = [0, 1, 2, 3, 4, 5];
    let call = |family: u8, function: u8, x: u8, y: u8| [family << 4 | function, x, y];
    let (choose_model, method_text) = match rng.u8(..5) {
        0 => (call(OPTIONS, 6, method, 0), ["fast", "lzp", "bwt", "auto"][rng.usize(..4)].into()),
        1 | 2 => (call(OPTIONS, 0, method, 0), random_method(rng)),
        _ => (call(OPTIONS, 2, config, 0), random_method(rng)),
    };
    let start_block = [call(BLOCK, 2, header, 0), call(BLOCK, 3, config, 0)][rng.usize(..2)];
    let (feed_back, size) = (call(PIPES, 1, 0, 0), rng.u8(..));
    let mut script = vec![choose_model, call(PIPES, 0, data, 0), call(PIPES, 2, size, 0)];
    script.extend(match rng.u8(..5) {
        0 => vec![call(WHOLE, 0, data, 0), call(WHOLE, 2, 0, 0), feed_back],
        1 => vec![
            call(STREAM, 0, 0, 0),
            call(STREAM, 2, 9, size),
            call(STREAM, 3, 255, 255),
            feed_back,
        ],
        2 => vec![call(WHOLE, rng.u8(5..8), config, pcomp), call(PIPES, 0, stream, 0)],
        _ => vec![
            call(COMPRESSOR, 0, 0, 0),
            call(COMPRESSOR, 3, rng.u8(..2), 0),
            start_block,
            call(BLOCK, 4, method, method),
            call(BLOCK, 5, pcomp, 0),
            call(BLOCK, 6, size, 0),
            call(BLOCK, 8, 1, 0),
            call(BLOCK, 9, 0, 0),
            feed_back,
        ],
    });
    match rng.u8(..3) {
        0 => script.extend([call(WHOLE, 1, stream, size), call(WHOLE, 4, 0, 0)]),
        1 => script.extend([
            call(STREAM, 1, 0, 0),
            call(STREAM, 2, size, 9),
            call(STREAM, 3, 255, 255),
        ]),
        _ => script.extend([0, 4, 5, 6, 7, 9, 8, 5].map(|step| call(DECOMPRESSER, step, 0, 0))),
    }
    let (count, with_pcomp) = (rng.u8(..3), rng.bool());
    let text = config_with(rng, count, with_pcomp);
    let model = assemble(text.as_bytes(), &[]).unwrap();
    join(&[
        script.as_flattened(),
        method_text.as_bytes(),
        text.as_bytes(),
        model.header.bytes(),
        &model.pcomp.unwrap_or_default(),
        &sample(rng, 200),
        &valid_stream(rng),
    ])
}
