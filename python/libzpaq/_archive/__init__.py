"""Journaling archives, in the manner of the standard `zipfile` module."""

import glob
import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from ctypes import byref, c_uint64
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import BinaryIO, Self, Unpack

from .._buffers import Buffer, address_of, byte_view, to_bytes
from .._errors import ArchiveWarning, NotFoundError
from .._files import Readable, read_some
from .._library import TransactionHandle, lib
from .._options import NO_LIMIT, in_range
from .info import NO_ATTRIBUTES, NO_TIME, Entry, Version
from .session import ArchiveOptions, Session, c_path, seconds
from .snapshot import Member, MemberFile, Snapshot, is_pattern, name_of

StrPath = str | os.PathLike[str]

_READ_AHEAD = 1 << 16


def _metadata(mtime: float | datetime | None, mode: int | None) -> tuple[int, int]:
    time = NO_TIME if mtime is None else seconds(mtime)
    return time, NO_ATTRIBUTES if mode is None else in_range("mode", mode, 0, 0xFFFF)


def _exists(pattern: Path) -> bool:
    return any(glob.iglob(str(pattern).replace("[", "[[]")))  # noqa: PTH207


class Archive:
    """An archive that keeps every version of its files, and stores equal data once.

    `file` is a path, or a pattern of parts with `?` or `*`. For reading it may also be a seekable
    binary file object, or the archive's bytes. The modes are:

    - "r" reads.
    - "a" adds a version, to a new archive if there is none.
    - "w" first destroys every version of an existing archive, and "x" refuses one.

    Changes become one version at `commit` or `close`, and reading sees them only then. An exception
    that leaves a `with` block abandons them.
    """

    _transaction = None

    def __init__(self, file: StrPath | BinaryIO | Buffer, mode: str = "r", **options: Unpack[ArchiveOptions]) -> None:
        if mode not in ("r", "w", "x", "a"):
            raise ValueError(f"invalid mode: {mode!r}")
        self.mode = mode
        self._session = Session(options, writing=mode != "r")
        self._closed = False
        self._snapshot: Snapshot | None = None
        if mode == "r":
            self._snapshot = Snapshot(self._session, file)
            return
        if not isinstance(file, str | os.PathLike):
            raise TypeError(f"writing needs a path, not {type(file).__name__}")
        # Later calls open it again, perhaps from another working folder.
        self._path = Path(file) if is_pattern(Path.cwd()) else Path(file).absolute()
        if mode != "a" and is_pattern(file):
            raise ValueError("parts are written in mode 'a'")
        if mode == "x":
            self._path.touch(exist_ok=False)
        elif mode == "w" and self._path.exists():
            self.truncate(0)
        self._writing()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception: type[BaseException] | None, *_: object) -> None:
        if exception:
            self.abandon()
        self.close()

    def close(self) -> None:
        """Commit any changes, and close the archive."""
        with self._session.lock:
            self._session.refuse_reentry()
            try:
                if self._transaction:
                    self.commit()
            finally:
                self._closed = True
                if self._snapshot:
                    self._snapshot.close()

    def __del__(self) -> None:
        if self._transaction:
            message = f"the archive '{self._path}' was not closed, so its changes are abandoned"
            warnings.warn(message, ArchiveWarning, stacklevel=2)

    def __iter__(self) -> Iterator[Entry]:
        """Like `infolist`, without holding every entry in memory."""
        return self._reading().entries()

    def __contains__(self, member: Member) -> bool:
        snapshot = self._reading()
        try:
            snapshot.find(member)
        except NotFoundError:
            return False
        return True

    def infolist(self) -> list[Entry]:
        """Return the files and folders, sorted by name."""
        return list(self)

    def namelist(self) -> list[str]:
        return [entry.filename for entry in self]

    def getinfo(self, name: Member) -> Entry:
        snapshot = self._reading()
        return snapshot.entry(snapshot.find(name))

    def versions(self) -> list[Version]:
        """Return the versions from the first to the one that is open."""
        return self._reading().versions()

    def open(self, name: Member) -> BinaryIO:
        """Open a file for reading. It is seekable, and every byte that it gives has been verified."""
        return io.BufferedReader(MemberFile(self._reading(), name), _READ_AHEAD)

    def read(self, name: Member) -> bytes:
        return MemberFile(self._reading(), name).readall()

    def extractall(
        self, path: StrPath = ".", members: Iterable[Member] | None = None, *, overwrite: bool = False
    ) -> None:
        """Extract everything, or `members` and what they hold, into the folder `path` and never outside it.

        A file that fails does not stop the others. The error that follows lists them in `problems`.
        """
        if isinstance(members, str | bytes):
            raise TypeError("members must be a list of names, not one name")
        self._reading().extract(path, members, overwrite=overwrite)

    def extract(self, member: Member, path: StrPath = ".", *, overwrite: bool = False) -> None:
        self.extractall(path, [member], overwrite=overwrite)

    def verify(self) -> None:
        """Decode and check the data of every version. An error lists the damage in `problems`."""
        self._reading().verify()

    def add(self, path: StrPath, arcname: StrPath | None = None) -> None:
        """Add a file or a tree. Unchanged files are skipped, and entries that the tree has lost are deleted.

        Links and devices are reported and left out. If a file cannot be read, the rest is added, the
        call raises, and the changes can still be committed.
        """
        self._change(lib.transaction_add_path, c_path(path), None if arcname is None else c_path(arcname), None)

    def writestr(
        self, name: Member, data: str | Buffer, *, mtime: float | datetime | None = None, mode: int | None = None
    ) -> None:
        """Add a file from memory, or a folder if `name` ends in "/". Text is encoded as UTF-8."""
        with byte_view(to_bytes(data) if isinstance(data, str) else data) as view:
            self._change(
                lib.transaction_add_buffer, name_of(name), address_of(view), len(view), *_metadata(mtime, mode)
            )

    def addfile(
        self, name: Member, file: Readable, *, mtime: float | datetime | None = None, mode: int | None = None
    ) -> None:
        """Add all that a binary file object gives."""
        with self._session.lock, self._session.callbacks.temporary():
            reader = self._session.callbacks.reader(partial(read_some, file))
            self._change(lib.transaction_add_reader, name_of(name), reader, *_metadata(mtime, mode))

    def delete(self, name: Member) -> None:
        """Delete a file, or a folder with all that it holds. Earlier versions keep them."""
        self._change(lib.transaction_delete, name_of(name))

    def commit(self) -> int:
        """Write the changes safely to the disk, and return the latest version. No change makes no new one."""
        version = c_uint64()
        with self._session.lock:
            self._session.refuse_reentry()
            try:
                self._change(lib.transaction_commit, byref(version))
            finally:
                self.abandon()
        return version.value

    def abandon(self) -> None:
        """Drop the changes since the last commit."""
        with self._session.lock:
            self._session.refuse_reentry()
            if transaction := self._transaction:
                self._transaction = self._snapshot = None
                transaction.close()

    def truncate(self, version: int) -> None:
        """Destroy every version after this one, for good, and abandon any changes."""
        last = in_range("version", version, 0, NO_LIMIT)
        with self._session.lock:
            self._check_writable()
            self.abandon()
            self._snapshot = None
            self._session.call(lib.archive_truncate, self._session.options, c_path(self._path), last)

    def _check_open(self) -> None:
        if self._closed:
            raise ValueError("I/O operation on closed archive")

    def _check_writable(self) -> None:
        self._check_open()
        if self.mode == "r":
            raise io.UnsupportedOperation("the archive is not open for writing")

    def _reading(self) -> Snapshot:
        with self._session.lock:
            self._check_open()
            if not self._snapshot:  # A new archive may get its file only at the commit.
                self._snapshot = Snapshot(self._session, self._path if _exists(self._path) else b"")
            return self._snapshot

    def _writing(self) -> object:
        self._check_writable()
        if not self._transaction:
            transaction = TransactionHandle()
            self._session.call(lib.transaction_begin, self._session.options, c_path(self._path), byref(transaction))
            self._transaction = transaction
        return self._transaction

    def _change(self, function: Callable[..., None], *arguments: object) -> None:
        with self._session.lock:
            self._session.call(function, self._writing(), *arguments)
