"""The commands for archives."""

import argparse
import json
import os
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from itertools import chain
from pathlib import Path

from .. import Archive, Entry, ExistsError, UnsupportedError, Version, WrongPasswordError, ZPAQError
from .._archive.session import ArchiveOptions, describe
from .._buffers import to_bytes
from . import passwords
from .common import AddParser, CommandError, add_command, add_model_options, blaming, job_options, printable, warn
from .progress import ProgressBar


def _until(text: str) -> int | datetime:
    if text.isascii() and text.isdigit():
        return int(text)
    try:
        moment = datetime.fromisoformat(text if ":" in text else f"{date.fromisoformat(text)}T23:59:59")
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is neither a version nor a date such as 2030-12-31T18:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def add_commands(add_parser: AddParser) -> None:
    commands = {"add": add, "extract": extract, "list": list_entries, "verify": verify}
    adding, extracting, listing, verifying = parsers = [add_command(add_parser, *each) for each in commands.items()]
    for parser in parsers:
        parser.add_argument("archive", metavar="ARCHIVE", help="a file, or a pattern of parts with ? or *")
        parser.add_argument("--password-file", type=Path, metavar="FILE", help="its first line; default: ask if needed")
        parser.add_argument("--index", metavar="FILE", help="the index of a multi-part archive")
    for parser in (extracting, listing, verifying):
        parser.add_argument("--until", type=_until, metavar="N", help="as of this version, or this date in UTC")
    adding.add_argument("names", nargs="+", metavar="PATH", help="files and folders")
    add_model_options(adding)
    adding.add_argument("--encrypt", action="store_true", help="ask for a password for a new archive")
    adding.add_argument("--reread", action="store_true", help="read files whose size and date are unchanged too")
    extracting.add_argument("names", nargs="*", default=[], metavar="NAME", help="files and folders; default: all")
    extracting.add_argument("-C", "--directory", default=".", metavar="DIR", help="default: the current folder")
    extracting.add_argument("-f", "--force", action="store_true", help="overwrite existing files")
    listing.add_argument("--json", action="store_true", help="print the versions and the entries as JSON")
    listing.add_argument("--versions", action="store_true", help="list the versions in place of the entries")


class _Monitor:
    """Shows the progress and the problems of one command."""

    def __init__(self, *, follows_output: bool = False) -> None:
        self.bar = ProgressBar(None)
        self.problems = 0
        self._follows_output = follows_output

    def progress(self, consumed: int, produced: int) -> None:
        self.bar.show(produced if self._follows_output else consumed)

    def report(self, name: str | None, error: ZPAQError) -> None:
        self.problems += 1
        self.bar.erase()
        warn(describe(name, error))


def _open(arguments: argparse.Namespace, mode: str, options: ArchiveOptions, monitor: _Monitor) -> Archive:
    if arguments.password_file:
        options["password"] = passwords.first_line(arguments.password_file)
    elif mode == "a" and arguments.encrypt:
        options["password"] = passwords.ask_twice()
    try:
        return Archive(arguments.archive, mode, **options)
    except WrongPasswordError as error:
        if password := options.get("password"):
            raise CommandError(f"{arguments.archive}: {error}{passwords.oddity(to_bytes(password))}") from None
        if not passwords.can_ask():
            raise CommandError(f"{arguments.archive}: {error}; --password-file gives one") from None
    monitor.bar.erase()
    options["password"] = passwords.ask()
    return Archive(arguments.archive, mode, **options)


@contextmanager
def _opened(arguments: argparse.Namespace, monitor: _Monitor, mode: str = "r") -> Iterator[Archive]:
    options: ArchiveOptions = {"index": arguments.index, "report": monitor.report}
    options.update(job_options(arguments, monitor.progress))  # type: ignore[typeddict-item]
    if mode == "r":
        options.update({"until": arguments.until, "recover": True})
    else:
        options.update({"method": arguments.method, "model": arguments.model, "reread": arguments.reread})
    try:
        with blaming(arguments.archive), _open(arguments, mode, options, monitor) as archive:
            try:
                yield archive
            except ZPAQError as error:
                if [describe(*problem) for problem in error.problems] == [str(error)]:
                    sys.exit(1)  # It has been reported.
                raise
    finally:
        monitor.bar.erase()


