"""Time this library's archives beside the installed zpaq program, with the same method and threads.

  tree     each adds a tree to a new archive and extracts it, and the files are compared
  listing  each lists an archive of very many entries
  memory   we add and extract one file, and then one eight times as large

Times are wall-clock, the best of --runs alternating runs. Our time to add includes syncing the archive,
which zpaq does not do. Memory is the peak resident size. Exits 1 if a target for method 1 is missed.
"""

import argparse
import filecmp
import os
import random
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from . import command
from .drivers import ROOT
from .measure import WrongBytesError
from .rows import MIB

SPEEDUP = 2.0
SIZE_RATIO = 1.01
LISTING_MEMORY_RATIO = 0.5
FILE_GROWTH = 8
MEMORY_GROWTH = 1.25


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    memory: float


class Check(NamedTuple):
    """One line of the report. The ratio is ours over theirs, and must not be above `most`."""

    title: str
    ours: float
    theirs: float
    most: float | None = None

    @property
    def is_missed(self) -> bool:
        return self.most is not None and self.ours > self.most * self.theirs

    def __str__(self) -> str:
        ratio = f"{self.ours / self.theirs:8.3f}" if self.theirs else f"{'':8}"
        verdict = f"{self.most:9.2f} {'MISSED' if self.is_missed else 'ok'}" if self.most else ""
        return f"{self.title:24}{self.ours:12.2f}{self.theirs:12.2f}{ratio}{verdict}"


def run(words: list[str | Path], folder: Path, output: Path | None = None) -> Cost:
    """GNU time is the parent, because a child's peak memory starts at that of the process that forked it."""
    with tempfile.NamedTemporaryFile("r") as figures, (output or Path(os.devnull)).open("wb") as printed:
        os.sync()  # or one run pays for writing back what the last left
        timed: list[str | Path] = ["time", "-f", "%e %U %S %M", "-o", figures.name, *words]
        result = subprocess.run(timed, cwd=folder, stdout=printed, stderr=subprocess.PIPE, check=False)
        if result.returncode:
            raise OSError(f"{words[0]} failed: {result.stderr.decode(errors='replace')}")
        seconds, user, system, kibibytes = map(float, figures.read().split())
    return Cost(seconds, user + system, kibibytes / 1024)


def best(costs: list[Cost]) -> Cost:
    return Cost._make(map(min, zip(*costs, strict=True)))


def cost_checks(title: str, ours: Cost, theirs: Cost, *, time: float, memory: float | None = None) -> Iterator[Check]:
    yield Check(f"{title}, seconds", ours.seconds, theirs.seconds, time)
    yield Check(f"{title}, CPU seconds", ours.cpu_seconds, theirs.cpu_seconds)
    yield Check(f"{title}, MiB of memory", ours.memory, theirs.memory, memory)


def regular_files(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and not path.is_symlink()}


