import contextlib
import gc
import io
import mmap
import random
import subprocess
import tarfile
import weakref
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import pytest

import libzpaq
from libzpaq import Archive
from support import contents, flipped, make_tree, noise, stored_block, text

DATA = text(300_000)


def write(files, mode="a", path="a.zpaq", **options):
    with Archive(path, mode, **options) as archive:
        for name, data in files.items():
            archive.writestr(name, data)


def read(source="a.zpaq", **options):
    with Archive(source, **options) as archive:
        return {entry.filename: archive.read(entry) for entry in archive if not entry.is_dir()}


def zpaq(*arguments):
    subprocess.run(["zpaq", *arguments], check=True, capture_output=True)


def test_entries_and_their_metadata():
    moment = datetime(2040, 2, 29, 12, 0, 1, tzinfo=UTC)
    with Archive("a.zpaq", "w") as archive:
        archive.writestr("text", "é", mtime=moment, mode=0o640)
        archive.writestr("folder/", b"")
        archive.addfile("stream", io.BytesIO(DATA), mtime=1e9 + 0.5)
    with Archive(Path("a.zpaq")) as archive:
        assert archive.namelist() == ["folder/", "stream", "text"]
        assert [entry.is_dir() for entry in archive.infolist()] == [True, False, False]
        assert archive.getinfo("text") == libzpaq.Entry("text", 2, moment.timestamp(), 1, 0o100640, None)
        assert archive.getinfo("stream") == libzpaq.Entry("stream", len(DATA), 10**9, 1, None, None)
        assert (archive.read("text"), archive.read(b"stream")) == ("é".encode(), DATA)
        assert "text" in archive and "other" not in archive
        with pytest.raises(KeyError, match="other"):
            archive.open("other")


@pytest.mark.parametrize("password", [None, "pässword"])
def test_trees_go_both_ways_with_debians_zpaq(password):
    key = ["-key", password] if password else []
    first = make_tree("tree")
    with Archive("a.zpaq", "a", password=password, threads=2) as archive:
        archive.add("tree")
    Path("tree/empty").unlink()
    Path("tree/new").write_bytes(b"new")
    zpaq("add", "a.zpaq", "tree", *key)
    zpaq("extract", "a.zpaq", "tree", "-to", "theirs", "-until", "1", *key)
    assert contents("theirs") == first
    with Archive("a.zpaq", password=password) as archive:
        archive.extractall("ours")
    assert contents("ours/tree") == contents("tree")


def test_versions_deletion_and_rollback():
    with Archive("a.zpaq", "x") as archive:
        assert (archive.namelist(), archive.versions()) == ([], [])
        archive.writestr("a", noise(200_000))
        assert "a" not in archive
        assert archive.commit() == archive.commit() == 1
        archive.writestr("copy", archive.read("a"))
        archive.delete("a")
        assert archive.commit() == 2
        first, second = archive.versions()
        assert (second.number, second.updated, second.deleted) == (2, 1, 1)
        assert second.packed_size < 2000 < first.packed_size
        assert list(read()) == ["copy"]
        assert list(read(until=1)) == list(read(until=datetime.fromtimestamp(first.time, UTC))) == ["a"]
        with pytest.raises(libzpaq.NotFoundError):
            read(until=3)
        archive.truncate(1)
        archive.writestr("b", b"")
    assert list(read()) == ["a", "b"]


@pytest.mark.parametrize(("path", "password"), [("a[1].zpaq", "secret"), ("part?.zpaq", None)])
def test_a_new_archive_is_empty_until_the_commit(path, password):
    with Archive(path, "a", password=password) as archive:
        archive.writestr("a", b"1")
        assert archive.namelist() == []
        archive.commit()
        assert archive.namelist() == ["a"]


def test_modes():
    write({"old": b"1"})
    with pytest.raises(FileExistsError):
        Archive("a.zpaq", "x")
    with pytest.raises(ValueError, match="parts"):
        Archive("part?.zpaq", "w")
    with pytest.raises(FileNotFoundError):
        Archive("missing.zpaq")
    with Archive("a.zpaq") as archive, pytest.raises(io.UnsupportedOperation):
        archive.writestr("new", b"")
    for options in ({"until": 1}, {"method": "x4,9"}, {"fragment": 23}, {"checksum": False}):
        with pytest.raises((ValueError, TypeError)):
            Archive("a.zpaq", "w", **options)
    assert read() == {"old": b"1"}
    write({"new": b"2"}, "w")
    assert read() == read(until=1) == {"new": b"2"}


