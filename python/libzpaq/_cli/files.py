"""The IN and OUT of a command. OUT appears whole or not at all."""

import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from .common import PIPE, CommandError


def open_input(name: str) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdin.buffer) if name == PIPE else Path(name).open("rb")


def size_of(file: BinaryIO) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _exists(name: str | Path) -> CommandError:
    return CommandError(f"{name}: already exists; --force overwrites it")


def open_output(name: str, source: BinaryIO, *, force: bool) -> AbstractContextManager[BinaryIO]:
    path = Path(name)
    source_status = os.fstat(source.fileno())
    is_file = stat.S_ISREG(source_status.st_mode)
    existing = os.fstat(sys.stdout.fileno()) if name == PIPE else path.stat() if path.exists() else None
    if existing and is_file and os.path.samestat(existing, source_status):
        raise CommandError(f"{name}: the output is the input")
    if name == PIPE:
        return nullcontext(sys.stdout.buffer)
    if path.is_dir() or name.endswith(("/", os.sep)):
        raise CommandError(f"{name}: the output must be a file, not a folder")
    holds_nothing = path.is_fifo() or path.is_char_device()
    if os.path.lexists(path) and not force and not holds_nothing:
        raise _exists(name)
    if existing and not path.is_file():
        return path.open("wb")
    # What is made of a private file is private too.
    permissions = source_status.st_mode & 0o777 if is_file else 0o666
    return _whole_file(path.resolve() if existing else path, permissions, replace=force)


@contextmanager
def _whole_file(path: Path, permissions: int, *, replace: bool) -> Iterator[BinaryIO]:
    unfinished = path.with_name(f".zpaq-{secrets.token_hex(8)}.tmp")
    try:
        with open(unfinished, "xb", opener=lambda name, flags: os.open(name, flags, permissions)) as file:
            yield file
            if replace:  # A crash must leave the old file or the new one.
                file.flush()
                os.fsync(file.fileno())
        if replace:
            unfinished.replace(path)
        else:
            _publish(unfinished, path)
    except OSError as error:
        if error.filename in (unfinished, str(unfinished)):
            error.filename = str(path)
        raise
    finally:
        if os.path.lexists(unfinished):
            unfinished.unlink()


def _publish(unfinished: Path, path: Path) -> None:
    """Unlike renaming, linking fails if the name was taken in the meantime."""
    try:
        path.hardlink_to(unfinished)
    except OSError:
        if os.path.lexists(path):
            raise _exists(path) from None
        unfinished.rename(path)  # The file system has no hard links.
