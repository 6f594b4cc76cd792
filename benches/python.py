"""Time the Python package beside the C call that it wraps, and beside the PyPI package zpaq.

Each works from memory to memory on one thread, with checksums, on 16 MiB of each file (2 MiB for the
peer at methods 3 to 5). The C call writes to a fresh buffer from malloc, and is told the size of
the data beforehand. Speeds are means. An overhead or a speed-up is the median over pairs of
runs side by side, which a machine's changing pace disturbs least.
"""

import argparse
import ctypes
import importlib
import os
import sys
import time
from collections.abc import Callable
from ctypes import byref, c_size_t, c_void_p
from statistics import median
from typing import NamedTuple

from . import command
from .measure import WrongBytesError
from .rows import MIB

MAX_OVERHEAD = 0.05
M_MMAP_THRESHOLD = -3


class Codec(NamedTuple):
    compress: Callable[[bytes], bytes]
    decompress: Callable[[bytes], bytes]


class Timing(NamedTuple):
    compress: float
    decompress: float
    size: int


def time_codec(codec: Codec, data: bytes) -> Timing:
    started = time.perf_counter()
    stream = codec.compress(data)
    compressed = time.perf_counter()
    back = codec.decompress(stream)
    finished = time.perf_counter()
    if back != data:
        raise WrongBytesError("a round trip gave the wrong bytes")
    return Timing(compressed - started, finished - compressed, len(stream))


def time_c(method: int, data: bytes) -> Timing:
    library, libc = ctypes.CDLL(os.environ["ZPAQ_LIBRARY"]), ctypes.CDLL(None)
    libc.malloc.restype = c_void_p
    options, bound, size, count = c_void_p(), c_size_t(), c_size_t(), c_size_t(len(data))
    statuses = [library.zpaq_options_new(byref(options)), library.zpaq_options_set_method(options, b"%d" % method)]
    statuses.append(library.zpaq_compress_bound(options, count, byref(bound)))
    started = time.perf_counter()
    stream = c_void_p(libc.malloc(bound))
    statuses.append(library.zpaq_compress_buffer(options, data, count, stream, bound, byref(size)))
    compressed = time.perf_counter()
    back = c_void_p(libc.malloc(count))
    statuses.append(library.zpaq_decompress_buffer(options, stream, size, back, count, None))
    finished = time.perf_counter()
    if any(statuses) or libc.memcmp(back, data, count):
        raise WrongBytesError(f"the C calls failed or gave the wrong bytes (statuses {statuses})")
    libc.free(stream)
    libc.free(back)
    library.zpaq_options_free(options)
    return Timing(compressed - started, finished - compressed, size.value)


class Comparison(NamedTuple):
    """The package beside another codec, in one direction."""

    our_speed: float  # MB/s
    their_speed: float
    time_ratio: float  # ours over theirs


def compare(
    other: Callable[[int, bytes], Timing], method: int, inputs: list[bytes], runs: int
) -> tuple[list[Comparison], float]:
    """Returns compressing and decompressing, and our size over theirs."""
    pairs = []
    for data in inputs:
        for run in range(runs):
            timings = {timer: timer(method, data) for timer in (time_package, other)[:: -1 if run % 2 else 1]}
            pairs.append((timings[time_package], timings[other]))
    megabytes = runs * sum(map(len, inputs)) / 1e6
    ours, theirs = (Timing._make(map(sum, zip(*side, strict=True))) for side in zip(*pairs, strict=True))
    directions = [
        Comparison(megabytes / ours[way], megabytes / theirs[way], median(a[way] / b[way] for a, b in pairs))
        for way in (0, 1)
    ]
    return directions, ours.size / theirs.size


def time_package(method: int, data: bytes) -> Timing:
    import libzpaq  # only now that main has chosen the library

    return time_codec(Codec(lambda data: libzpaq.compress(data, method), libzpaq.decompress), data)


def time_peer(method: int, data: bytes) -> Timing:
    peer = importlib.import_module("zpaq")
    codec = Codec(
        lambda data: peer.compress(data, level=method, threads=1, verify=True),
        lambda stream: peer.decompress(stream, threads=1, verify=True),
    )
    return time_codec(codec, data)


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("python", __doc__)
    parser.add_argument("methods", nargs="*", type=int, metavar="METHOD", help="default: 0 to 5; 0 and 1 for overhead")
    parser.add_argument("--only", choices=["overhead", "peer"], help="print one of the two tables")
    parser.add_argument("--target", choices=["floor", "none"], default="floor", help="floor: under 5%% of overhead")
    parser.add_argument(
        "--runs", type=command.positive, help="default: 15 for the overhead at methods 0 to 2, and otherwise 1"
    )
    command.add_corpus(parser)
    arguments = parser.parse_args()
    if not set(arguments.methods) <= set(range(6)):
        parser.error("methods are 0 to 5")
    return arguments


def overhead_table(methods: list[int], inputs: list[bytes], runs: int | None) -> float:
    """Returns the worst overhead."""
    print(f"{'':8}{'compress, MB/s':>30}{'decompress, MB/s':>30}")
    print(f"{'method':8}" + f"{'Python':>10}{'C':>10}{'overhead':>10}" * 2, flush=True)
    worst = 0.0
    for method in methods:
        directions, _ = compare(time_c, method, inputs, runs or (15 if method < 3 else 1))
        cells = (f"{ours:10.1f}{bare:10.1f}{ratio - 1:10.1%}" for ours, bare, ratio in directions)
        print(f"{method:<8}{''.join(cells)}", flush=True)
        worst = max(worst, *(direction.time_ratio - 1 for direction in directions))
    return worst


def peer_table(methods: list[int], inputs: list[bytes], runs: int | None) -> None:
    print(f"{'':8}{'compress, MB/s':>30}{'decompress, MB/s':>30}")
    print(f"{'method':8}" + f"{'ours':>10}{'zpaq':>10}{'speed-up':>10}" * 2 + f"{'size':>8}", flush=True)
    for method in methods:
        parts = inputs if method < 3 else [data[: 2 * MIB] for data in inputs]
        directions, size = compare(time_peer, method, parts, runs or 1)
        cells = (f"{ours:10.1f}{theirs:10.1f}{1 / ratio:9.2f}x" for ours, theirs, ratio in directions)
        print(f"{method:<8}{''.join(cells)}{size:8.3f}", flush=True)


def main() -> None:
    arguments = parse_arguments()
    os.environ.update(ZPAQ_LIBRARY=str(arguments.library / "libzpaq.so"), ZPAQ_THREADS="1")
    # Otherwise glibc gives some calls pages that are already mapped, depending on what was freed before.
    ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 128 << 10)
    inputs = [command.read_start(file, 16 * MIB) for file in command.corpus_files(arguments.corpus, arguments.work)]
    # The overhead is a fixed time, so the fastest methods show it at its worst.
    worst = 0.0 if arguments.only == "peer" else overhead_table(arguments.methods or [0, 1], inputs, arguments.runs)
    if arguments.only != "overhead":
        peer_table(arguments.methods or list(range(6)), inputs, arguments.runs)
    if worst >= MAX_OVERHEAD and arguments.target != "none":
        sys.exit(f"The overhead reaches {worst:.1%}, and must stay under {MAX_OVERHEAD:.0%}.")


if __name__ == "__main__":
    command.run_main(main)
