"""The command line, `python -m libzpaq`."""

import argparse
import io
import os
import signal
import sys
from typing import NoReturn

from .. import ZPAQError, __version__
from . import archives, streams
from .common import CommandError, warn

_KILLED_BY = 128  # plus the signal, as shells report it


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        warn(f"{message} (see '{self.prog} --help')")
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="python -m libzpaq", description="ZPAQ compression and archives.")
    parser.add_argument("--version", action="version", version=f"libzpaq {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    streams.add_commands(commands.add_parser)
    archives.add_commands(commands.add_parser)
    return parser


def _parse() -> argparse.Namespace:
    """Lets names follow options, which argparse does not within a command."""
    parser = _parser()
    arguments, rest = parser.parse_known_args()
    if rest and ("names" not in arguments or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.names += rest
    return arguments


def _unwind_on_signals() -> None:
    """So that an unfinished output file is removed. A signal that is ignored, as under nohup, stays so."""
    for name in ("SIGTERM", "SIGHUP"):
        if (number := getattr(signal, name, None)) and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(_KILLED_BY + number))


def _drop_unwritten_output() -> None:
    """Python would try again at exit, and print a second error."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main() -> int:
    arguments = _parse()
    _unwind_on_signals()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments.run(arguments)
        sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        warn("interrupted")
        return _KILLED_BY + signal.SIGINT
    except BrokenPipeError:
        pass  # The reader has had enough, as `head` does.
    except (CommandError, ZPAQError) as error:
        warn(str(error))
    except OSError as error:
        warn(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    except MemoryError:
        warn("out of memory")
    _drop_unwritten_output()
    return 1
