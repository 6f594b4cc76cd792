import array
import ctypes
import hashlib
import io
import mmap
import pickle
import random
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

import libzpaq
from support import COPYING, ORDER_1, flipped, noise, running, stored_block, text

DATA = text(50_000)
STREAM = libzpaq.compress(DATA)
MODELS = [*({"method": method} for method in (0, 1, 2, 3, 4, 5, "x4.3ci1")), {"config": ORDER_1, "args": [4]}]
MODELS += [{"model": name} for name in ("fast", "mid", "max", "lzp", "bwt", "exe", "bmp", "jpeg", "auto")]


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_pieces_give_the_same_stream_as_one_call(options):
    stream = libzpaq.compress(DATA, **options)
    assert libzpaq.decompress(stream) == DATA
    assert (len(stream) < len(DATA)) == (options != {"method": 0})
    compressor = libzpaq.ZPAQCompressor(**options)
    pieces = [compressor.compress(DATA[start : start + 7001]) for start in range(0, len(DATA), 7001)]
    assert b"".join(pieces) + compressor.flush() == stream


@pytest.mark.parametrize("data", [b"x", bytes(5 << 20), noise(3 << 20)], ids=["one", "zeros", "noise"])
def test_output_of_any_size_and_many_blocks(data):
    assert libzpaq.decompress(libzpaq.compress(data, "10") + STREAM) == data + DATA


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_zero_bytes_through_every_entry_point_with_progress(options):
    consumed = []
    watched = {"progress": lambda done, _: consumed.append(done)}
    stream = libzpaq.compress(b"", **options, **watched)
    compressor = libzpaq.ZPAQCompressor(**options, **watched)
    assert libzpaq.decompress(compressor.compress(b"") + compressor.flush()) == b""
    with libzpaq.open("empty", "wt", **options, **watched) as file:
        file.write("")
    assert not any(consumed)

    assert libzpaq.decompress(stream, **watched) == b""
    decompressor = libzpaq.ZPAQDecompressor(**watched)
    assert decompressor.decompress(stream) + decompressor.flush() == b""
    with libzpaq.open("empty", **watched) as file:
        assert file.read() == b""
    found = [segment.data for block in libzpaq.blocks("empty", decode=True, **watched) for segment in block.segments]
    assert found == ([b""] if "config" in options else [])


@pytest.mark.parametrize(
    "data",
    [
        bytearray(b"abc"),
        memoryview(DATA)[5:900],
        memoryview(DATA)[::-3],
        array.array("d", range(100)),
        (ctypes.c_int * 3)(1, 2, 3),
        numpy.arange(60).reshape(6, 10),
        numpy.arange(60).reshape(6, 10).T,
        numpy.zeros((0, 3)),
    ],
    ids=lambda data: type(data).__name__,
)
def test_any_bytes_like_object(data):
    expected = memoryview(data).tobytes()
    assert libzpaq.decompress(bytearray(libzpaq.compress(data))) == expected
    with libzpaq.open("file", "w") as file:
        assert file.write(data) == len(expected)
    with libzpaq.open("file") as file:
        assert file.read() == expected


def peak_memory(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def test_neither_input_nor_output_is_copied_or_leaked():
    size = 16 << 20
    with mmap.mmap(-1, size, access=mmap.ACCESS_READ) as data:
        left, peak = peak_memory(lambda: libzpaq.compress(data, 0))
        assert left < 100_000 and size < peak < 1.1 * size
        stream = libzpaq.compress(data, 1)
    left, peak = peak_memory(lambda: libzpaq.decompress(stream))
    assert left < 100_000 and size < peak < 2 * size


def test_a_buffer_is_pinned_during_the_call_and_free_after_a_failure():
    data = bytearray(DATA)
    with pytest.raises(BufferError) as caught:
        libzpaq.compress(data, progress=lambda *_: data.clear())
    data.clear()
    assert caught.value.__traceback__


def test_the_gil_is_released():
    """Forced switches are put off, so the other thread can stop the endless stream only if the call lets it run."""
    started, stopped = threading.Event(), threading.Event()

    def progress(*_):
        started.set()
        if stopped.is_set():
            raise libzpaq.CancelledError

    usual = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        threading.Thread(target=lambda: started.wait() and stopped.set(), daemon=True).start()
        with pytest.raises(libzpaq.CancelledError):
            libzpaq.decompress(running("do forever"), progress=progress)
    finally:
        sys.setswitchinterval(usual)


def test_threads_may_share_a_compressor():
    compressor = libzpaq.ZPAQCompressor()
    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(compressor.compress, [DATA] * 40))
    assert libzpaq.decompress(compressor.flush()) == DATA * 40


