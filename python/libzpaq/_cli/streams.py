"""The commands for single streams."""

import argparse
import re
from pathlib import Path
from typing import BinaryIO

from .. import Block, NotZPAQError, UnsupportedError, ZPAQCompressor, blocks, disassemble
from .._codec import decompress_between
from .._files import read_some, write_all
from .common import AddParser, CommandError, add_command, add_model_options, blaming, job_options, printable
from .files import open_input, open_output, size_of
from .progress import ProgressBar, human_size

_PIECE = 1 << 20

# A tag, a block header, and a segment named as the start of a transaction.
_JOURNAL_START = re.compile(rb"(7kSt.{9})?zPQ.{11,200}?\x01jDC\d{14}c\d{10}\0\d+ jDC\x01\0", re.DOTALL)


def add_commands(add_parser: AddParser) -> None:
    compressing = add_command(add_parser, "compress", compress)
    add_model_options(compressing).add_argument("--config", type=Path, metavar="FILE", help="a ZPAQL config")
    compressing.add_argument("--arg", type=int, action="append", metavar="N", help="the config's $1; again for $2")
    decompressing = add_command(add_parser, "decompress", decompress)
    for parser in (compressing, decompressing, add_command(add_parser, "inspect", inspect)):
        parser.add_argument("input", metavar="IN", help="a file, or - for standard input")
    for parser in (compressing, decompressing):
        parser.add_argument("output", metavar="OUT", help="a file, or - for standard output")
        parser.add_argument("-f", "--force", action="store_true", help="overwrite OUT")


def compress(arguments: argparse.Namespace) -> None:
    """compress a file or a pipe"""
    with open_input(arguments.input) as source:
        bar = ProgressBar(size_of(source))
        # As bytes: the assembler knows byte-order marks and encodings.
        config = arguments.config and arguments.config.read_bytes()
        with blaming(arguments.config):
            compressor = ZPAQCompressor(
                arguments.method,
                model=arguments.model,
                config=config,
                args=arguments.arg,
                **job_options(arguments, bar.show_input),
            )
        with open_output(arguments.output, source, force=arguments.force) as output, bar:
            if output.isatty() and not arguments.force:
                raise CommandError("compressed data is not written to a terminal without --force")
            while piece := read_some(source, _PIECE):
                write_all(output, compressor.compress(piece))
            write_all(output, compressor.flush())


class _StreamOnly:
    """Refuses a journaling archive, which would decode without an error, but to fragments and indexes."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._started = file, False

    def read(self, size: int) -> bytes:
        data = read_some(self._file, size)
        if not self._started and _JOURNAL_START.match(data):
            raise UnsupportedError("this is a journaling archive: use 'python -m libzpaq extract'")
        self._started = True
        return data


def decompress(arguments: argparse.Namespace) -> None:
    """decompress a file or a pipe"""
    with (
        open_input(arguments.input) as source,
        open_output(arguments.output, source, force=arguments.force) as output,
        ProgressBar(size_of(source), enabled=not output.isatty()) as bar,
        blaming(arguments.input),
    ):
        try:
            decompress_between(_StreamOnly(source), output, **job_options(arguments, bar.show_input))
        except NotZPAQError as error:
            raise NotZPAQError(f"{error}; for an encrypted archive, use 'python -m libzpaq extract'") from None


def _model_text(block: Block) -> str:
    try:
        return disassemble(block.hcomp, block.pcomp)
    except UnsupportedError:
        return f"{disassemble(block.hcomp)}(No config gives the post-processor {block.pcomp.hex()}.)"


def inspect(arguments: argparse.Namespace) -> None:
    """show the blocks, segments, memory needs and models of a stream"""
    first_use: dict[tuple[bytes, bytes], int] = {}
    number = segments = memory = 0
    with open_input(arguments.input) as source, blaming(arguments.input):
        for number, block in enumerate(blocks(source, **job_options(arguments)), 1):
            print(f"block {number}: {block.size} bytes, needs {human_size(block.memory)} of memory")
            for index, segment in enumerate(block.segments, 1):
                checksum = f"SHA-1 {segment.sha1.hex()}" if segment.sha1 else "no checksum"
                labels = printable(f'name "{segment.filename}", comment "{segment.comment}"')
                print(f"  segment {index}: {labels}, {checksum}")
            if (first := first_use.setdefault((block.hcomp, block.pcomp), number)) < number:
                print(f"  model: as in block {first}")
            else:
                print("  model:", *_model_text(block).splitlines(), sep="\n    ")
            segments += len(block.segments)
            memory = max(memory, block.memory)
    print(f"blocks: {number}, segments: {segments}, memory needed: {human_size(memory)}")
