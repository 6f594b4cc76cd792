"""What an archive says about its contents, and about what went wrong."""

import ctypes
from ctypes import c_char_p, c_int64, c_uint64
from dataclasses import dataclass

from .._buffers import to_text

NO_TIME = -(2**63)
NO_ATTRIBUTES = -1


@dataclass(frozen=True, slots=True)
class Entry:
    """A file or a folder. What the archive does not store is None."""

    filename: str
    """A folder's name ends in "/". Bytes that are not UTF-8 are escaped as in `os.fsdecode`."""
    file_size: int
    mtime: int | None
    """Seconds since 1970."""
    version: int
    """The version that last changed it."""
    mode: int | None
    """As `st_mode`."""
    windows_attributes: int | None

    def is_dir(self) -> bool:
        return self.filename.endswith("/")


@dataclass(frozen=True, slots=True)
class Version:
    """One update of an archive."""

    number: int
    time: int | None
    """Seconds since 1970."""
    updated: int
    deleted: int
    packed_size: int


class EntryInfo(ctypes.Structure):
    """The start of a zpaq_entry_info, which the library owns and may extend."""

    _fields_ = (
        ("name", c_char_p),
        ("size", c_uint64),
        ("time", c_int64),
        ("version", c_uint64),
        ("unix_mode", c_int64),
        ("windows_attributes", c_int64),
    )

    def to_entry(self) -> Entry:
        time, mode, attributes = self.time, self.unix_mode, self.windows_attributes
        return Entry(
            to_text(self.name),
            self.size,
            None if time == NO_TIME else time,
            self.version,
            None if mode == NO_ATTRIBUTES else mode,
            None if attributes == NO_ATTRIBUTES else attributes,
        )


class VersionInfo(ctypes.Structure):
    """The start of a zpaq_version_info."""

    _fields_ = (("time", c_int64), ("updated", c_uint64), ("deleted", c_uint64), ("packed_size", c_uint64))

    def to_version(self, number: int) -> Version:
        time = None if self.time == NO_TIME else self.time
        return Version(number, time, self.updated, self.deleted, self.packed_size)