@dataclass(frozen=True)
class Bench:
    arguments: argparse.Namespace
    driver: Path
    scratch: Path

    def command(self, action: str, path: str | None = None, *, ours: bool) -> list[str | Path]:
        archive, threads, method = self.scratch / "archive.zpaq", str(self.arguments.threads), self.arguments.method
        if ours:
            return [self.driver, action, archive, threads, *([method, path] if path else [])]
        return ["zpaq", action, archive, *([path, "-method", method] if path else []), "-threads", threads]

    def round_trip(self, tree: Path, *, ours: bool) -> tuple[Cost, Cost, int]:
        """The costs of adding and of extracting, and the size of the archive."""
        archive, out = self.scratch / "archive.zpaq", self.scratch / "out"
        out.mkdir()
        add = run(self.command("add", tree.name, ours=ours), tree.parent)
        extract = run(self.command("extract", ours=ours), out)
        names, copy = regular_files(tree), out / tree.name
        if names != regular_files(copy) or not all(filecmp.cmp(tree / n, copy / n, shallow=False) for n in names):
            raise WrongBytesError(f"{'we' if ours else 'zpaq'} extracted '{tree}' wrongly")
        size = archive.stat().st_size
        archive.unlink()
        shutil.rmtree(out)
        return add, extract, size

    def tree(self) -> Iterator[Check]:
        tree = self.arguments.tree
        if tree is None:
            tree = self.arguments.work / "tree"
            subprocess.run([ROOT / "scripts/get-tree", tree], check=True)
        runs = [
            [self.round_trip(tree.resolve(), ours=ours) for ours in (True, False)] for _ in range(self.arguments.runs)
        ]
        ours, theirs = zip(*runs, strict=True)
        for step, title in enumerate(("add", "extract")):
            costs = (best([trip[step] for trip in side]) for side in (ours, theirs))
            yield from cost_checks(title, *costs, time=1 / SPEEDUP)
        yield Check("archive, MB", ours[0][2] / 1e6, theirs[0][2] / 1e6, SIZE_RATIO)

    def listing(self) -> Iterator[Check]:
        count, printed = self.arguments.entries, self.scratch / "listing"
        run([*self.command("invent", ours=True), str(count)], self.scratch)

        def list_all(*, ours: bool) -> Cost:
            cost = run(self.command("list", ours=ours), self.scratch, printed)
            if printed.read_bytes().count(b".txt\n") != count:
                raise WrongBytesError(f"{'we' if ours else 'zpaq'} did not list {count} entries")
            return cost

        runs = [(list_all(ours=True), list_all(ours=False)) for _ in range(self.arguments.runs)]
        ours, theirs = (best(list(side)) for side in zip(*runs, strict=True))
        yield from cost_checks("list", ours, theirs, time=1, memory=LISTING_MEMORY_RATIO)

    def memory(self) -> Iterator[Check]:
        """The second column is ours too: that for the smaller file."""
        tree, generator = self.scratch / "tree", random.Random(1)
        tree.mkdir()
        piece = b"".join(generator.choices([generator.randbytes(20) for _ in range(1000)], k=MIB // 20))
        trips = []
        for mebibytes in (FILE_GROWTH * self.arguments.file_size, self.arguments.file_size):
            with (tree / "file").open("wb") as file:
                # Each piece gets other byte values, so that nothing is deduplicated.
                file.writelines(piece.translate(generator.randbytes(256)) for _ in range(mebibytes))
            trips.append(self.round_trip(tree, ours=True))
        (large_add, large_extract, _), (add, extract, _) = trips
        yield Check(f"add {FILE_GROWTH}x : 1x, MiB", large_add.memory, add.memory, MEMORY_GROWTH)
        yield Check(f"extract {FILE_GROWTH}x : 1x, MiB", large_extract.memory, extract.memory, MEMORY_GROWTH)


PARTS: dict[str, Callable[[Bench], Iterator[Check]]] = {
    "tree": Bench.tree,
    "listing": Bench.listing,
    "memory": Bench.memory,
}


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("archives", __doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {' '.join(PARTS)} (default: all)")
    parser.add_argument("--method", default="1", help="default: 1")
    parser.add_argument("--threads", type=command.positive, default=1, help="default: 1")
    command.add_runs(parser)
    parser.add_argument("--tree", type=Path, metavar="DIR", help="default: scripts/get-tree")
    parser.add_argument("--entries", type=command.positive, default=1_000_000, help="to list (default: 1000000)")
    parser.add_argument(
        "--file-size", type=command.positive, default=128, metavar="MIB", help="the smaller file (default: 128)"
    )
    parser.add_argument("--no-verdict", action="store_true", help="exit 0 even if a target is missed")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"no part '{unknown[0]}'; the parts are: {' '.join(PARTS)}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    work = arguments.work.resolve()
    driver, libraries = work / "archive-driver", [arguments.library / "libzpaq.a", "-lpthread", "-ldl", "-lm"]
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", "-I", str(ROOT / "include")]
    subprocess.run(["cc", *flags, ROOT / "benches/archive_driver.c", *libraries, "-o", driver], check=True)

    is_missed = False
    print(f"{'':24}{'ours':>12}{'zpaq':>12}{'ratio':>8}{'at most':>9}", flush=True)
    for part in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory(dir=work) as scratch:
            for check in PARTS[part](Bench(arguments, driver, Path(scratch))):
                print(check, flush=True)
                is_missed |= check.is_missed
    return int(is_missed and arguments.method == "1" and not arguments.no_verdict)


if __name__ == "__main__":
    command.run_main(main)
