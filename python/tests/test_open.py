import io
import pickle
import random
import subprocess
import tarfile
from pathlib import Path

import pandas
import pytest

import libzpaq
from support import noise, text

DATA = text(400_000)
STREAM = libzpaq.compress(DATA)


def test_write_append_and_exclusive():
    for mode, data in (("w", b"dropped"), ("wb", DATA), ("a", b"more"), ("ab", b"")):
        with libzpaq.open(Path("file"), mode, method=2) as file:
            assert file.write(data) == file.tell() == len(data)
    with pytest.raises(FileExistsError):
        libzpaq.open("file", "x")
    with libzpaq.open(b"file") as file:
        assert file.read() == DATA + b"more"


def test_text():
    for mode in ("xt", "at"):
        with libzpaq.open("file", mode, encoding="utf-16-le", newline="\r\n") as file:
            print("naïve 日本", file=file, flush=True)
    assert libzpaq.decompress(Path("file").read_bytes()) == "naïve 日本\r\n".encode("utf-16-le") * 2
    with libzpaq.open("file", "rt", encoding="utf-16-le") as file:
        assert list(file) == ["naïve 日本\n"] * 2


def test_debians_zpaq_reads_our_file():
    with libzpaq.open("file.zpaq", "w", method=3, filename="restored") as file:
        file.write(DATA)
    subprocess.run(["zpaq", "extract", "file.zpaq"], check=True, capture_output=True)
    assert Path("restored").read_bytes() == DATA


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("rw", {}),
        ("w+", {}),
        ("wbt", {}),
        ("w", {"encoding": "utf-8"}),
        ("wt", {"encoding": "no such"}),
        ("w", {"method": "x4,9"}),
        ("w", {"verify": True}),
        ("r", {"method": 1}),
    ],
)
def test_bad_arguments_leave_the_file_alone(mode, options):
    Path("file").write_bytes(b"precious")
    with pytest.raises((ValueError, TypeError, LookupError)):
        libzpaq.open("file", mode, **options)
    assert Path("file").read_bytes() == b"precious"


def test_reading_and_seeking_match_a_plain_file():
    rng, plain, source = random.Random(2), io.BytesIO(DATA.replace(b"e ", b"\n")), io.BytesIO()
    source.write(STREAM + libzpaq.compress(plain.getvalue()))
    source.seek(len(STREAM))
    with libzpaq.open(source) as file:
        for _ in range(200):
            name, *arguments = rng.choice(
                [
                    ("read", rng.randrange(200_000)),
                    ("read",),
                    ("readline",),
                    ("readinto", bytearray(100)),
                    ("seek", rng.randrange(len(plain.getvalue()))),
                    ("seek", -rng.randrange(1000), io.SEEK_END),
                    ("seek", -min(plain.tell(), 10), io.SEEK_CUR),
                ]
            )
            assert getattr(file, name)(*arguments) == getattr(plain, name)(*arguments)
            assert file.tell() == plain.tell()
    assert not source.closed


def test_wrong_direction_and_closed_files():
    with libzpaq.open("file", "w") as writer, libzpaq.open("file") as reader:
        assert (writer.writable(), writer.seekable(), reader.readable(), reader.seekable()) == (True, False, True, True)
        for call in (writer.read, lambda: writer.seek(0), lambda: reader.write(b"x")):
            with pytest.raises(io.UnsupportedOperation):
                call()
    writer.close()
    for call in (reader.read, writer.tell, lambda: writer.write(b"x")):
        with pytest.raises(ValueError, match="closed"):
            call()


@pytest.mark.parametrize(("writing", "reading"), [("w", "r"), ("w|", "r|")])
def test_tarfile(writing, reading):
    files = {"a": DATA, "b": b"", "c": noise(1000)}
    with libzpaq.open("tar", "w") as file, tarfile.open(fileobj=file, mode=writing) as tar:
        for name, data in files.items():
            Path(name).write_bytes(data)
            tar.add(name)
    with libzpaq.open("tar") as file, tarfile.open(fileobj=file, mode=reading) as tar:
        assert {member.name: tar.extractfile(member).read() for member in tar} == files
        if reading == "r":
            assert tar.extractfile("a").read() == DATA


