//! Statuses, the message of each thread's latest failure, and the version.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::fmt::{self, Write};

use crate::error::Status;

/// `ZPAQ_OK`, or one of the `ZPAQ_ERROR_` numbers above.
pub type zpaq_status = c_int;

pub(super) const OK: zpaq_status = 0;

/// The header repeats these beside its `ZPAQ_ERROR_` macros.
const MEANINGS: [(Status, &CStr); 20] = [
    (Status::NullPointer, c"a required pointer is null"),
    (Status::CallOrder, c"a call is out of order"),
    (Status::InvalidArgument, c"an argument is invalid"),
    (Status::BadConfig, c"the ZPAQL config is invalid"),
    (Status::BadMethod, c"the method string is invalid"),
    (Status::NotZpaq, c"the input holds no ZPAQ block"),
    (Status::Corrupt, c"the input is corrupt"),
    (Status::Truncated, c"the input is truncated"),
    (Status::Checksum, c"a checksum does not match"),
    (Status::Unsupported, c"the input needs an unsupported feature"),
    (Status::Limit, c"a limit is exceeded"),
    (Status::OutOfMemory, c"out of memory"),
    (Status::BufferTooSmall, c"the output buffer is too small"),
    (Status::Callback, c"a callback failed"),
    (Status::Cancelled, c"the caller cancelled"),
    (Status::WrongPassword, c"the password is wrong"),
    (Status::Io, c"a file operation failed"),
    (Status::Internal, c"a bug in the library"),
    (Status::NotFound, c"there is no such entry or version"),
    (Status::Exists, c"a file of that name exists"),
];

const MESSAGE_CAPACITY: usize = 512;

thread_local! {
    // A fixed array needs no allocation and no destructor, so it works when memory has run out
    // and while the thread is ending.
    static LAST_ERROR: Cell<[u8; MESSAGE_CAPACITY]> = const { Cell::new([0; MESSAGE_CAPACITY]) };
}

/// A C string under construction, which ends at the last whole character that fits.
struct Message {
    bytes: [u8; MESSAGE_CAPACITY],
    length: usize,
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars().map(|c| if c == '\0' { '?' } else { c }) {
            let room = &mut self.bytes[self.length..MESSAGE_CAPACITY - 1];
            if room.len() < character.len_utf8() {
                return Err(fmt::Error);
            }
            self.length += character.encode_utf8(room).len();
        }
        Ok(())
    }
}

/// Keeps `text` for `zpaq_last_error`, and returns the status as a number. Allocates nothing.
pub(super) fn report(status: Status, text: impl fmt::Display) -> zpaq_status {
    let mut message = Message { bytes: [0; MESSAGE_CAPACITY], length: 0 };
    // The only failure is a text that is too long, whose start is still worth having.
    let _ = write!(message, "{text}");
    LAST_ERROR.set(message.bytes);
    status as zpaq_status
}

/// Describes a status in a few words. The string is static, and never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn zpaq_status_string(status: zpaq_status) -> *const c_char {
    let meaning = match MEANINGS.iter().find(|(known, _)| *known as zpaq_status == status) {
        Some((_, meaning)) => meaning,
        None if status == OK => c"success",
        None => c"unknown status",
    };
    meaning.as_ptr()
}

/// Describes the latest failure on this thread in detail, in UTF-8; "" if there was none.
/// The thread's next failure overwrites the string. Success leaves it alone.
#[unsafe(no_mangle)]
pub extern "C" fn zpaq_last_error() -> *const c_char {
    LAST_ERROR.with(|message| message.as_ptr().cast_const().cast())
}

const fn decimal(digits: &str) -> u32 {
    match u32::from_str_radix(digits, 10) {
        Ok(number) => number,
        Err(_) => panic!("Cargo gives version parts in decimal"),
    }
}

/// The `ZPAQ_VERSION_NUMBER` of the library that is running.
#[unsafe(no_mangle)]
pub extern "C" fn zpaq_version_number() -> u32 {
    const {
        decimal(env!("CARGO_PKG_VERSION_MAJOR")) * 1_000_000
            + decimal(env!("CARGO_PKG_VERSION_MINOR")) * 1_000
            + decimal(env!("CARGO_PKG_VERSION_PATCH"))
    }
}

/// The `ZPAQ_VERSION_STRING` of the library that is running. The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn zpaq_version_string() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
