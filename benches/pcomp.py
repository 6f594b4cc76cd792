"""Time a post-processor that we do not recognise, in our JIT and in that of libzpaq 7.15.

The streams are 7.15's own and have no model. Each program gets one more byte, which is never run but
hides it from our native inverses. A speed-up is the reference's time over ours, and must be at least 1.
"""

import tempfile
from pathlib import Path
from statistics import geometric_mean

from . import command, drivers
from .measure import WrongBytesError
from .rows import MIB

METHODS = {"packed LZ77": "1", "byte LZ77": "x4.2.8.0.3.22", "BWT": "x4.3", "E8E9": "x4.4"}
SIZE = 4 * MIB
HEADER_AT = 18  # after the tag, "zPQ", the level and the type
PROG = 1


def disguise(stream: bytes) -> bytes:
    """Appends a zero to the program of a stream of one stored block."""
    segment = HEADER_AT + 2 + int.from_bytes(stream[HEADER_AT : HEADER_AT + 2], "little")
    chunk = stream.index(0, stream.index(0, segment) + 1) + 2  # after the name, the comment and a reserved byte
    if stream[chunk + 4] != PROG:
        raise WrongBytesError("the reference wrote no post-processor")
    chunk_size = int.from_bytes(stream[chunk : chunk + 4], "big")
    program_size = int.from_bytes(stream[chunk + 5 : chunk + 7], "little")
    sizes = (chunk_size + 1).to_bytes(4, "big") + bytes([PROG]) + (program_size + 1).to_bytes(2, "little")
    end = chunk + 7 + program_size
    return stream[:chunk] + sizes + stream[chunk + 7 : end] + b"\0" + stream[end:]


def speedup(pair: drivers.Pair, method: str, data: bytes, runs: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        plain, stream, back = (Path(scratch, name) for name in ("plain", "stream", "back"))
        plain.write_bytes(data)
        pair.reference.compress(method, plain, stream)
        stream.write_bytes(disguise(stream.read_bytes()))

        def seconds(driver: drivers.Driver) -> float:
            run = driver.decompress(stream, back)
            if back.read_bytes() != data:
                raise WrongBytesError(f"{method}: {driver.program.name} decoded to the wrong bytes")
            return run.seconds

        samples = [(seconds(pair.reference), seconds(pair.ours)) for _ in range(runs)]
        return min(theirs for theirs, _ in samples) / min(ours for _, ours in samples)


def main() -> int:
    parser = command.new_parser("pcomp", __doc__)
    parser.add_argument("--no-verdict", action="store_true", help="succeed whatever the speed")
    command.add_runs(parser, 3)
    command.add_corpus(parser)
    arguments = parser.parse_args()
    inputs = [command.read_start(file, SIZE) for file in command.corpus_files(arguments.corpus, arguments.work)]
    pair = drivers.build(arguments.library, arguments.reference, arguments.work, jit=True)
    short = False
    for name, method in METHODS.items():
        mean = geometric_mean(speedup(pair, method, data, arguments.runs) for data in inputs)
        print(f"{name:12}{mean:6.2f}x{'  SHORT' if mean < 1 else ''}", flush=True)
        short |= mean < 1
    return int(short and not arguments.no_verdict)


if __name__ == "__main__":
    command.run_main(main)
