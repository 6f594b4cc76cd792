"""ZPAQ compression, in the manner of the standard `lzma` and `zipfile` modules.

>>> decompress(compress(b"hello " * 100, method=3))[:11]
b'hello hello'

Compressing takes the keywords `method`, `model`, `config`, `args`, `filename`, `comment` and
`checksum`, and decompressing takes `verify`. Both take `threads`, `progress`, `memory_limit`,
`work_limit` and `output_limit`.
"""

from ._archive import Archive
from ._archive.info import Entry, Version
from ._blocks import Block, Segment, blocks
from ._codec import ZPAQCompressor, ZPAQDecompressor, compress, decompress
from ._errors import (
    ArchiveWarning,
    BufferTooSmallError,
    CallbackError,
    CallOrderError,
    CancelledError,
    ChecksumError,
    ConfigError,
    CorruptError,
    ExistsError,
    FileError,
    InternalError,
    InvalidArgumentError,
    LimitError,
    MethodError,
    NotFoundError,
    NotZPAQError,
    NullPointerError,
    OutOfMemoryError,
    TruncatedError,
    UnsupportedError,
    WrongPasswordError,
    ZPAQError,
)
from ._library import lib as _lib
from ._open import ZPAQFile, open
from ._options import NO_LIMIT
from ._zpaql import Program, assemble, disassemble

__version__: str = _lib.version_string().decode()

__all__ = [
    "NO_LIMIT",
    "Archive",
    "ArchiveWarning",
    "Block",
    "BufferTooSmallError",
    "CallOrderError",
    "CallbackError",
    "CancelledError",
    "ChecksumError",
    "ConfigError",
    "CorruptError",
    "Entry",
    "ExistsError",
    "FileError",
    "InternalError",
    "InvalidArgumentError",
    "LimitError",
    "MethodError",
    "NotFoundError",
    "NotZPAQError",
    "NullPointerError",
    "OutOfMemoryError",
    "Program",
    "Segment",
    "TruncatedError",
    "UnsupportedError",
    "Version",
    "WrongPasswordError",
    "ZPAQCompressor",
    "ZPAQDecompressor",
    "ZPAQError",
    "ZPAQFile",
    "assemble",
    "blocks",
    "compress",
    "decompress",
    "disassemble",
    "open",
]

# Tracebacks and pickles must name the public module, not the private ones.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__
