"""Check the named models against their targets for size and time.

Each works from memory to memory on one thread, beside the rival that its target names, and libzpaq
7.15 decodes what it wrote. Times are the best of --runs alternating runs, over the rival's.
"""

import argparse
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from . import command, drivers
from .measure import WrongBytesError
from .python import Codec, Timing, time_codec


class Target(NamedTuple):
    files: tuple[str, ...]  # in the corpus
    rival: str  # a method string, or a named model
    total_size: int | None = None  # the most for all the files; otherwise, less than the rival's
    time_ratio: float | None = None  # the most for any file, in either direction


# What the published configs min.cfg, bmp_j4 and jpg_test2 make of the same files.
MIN_CFG, BMP_J4, JPG_TEST2 = 13_928_064, 743_111, 784_507

TARGETS = {
    "lzp": Target(("general/text", "general/exe", "general/table"), "fast", MIN_CFG, 1.0),
    "bwt": Target(("general/text",), "x4.3ci1"),
    "exe": Target(("general/exe",), "max"),
    "bmp": Target(("images/astronaut.png", "images/coffee.png", "images/chelsea.png"), "5", BMP_J4 * 98 // 100, 1.5),
    "jpeg": Target(
        ("images/rocket.jpg", "images/retina.jpg", "images/hubble_deep_field.jpg"), "5", JPG_TEST2 * 95 // 100, 1.5
    ),
}


def totals(timers: list[Callable[[bytes], Timing]], inputs: list[bytes], runs: int) -> list[Timing]:
    """For each timer, the sum over the inputs of its best run."""
    best: list[list[Timing]] = [[] for _ in timers]
    for data in inputs:
        samples = [[timer(data) for timer in timers] for _ in range(runs)]
        for kept, timings in zip(best, zip(*samples, strict=True), strict=True):
            kept.append(Timing._make(map(min, zip(*timings, strict=True))))
    return [Timing._make(map(sum, zip(*kept, strict=True))) for kept in best]


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("models", __doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"any of {' '.join(TARGETS)} (default: all)")
    parser.add_argument("--files", nargs="+", type=Path, help="other files, with no target; a PNG is saved as BMP")
    command.add_runs(parser)
    parser.add_argument("--corpus", type=Path, metavar="DIR", help="where scripts/get-corpus has put the files")
    arguments = parser.parse_args()
    if not set(arguments.models) <= set(TARGETS):
        parser.error(f"the models are {' '.join(TARGETS)}")
    return arguments


def load(path: Path) -> bytes:
    if path.suffix != ".png":
        return path.read_bytes()
    pixels = subprocess.check_output(["pngtopnm", "-quiet", path])
    return subprocess.check_output(["ppmtobmp", "-quiet", "-bpp=24"], input=pixels)


def time_ours(name: str, streams: list[bytes], data: bytes) -> Timing:
    """Adds what it wrote to `streams`."""
    import libzpaq  # only now that main has chosen the library

    def compress(data: bytes) -> bytes:
        streams.append(libzpaq.compress(data, model=name) if name.isalpha() else libzpaq.compress(data, name))
        return streams[-1]

    return time_codec(Codec(compress, libzpaq.decompress), data)


def compare(model: str, path: Path, reference: drivers.Driver, runs: int) -> list[Timing]:
    """The model's timing, and its rival's."""
    data = load(path)
    streams: list[bytes] = []
    timers: list[Callable[[bytes], Timing]] = [
        partial(time_ours, model, streams),
        partial(time_ours, TARGETS[model].rival, []),
    ]
    timings = totals(timers, [data], runs)
    with tempfile.TemporaryDirectory() as scratch:
        stream, back = Path(scratch, "stream"), Path(scratch, "back")
        stream.write_bytes(streams[-1])
        reference.decompress(stream, back)
        if back.read_bytes() != data:
            raise WrongBytesError(f"{model}: libzpaq 7.15 decoded '{path.name}' to the wrong bytes")
    return timings


def run(model: str, files: list[Path], reference: drivers.Driver, runs: int) -> list[str]:
    """Prints the model's rows, and returns where it misses its target."""
    target, missed, size, rival_size = TARGETS[model], [], 0, 0
    for path in files:
        ours, rival = compare(model, path, reference, runs)
        size, rival_size = size + ours.size, rival_size + rival.size
        ratios = {"compress": ours.compress / rival.compress, "decompress": ours.decompress / rival.decompress}
        print(
            f"{model:6}{path.stem[:19]:20}{ours.size:12,}{target.rival:>9}{rival.size:12,}"
            f"{ours.compress:9.2f} s{ratios['compress']:6.2f}x{ours.decompress:9.2f} s{ratios['decompress']:6.2f}x",
            flush=True,
        )
        missed += [
            f"{model} takes {ratio:.2f} times as long as {target.rival} to {way} {path.stem}"
            for way, ratio in ratios.items()
            if target.time_ratio and ratio >= target.time_ratio
        ]
    print(f"{model:6}{'total':20}{size:12,}{target.rival:>9}{rival_size:12,}", flush=True)
    most = target.total_size or rival_size - 1
    return missed + ([f"{model} writes {size:,} bytes, and may write {most:,}"] if size > most else [])


def main() -> int:
    arguments = parse_arguments()
    os.environ.update(ZPAQ_LIBRARY=str(arguments.library / "libzpaq.so"), ZPAQ_THREADS="1")
    corpus = arguments.corpus or arguments.work / "corpus"
    if not arguments.corpus and not arguments.files:
        subprocess.run([drivers.ROOT / "scripts/get-corpus", corpus], check=True)
    reference = drivers.build(arguments.library, arguments.reference, arguments.work, jit=True).reference

    print(f"{'model':6}{'file':20}{'bytes':>12}{'rival':>9}{'its bytes':>12}{'compress':>18}{'decompress':>18}")
    missed = []
    for model in arguments.models or TARGETS:
        files = arguments.files or [corpus / name for name in TARGETS[model].files]
        missed += run(model, files, reference, arguments.runs)
    if arguments.files:
        return 0
    print("\n" + ("\n".join(missed) or "All models meet their targets."))
    return 1 if missed else 0


if __name__ == "__main__":
    command.run_main(main)
