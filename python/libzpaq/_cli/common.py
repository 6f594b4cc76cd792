"""What all commands share: messages and options."""

import argparse
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import ZPAQError
from .._options import JobOptions

PIPE = "-"

AddParser = Callable[..., argparse.ArgumentParser]


class CommandError(Exception):
    """Ends the command with this message."""


def printable(text: str) -> str:
    """Names come from untrusted input: they must not break the line or drive the terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def warn(message: str) -> None:
    print(f"libzpaq: {printable(message)}", file=sys.stderr)


@contextmanager
def blaming(name: str | Path | None) -> Iterator[None]:
    """Says which file an error of the library is about."""
    try:
        yield
    except ZPAQError as error:
        if name is None:
            raise
        raise CommandError(f"{'standard input' if name == PIPE else name}: {error}") from error


def _size(text: str) -> int:
    if not (match := re.fullmatch(r"(\d+) ?(?:([KMGT])(?:i?B)?)?", text, re.IGNORECASE)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number such as 65536, 500M or 2G")
    return int(match[1]) << 10 * " KMGT".index((match[2] or " ").upper())


def add_command(add_parser: AddParser, name: str, run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
    parser = add_parser(name, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
    parser.set_defaults(run=run)
    parser.add_argument("-t", "--threads", type=int, metavar="N", help="0 for one on each core; default: 1")
    limits = parser.add_argument_group("limits", "K, M, G and T stand for powers of 1024.")
    limits.add_argument("--memory-limit", type=_size, metavar="BYTES", help="default: what the machine can give")
    limits.add_argument("--work-limit", type=_size, metavar="N", help="ZPAQL instructions allowed before any input")
    limits.add_argument("--output-limit", type=_size, metavar="BYTES", help="default: none")
    return parser


def add_model_options(parser: argparse.ArgumentParser) -> "argparse._MutuallyExclusiveGroup":
    group = parser.add_mutually_exclusive_group()
    group.add_argument("-m", "--method", help="0 (store) to 5 (smallest), or a method string; default: 1")
    group.add_argument("--model", metavar="NAME", help="fast, mid, max, lzp, bwt, exe, bmp, jpeg or auto")
    return group


def job_options(arguments: argparse.Namespace, progress: Callable[[int, int], None] | None = None) -> JobOptions:
    return {
        "threads": arguments.threads,
        "memory_limit": arguments.memory_limit,
        "work_limit": arguments.work_limit,
        "output_limit": arguments.output_limit,
        "progress": progress,
    }