def test_pickle():
    values = [{"data": DATA}, bytearray(DATA), None]
    with libzpaq.open("file", "w") as file:
        for value in values:
            pickle.dump(value, file, protocol=5)
    with libzpaq.open("file") as file:
        assert [pickle.load(file) for _ in values] == values
        with pytest.raises(EOFError):
            pickle.load(file)
    with libzpaq.open(io.BytesIO(Path("file").read_bytes()[:1000])) as file, pytest.raises(libzpaq.TruncatedError):
        pickle.load(file)


@pytest.mark.parametrize(("form", "mode"), [("csv", "t"), ("csv", "b"), ("pickle", "b")])
def test_pandas(form, mode):
    frame = pandas.DataFrame({"number": range(5000), "word": ["é", "日本"] * 2500})
    encoding = "utf-8" if mode == "t" else None
    with libzpaq.open("frame", "w" + mode, encoding=encoding) as file:
        frame.to_csv(file, index=False) if form == "csv" else frame.to_pickle(file)
    with libzpaq.open("frame", "r" + mode, encoding=encoding) as file:
        pandas.testing.assert_frame_equal(getattr(pandas, f"read_{form}")(file), frame)


class Grudging:
    """Moves 70 bytes a call, and raises `error` at byte 1000."""

    def __init__(self, data=b"", error=None):
        self.file, self.error = io.BytesIO(data), error

    def read(self, size):
        self.check()
        return self.file.read(min(size, 70))

    def write(self, data):
        self.check()
        return self.file.write(data[:70])

    def check(self):
        if self.error and self.file.tell() > 1000:
            raise self.error


def test_short_reads_and_writes():
    sink = Grudging()
    with libzpaq.open(sink, "w") as file:
        file.write(DATA)
    assert sink.file.getvalue() == STREAM
    with libzpaq.open(Grudging(STREAM)) as file:
        assert not file.seekable()
        assert file.read() == DATA
    assert next(libzpaq.blocks(Grudging(STREAM), decode=True)).segments[0].data == DATA


def read_through(file):
    with libzpaq.open(file) as decoded:
        decoded.read()


def write_through(file, data=DATA):
    with libzpaq.open(file, "w", method="00") as encoded:
        encoded.write(data)


@pytest.mark.parametrize("error", [OSError(28, "full"), KeyboardInterrupt(), libzpaq.CorruptError()], ids=repr)
@pytest.mark.parametrize(
    "job",
    [read_through, write_through, lambda file: write_through(file, DATA * 9), lambda file: next(libzpaq.blocks(file))],
)
def test_an_exception_from_a_file_object_comes_back_as_itself(job, error):
    with pytest.raises(BaseException) as caught:
        job(Grudging(STREAM, error))
    assert caught.value is error
    assert error.__context__ is None


def test_a_failed_write_cannot_be_followed_by_a_stream_with_a_hole():
    sink = Grudging(error=OSError())
    with libzpaq.open(sink, "w", method="00") as file:
        with pytest.raises(OSError):
            file.write(DATA * 9)
        sink.error = None
        with pytest.raises(OSError, match="earlier write"):
            file.write(b"more")
    with pytest.raises(libzpaq.TruncatedError):
        libzpaq.decompress(sink.file.getvalue())


def test_file_objects_that_misbehave():
    def having(name, result):
        return type("File", (), {name: lambda *_: result})()

    for count in (0, -1, 10**9):
        with pytest.raises(libzpaq.CallbackError):
            write_through(having("write", count))
    with pytest.raises(libzpaq.CallbackError):
        list(libzpaq.blocks(having("read", bytes(10**7))))
    with pytest.raises(BlockingIOError):
        read_through(having("read", None))
    with pytest.raises(TypeError, match="binary"):
        read_through(io.StringIO("text"))
