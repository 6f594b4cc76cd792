//! The one error type: a status that callers branch on, and a message that people read.

use std::borrow::Cow;
use std::collections::TryReserveError;
use std::fmt;
use std::path::Path;

/// What went wrong. The numbers are those of the C API and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    NullPointer = 1,
    CallOrder = 2,
    InvalidArgument = 3,
    BadConfig = 4,
    BadMethod = 5,
    NotZpaq = 6,
    Corrupt = 7,
    Truncated = 8,
    Checksum = 9,
    Unsupported = 10,
    Limit = 11,
    OutOfMemory = 12,
    BufferTooSmall = 13,
    Callback = 14,
    Cancelled = 15,
    WrongPassword = 16,
    Io = 17,
    Internal = 18,
    NotFound = 19,
    Exists = 20,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Error {
    pub status: Status,
    pub message: Cow<'static, str>,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(status: Status, message: impl Into<Cow<'static, str>>) -> Self {
        Self { status, message: message.into() }
    }

    pub fn corrupt(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(Status::Corrupt, message)
    }

    /// Reads "cannot `action` `path`: `cause`".
    pub fn io(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(Status::Io, format!("cannot {action} {}: {cause}", path.display()))
    }

    /// Whether one bad block can be the cause, so that others are still worth reading.
    pub fn is_damage(&self) -> bool {
        use Status::{Checksum, Corrupt, Limit, Truncated, Unsupported};
        matches!(self.status, Corrupt | Truncated | Checksum | Unsupported | Limit)
    }

    /// Allocates nothing. Programs written for libzpaq look for "ut of memory" in the message.
    pub fn out_of_memory() -> Self {
        Self::new(Status::OutOfMemory, "Out of memory")
    }

    /// Whether the system or the memory limit refused.
    pub fn is_lack_of_memory(&self) -> bool {
        self.message.starts_with("Out of memory")
    }
}

impl From<TryReserveError> for Error {
    fn from(_: TryReserveError) -> Self {
        Self::out_of_memory()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
