"""A progress bar on standard error, if that is a terminal."""

import os
import sys
import time

_SECONDS_BETWEEN_DRAWS = 0.1
_CELLS = 24


def human_size(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"


class ProgressBar:
    """A context manager that erases the bar at the end. `total` is None if it is not known."""

    def __init__(self, total: int | None, *, enabled: bool = True) -> None:
        self._total = total
        self.enabled = enabled and sys.stderr.isatty()
        self._started = time.monotonic()
        self._next_draw = 0.0
        self._width = 0

    def __enter__(self) -> "ProgressBar":
        self.show(0)
        return self

    def start(self, total: int | None) -> None:
        """For a job whose size is known only now."""
        self._total, self._started, self._next_draw = total, time.monotonic(), 0.0
        self.show(0)

    def __exit__(self, *_: object) -> None:
        self.erase()

    def show_input(self, consumed: int, _produced: int) -> None:
        self.show(consumed)

    def show(self, done: int) -> None:
        if not self.enabled or (now := time.monotonic()) < self._next_draw:
            return
        self._next_draw = now + _SECONDS_BETWEEN_DRAWS
        line = human_size(done)
        if self._total:
            share = min(done / self._total, 1)
            line = f"[{'#' * int(share * _CELLS):{_CELLS}}] {int(share * 100):3}%  {line} of {human_size(self._total)}"
        if done and now > self._started:
            line += f"  {human_size(done / (now - self._started))}/s"
        self._draw(line[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1])

    def erase(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        self._width = len(line)