def test_an_exception_abandons_the_changes():
    write({"kept": DATA})
    before = Path("a.zpaq").read_bytes()
    with pytest.raises(ZeroDivisionError), Archive("a.zpaq", "a") as archive:
        archive.writestr("dropped", noise(100_000))
        raise ZeroDivisionError
    with pytest.warns(libzpaq.ArchiveWarning, match="not closed"):
        Archive("a.zpaq", "a").writestr("dropped", b"")
    assert Path("a.zpaq").read_bytes() == before


def test_a_second_writer_is_refused():
    with Archive("a.zpaq", "a") as archive:
        archive.writestr("a", b"1")
        for mode in "aw":
            with pytest.raises(libzpaq.FileError):
                Archive("a.zpaq", mode)
    assert read() == {"a": b"1"}


def test_memory_and_file_objects():
    write({"a": DATA}, password="secret")
    packed = Path("a.zpaq").read_bytes()
    with Path("a.zpaq").open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        for source in (packed, bytearray(packed), io.BytesIO(packed), file, mapped):
            assert read(source, password=b"secret", threads=2) == {"a": DATA}
    for password in (None, "wrong"):
        with pytest.raises(libzpaq.WrongPasswordError):
            read(packed, password=password)


def test_parts_index_and_streaming():
    for name in "ab":
        write({name: DATA}, path="part??.zpaq", index="index.zpaq", fragment=2)
    assert read("part??.zpaq", cache_size=0) == {"a": DATA, "b": DATA}
    with Archive("index.zpaq") as index:
        assert index.namelist() == ["a", "b"]
    packed = Path("part01.zpaq").read_bytes() + Path("part02.zpaq").read_bytes()
    for number, start in enumerate(range(0, len(packed), 1000), 1):
        Path(f"cut{number}").write_bytes(packed[start : start + 1000])
    assert read("cut*") == {"a": DATA, "b": DATA}
    write({"a": DATA}, streaming=True)
    assert libzpaq.decompress(Path("a.zpaq").read_bytes()) == read()["a"] == DATA


def test_a_member_is_a_seekable_file():
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w") as inner:
        inner.addfile(tarfile.TarInfo("inner"))
    write({"a": DATA, "tar": tar.getvalue()})
    rng = random.Random(4)
    with Archive("a.zpaq") as archive, archive.open("a") as file:
        for _ in range(50):
            offset, size = rng.randrange(len(DATA) + 9999), rng.choice([0, 1, 100_000, None])
            assert file.seek(offset - len(DATA), io.SEEK_END) == offset
            assert file.read(size) == DATA[offset:][:size]
        with tarfile.open(fileobj=archive.open("tar")) as inner:
            assert inner.getnames() == ["inner"]
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(archive.read, "a" * 20)) == {DATA}
        unread = archive.open("a")
    for call in (unread.read, archive.namelist):
        with pytest.raises(ValueError, match="closed"):
            call()


def test_a_member_above_the_first_room(monkeypatch):
    monkeypatch.setattr("libzpaq._archive.snapshot._FIRST_ROOM", 1000)
    write({"a": DATA, "b": DATA[:2000]})
    assert read() == {"a": DATA, "b": DATA[:2000]}


def test_extracting_chooses_and_overwrites_only_on_request():
    write({"a": b"1", "b/c": b"2", "d": b"3"})
    with Archive("a.zpaq") as archive:
        archive.extractall("out", [])
        archive.extract("b", "out")
        assert [path.name for path in Path("out").iterdir()] == ["b"]
        Path("out/a").write_bytes(b"mine")
        with pytest.raises(FileExistsError) as caught:
            archive.extractall("out", ["a", archive.getinfo("d")])
        assert [name for name, _ in caught.value.problems] == ["a"]
        assert Path("out/a").read_bytes() + Path("out/d").read_bytes() == b"mine3"
        archive.extractall("out", overwrite=True)
    assert Path("out/a").read_bytes() == b"1"


def test_a_name_cannot_leave_the_folder():
    with Archive(stored_block(b"", (b"../escaped", b"x"))) as archive, contextlib.suppress(libzpaq.ZPAQError):
        assert archive.namelist() == ["../escaped"]
        archive.extractall("out")
    assert not Path("escaped").exists()