@pytest.mark.parametrize("threads", [0, 3])
def test_threads_change_no_byte_and_keep_callbacks_on_the_callers_thread(threads):
    data, callers = DATA * 70, set()
    options = {"threads": threads, "progress": lambda *_: callers.add(threading.get_ident())}
    stream = libzpaq.compress(data, "10", **options)
    assert stream == libzpaq.compress(data, "10", threads=1)
    assert libzpaq.decompress(stream, **options) == data
    with libzpaq.open("file", "w", method="10", **options) as file:
        file.write(data)
    with libzpaq.open("file", **options) as file:
        assert file.read() == data
    assert callers == {threading.get_ident()}


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("claim", [b"100000", b"99999", b"900000", b"0", b"9" * 15, b"9" * 30, b"none"])
def test_a_stream_may_claim_any_size(claim, threads):
    data = noise(100_000)
    honest = libzpaq.compress(data, 0)
    stream = honest.replace(b"\x00100000\x00", b"\x00" + claim + b"\x00", 1) + honest
    assert claim in stream[:80]
    assert libzpaq.decompress(stream, threads=threads) == data * 2
    with pytest.raises(libzpaq.LimitError):
        libzpaq.decompress(stream, threads=threads, output_limit=199_999)
    with pytest.raises(libzpaq.ChecksumError):
        libzpaq.decompress(flipped(stream, -1000), threads=threads)


def test_a_thread_with_a_small_stack():
    usual = threading.stack_size(128 << 10)
    try:
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(lambda: libzpaq.decompress(libzpaq.compress(DATA, 4))).result() == DATA
    finally:
        threading.stack_size(usual)


@pytest.mark.parametrize("method", [0, 1, 3, "x4.3ci1"])
def test_max_length_at_random(method):
    rng = random.Random(1)
    source = io.BytesIO(libzpaq.compress(DATA, method) * 2)
    decompressor, output = libzpaq.ZPAQDecompressor(), b""
    while not decompressor.eof:
        most = rng.choice([0, 1, 100, 5000])
        piece = bytearray(source.read(rng.randint(1, 3000)) if decompressor.needs_input or rng.random() < 0.2 else b"")
        ended = not piece and source.tell() == len(source.getvalue())
        got = decompressor.flush(most) if ended else decompressor.decompress(piece, max_length=most)
        piece[:] = bytes(len(piece))
        assert len(got) <= most
        output += got
    assert output == DATA * 2


def test_finished_objects_refuse_more():
    compressor, decompressor = libzpaq.ZPAQCompressor(), libzpaq.ZPAQDecompressor()
    assert compressor.flush() == decompressor.flush() == decompressor.flush() == b""
    for call in (compressor.flush, lambda: compressor.compress(b"x"), lambda: decompressor.decompress(STREAM)):
        with pytest.raises(libzpaq.CallOrderError, match="flushed"):
            call()
    with pytest.raises(TypeError):
        pickle.dumps(compressor)


