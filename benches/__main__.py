"""The command line. scripts/bench builds what this needs and calls it."""

import argparse
import subprocess
import sys
from pathlib import Path

from . import __doc__ as description
from . import drivers, report
from .measure import WrongBytesError, measure
from .rows import ROWS, SMALL_ROW_RUNS, WITHOUT_JIT, Row, Speedup
from .summary import Summary, shortfalls, summarise


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=description)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {' '.join(ROWS)} (default: all)")
    parser.add_argument("--target", choices=["floor", "tuned", "none"], default="floor", help="default: floor")
    parser.add_argument("--no-jit", action="store_true", help="ZPAQ_JIT=0 against the reference's -DNOJIT; target 1x")
    parser.add_argument("--runs", type=int, default=1, help="runs per file, of which the best counts (default: 1)")
    parser.add_argument("--corpus", type=Path, metavar="DIR", help="a folder of files (default: scripts/get-corpus)")
    for folder in ("--library", "--reference", "--work"):
        parser.add_argument(folder, type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"no row '{unknown[0]}'; the rows are: {' '.join(ROWS)}")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    return arguments


def corpus_files(folder: Path | None, work: Path) -> list[Path]:
    if folder is None:
        folder = work / "corpus"
        subprocess.run([drivers.ROOT / "scripts/get-corpus", folder], check=True)
    if (folder / "complete").is_file() and (folder / "general").is_dir():  # as get-corpus lays it out
        folder /= "general"
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.stat().st_size > 0)
    if not files:
        raise FileNotFoundError(f"no file with any data in '{folder}'")
    return files


def read_start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def target_of(row: Row, name: str, *, jit: bool) -> Speedup | None:
    if name == "none":
        return None
    if not jit:
        return WITHOUT_JIT
    return row.tuned if name == "tuned" else row.floor


def main() -> int:
    arguments = parse_arguments()
    arguments.work.mkdir(parents=True, exist_ok=True)
    files = corpus_files(arguments.corpus, arguments.work)
    pair = drivers.build(arguments.library, arguments.reference, arguments.work, jit=not arguments.no_jit)

    summaries: dict[str, Summary] = {}
    short = []
    print(report.RATIO_HEADING, flush=True)
    for name in arguments.rows or ROWS:
        row = ROWS[name]
        runs = max(arguments.runs, SMALL_ROW_RUNS) if row.is_small else arguments.runs
        summary = summarise([measure(pair, row.model, read_start(file, row.size), runs) for file in files])
        target = target_of(row, arguments.target, jit=not arguments.no_jit)
        missed = shortfalls(summary, row, target) if target else []
        print(report.ratio_line(name, summary, target, missed), flush=True)
        summaries[name] = summary
        if missed:
            short.append(f"{name} is short on: {', '.join(missed)}")

    print(f"\n{report.absolute_table(summaries)}")
    if arguments.target != "none":
        print("\n" + ("\n".join(short) or "All rows meet the target."))
    return 1 if short else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, subprocess.CalledProcessError, WrongBytesError) as error:
        sys.exit(f"bench: {error}")
