"""The ZPAQL assembler and disassembler."""

from collections.abc import Sequence
from typing import NamedTuple

from ._buffers import Buffer, to_bytes, to_text
from ._callbacks import Callbacks
from ._library import lib
from ._options import config_arguments


class Program(NamedTuple):
    """A config in byte code."""

    hcomp: bytes
    """The block header, with its two length bytes."""
    pcomp: bytes
    """The post-processor without length bytes, or empty."""
    command: str
    """The text between `pcomp` and `;`. It is never run."""


def assemble(config: str | Buffer, args: Sequence[int] = ()) -> Program:
    """Assemble the text of a config. `args` are its `$1` to `$9`."""
    callbacks = Callbacks()
    hcomp, pcomp, command = parts = bytearray(), bytearray(), bytearray()
    callbacks.call(lib.assemble, *config_arguments(config, args), *(callbacks.writer(part.extend) for part in parts))
    return Program(bytes(hcomp), bytes(pcomp), to_text(bytes(command)))


def disassemble(hcomp: Buffer, pcomp: Buffer = b"") -> str:
    """Return a config that assembles to this byte code."""
    callbacks, config = Callbacks(), bytearray()
    header, program = to_bytes(hcomp), to_bytes(pcomp)
    callbacks.call(lib.disassemble, header, len(header), program, len(program), callbacks.writer(config.extend))
    return config.decode()
