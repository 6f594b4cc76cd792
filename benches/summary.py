"""Reduces a row's measurements to its figures, and holds them against the targets."""

from collections.abc import Sequence
from statistics import geometric_mean
from typing import NamedTuple

from . import rows
from .drivers import Run
from .measure import Measurement


class Direction(NamedTuple):
    """Compression or decompression over all files. Memory is of the file where we come closest to the limit."""

    our_speed: float  # bytes of plain data per second
    reference_speed: float
    our_memory: int
    reference_memory: int

    @property
    def speedup(self) -> float:
        return self.our_speed / self.reference_speed

    @property
    def memory_fits(self) -> bool:
        return self.our_memory <= rows.allowed_memory(self.reference_memory)


class Summary(NamedTuple):
    compress: Direction
    decompress: Direction
    their_stream: Direction  # both libraries on the reference's stream
    they_read_ours: float
    mean_size: float
    worst_size: float


def _direction(files: Sequence[tuple[int, Run, Run]]) -> Direction:
    _, our_worst, their_worst = max(files, key=lambda f: f[1].peak_memory - rows.allowed_memory(f[2].peak_memory))
    return Direction(
        geometric_mean(size / ours.seconds for size, ours, _ in files),
        geometric_mean(size / theirs.seconds for size, _, theirs in files),
        our_worst.peak_memory,
        their_worst.peak_memory,
    )


def summarise(files: Sequence[Measurement]) -> Summary:
    sizes = [f.ours.compressed_size / f.reference.compressed_size for f in files]
    return Summary(
        _direction([(f.input_size, f.ours.compress, f.reference.compress) for f in files]),
        _direction([(f.input_size, f.ours.decompress, f.reference.decompress) for f in files]),
        _direction([(f.input_size, f.ours.decompress_other, f.reference.decompress) for f in files]),
        geometric_mean(f.reference.decompress.seconds / f.reference.decompress_other.seconds for f in files),
        geometric_mean(sizes),
        max(sizes),
    )


def shortfalls(summary: Summary, row: rows.Row, target: rows.Speedup) -> list[str]:
    met = {
        "compress speed": summary.compress.speedup >= target.compress,
        "decompress speed": min(summary.decompress.speedup, summary.their_stream.speedup) >= target.decompress,
        "the reference's speed on our stream": row.is_small or summary.they_read_ours >= rows.MIN_REFERENCE_READS_OURS,
        "size": summary.mean_size <= (rows.MAX_MEAN_SIZE_SMALL if row.is_small else rows.MAX_MEAN_SIZE),
        "worst size": summary.worst_size <= rows.MAX_FILE_SIZE,
        "compress memory": summary.compress.memory_fits,
        "decompress memory": summary.decompress.memory_fits and summary.their_stream.memory_fits,
    }
    return [name for name, ok in met.items() if not ok]
