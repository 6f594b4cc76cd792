"""Time one thread against several, through libzpaq.h and ZPAQ_THREADS.

A speed-up is the time on one thread over the time on --threads, each the best of --runs. The rows of
many blocks take the whole corpus; those of a single block take the start of each file.
"""

import argparse
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from . import command
from .drivers import Driver, Run, build_ours
from .measure import WrongBytesError
from .rows import MIB


class Row(NamedTuple):
    model: str
    size: int  # of each file
    copies: int = 0  # of the joined files; with none, each file is a single block
    target: float = 1.8


BLOCK = MIB - 4096
ROWS = {
    "0-blocks": Row("02", 16 * MIB, 2, target=0),
    "1-blocks": Row("12", 16 * MIB, 2),
    "2-blocks": Row("22", 16 * MIB, 1),
    "3-blocks": Row("30", 4 * BLOCK, 1),
    "4-blocks": Row("40", 2 * BLOCK, 1),
    "5-blocks": Row("50", BLOCK, 1),
    "L2": Row("L2", 2 * MIB, target=1.6),
    "L3": Row("L3", MIB, target=1.6),
    "4": Row("4", 2 * MIB, target=1.6),
    "5": Row("5", MIB, target=1.6),
}


@dataclass(frozen=True)
class Crowd(Driver):
    """Runs the whole job in several processes at once, and gives the time for each job done."""

    processes: int

    def _run(self, *arguments: str | Path) -> Run:
        *job, destination = arguments
        destinations = [destination, *[os.devnull] * (self.processes - 1)]
        with ThreadPoolExecutor(self.processes) as pool:
            runs = list(pool.map(lambda output: Driver._run(self, *job, output), destinations))
        return Run(max(run.seconds for run in runs) / self.processes, sum(run.peak_memory for run in runs))


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("threads", __doc__)
    parser.add_argument("--threads", type=command.positive, default=2, help="default: 2, which the targets are for")
    parser.add_argument(
        "--processes", action="store_true", help="run separate processes instead, to show what the machine allows"
    )
    parser.add_argument(
        "--callbacks", action="store_true", help="pass the data through read() and write(), as a file's would"
    )
    command.add_runs(parser, 3)
    command.add_corpus(parser)
    return command.parse_with_rows(parser, ROWS)


def best_seconds(drivers: list[Driver], row: Row, data: bytes, runs: int) -> list[float]:
    """Compression with each driver, then for many blocks decompression with each."""
    with tempfile.TemporaryDirectory() as scratch:
        plain, back = Path(scratch, "plain"), Path(scratch, "back")
        sides = [(driver, Path(scratch, f"stream{index}")) for index, driver in enumerate(drivers)]
        plain.write_bytes(data)
        samples = []
        for _ in range(runs):
            seconds = [driver.compress(row.model, plain, stream).seconds for driver, stream in sides]
            if len({stream.read_bytes() for _, stream in sides}) != 1:
                raise WrongBytesError(f"{row.model}: the stream depends on the number of threads")
            for driver, stream in sides if row.copies else []:
                seconds.append(driver.decompress(stream, back).seconds)
                if back.read_bytes() != data:
                    raise WrongBytesError(f"{row.model}: decoded to the wrong bytes")
            samples.append(seconds)
        return [min(column) for column in zip(*samples, strict=True)]


def main() -> int:
    arguments = parse_arguments()
    files = command.corpus_files(arguments.corpus, arguments.work)
    program = build_ours(arguments.library, arguments.work)
    settings = {"DRIVER_CALLBACKS": "1"} if arguments.callbacks else {}
    threaded = Driver(program, {**settings, "ZPAQ_THREADS": str(arguments.threads)})
    crowd = Crowd(program, settings, arguments.threads)
    drivers = [Driver(program, settings), crowd if arguments.processes else threaded]

    any_short = False
    print(f"{'row':10}{'compress':>10}{'decompress':>12}   target")
    for name in arguments.rows or ROWS:
        row = ROWS[name]
        parts = [command.read_start(file, row.size) for file in files]
        inputs = [b"".join(parts) * row.copies] if row.copies else parts
        timings = [best_seconds(drivers, row, data, arguments.runs) for data in inputs]
        totals = [sum(column) for column in zip(*timings, strict=True)]
        speedups = [one / many for one, many in zip(totals[::2], totals[1::2], strict=True)]
        short = min(speedups) < row.target
        any_short |= short
        cells = [*(f"{speedup:.2f}x" for speedup in speedups), "-"]
        verdict = f"{row.target} {'SHORT' if short else 'ok'}" if row.target else "none"
        print(f"{name:10}{cells[0]:>10}{cells[1]:>12}   {verdict}", flush=True)
    return int(any_short)


if __name__ == "__main__":
    command.run_main(main)
