"""Inputs and helpers that the tests share."""

import os
import random
import subprocess
import sys
from pathlib import Path

import libzpaq

ROOT = Path(__file__).resolve().parents[2]
CLI = [sys.executable, "-m", "libzpaq"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT / "python")}

ORDER_1 = "comp 0 0 0 0 1\n  0 icm $1+10\nhcomp\n  *d=0 hashd halt\nend\n"
COPYING = "comp 0 0 0 0 0 hcomp pcomp copy it ; a> 255 ifnot out endif halt end"


def text(size, seed=0):
    rng = random.Random(seed)
    words = [bytes(rng.choices(b"etaoinshrdlu", k=rng.randint(2, 9))) for _ in range(500)]
    return b" ".join(rng.choices(words, k=size // 3 + 1))[:size]


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def stored_block(pcomp, *segments):
    """A block with no model and no checksums, of (filename, data) pairs."""
    block = b"zPQ\x02\x01" + libzpaq.assemble("comp 0 0 0 0 0 hcomp end").hcomp
    preamble = b"\1" + len(pcomp).to_bytes(2, "little") + pcomp if pcomp else b"\0"
    for filename, data in segments:
        payload, preamble = preamble + data, b""
        block += b"\1" + filename + b"\0\0\0" + len(payload).to_bytes(4, "big") + payload + b"\0\0\0\0\xfe"
    return bytes.fromhex("376b5374a03183d38cb228b0d3") + block + b"\xff"


def running(program):
    """A stream whose post-processor is `program`."""
    return stored_block(libzpaq.assemble(f"comp 0 0 0 0 0 hcomp pcomp x ; {program} end").pcomp, (b"", b"x"))


def flipped(data, offset):
    changed = bytearray(data)
    changed[offset] ^= 1
    return bytes(changed)


def make_tree(folder):
    """Returns its contents."""
    for name, data in {"empty": b"", "sub/日本語": text(200_000), "caf\udce9": noise(999), "new\nline": b"x"}.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        path.chmod(0o751)
        os.utime(path, (0, 10**9 + len(data)))
    Path(folder, "hollow").mkdir()
    return contents(folder)


def contents(folder):
    def describe(path):
        return path.is_file() and (path.read_bytes(), path.stat().st_mode, int(path.stat().st_mtime))

    return {path.relative_to(folder): describe(path) for path in Path(folder).rglob("*")}


def cli(*arguments, **options):
    options = {"input": b"", "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([*CLI, *arguments], env=ENVIRONMENT, check=False, **options)


def succeeds(*arguments, **options):
    result = cli(*arguments, **options)
    assert (result.returncode, result.stderr) == (0, b"")
    return result.stdout


def fails(*arguments, **options):
    """Returns the one line of the error."""
    result = cli(*arguments, **options)
    assert result.returncode > 0
    (line,) = result.stderr.decode().splitlines()
    assert line.startswith("libzpaq: ")
    return line


def on_terminal(*arguments):
    """Returns the exit status, and what was written to standard error, which is a terminal."""
    screen, terminal = os.openpty()
    with subprocess.Popen([*CLI, *arguments], env=ENVIRONMENT, stderr=terminal) as process:
        os.close(terminal)
        shown = read_screen(screen)
    return process.returncode, shown


def read_screen(screen):
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as file:
        try:
            while piece := file.read(4096):
                shown += piece
        except OSError:  # as Linux reports that the other end is closed
            pass
    return shown.decode()
