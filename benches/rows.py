"""What is measured, and the targets."""

from typing import NamedTuple

MIB = 1 << 20


class Speedup(NamedTuple):
    compress: float
    decompress: float


class Row(NamedTuple):
    model: str  # as driver.cpp takes it
    size: int  # how much of each file is used
    floor: Speedup
    tuned: Speedup

    @property
    def is_small(self) -> bool:
        """Whether set-up dominates, so that timings are short and noisy."""
        return self.size < MIB


ROWS = {
    "L1": Row("L1", 4 * MIB, Speedup(2.2, 1.2), Speedup(2.8, 1.5)),
    "L2": Row("L2", 4 * MIB, Speedup(2.5, 1.6), Speedup(3.3, 2.0)),
    "L3": Row("L3", 2 * MIB, Speedup(2.2, 1.5), Speedup(3.3, 2.0)),
    "0": Row("0", 16 * MIB, Speedup(3.0, 3.0), Speedup(5.0, 5.0)),
    "1": Row("1", 16 * MIB, Speedup(2.5, 3.0), Speedup(3.5, 4.0)),
    "2": Row("2", 16 * MIB, Speedup(2.0, 3.0), Speedup(3.5, 4.0)),
    "3": Row("3", 8 * MIB, Speedup(2.0, 1.2), Speedup(3.0, 1.6)),
    "bwt": Row("x4.3ci1", 16 * MIB, Speedup(1.8, 1.5), Speedup(2.3, 2.2)),
    "4": Row("4", 4 * MIB, Speedup(2.5, 1.6), Speedup(3.3, 2.0)),
    "5": Row("5", 2 * MIB, Speedup(2.2, 1.5), Speedup(3.3, 2.0)),
    "1-small": Row("1", 4000, Speedup(1.0, 1.0), Speedup(2.0, 1.0)),
    "5-small": Row("5", 4000, Speedup(1.0, 1.0), Speedup(2.0, 2.0)),
}

WITHOUT_JIT = Speedup(1.0, 1.0)
SMALL_ROW_RUNS = 15

# Our output over the reference's.
MAX_MEAN_SIZE = 1.001
MAX_MEAN_SIZE_SMALL = 1.03
MAX_FILE_SIZE = 1.05

# The reference's speed on our streams over its speed on its own.
MIN_REFERENCE_READS_OURS = 0.85


def allowed_memory(reference_peak: int) -> float:
    return reference_peak * 1.15 + 4 * MIB
