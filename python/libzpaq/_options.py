"""The keyword arguments that entry points share, and their way into a zpaq_options."""

import operator
from collections.abc import Callable, Mapping, Sequence
from ctypes import Array, byref, c_int
from typing import Any, TypedDict

from ._buffers import Buffer, c_string, to_bytes
from ._callbacks import PROGRESS, Callbacks
from ._cpython import Handle
from ._errors import InvalidArgumentError
from ._library import OptionsHandle, lib

NO_LIMIT = 2**64 - 1


class JobOptions(TypedDict, total=False):
    threads: int | None
    memory_limit: int | None
    work_limit: int | None
    output_limit: int | None
    progress: Callable[[int, int], object] | None


class DecompressOptions(JobOptions, total=False):
    verify: bool


class ModelOptions(JobOptions, total=False):
    model: str | None
    config: str | Buffer | None
    args: Sequence[int] | None


class CompressKeywords(ModelOptions, total=False):
    """All but `method`, which some functions take by position too."""

    filename: str | bytes | None
    comment: str | bytes | None
    checksum: bool


class CompressOptions(CompressKeywords, total=False):
    method: int | str | None


class FileOptions(CompressOptions, DecompressOptions, total=False):
    pass


def in_range(what: str, value: int, least: int, most: int) -> int:
    """ctypes would wrap a number that does not fit."""
    if not least <= (number := operator.index(value)) <= most:
        raise InvalidArgumentError(f"{what} must be {least} to {most}, not {number}")
    return number


def config_arguments(config: str | Buffer, args: Sequence[int]) -> tuple[bytes, int, "Array[c_int]", int]:
    """As zpaq_assemble and zpaq_options_set_config take them."""
    source = to_bytes(config)
    numbers = [in_range("each of args", arg, -(2**31), 2**31 - 1) for arg in args]
    return source, len(source), (c_int * len(numbers))(*numbers), len(numbers)


def _method_string(method: int | str) -> bytes:
    # A second digit would be taken for a block size.
    return c_string("method", method if isinstance(method, str) else str(in_range("a numeric method", method, 0, 9)))


def _set_model(handle: Handle, given: Mapping[str, Any]) -> None:
    if len(chosen := [name for name in ("method", "model", "config") if name in given]) > 1:
        raise InvalidArgumentError(f"{' and '.join(chosen)} exclude each other")
    if "args" in given and "config" not in given:
        raise InvalidArgumentError("args are for a config, and there is none")
    if "method" in given:
        lib.options_set_method(handle, _method_string(given["method"]))
    if "config" in given:
        lib.options_set_config(handle, *config_arguments(given["config"], given.get("args", ())))


def _set_progress(handle: Handle, progress: Callable[[int, int], object] | None, callbacks: Callbacks) -> None:
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be callable, not {type(progress).__name__}")

    # Set even with nothing to report to: Python runs signal handlers only while it runs Python code.
    def report(consumed: int, produced: int) -> int:
        if progress is not None:
            progress(consumed, produced)
        return 0

    lib.options_set_progress(handle, callbacks.pointer(PROGRESS, report), None)


def check_keywords(options: Mapping[str, Any], allowed: type) -> None:
    for name in options:
        if name not in allowed.__annotations__:
            known = ", ".join(sorted(allowed.__annotations__))
            raise TypeError(f"unexpected keyword argument '{name}'; the options are {known}")


def native_options(options: Mapping[str, Any], allowed: type, callbacks: Callbacks) -> Handle:
    """Makes a zpaq_options from the keywords that the TypedDict `allowed` lists. None means the default."""
    check_keywords(options, allowed)
    given = {name: value for name, value in options.items() if value is not None}
    handle = OptionsHandle()
    lib.options_new(byref(handle))
    _set_model(handle, given)
    _set_progress(handle, given.get("progress"), callbacks)
    for name, value in given.items():
        match name:
            case "model" | "filename" | "comment":
                argument: object = c_string(name, value)
            case "checksum" | "verify":
                argument = bool(value)
            case "memory_limit" | "work_limit":
                argument = in_range(name, value, 1, NO_LIMIT)
            case "threads":
                argument = in_range(name, value, 0, 2**31 - 1)
            case "output_limit":
                argument = in_range(name, value, 0, NO_LIMIT)
            case _:
                continue
        getattr(lib, f"options_set_{name}")(handle, argument)
    return handle
