"""Draw size against speed for methods 1 to 5, beside libzpaq 7.15, xz and zstd.

Each works from memory to memory on one thread, on the first 2 MiB of each file. Sizes and times are
totals over the files.
"""

import ctypes
import lzma
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from . import command, drivers, svg
from .measure import Side, measure
from .python import Codec, Timing, time_codec
from .rows import MIB

SIZE = 2 * MIB


def xz(preset: int) -> Codec:
    return Codec(partial(lzma.compress, preset=preset), lzma.decompress)


def zstd(level: int) -> Codec:
    library, buffer = ctypes.CDLL("libzstd.so.1"), ctypes.create_string_buffer(2 * SIZE)

    def call(name: str, settings: tuple[int, ...], data: bytes) -> bytes:
        function = library[name]
        function.restype = ctypes.c_ssize_t
        size = function(buffer, ctypes.c_size_t(len(buffer)), data, ctypes.c_size_t(len(data)), *settings)
        if size < 0:
            raise OSError(f"{name} failed")
        return ctypes.string_at(buffer, size)

    return Codec(partial(call, "ZSTD_compress", (level,)), partial(call, "ZSTD_decompress", ()))


def timing_of(side: Side) -> Timing:
    return Timing(side.compress.seconds, side.decompress.seconds, side.compressed_size)


def total(timings: Iterable[Timing]) -> Timing:
    return Timing._make(map(sum, zip(*timings, strict=True)))


def main() -> None:
    parser = command.new_parser("chart", __doc__)
    default = drivers.ROOT / "docs/size-and-speed.svg"
    parser.add_argument("--output", type=Path, default=default, help="default: docs/size-and-speed.svg")
    command.add_runs(parser)
    command.add_corpus(parser)
    arguments = parser.parse_args()
    inputs = [command.read_start(file, SIZE) for file in command.corpus_files(arguments.corpus, arguments.work)]
    pair = drivers.build(arguments.library, arguments.reference, arguments.work, jit=True)
    size = sum(map(len, inputs))
    series: svg.Series = {}

    def add(name: str, level: int, timing: Timing) -> None:
        speeds = size / timing.compress / 1e6, size / timing.decompress / 1e6
        point = svg.Point(str(level), 100 * timing.size / size, speeds)
        series.setdefault(name, []).append(point)
        print(f"{name:14}{level:3}{point.percent:7.2f}%{speeds[0]:9.2f}{speeds[1]:9.2f} MB/s", flush=True)

    for method in range(1, 6):
        files = [measure(pair, str(method), data, arguments.runs) for data in inputs]
        add("this library", method, total(timing_of(file.ours) for file in files))
        add("libzpaq 7.15", method, total(timing_of(file.reference) for file in files))
    for name, codec, levels in (("xz", xz, (1, 3, 9)), ("zstd", zstd, (1, 3, 9, 19))):
        for level in levels:
            best = [min(time_codec(codec(level), data) for _ in range(arguments.runs)) for data in inputs]
            add(name, level, total(best))
    arguments.output.write_text(svg.draw(series), encoding="utf-8")


if __name__ == "__main__":
    command.run_main(main)
