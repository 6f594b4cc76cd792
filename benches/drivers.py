"""Builds driver.cpp against each library, and runs it."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Run(NamedTuple):
    seconds: float
    peak_memory: int


@dataclass(frozen=True)
class Driver:
    program: Path
    settings: dict[str, str]

    def compress(self, model: str, source: Path, destination: Path) -> Run:
        return self._run("c", model, source, destination)

    def decompress(self, source: Path, destination: Path) -> Run:
        return self._run("d", "-", source, destination)

    def _run(self, *arguments: str | Path) -> Run:
        environment = {**os.environ, "ZPAQ_THREADS": "1", **self.settings}
        output = subprocess.check_output([self.program, *arguments], env=environment)
        seconds, peak_memory = output.split()
        return Run(float(seconds), int(peak_memory))


class Pair(NamedTuple):
    reference: Driver
    ours: Driver


def _compile(program: Path, headers: Path, *libraries: str | Path) -> Path:
    source = ROOT / "benches/driver.cpp"
    flags = ["-O2", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["g++", *flags, source, "-isystem", headers, *libraries, "-o", program], check=True)
    return program


def build_ours(library: Path, work: Path) -> Path:
    return _compile(work / "driver-ours", ROOT / "include", library / "libzpaq.a", "-lpthread", "-ldl", "-lm")


def build(library: Path, reference: Path, work: Path, *, jit: bool) -> Pair:
    reference_object = reference / ("libzpaq.o" if jit else "libzpaq-nojit.o")
    theirs = _compile(work / "driver-reference", reference, reference_object)
    ours = build_ours(library, work)
    return Pair(Driver(theirs, {}), Driver(ours, {} if jit else {"ZPAQ_JIT": "0"}))
