"""Time the unmodified zpaq 7.15 archiver, built on this library and on libzpaq 7.15.

Each adds the corpus to a new archive and extracts it again, and the files are compared. Times are
wall-clock, the best of --runs alternating runs. A speed-up is the original's time over ours.
"""

import argparse
import filecmp
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from . import command
from .drivers import ROOT
from .measure import WrongBytesError


class Timing(NamedTuple):
    add: float
    extract: float
    archive_size: int


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("archiver", __doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", default=list("012345"), help="default: 0 to 5")
    parser.add_argument("--threads", type=command.positive, default=1, help="the archiver's own threads (default: 1)")
    parser.add_argument("--encrypt", action="store_true", help="give the archives a password")
    command.add_runs(parser)
    command.add_corpus(parser)
    return parser.parse_args()


def build(program: Path, source: Path, headers: Path, *libraries: str | Path) -> Path:
    """With the flags of zpaq's Makefile. `source` must not have a libzpaq.h beside it, which would win over -I."""
    flags = ["-O3", "-march=native", "-Dunix", "-w", "-pthread"]
    subprocess.run(["g++", *flags, "-I", headers, source, *libraries, "-o", program], check=True)
    return program


def time_archiver(program: Path, files: list[Path], method: str, options: list[str]) -> Timing:
    with tempfile.TemporaryDirectory() as scratch:

        def seconds(*arguments: str | Path) -> float:
            started = time.perf_counter()
            subprocess.run([program, *arguments, *options], cwd=scratch, check=True, capture_output=True)
            return time.perf_counter() - started

        names = [f"files/{file.name}" for file in files]
        add = seconds("add", "archive.zpaq", *files, "-to", *names, "-method", method)
        extract = seconds("extract", "archive.zpaq")
        for file, name in zip(files, names, strict=True):
            if not filecmp.cmp(file, Path(scratch, name), shallow=False):
                raise WrongBytesError(f"method {method}: {program.name} extracted '{file.name}' wrongly")
        return Timing(add, extract, Path(scratch, "archive.zpaq").stat().st_size)


def main() -> None:
    arguments = parse_arguments()
    work, reference = arguments.work.resolve(), arguments.reference
    files = [file.resolve() for file in command.corpus_files(arguments.corpus, work)]
    source = Path(shutil.copy(reference / "zpaq.cpp", work))
    programs = (
        build(work / "zpaq-ours", source, ROOT / "include", arguments.library / "libzpaq.a", "-ldl", "-lm"),
        build(work / "zpaq-original", source, reference, reference / "libzpaq.o"),
    )
    options = ["-threads", str(arguments.threads), *(["-key", "password"] if arguments.encrypt else [])]

    print(f"{'':8}{'add, seconds':>30}{'extract, seconds':>30}")
    print(f"{'method':8}" + f"{'ours':>10}{'original':>10}{'speed-up':>10}" * 2 + f"{'size':>8}", flush=True)
    for method in arguments.methods:
        runs = [[time_archiver(program, files, method, options) for program in programs] for _ in range(arguments.runs)]
        ours, original = (Timing._make(map(min, zip(*side, strict=True))) for side in zip(*runs, strict=True))
        pairs = ((ours.add, original.add), (ours.extract, original.extract))
        times = "".join(f"{mine:10.2f}{theirs:10.2f}{theirs / mine:9.2f}x" for mine, theirs in pairs)
        print(f"{method:8}{times}{ours.archive_size / original.archive_size:8.3f}", flush=True)


if __name__ == "__main__":
    command.run_main(main)
