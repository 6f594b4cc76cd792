"""What the command line of every benchmark has in common. scripts/bench builds what they need and calls them."""

import argparse
import subprocess
import sys
from collections.abc import Callable, Collection
from pathlib import Path

from .drivers import ROOT
from .measure import WrongBytesError


def new_parser(mode: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"scripts/bench {mode}".strip(),
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    for folder in ("--library", "--reference", "--work"):
        parser.add_argument(folder, type=Path, required=True, help=argparse.SUPPRESS)
    return parser


def parse_with_rows(parser: argparse.ArgumentParser, rows: Collection[str]) -> argparse.Namespace:
    known = " ".join(rows)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {known} (default: all)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in rows]:
        parser.error(f"no row '{unknown[0]}'; the rows are: {known}")
    return arguments


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def add_runs(parser: argparse.ArgumentParser, default: int = 1) -> None:
    parser.add_argument(
        "--runs", type=positive, default=default, help="of which the best counts (default: %(default)s)"
    )


def add_corpus(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--corpus", type=Path, metavar="DIR", help="a folder of files (default: scripts/get-corpus)")


def corpus_files(folder: Path | None, work: Path) -> list[Path]:
    if folder is None:
        folder = work / "corpus"
        subprocess.run([ROOT / "scripts/get-corpus", folder], check=True)
    if (folder / "complete").is_file() and (folder / "general").is_dir():  # as get-corpus lays it out
        folder /= "general"
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.stat().st_size > 0)
    if not files:
        raise FileNotFoundError(f"no file with any data in '{folder}'")
    return files


def read_start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def run_main(main: Callable[[], int | None]) -> None:
    try:
        sys.exit(main())
    except (OSError, subprocess.CalledProcessError, WrongBytesError) as error:
        sys.exit(f"bench: {error}")