@pytest.mark.parametrize(
    ("stream", "error"),
    [
        (b"plain text", libzpaq.NotZPAQError),
        (STREAM[:-9], libzpaq.TruncatedError),
        (STREAM + b"junk", libzpaq.CorruptError),
        (flipped(STREAM, -5), libzpaq.ChecksumError),
        (STREAM[:16] + b"\x09" + STREAM[17:], libzpaq.UnsupportedError),
        (running("error"), libzpaq.CorruptError),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_damage_raises_its_class_and_keeps_raising_it(stream, error):
    with pytest.raises(error):
        libzpaq.decompress(stream)
    decompressor = libzpaq.ZPAQDecompressor()
    with pytest.raises(error):
        decompressor.decompress(stream)
        decompressor.flush()
    with pytest.raises(error) as caught:
        decompressor.flush()
    assert pickle.loads(pickle.dumps(caught.value)).status == error.status


def test_checksums_can_be_left_out_or_ignored():
    assert libzpaq.decompress(flipped(STREAM, -5), verify=False) == DATA
    assert len(libzpaq.compress(DATA, checksum=False)) == len(STREAM) - 20


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "x4,9"}, libzpaq.MethodError, "bad method"),
        ({"model": "best"}, libzpaq.InvalidArgumentError, "jpeg"),
        ({"model": "max", "method": 5}, ValueError, "exclude"),
        ({"method": 10}, libzpaq.InvalidArgumentError, "0 to 9"),
        ({"method": 1.5}, TypeError, "float"),
        ({"config": "comp 0"}, libzpaq.ConfigError, "line 1"),
        ({"config": ORDER_1, "method": 1}, ValueError, "exclude"),
        ({"config": ORDER_1, "args": [2**32]}, ValueError, "args"),
        ({"args": [1]}, ValueError, "config"),
        ({"filename": "a\0b"}, ValueError, "null"),
        ({"filename": 3}, TypeError, "int"),
        ({"memory_limit": -1}, ValueError, "memory_limit"),
        ({"output_limit": 2**64}, ValueError, "output_limit"),
        ({"threads": -1}, ValueError, "threads"),
        ({"progress": True}, TypeError, "callable"),
        ({"preset": 6}, TypeError, "'preset'; the options are .*method"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        libzpaq.compress(DATA, **options)


def test_text_is_refused_and_does_no_harm():
    compressor = libzpaq.ZPAQCompressor()
    with pytest.raises(TypeError):
        compressor.compress("text")
    assert compressor.compress(DATA) + compressor.flush() == STREAM


def test_limits():
    assert libzpaq.decompress(STREAM, output_limit=len(DATA), memory_limit=libzpaq.NO_LIMIT) == DATA
    for limit in (0, len(DATA) - 1):
        with pytest.raises(libzpaq.LimitError, match="output"):
            libzpaq.decompress(STREAM, output_limit=limit)
    with pytest.raises(libzpaq.LimitError, match="memory"):
        libzpaq.decompress(libzpaq.compress(DATA, config=ORDER_1, args=[10]), memory_limit=1 << 20)
    slow = running("b=0 do b++ a=b a>>= 22 a== 0 while halt")
    assert libzpaq.decompress(slow) == b""
    with pytest.raises(libzpaq.LimitError, match="work"):
        libzpaq.decompress(slow, work_limit=1000)


def test_assembling_and_back():
    program = libzpaq.assemble(COPYING)
    assert program.command.strip() == "copy it"
    assert libzpaq.assemble(libzpaq.disassemble(program.hcomp, program.pcomp))[:2] == program[:2]
    assert "icm 13" in libzpaq.disassemble(libzpaq.assemble(ORDER_1.encode(), [3]).hcomp)
    with pytest.raises(libzpaq.CorruptError):
        libzpaq.disassemble(b"\1\0x")


@pytest.mark.parametrize("decode", [False, True])
def test_blocks_and_segments(decode):
    streams = [
        libzpaq.compress(DATA, config=ORDER_1, filename="caf\udce9", comment="日本"),
        stored_block(libzpaq.assemble(COPYING).pcomp, (b"a", b"one"), (b"b", b"two")),
        STREAM,
    ]
    first, second, third = found = list(libzpaq.blocks(b"".join(streams), decode=decode))
    assert [block.size for block in found] == [len(stream) for stream in streams]
    assert (first.hcomp, first.pcomp) == libzpaq.assemble(ORDER_1)[:2]
    assert first.memory >= 64 << 10
    assert first.segments == (
        libzpaq.Segment("caf\udce9", "日本", hashlib.sha1(DATA).digest(), DATA if decode else None),
    )
    assert second.pcomp == libzpaq.assemble(COPYING).pcomp
    assert [(segment.filename, segment.sha1) for segment in second.segments] == [("a", None), ("b", None)]
    if decode:
        assert [segment.data for segment in second.segments + third.segments] == [b"one", b"two", DATA]


def test_blocks_of_damaged_input():
    with pytest.raises(libzpaq.NotZPAQError):
        list(libzpaq.blocks(b"plain text"))
    with pytest.raises(libzpaq.TruncatedError):
        list(libzpaq.blocks(STREAM[:-9]))
    with pytest.raises(libzpaq.ChecksumError):
        list(libzpaq.blocks(flipped(STREAM, -5), decode=True))
    for rest in (b"x", flipped(STREAM, 14), flipped(STREAM, 14) + STREAM):
        with pytest.raises(libzpaq.CorruptError):
            list(libzpaq.blocks(STREAM + rest))
    assert len(list(libzpaq.blocks(b"junk" + STREAM * 2))) == 2
