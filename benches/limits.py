"""Time how long the default work limit takes to refuse programs that never halt, through libzpaq.h.

Each runs as HCOMP and as PCOMP, in generated code and in the interpreter. The figures are processor
seconds, and the target is 10. The last row halts after a billion instructions, and must decode.
"""

import argparse
import os
import random
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from . import command
from .drivers import Driver, build_ours

TARGET_SECONDS = 10
# In a tagged block with one CM.
HCOMP_OFFSET = 29


class Program(NamedTuple):
    code: str
    h_bits: int = 0
    halts: bool = False


def chase(bits: int) -> Program:
    """Links all of H into one scattered cycle, and follows that."""
    link = f"do a=d a*= 229 a*= 253 a*= 249 a++ *d=a d++ a=d a>>= {bits} a== 0 while"
    return Program(f"{link} do {'d=*d ' * 60} forever", bits)


def jumble(length: int) -> str:
    """Irregular, so that the processor predicts it badly."""
    words = ["a++", "b++", "c--", "a+=b", "a^=c", "hash", "b<>a", "*b=a", "a*=c", "a/=b", "hashd", "d=a", "a==b"]
    return " ".join(random.Random(1).choices(words, k=length))


PROGRAMS = {
    "spin": Program("do forever"),
    "output": Program(f"do {'out ' * 60} forever"),
    "divide": Program(f"b++ a=0 a! do {'a/=b ' * 60} forever"),
    "jumble-240": Program(f"do {jumble(240)} forever"),
    "jumble-60K": Program(f"do {jumble(60_000)} forever"),
    "coin-toss": Program(f"do {'a*= 197 a++ a<b if c++ endif b<>a ' * 20} forever"),
    "chase-128K": chase(15),
    "chase-256M": chase(26),
    "fault-4G": Program("do a=d a+= 255 a+= 255 a+= 255 a+= 255 a+= 5 d=a *d++ forever", 30),
    "billion": Program("a= 250 a*= 250 a*= 250 a*= 8 do a-- b++ b++ c++ c++ d++ a> 0 while", halts=True),
}


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("limits", __doc__)
    return command.parse_with_rows(parser, PROGRAMS)


def write_stream(driver: Path, program: Program, stream: Path, *, in_hcomp: bool) -> None:
    """The program runs once: on the byte that opens the block, or at the end of its empty segment."""
    config = stream.with_suffix(".cfg")
    if in_hcomp:
        config.write_text(f"comp {program.h_bits} 0 0 0 1 0 cm 9 9 hcomp halt {program.code} halt end")
    else:
        config.write_text(f"comp 0 0 {program.h_bits} 0 0 hcomp pcomp none ; {program.code} halt end")
    Driver(driver, {}).compress(f"@{config}", Path(os.devnull), stream)
    if in_hcomp:  # The first HALT let the encoder finish. It becomes A++.
        data = stream.read_bytes()
        stream.write_bytes(data[:HCOMP_OFFSET] + b"\1" + data[HCOMP_OFFSET + 1 :])


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_decoding(driver: Path, program: Program, stream: Path, jit: str) -> float:
    before = processor_seconds()
    command: list[str | Path] = [driver, "d", "-", stream, os.devnull]
    run = subprocess.run(command, env={**os.environ, "ZPAQ_JIT": jit}, capture_output=True, text=True, check=False)
    if not (run.returncode == 0 if program.halts else "work limit" in run.stderr):
        sys.exit(f"bench: wrong verdict: {run.stderr.strip() or 'it decoded'}")
    return processor_seconds() - before


def main() -> int:
    arguments = parse_arguments()
    driver = build_ours(arguments.library, arguments.work)
    slowest = 0.0
    print(f"{'row':12}{'HCOMP, JIT':>14}{'interpreter':>14}{'PCOMP, JIT':>14}{'interpreter':>14}")
    for name in arguments.rows or PROGRAMS:
        seconds: list[float] = []
        with tempfile.TemporaryDirectory() as scratch:
            stream = Path(scratch, "stream")
            for in_hcomp in (True, False):
                write_stream(driver, PROGRAMS[name], stream, in_hcomp=in_hcomp)
                seconds += (time_decoding(driver, PROGRAMS[name], stream, jit) for jit in "10")
        print(f"{name:12}" + "".join(f"{each:14.1f}" for each in seconds), flush=True)
        slowest = max(slowest, *seconds)
    return int(slowest > TARGET_SECONDS)


if __name__ == "__main__":
    command.run_main(main)
