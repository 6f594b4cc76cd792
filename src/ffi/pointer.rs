//! The caller's pointers as checked Rust values, and our objects as the caller's pointers.

use std::alloc::{self, Layout};
use std::ffi::{CStr, c_char, c_void};
use std::ptr::{self, NonNull};
use std::slice;

use super::guard::guard;
use super::status::zpaq_status;
use crate::error::{Error, Result, Status};

pub(super) fn non_null<T>(pointer: *const T, name: &str) -> Result<NonNull<T>> {
    NonNull::new(pointer.cast_mut())
        .ok_or_else(|| Error::new(Status::NullPointer, format!("{name} is a null pointer")))
}

/// Null is allowed for an empty array.
fn array<T>(pointer: *const T, count: usize, name: &str) -> Result<NonNull<T>> {
    if count == 0 {
        return Ok(NonNull::dangling());
    }
    if Layout::array::<T>(count).is_err() {
        let message = format!("the size of {name}, {count}, is more than any object has");
        return Err(Error::new(Status::InvalidArgument, message));
    }
    non_null(pointer, name)
}

/// Safety: a non-null `pointer` has `count` readable items for `'a`.
pub(super) unsafe fn items<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    let start = array(pointer, count, name)?;
    // SAFETY: non-null and of a possible size; the rest is this function's contract.
    Ok(unsafe { slice::from_raw_parts(start.as_ptr(), count) })
}

/// Safety: a non-null `pointer` has `size` readable bytes for `'a`.
pub(super) unsafe fn bytes<'a>(
    pointer: *const c_void,
    size: usize,
    name: &str,
) -> Result<&'a [u8]> {
    // SAFETY: the same contract.
    unsafe { items(pointer.cast(), size, name) }
}

/// Safety: a non-null `pointer` has `size` readable bytes for `'a`.
pub(super) unsafe fn optional_bytes<'a>(
    pointer: *const c_void,
    size: usize,
    name: &str,
) -> Result<Option<&'a [u8]>> {
    // SAFETY: the same contract.
    let bytes = unsafe { bytes(pointer, size, name) }?;
    Ok((!pointer.is_null()).then_some(bytes))
}

/// Safety: a non-null `pointer` has `size` writable bytes for `'a`, to which nothing else refers.
pub(super) unsafe fn bytes_mut<'a>(
    pointer: *mut c_void,
    size: usize,
    name: &str,
) -> Result<&'a mut [u8]> {
    let start = array(pointer.cast::<u8>(), size, name)?;
    // SAFETY: non-null and of a possible size; the rest is this function's contract.
    Ok(unsafe { slice::from_raw_parts_mut(start.as_ptr(), size) })
}

/// The two buffers of one call, which Rust needs to be disjoint.
///
/// Safety: non-null pointers have that many readable, and writable, bytes for `'a`.
pub(super) unsafe fn input_and_output<'a>(
    input: *const c_void,
    input_size: usize,
    output: *mut c_void,
    capacity: usize,
) -> Result<(&'a [u8], &'a mut [u8])> {
    // SAFETY: this function's contract.
    let input = unsafe { bytes(input, input_size, "input") }?;
    let output = array(output.cast::<u8>(), capacity, "output")?.as_ptr();
    let (from, to) = (input.as_ptr().addr(), output.addr());
    if from.max(to) < from.saturating_add(input_size).min(to.saturating_add(capacity)) {
        return Err(Error::new(Status::InvalidArgument, "input and output overlap"));
    }
    // SAFETY: non-null, of a possible size and apart from the input; the rest is the contract.
    Ok((input, unsafe { slice::from_raw_parts_mut(output, capacity) }))
}

/// Null is the empty string. Safety: a non-null `pointer` is a C string for `'a`.
pub(super) unsafe fn string<'a>(pointer: *const c_char) -> &'a [u8] {
    // SAFETY: non-null; the rest is this function's contract.
    if pointer.is_null() { &[] } else { unsafe { CStr::from_ptr(pointer) }.to_bytes() }
}

/// Returns a result that the caller may decline. Safety: `place` is null or writable.
pub(super) unsafe fn give<T>(place: *mut T, value: T) {
    if !place.is_null() {
        // SAFETY: non-null; the rest is this function's contract.
        unsafe { place.write(value) }
    }
}

/// Lends bytes that a handle owns. Safety: each place is null or writable.
pub(super) unsafe fn lend(bytes: Option<&[u8]>, start: *mut *const u8, size: *mut usize) {
    // SAFETY: this function's contract.
    unsafe {
        give(start, bytes.map_or(ptr::null(), <[u8]>::as_ptr));
        give(size, bytes.map_or(0, <[u8]>::len));
    }
}

pub(super) fn try_copy(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

/// The whole of a `_new` export: `*place` gets a box of what `make` returns, or null on failure.
///
/// Safety: `place` is null or writable.
pub(super) unsafe fn create<T>(
    place: *mut *mut T,
    make: impl FnOnce() -> Result<T>,
) -> zpaq_status {
    const { assert!(size_of::<T>() > 0) };
    guard(|| {
        let place = non_null(place, "the place for the new handle")?;
        // SAFETY: non-null, and writable by this function's contract.
        unsafe { place.write(ptr::null_mut()) };
        let value = make()?;
        // SAFETY: the size is not zero. Unlike `Box::new`, this does not abort on failure.
        let object = NonNull::new(unsafe { alloc::alloc(Layout::new::<T>()) }.cast::<T>())
            .ok_or_else(Error::out_of_memory)?;
        // SAFETY: `object` is fresh memory with T's layout, and `place` is as above.
        unsafe {
            object.write(value);
            place.write(object.as_ptr());
        }
        Ok(())
    })
}

/// Safety: `object` is null, or came from [`create`] and is not used again.
pub(super) unsafe fn destroy<T>(object: *mut T) {
    if !object.is_null() {
        guard(|| {
            // SAFETY: `create` allocated it as a box does.
            drop(unsafe { Box::from_raw(object) });
            Ok(())
        });
    }
}
