"""Loads the shared library, and declares the functions of zpaq.h that the package uses."""

import ctypes
import os
import sys
from ctypes import c_char_p, c_int, c_int64, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any

from ._cpython import handle_type
from ._errors import error_for

_ABI_MAJOR = 1

# Each name lacks its "zpaq_". These return a status, and raise its exception.
CHECKED: dict[str, list[Any]] = {
    "options_new": [c_void_p],
    "options_set_method": [c_void_p, c_char_p],
    "options_set_model": [c_void_p, c_char_p],
    "options_set_config": [c_void_p, c_char_p, c_size_t, c_void_p, c_size_t],
    "options_set_filename": [c_void_p, c_char_p],
    "options_set_comment": [c_void_p, c_char_p],
    "options_set_checksum": [c_void_p, c_int],
    "options_set_verify": [c_void_p, c_int],
    "options_set_memory_limit": [c_void_p, c_uint64],
    "options_set_work_limit": [c_void_p, c_uint64],
    "options_set_output_limit": [c_void_p, c_uint64],
    "options_set_progress": [c_void_p, c_void_p, c_void_p],
    "options_set_threads": [c_void_p, c_int],
    "compress_bound": [c_void_p, c_size_t, c_void_p],
    "compress_buffer": [c_void_p, c_void_p, c_size_t, c_void_p, c_size_t, c_void_p],
    "decompress_size_hint": [c_void_p, c_size_t, c_void_p],
    "decompress_buffer": [c_void_p, c_void_p, c_size_t, c_void_p, c_size_t, c_void_p],
    "decompress": [c_void_p, c_void_p, c_void_p],
    "stream_new_compress": [c_void_p, c_void_p],
    "stream_new_decompress": [c_void_p, c_void_p],
    "stream_run": [c_void_p, c_int, c_void_p, c_size_t, c_void_p, c_void_p, c_size_t, c_void_p, c_void_p],
    "decompresser_new": [c_void_p, c_void_p],
    "decompresser_set_input": [c_void_p, c_void_p],
    "decompresser_set_output": [c_void_p, c_void_p],
    "decompresser_find_block": [c_void_p, c_void_p, c_void_p],
    "decompresser_hcomp": [c_void_p, c_void_p, c_void_p],
    "decompresser_find_filename": [c_void_p, c_void_p, c_void_p],
    "decompresser_read_comment": [c_void_p, c_void_p],
    "decompresser_decompress": [c_void_p, c_int64, c_void_p],
    "decompresser_pcomp": [c_void_p, c_void_p, c_void_p],
    "decompresser_read_segment_end": [c_void_p, c_void_p, c_void_p],
    "decompresser_buffered": [c_void_p, c_void_p],
    "assemble": [c_char_p, c_size_t, c_void_p, c_size_t, c_void_p, c_void_p, c_void_p],
    "disassemble": [c_char_p, c_size_t, c_char_p, c_size_t, c_void_p],
    "archive_options_new": [c_void_p],
    "archive_options_set_password": [c_void_p, c_char_p, c_size_t],
    "archive_options_set_codec": [c_void_p, c_void_p],
    "archive_options_set_report": [c_void_p, c_void_p, c_void_p],
    "archive_options_set_index": [c_void_p, c_char_p],
    "archive_options_set_until_version": [c_void_p, c_uint64],
    "archive_options_set_until_time": [c_void_p, c_int64],
    "archive_options_set_recover": [c_void_p, c_int],
    "archive_options_set_overwrite": [c_void_p, c_int],
    "archive_options_set_cache_size": [c_void_p, c_uint64],
    "archive_options_set_fragment": [c_void_p, c_int],
    "archive_options_set_streaming": [c_void_p, c_int],
    "archive_options_set_reread": [c_void_p, c_int],
    "archive_open": [c_void_p, c_char_p, c_void_p],
    "archive_open_memory": [c_void_p, c_void_p, c_size_t, c_void_p],
    "archive_open_callback": [c_void_p, c_void_p, c_void_p, c_uint64, c_void_p],
    "archive_set_options": [c_void_p, c_void_p],
    "archive_version_count": [c_void_p, c_void_p],
    "archive_version": [c_void_p, c_uint64, c_void_p],
    "archive_entry_count": [c_void_p, c_void_p],
    "archive_entry": [c_void_p, c_uint64, c_void_p],
    "archive_find": [c_void_p, c_char_p, c_void_p],
    "archive_read": [c_void_p, c_uint64, c_uint64, c_void_p, c_size_t, c_void_p],
    "archive_extract": [c_void_p, c_char_p, c_void_p, c_size_t],
    "archive_verify": [c_void_p],
    "archive_truncate": [c_void_p, c_char_p, c_uint64],
    "transaction_begin": [c_void_p, c_char_p, c_void_p],
    "transaction_add_path": [c_void_p, c_char_p, c_char_p, c_void_p],
    "transaction_add_buffer": [c_void_p, c_char_p, c_void_p, c_size_t, c_int64, c_int64],
    "transaction_add_reader": [c_void_p, c_char_p, c_void_p, c_int64, c_int64],
    "transaction_delete": [c_void_p, c_char_p],
    "transaction_commit": [c_void_p, c_void_p],
}

# These cannot fail. The result type comes first.
UNCHECKED: dict[str, list[Any]] = {
    "last_error": [c_char_p],
    "version_string": [c_char_p],
    "options_free": [None, c_void_p],
    "stream_free": [None, c_void_p],
    "decompresser_free": [None, c_void_p],
    "archive_options_free": [None, c_void_p],
    "archive_free": [None, c_void_p],
    "transaction_free": [None, c_void_p],
}


def bundled_name() -> str:
    return {"win32": "zpaq.dll", "darwin": "libzpaq.dylib"}.get(sys.platform, "libzpaq.so")


def _raise_status(status: Any, *_: object) -> None:
    if status:
        raise error_for(status, lib.last_error().decode(errors="replace"))


class _Library:
    """Each function releases the GIL while it runs."""

    def __init__(self, path: str) -> None:
        library = ctypes.CDLL(path)
        if (major := library.zpaq_version_number() // 1_000_000) != _ABI_MAJOR:
            raise OSError(f"it is version {major}, and this package needs version {_ABI_MAJOR}")
        for name, argtypes in CHECKED.items():
            function = vars(self)[name] = library[f"zpaq_{name}"]
            function.argtypes, function.errcheck = argtypes, _raise_status  # type: ignore[assignment]
        for name, (restype, *argtypes) in UNCHECKED.items():
            function = vars(self)[name] = library[f"zpaq_{name}"]
            function.argtypes, function.restype = argtypes, restype


def _load() -> Any:
    chosen = os.environ.get("ZPAQ_LIBRARY")
    path = chosen or str(Path(__file__).with_name(bundled_name()))
    try:
        return _Library(path)
    except (OSError, AttributeError) as error:
        advice = "ZPAQ_LIBRARY names it" if chosen else "install the package with pip, or set ZPAQ_LIBRARY"
        raise ImportError(f"cannot use the library '{path}' ({advice}): {error}") from None


lib = _load()

OptionsHandle = handle_type(lib.options_free)
StreamHandle = handle_type(lib.stream_free)
DecompresserHandle = handle_type(lib.decompresser_free)
ArchiveOptionsHandle = handle_type(lib.archive_options_free)
ArchiveHandle = handle_type(lib.archive_free)
TransactionHandle = handle_type(lib.transaction_free)