def _tree_size(path: str) -> int:
    """Only for the progress bar, so whatever cannot be read counts as nothing."""
    files = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    size = 0
    for file in files if Path(path).is_dir() else [Path(path)]:
        with suppress(OSError):
            size += file.lstat().st_size
    return size


def add(arguments: argparse.Namespace) -> None:
    """add files and folders to an archive, as a new version"""
    for path in arguments.names:
        os.lstat(path)  # A mistyped name changes nothing.
    monitor, left_out = _Monitor(), 0
    with _opened(arguments, monitor, "a") as archive:
        monitor.bar.start(sum(map(_tree_size, arguments.names)) if monitor.bar.enabled else None)
        for path in arguments.names:
            try:
                archive.add(path)
            except ZPAQError as error:
                # If the failure was more than unreadable files, the commit repeats it.
                if not (count := sum(not isinstance(each, UnsupportedError) for _, each in error.problems)):
                    raise
                left_out += count
    if left_out:
        raise CommandError(f"{arguments.archive}: updated, but {left_out} of the files could not be added")


def _is_chosen(entry: Entry, names: set[str]) -> bool:
    name = entry.filename.rstrip("/")
    while name and name not in names:
        name = name.rpartition("/")[0]
    return bool(name) or not names


def extract(arguments: argparse.Namespace) -> None:
    """extract files from an archive"""
    monitor, names = _Monitor(follows_output=True), {name.rstrip("/") for name in arguments.names}
    with _opened(arguments, monitor) as archive:
        if monitor.bar.enabled:
            monitor.bar.start(sum(entry.file_size for entry in archive if _is_chosen(entry, names)))
        try:
            archive.extractall(arguments.directory, arguments.names or None, overwrite=arguments.force)
        except ExistsError as error:
            raise error if arguments.force else CommandError(f"{error}; --force overwrites files") from None


def verify(arguments: argparse.Namespace) -> None:
    """decode and check every version of an archive"""
    monitor = _Monitor()
    with _opened(arguments, monitor) as archive:
        monitor.bar.start(sum(version.packed_size for version in archive.versions()))
        archive.verify()
    print(printable(f"{arguments.archive}: OK"))


def _date(seconds: int | None) -> str:
    return f"{'-':19}" if seconds is None else time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(seconds))


def _entry_line(entry: Entry) -> str:
    mode = "-" if entry.mode is None else stat.filemode(entry.mode)
    return f"{mode:10} {entry.file_size:12} {_date(entry.mtime)} {printable(entry.filename)}\n"


def _version_line(version: Version) -> str:
    changes = f"{version.updated} updated, {version.deleted} deleted, {version.packed_size} bytes"
    return f"{version.number:6} {_date(version.time)} {changes}\n"


def _json_array(items: Iterable[Entry | Version]) -> Iterator[str]:
    """An item to a line, so that a million entries need not be held."""
    yield "["
    for index, item in enumerate(items):
        yield (",\n" if index else "\n") + json.dumps({name: getattr(item, name) for name in item.__match_args__})
    yield "\n]"


def list_entries(arguments: argparse.Namespace) -> None:
    """list the files of an archive, with dates in UTC"""
    monitor = _Monitor()
    with _opened(arguments, monitor) as archive:
        monitor.bar.erase()
        if arguments.json:
            versions, entries = _json_array(archive.versions()), _json_array(archive)
            sys.stdout.writelines(chain(['{"versions": '], versions, [', "entries": '], entries, ["}\n"]))
        elif arguments.versions:
            sys.stdout.writelines(map(_version_line, archive.versions()))
        else:
            sys.stdout.writelines(map(_entry_line, archive))
    if monitor.problems:
        raise CommandError(f"{arguments.archive}: it is damaged, so the list may be incomplete")
