"""Measures both libraries on one input."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .drivers import Driver, Pair, Run


class WrongBytesError(Exception):
    pass


class Side(NamedTuple):
    """One library on one input."""

    compress: Run
    decompress: Run
    decompress_other: Run  # on the other library's stream
    compressed_size: int


class Measurement(NamedTuple):
    input_size: int
    reference: Side
    ours: Side


def _best(runs: Sequence[Run]) -> Run:
    """Noise only adds time, so the least is kept; of memory, the most."""
    return Run(min(run.seconds for run in runs), max(run.peak_memory for run in runs))


def measure(drivers: Pair, model: str, data: bytes, runs: int) -> Measurement:
    with tempfile.TemporaryDirectory() as scratch:
        plain, their_stream, our_stream, back = (Path(scratch, name) for name in ("plain", "theirs", "ours", "back"))
        plain.write_bytes(data)

        def decompress(driver: Driver, stream: Path) -> Run:
            run = driver.decompress(stream, back)
            if back.read_bytes() != data:
                raise WrongBytesError(f"{model}: {driver.program.name} decoded '{stream.name}' to the wrong bytes")
            return run

        samples = [
            (
                drivers.reference.compress(model, plain, their_stream),
                drivers.ours.compress(model, plain, our_stream),
                decompress(drivers.reference, their_stream),
                decompress(drivers.ours, our_stream),
                decompress(drivers.reference, our_stream),
                decompress(drivers.ours, their_stream),
            )
            for _ in range(runs)
        ]
        best = [_best(column) for column in zip(*samples, strict=True)]
        return Measurement(
            len(data),
            reference=Side(best[0], best[2], best[4], their_stream.stat().st_size),
            ours=Side(best[1], best[3], best[5], our_stream.stat().st_size),
        )
