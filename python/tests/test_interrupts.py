"""Progress, cancelling and signals. Timers count processor time, so a busy machine changes nothing."""

import gc
import io
import random
import signal
import time
import weakref
from pathlib import Path

import pytest

import libzpaq
from support import noise, running, text

DATA = text(300_000)
FULL_BLOCK = text(1 << 20) * 16
ENDLESS = running("do forever")


@pytest.fixture
def interrupt_after():
    """Raises KeyboardInterrupt from a real signal, as Ctrl-C does."""
    usual = signal.signal(signal.SIGPROF, signal.default_int_handler)
    yield lambda seconds: signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, usual)


def write_file():
    with libzpaq.open(io.BytesIO(), "w", method=5) as file:
        file.write(FULL_BLOCK)


def write_archive():
    with libzpaq.Archive("a.zpaq", "a", method=5) as archive:
        archive.writestr("a", noise(8 << 20).translate(bytes(range(97, 113)) * 16))


@pytest.mark.parametrize(
    "job",
    [
        lambda: libzpaq.compress(FULL_BLOCK, 5),
        lambda: libzpaq.compress(FULL_BLOCK, 5, threads=2),
        write_file,
        write_archive,
        lambda: libzpaq.decompress(ENDLESS, work_limit=libzpaq.NO_LIMIT),
        lambda: libzpaq.open(io.BytesIO(ENDLESS), work_limit=libzpaq.NO_LIMIT).read(),
        lambda: list(libzpaq.blocks(ENDLESS, decode=True, work_limit=libzpaq.NO_LIMIT)),
    ],
)
def test_ctrl_c_ends_a_long_call(job, interrupt_after):
    started = time.process_time()
    with pytest.raises(KeyboardInterrupt):
        interrupt_after(0.2)
        job()
    assert time.process_time() - started < 2


def test_no_interrupt_is_lost_wherever_it_lands(interrupt_after):
    rng = random.Random(3)
    for _ in range(300):
        with pytest.raises(KeyboardInterrupt):
            interrupt_after(rng.uniform(0.0001, 0.002))
            deadline = time.process_time() + 2
            while time.process_time() < deadline:
                libzpaq.decompress(libzpaq.compress(b"data", 0))
                libzpaq.assemble("comp 0 0 0 0 0 hcomp end")


def test_more_threads_are_started_and_then_gone():
    def count():
        return len(list(Path("/proc/self/task").iterdir()))

    def progress(*_):
        if count() > before:
            raise libzpaq.CancelledError

    before = count()
    with pytest.raises(libzpaq.CancelledError):
        libzpaq.compress(FULL_BLOCK, 5, threads=2, progress=progress)
    deadline = time.process_time() + 2  # The kernel lists a thread for a moment after it is joined.
    while count() > before:
        assert time.process_time() < deadline


def test_progress_rises_to_the_totals():
    reports = []
    stream = libzpaq.compress(DATA, 5, progress=lambda *counts: reports.append(counts) or True)
    assert len(reports) > 2 and reports == sorted(reports)
    assert reports[-1] == (len(DATA), len(stream))
    libzpaq.decompress(stream, progress=lambda *counts: reports.append(counts))
    assert reports[-1] == (len(stream), len(DATA))


@pytest.mark.parametrize("error", [libzpaq.CancelledError(), SystemExit(3), StopIteration(), GeneratorExit()], ids=repr)
def test_an_exception_from_progress_cancels(error):
    calls = []

    def progress(*counts):
        calls.append(counts)
        raise error

    decompressor = libzpaq.ZPAQDecompressor(progress=progress)
    with pytest.raises(BaseException) as caught:
        decompressor.decompress(ENDLESS)
    assert caught.value is error and len(calls) == 1
    with pytest.raises((libzpaq.CallOrderError, libzpaq.CancelledError)):
        decompressor.flush()


def test_progress_may_use_the_library_but_not_its_own_object():
    assert libzpaq.compress(DATA, progress=lambda *_: libzpaq.compress(b"x")) == libzpaq.compress(DATA)
    decompressor = libzpaq.ZPAQDecompressor(progress=lambda *_: decompressor.flush())
    with pytest.raises(libzpaq.CallOrderError):
        decompressor.decompress(ENDLESS)


def test_the_progress_function_is_not_kept():
    def progress(*_):
        pass

    gc.disable()
    try:
        libzpaq.decompress(libzpaq.compress(DATA, progress=progress), progress=progress)
        reference = weakref.ref(progress)
        del progress
        assert reference() is None
    finally:
        gc.enable()
