"""Check that time and memory grow no faster than the input, up to ten times the benchmark's sizes.

Each input goes into one block, which is the hardest case. Models with a match finder also get input
that is all zeros or periodic. Times are CPU time, and memory includes the input and the output.
"""

import argparse
import filecmp
import random
import resource
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import command, drivers
from .drivers import Driver, Run
from .measure import WrongBytesError
from .rows import MIB, ROWS

FACTOR = 10
# Larger tables miss the caches more often. Quadratic growth would give 100.
MAX_TIME_GROWTH = 2.5 * FACTOR
MAX_MEMORY_GROWTH = 1.1 * FACTOR
# Shorter times are mostly noise, and count as this.
LEAST_SECONDS = 0.02

# Each row's model with blocks of 256 MiB.
MATCH_FINDERS = {"1": "18", "2": "28", "3": "38", "bwt": "x8.3ci1"}
MODELS = {"0": "08", **MATCH_FINDERS, "4": "48", "5": "58", "L2": "L2"}


def text(size: int) -> bytes:
    generator = random.Random(1)
    words = [bytes(generator.choices(b"etaoinshrdlucmfw", k=generator.randint(2, 9))) for _ in range(5000)]
    phrases = [b" ".join(generator.choices(words, k=5)) for _ in range(1 << 16)]
    data = bytearray()
    while len(data) < size:
        data += b"\n".join(generator.choices(phrases, k=10_000))
    return bytes(data[:size])


def periodic(period: int, size: int) -> bytes:
    return (random.Random(period).randbytes(period) * (size // period + 1))[:size]


def almost_periodic(size: int) -> bytes:
    """Every position has many long matches, and none of them is long enough to end the search."""
    generator, data = random.Random(1), bytearray(periodic(7, size))
    data[::61] = generator.randbytes(len(data[::61]))
    return bytes(data)


INPUTS: dict[str, Callable[[int], bytes]] = {
    "text": text,
    "zeros": bytes,
    "period-3": lambda size: periodic(3, size),
    "period-70001": lambda size: periodic(70_001, size),
    "almost-periodic": almost_periodic,
}


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("scaling", __doc__)
    parser.add_argument("--input", action="append", choices=INPUTS, help="only this kind; may be repeated")
    parser.add_argument(
        "--divide", type=command.positive, default=1, metavar="N", help="make every input N times smaller"
    )
    parser.add_argument("--no-verdict", action="store_true", help="succeed whatever the growth")
    return command.parse_with_rows(parser, MODELS)


def in_cpu_time(run: Callable[[], Run]) -> Run:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_memory = run().peak_memory
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Run(max(seconds, LEAST_SECONDS), peak_memory)


def round_trip(driver: Driver, model: str, data: bytes) -> tuple[Run, Run]:
    with tempfile.TemporaryDirectory() as scratch:
        plain, stream, back = (Path(scratch, name) for name in ("plain", "stream", "back"))
        plain.write_bytes(data)
        compress = in_cpu_time(lambda: driver.compress(model, plain, stream))
        decompress = in_cpu_time(lambda: driver.decompress(stream, back))
        if not filecmp.cmp(plain, back, shallow=False):
            raise WrongBytesError(f"{model}: {len(data)} bytes did not come back")
        return compress, decompress


def growth(small: Run, large: Run) -> tuple[str, bool]:
    """The columns for one direction, and whether they are within bounds."""
    time, memory = large.seconds / small.seconds, large.peak_memory / small.peak_memory
    columns = f"{large.seconds:10.2f}{time:6.1f}x{large.peak_memory / MIB:7.0f}{memory:6.1f}x"
    return columns, time <= MAX_TIME_GROWTH and memory <= MAX_MEMORY_GROWTH


def main() -> int:
    arguments = parse_arguments()
    driver = drivers.build(arguments.library, arguments.reference, arguments.work, jit=True).ours

    print(f"{'':28}{'compress':>31}{'decompress':>31}")
    print(f"{'row':5}{'input':17}{'MiB':>6}" + f"{'seconds':>10}{'growth':>7}{'MiB':>7}{'growth':>7}" * 2, flush=True)
    all_fine = True
    for row in arguments.rows or MODELS:
        size = ROWS[row].size // arguments.divide
        for kind in arguments.input or (INPUTS if row in MATCH_FINDERS else ["text"]):
            data = INPUTS[kind](FACTOR * size)
            small, large = (round_trip(driver, MODELS[row], part) for part in (data[:size], data))
            columns, verdicts = zip(*map(growth, small, large), strict=True)
            fine = all(verdicts) or arguments.no_verdict
            print(f"{row:5}{kind:17}{len(data) / MIB:6.1f}{''.join(columns)}{'' if fine else '  TOO FAST'}", flush=True)
            all_fine &= fine
    return 0 if all_fine else 1


if __name__ == "__main__":
    command.run_main(main)