def test_every_link_is_reported_or_warned_of():
    make_tree("tree")
    targets = {"tree/to file": "empty", "tree/to folder": "sub", "tree/dangling": "none", "tree/loop": "loop"}
    for link, target in targets.items():
        Path(link).symlink_to(target)
    reports = {}
    with Archive("a.zpaq", "a", report=reports.__setitem__) as archive:
        archive.add("tree")
    assert {name: type(error) for name, error in reports.items()} == dict.fromkeys(targets, libzpaq.UnsupportedError)
    with Archive("a.zpaq", "a") as archive, pytest.warns(libzpaq.ArchiveWarning) as caught:
        archive.add(Path("tree"), "renamed")
    assert [warning.filename for warning in caught] == [__file__] * 4
    assert "renamed/empty" in read()


def test_a_missing_file_raises_and_the_rest_can_be_committed():
    with Archive("a.zpaq", "a") as archive:
        archive.writestr("a", b"1")
        with pytest.raises(OSError, match="missing"):
            archive.add("missing")
    assert read() == {"a": b"1"}


def test_damage_is_named_and_whole_files_are_recovered():
    write({"bad": noise(50_000)})
    write({"good": DATA})
    packed = Path("a.zpaq").read_bytes()
    with Archive(flipped(packed, 20_000)) as archive:
        for job in (archive.verify, lambda: archive.extractall("out")):
            with pytest.raises(libzpaq.ChecksumError) as caught:
                job()
            assert {name for name, _ in caught.value.problems} - {None} == {"bad"}
    assert [(path.name, path.read_bytes()) for path in Path("out").iterdir()] == [("good", DATA)]
    with pytest.raises(libzpaq.TruncatedError):
        Archive(packed[:-10])
    with pytest.warns(libzpaq.ArchiveWarning):
        assert "bad" in read(packed[:-10], recover=True)


def test_an_interrupted_add_does_not_spoil_the_next():
    write({"old": DATA})
    with Archive("a.zpaq", "a", method="00") as archive:
        archive.writestr("lost", noise(3 << 20))
        Path("killed.zpaq").write_bytes(Path("a.zpaq").read_bytes())
    with pytest.warns(libzpaq.ArchiveWarning):
        write({"new": b"1"}, path="killed.zpaq")
    assert read("killed.zpaq") == {"old": DATA, "new": b"1"}


class Failing(io.BytesIO):
    error = None

    def read(self, size):
        if self.error:
            raise self.error
        return super().read(size)


@pytest.mark.parametrize("error", [OSError(5, "bad disk"), KeyboardInterrupt()], ids=repr)
def test_an_exception_from_a_file_object_comes_back_as_itself(error):
    write({"a": DATA})
    source = Failing(Path("a.zpaq").read_bytes())
    with Archive(source) as archive:
        source.error = error
        for job in (archive.verify, lambda: archive.read("a"), lambda: archive.extractall("out")):
            with pytest.raises(BaseException) as caught:
                job()
            assert caught.value is error
        source.error = None
        assert archive.read("a") == DATA
    source.error = error
    with pytest.raises(BaseException) as caught, Archive("a.zpaq", "a") as archive:
        archive.addfile("b", source)
    assert caught.value is error and list(read()) == ["a"]


def test_an_added_file_object_is_not_kept():
    source = Failing(DATA)
    reference = weakref.ref(source)
    with Archive("a.zpaq", "a") as archive:
        archive.addfile("a", source)
        del source
        gc.collect()
        assert reference() is None


def test_progress_with_zero_bytes_cancelling_and_limits():
    reports = []
    watched = {"progress": lambda *counts: reports.append(counts)}
    write({}, **watched)
    assert read(**watched) == read(b"", **watched) == {}
    write({"empty": b""}, **watched)
    with Archive("a.zpaq", **watched) as archive:
        archive.verify()
        archive.extractall("out")
    assert reports and Path("out/empty").read_bytes() == b""

    archive = Archive("a.zpaq", "a", progress=lambda consumed, _: consumed and archive.close())
    with pytest.raises(libzpaq.CallOrderError), archive:
        archive.writestr("a", DATA * 10)
    assert read() == {"empty": b""}
    write({"a": DATA})
    with Archive("a.zpaq", output_limit=10_000) as archive, pytest.raises(libzpaq.LimitError):
        archive.extractall("limited")
