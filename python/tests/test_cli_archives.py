import ctypes
import json
import os
import resource
import subprocess
from pathlib import Path

import pytest

import libzpaq
from support import CLI, ENVIRONMENT, cli, contents, fails, flipped, make_tree, noise, on_terminal, succeeds

PASSWORD = "pass wörd "
PR_CAPBSET_DROP = 24


@pytest.fixture
def tree():
    return make_tree("tree")


def encrypted(password=PASSWORD):
    with libzpaq.Archive("a.zpaq", "a", password=password) as archive:
        archive.writestr("secret", b"1")


def test_add_list_verify_and_extract(tree):
    succeeds("add", "a.zpaq", "tree")
    Path("tree/empty").unlink()
    Path("extra").write_bytes(b"12345")
    os.utime("extra", (0, 10**9))
    Path("extra").chmod(0o640)
    succeeds("add", "a.zpaq", "tree", "-m3", "--threads", "2", "extra")

    lines = succeeds("list", "a.zpaq").decode().splitlines()
    assert lines[0].split() == ["-rw-r-----", "5", "2001-09-09", "01:46:40", "extra"]
    listing = json.loads(succeeds("list", "a.zpaq", "--json"))
    with libzpaq.Archive("a.zpaq") as archive:
        assert [libzpaq.Entry(**entry) for entry in listing["entries"]] == archive.infolist()
        assert [libzpaq.Version(**version) for version in listing["versions"]] == archive.versions()
    assert len(lines) == len(listing["entries"])
    assert b"1 deleted" in succeeds("list", "a.zpaq", "--versions", "--until", "2999-01-01").splitlines()[1]

    assert succeeds("verify", "a.zpaq") == b"a.zpaq: OK\n"
    succeeds("extract", "a.zpaq", "-C", "old", "--until", "1")
    assert contents("old/tree") == tree
    succeeds("extract", "a.zpaq", "-C", "new", "tree")
    assert contents("new/tree") == contents("tree") and not Path("new/extra").exists()


def test_a_named_model(tree):
    succeeds("add", "plain.zpaq", "tree")
    succeeds("add", "a.zpaq", "tree", "--model", "auto")
    assert Path("a.zpaq").stat().st_size < 0.8 * Path("plain.zpaq").stat().st_size
    subprocess.run(["zpaq", "extract", "a.zpaq", "-to", "out"], check=True, capture_output=True)
    assert contents("out/tree") == tree


def test_extracting_overwrites_only_with_force():
    encrypted(None)
    Path("secret").write_bytes(b"mine")
    result = cli("extract", "a.zpaq")
    assert result.returncode == 1 and b"--force" in result.stderr and Path("secret").read_bytes() == b"mine"
    succeeds("extract", "a.zpaq", "--force")
    assert Path("secret").read_bytes() == b"1"


@pytest.mark.parametrize(
    ("encoding", "rest"), [("utf-8", ""), ("utf-8", "\nmore\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_password_files_as_editors_save_them(encoding, rest):
    encrypted()
    Path("key").write_bytes((PASSWORD + rest).encode(encoding))
    assert b"secret" in succeeds("list", "a.zpaq", "--password-file", "key")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\nkey", "empty"),
        (PASSWORD.encode("utf-16-le"), "UTF-16"),
        (b"wrong ", "spaces"),
        (PASSWORD.strip().encode("cp1252"), "not in UTF-8"),
    ],
)
def test_bad_password_files(content, message):
    encrypted()
    Path("key").write_bytes(content)
    assert message in fails("verify", "a.zpaq", "--password-file", "key")


def answering(answers, *arguments):
    """Types each answer when it is asked for. Returns the exit status."""
    screen, terminal = os.openpty()
    streams = {"stdin": terminal, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen([*CLI, *arguments], env=ENVIRONMENT, start_new_session=True, **streams) as process:
        for answer in answers:
            asked = b""
            while not asked.endswith(b": "):
                asked += (byte := process.stderr.read(1))
                assert byte, asked
            os.write(screen, f"{answer}\n".encode())
        process.stderr.read()
    os.close(screen)
    os.close(terminal)
    return process.returncode


def test_the_prompt(tree):
    assert answering(["one", "two"], "add", "a.zpaq", "tree", "--encrypt") == 1
    assert not Path("a.zpaq").exists()
    assert answering(["one", "one"], "add", "a.zpaq", "tree", "--encrypt") == 0
    assert "--password-file" in fails("list", "a.zpaq")
    assert answering(["two"], "extract", "a.zpaq", "-C", "out") == 1
    assert answering(["one"], "extract", "a.zpaq", "-C", "out") == 0
    assert contents("out/tree") == tree


def test_progress_bars(tree):
    for arguments in (("add", "a.zpaq", "tree"), ("verify", "a.zpaq"), ("extract", "a.zpaq", "-C", "out")):
        status, shown = on_terminal(*arguments)
        assert status == 0 and "%" in shown and shown.split("\r")[-2].isspace()


def test_a_link_is_reported_and_an_unreadable_file_fails_after_the_rest_is_added(tree):
    Path("tree/link").symlink_to("empty")
    result = cli("add", "a.zpaq", "tree")
    assert result.returncode == 0 and result.stderr.startswith(b"libzpaq: tree/link: ")

    def as_a_user():
        if os.geteuid() == 0:  # Root reads everything while it has CAP_DAC_OVERRIDE and CAP_DAC_READ_SEARCH.
            for capability in (1, 2):
                ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, capability)

    Path("tree/locked").touch(0o000)
    Path("tree/new").touch()
    result = cli("add", "a.zpaq", "tree", preexec_fn=as_a_user)
    assert result.returncode == 1 and b"tree/locked: " in result.stderr
    with libzpaq.Archive("a.zpaq") as archive:
        assert "tree/new" in archive and "tree/locked" not in archive


def test_a_failed_write_leaves_earlier_versions_whole():
    encrypted(None)
    before = Path("a.zpaq").read_bytes()
    Path("big").write_bytes(noise(100_000))
    line = fails("add", "a.zpaq", "big", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)))
    assert "too large" in line and Path("a.zpaq").read_bytes() == before


def test_damage_fails_every_command_and_whole_files_are_extracted():
    with libzpaq.Archive("a.zpaq", "a") as archive:
        for name in ("bad", "good", "cut"):
            archive.writestr(name, noise(5000, name))
            archive.commit()
    Path("a.zpaq").write_bytes(flipped(Path("a.zpaq").read_bytes(), 2000)[:-10])
    for command in ("list", "verify", "extract"):
        result = cli(command, "a.zpaq")
        assert result.returncode == 1
        assert b"good" in result.stdout if command == "list" else b"libzpaq: bad: " in result.stderr
    assert Path("good").read_bytes() == noise(5000, "good") and not Path("bad").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("decompress a.zpaq out", "libzpaq extract"),
        ("extract a.zpaq other", "other: "),
        ("list missing.zpaq", "missing.zpaq: No such file"),
        ("add out missing", "missing: No such file"),
        ("add out a.zpaq --encrypt", "--password-file"),
        ("add out a.zpaq --password secret", "unrecognized"),
        ("extract a.zpaq -C out --until 2", "version"),
        ("extract a.zpaq -C out --until 1/2/2030", "such as"),
    ],
)
def test_a_failure_is_one_line(arguments, message):
    encrypted(None)
    assert message in fails(*arguments.split())
    assert not Path("out").exists()
