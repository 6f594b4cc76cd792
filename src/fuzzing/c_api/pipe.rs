//! A reader and a writer for the C API that move bytes in pieces, and can fail.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ffi::{c_int, c_void};
use std::slice;

use crate::ffi::{zpaq_reader, zpaq_writer};

/// The layout of both `zpaq_reader` and `zpaq_writer`, as a C program sees it.
#[repr(C)]
struct Callbacks<Byte, Bulk> {
    context: *const Pipe,
    byte: Option<Byte>,
    bulk: Option<Bulk>,
}

type Get = extern "C" fn(&Pipe) -> c_int;
type Read = unsafe extern "C" fn(&Pipe, *mut c_void, usize) -> isize;
type Put = extern "C" fn(&Pipe, c_int) -> c_int;
type Write = unsafe extern "C" fn(&Pipe, *const c_void, usize) -> isize;

#[derive(Default)]
pub(super) struct Pipe {
    pub bytes: RefCell<VecDeque<u8>>,
    /// The most that one call moves, less one.
    pub piece: Cell<usize>,
    /// The calls that succeed before one fails.
    pub failure_in: Cell<Option<u8>>,
}

impl Pipe {
    /// The two low bits of `kinds` say which callbacks are left out.
    pub fn reader(&self, kinds: u8) -> zpaq_reader {
        // SAFETY: the same layout, and functions with the same ABI.
        unsafe { std::mem::transmute(self.callbacks::<Get, Read>(kinds, get, read)) }
    }

    pub fn writer(&self, kinds: u8) -> zpaq_writer {
        // SAFETY: as for the reader.
        unsafe { std::mem::transmute(self.callbacks::<Put, Write>(kinds, put, write)) }
    }

    fn callbacks<Byte, Bulk>(&self, kinds: u8, byte: Byte, bulk: Bulk) -> Callbacks<Byte, Bulk> {
        let (byte, bulk) = ((kinds & 1 == 0).then_some(byte), (kinds & 2 == 0).then_some(bulk));
        Callbacks { context: self, byte, bulk }
    }

    fn fails(&self) -> bool {
        let calls = self.failure_in.get();
        self.failure_in.set(calls.and_then(|calls| calls.checked_sub(1)));
        calls == Some(0)
    }
}

extern "C" fn get(pipe: &Pipe) -> c_int {
    if pipe.fails() { 256 } else { pipe.bytes.borrow_mut().pop_front().map_or(-1, c_int::from) }
}

unsafe extern "C" fn read(pipe: &Pipe, buffer: *mut c_void, size: usize) -> isize {
    assert!(size > 0);
    if pipe.fails() {
        return size as isize + 1;
    }
    // SAFETY: the library promises `size` bytes.
    let mut buffer = unsafe { slice::from_raw_parts_mut(buffer.cast::<u8>(), size) };
    buffer = &mut buffer[..size.min(pipe.piece.get() + 1)];
    std::io::Read::read(&mut *pipe.bytes.borrow_mut(), buffer).unwrap() as isize
}

extern "C" fn put(pipe: &Pipe, byte: c_int) -> c_int {
    pipe.bytes.borrow_mut().push_back(byte.try_into().unwrap());
    -c_int::from(pipe.fails())
}

unsafe extern "C" fn write(pipe: &Pipe, buffer: *const c_void, size: usize) -> isize {
    assert!(size > 0);
    let size = size.min(pipe.piece.get() + 1);
    // SAFETY: the library promises at least `size` bytes.
    pipe.bytes.borrow_mut().extend(unsafe { slice::from_raw_parts(buffer.cast::<u8>(), size) });
    if pipe.fails() { 0 } else { size as isize }
}
