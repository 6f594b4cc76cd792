"""One exception class for each status of the C API."""


class ZPAQError(Exception):
    """The base of this package's errors. `status` is the number in zpaq.h."""

    status = -1
    problems: "tuple[tuple[str | None, ZPAQError], ...]" = ()
    """From an archive: each file that failed, or None for the archive itself, and why."""


class NullPointerError(ZPAQError):
    """A required pointer is null: a bug in this package."""

    status = 1


class CallOrderError(ZPAQError, ValueError):
    """The object is finished, has failed, or is in the middle of another call."""

    status = 2


class InvalidArgumentError(ZPAQError, ValueError):
    """An argument is invalid."""

    status = 3


class ConfigError(ZPAQError, ValueError):
    """The ZPAQL config is invalid."""

    status = 4


class MethodError(ZPAQError, ValueError):
    """The method string is invalid."""

    status = 5


class NotZPAQError(ZPAQError):
    """The input holds no ZPAQ block."""

    status = 6


class CorruptError(ZPAQError):
    """The input breaks the format."""

    status = 7


# Not an EOFError, which loops over pickle.load() take for the regular end of the data.
class TruncatedError(ZPAQError):
    """The input ends inside a block."""

    status = 8


class ChecksumError(ZPAQError):
    """The data does not match its checksum."""

    status = 9


class UnsupportedError(ZPAQError):
    """The input needs a feature that this library lacks."""

    status = 10


class LimitError(ZPAQError):
    """A limit is exceeded. The message names it."""

    status = 11


class OutOfMemoryError(ZPAQError, MemoryError):
    """The system refused memory."""

    status = 12


class BufferTooSmallError(ZPAQError):
    """An output buffer is too small: a bug in this package."""

    status = 13


class CallbackError(ZPAQError):
    """A file object returned an impossible count."""

    status = 14


class CancelledError(ZPAQError):
    """The caller cancelled. A progress function may raise this, or any other exception."""

    status = 15


class WrongPasswordError(ZPAQError):
    """The password is wrong or missing."""

    status = 16


class FileError(ZPAQError, OSError):
    """A file operation inside the library failed."""

    status = 17


class InternalError(ZPAQError):
    """A bug in the library."""

    status = 18


class NotFoundError(ZPAQError, KeyError):
    """The archive has no such entry or version."""

    status = 19
    __str__ = ZPAQError.__str__  # KeyError would put the message in quotes


class ExistsError(ZPAQError, FileExistsError):
    """Extracting would replace a file."""

    status = 20


class ArchiveWarning(UserWarning):
    """Something was left out of an archive, or is damaged, and the call went on."""


_CLASSES = {cls.status: cls for cls in ZPAQError.__subclasses__()}


def error_for(status: int, message: str) -> ZPAQError:
    """A status that only a later library knows gives the base class."""
    error = _CLASSES.get(status, ZPAQError)(message)
    error.status = status
    return error
