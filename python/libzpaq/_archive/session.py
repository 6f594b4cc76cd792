"""The options and callbacks of one Archive, through which all its calls go."""

import math
import os
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from ctypes import CFUNCTYPE, byref, c_char_p, c_int, c_void_p
from datetime import datetime
from pathlib import Path
from typing import Any

from .._buffers import c_string, to_bytes, to_text
from .._callbacks import Callbacks
from .._errors import ArchiveWarning, CallOrderError, InvalidArgumentError, ZPAQError, error_for
from .._library import ArchiveOptionsHandle, lib
from .._options import NO_LIMIT, ModelOptions, check_keywords, in_range, native_options

# It is void in C, but a callback runs only as its result is converted.
_REPORT = CFUNCTYPE(c_int, c_void_p, c_char_p, c_int, c_char_p)

_PACKAGE = str(Path(__file__).parent)

Report = Callable[[str | None, ZPAQError], object]


class _CodecOptions(ModelOptions, total=False):
    method: int | str | None


class ArchiveOptions(_CodecOptions, total=False):
    password: str | bytes | None
    until: int | datetime | None
    index: str | os.PathLike[str] | None
    report: Report | None
    recover: bool
    cache_size: int | None
    fragment: int | None
    streaming: bool
    reread: bool


def c_path(path: str | os.PathLike[str]) -> bytes:
    return c_string("a path", os.fsencode(path))


def seconds(time: float | datetime) -> int:
    return in_range(
        "a time", math.floor(time.timestamp() if isinstance(time, datetime) else time), 1 - 2**63, 2**63 - 1
    )


def _set(handle: object, name: str, value: Any) -> None:
    match name:
        case "password":
            password = to_bytes(value)
            lib.archive_options_set_password(handle, password, len(password))
        case "until" if isinstance(value, datetime):
            lib.archive_options_set_until_time(handle, seconds(value))
        case "until":
            lib.archive_options_set_until_version(handle, in_range(name, value, 1, NO_LIMIT))
        case "index":
            lib.archive_options_set_index(handle, c_path(value))
        case "cache_size":
            lib.archive_options_set_cache_size(handle, in_range(name, value, 0, NO_LIMIT))
        case "fragment":
            lib.archive_options_set_fragment(handle, in_range(name, value, 0, 22))
        case "recover" | "streaming" | "reread":
            getattr(lib, f"archive_options_set_{name}")(handle, bool(value))


def _warn(name: str | None, error: ZPAQError) -> None:
    """Blames the first caller outside this package, since a warning shows once for each line that it blames."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(describe(name, error), ArchiveWarning, stacklevel=level)


def describe(name: str | None, error: ZPAQError) -> str:
    return str(error) if name is None else f"{name}: {error}"


class Session:
    def __init__(self, options: Mapping[str, Any], *, writing: bool) -> None:
        check_keywords(options, ArchiveOptions)
        if writing and options.get("until") is not None:
            raise InvalidArgumentError("until is for reading; truncate() goes back to a version")
        self.lock = threading.RLock()
        self._busy = False
        self.callbacks = Callbacks()
        self.options = ArchiveOptionsHandle()
        lib.archive_options_new(byref(self.options))
        codec = {name: value for name, value in options.items() if name in _CodecOptions.__annotations__}
        lib.archive_options_set_codec(self.options, native_options(codec, _CodecOptions, self.callbacks))
        for name, value in options.items():
            if value is not None:
                _set(self.options, name, value)

        report = options.get("report")
        problems: list[tuple[str | None, ZPAQError]] = []
        self._problems, self._warns = problems, report is None

        def hear(name: bytes | None, status: int, message: bytes) -> int:
            problems.append((None if name is None else to_text(name), error_for(status, to_text(message))))
            if report is not None:
                report(*problems[-1])
            return 0

        lib.archive_options_set_report(self.options, self.callbacks.pointer(_REPORT, hear), None)

    def call(self, function: Callable[..., None], *arguments: object) -> None:
        """No problem goes unmentioned: each is reported, or else is in the error or a warning."""
        with self.lock:
            self.refuse_reentry()
            try:
                self._busy = True
                self.callbacks.call(function, *arguments)
                for problem in self._problems if self._warns else ():
                    _warn(*problem)
            except ZPAQError as error:
                error.problems = tuple(self._problems)
                raise
            finally:
                self._busy = False
                self._problems.clear()

    def refuse_reentry(self) -> None:
        if self._busy:
            raise CallOrderError("an archive cannot be used from inside its own callbacks")
