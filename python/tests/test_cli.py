import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

import libzpaq
from support import CLI, ENVIRONMENT, ORDER_1, cli, fails, flipped, noise, on_terminal, read_screen, succeeds, text

DATA = text(100_000)
STREAM = libzpaq.compress(DATA)


@pytest.fixture(autouse=True)
def _inputs(_in_an_empty_folder):
    Path("plain").write_bytes(DATA)
    Path("packed").write_bytes(STREAM)


def files():
    return {path.name for path in Path().iterdir()} - {"plain", "packed"}


def test_files_round_trip_and_stay_private():
    Path("plain").chmod(0o600)
    succeeds("compress", "-m", "3", "plain", "out")
    succeeds("decompress", "out", "back")
    assert Path("out").read_bytes() == libzpaq.compress(DATA, 3)
    assert Path("back").read_bytes() == DATA
    assert Path("back").stat().st_mode & 0o777 == 0o600
    assert files() == {"out", "back"}


@pytest.mark.parametrize("data", [b"", DATA], ids=len)
def test_pipes(data):
    assert succeeds("decompress", "-", "-", input=succeeds("compress", "-", "-", input=data)) == data


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("latin-1", "\r")])
def test_config_files_as_editors_save_them(encoding, newline):
    Path("model").write_text(f"(modèle)\n{ORDER_1}", encoding, newline=newline)
    stream = succeeds("compress", "--config", "model", "--arg", "2", "plain", "-")
    assert stream == libzpaq.compress(DATA, config=ORDER_1, args=[2])


def test_threads():
    stream = succeeds("compress", "-m10", "--threads", "2", "-", "-", input=DATA * 40)
    assert stream == libzpaq.compress(DATA * 40, "10")
    assert succeeds("decompress", "--threads", "2", "-", "-", input=stream) == DATA * 40


def test_a_named_model():
    assert succeeds("compress", "--model", "bwt", "plain", "-") == libzpaq.compress(DATA, model="bwt") != STREAM
    assert "jpeg" in fails("compress", "--model", "best", "plain", "out")


def test_a_config_in_utf16_is_named_as_such():
    Path("model").write_text(ORDER_1, "utf-16")
    assert "UTF-16" in fails("compress", "--config", "model", "plain", "out")


def test_nothing_is_overwritten_without_force():
    Path("dangling").symlink_to("nowhere")
    for name in ("packed", "dangling"):
        assert "--force" in fails("compress", "-m0", "plain", name)
    assert "is the input" in fails("decompress", "--force", "packed", "./packed")
    assert "checksum" in fails("decompress", "--force", "-", "plain", input=flipped(STREAM, -5))
    assert (Path("plain").read_bytes(), Path("packed").read_bytes()) == (DATA, STREAM)
    succeeds("decompress", "--force", "-", "packed", input=STREAM)
    assert Path("packed").read_bytes() == DATA
    assert files() == {"dangling"}


def test_a_named_pipe_is_written_to_and_not_replaced():
    os.mkfifo("fifo")
    with subprocess.Popen([*CLI, "decompress", "packed", "fifo"], env=ENVIRONMENT) as process:
        assert Path("fifo").read_bytes() == DATA
    assert process.returncode == 0 and Path("fifo").is_fifo()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required"),
        ("compress missing out", "missing: No such file"),
        ("compress plain missing/out", "missing/out: No such file"),
        ("compress plain .", "folder"),
        ("compress -m x4,9 plain out", "bad method"),
        ("compress -m 1 --config plain plain out", "not allowed"),
        ("compress --config plain plain out", "plain: Config line 1"),
        ("compress --threads -1 plain out", "threads must be"),
        ("decompress plain out", "plain: "),
        ("decompress - out", "standard input: "),
        ("decompress --output-limit 1K packed out", "output limit"),
        ("decompress --memory-limit lots packed out", "such as"),
        ("inspect plain", "no ZPAQ block"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(arguments, message):
    assert message in fails(*arguments.split(), input=STREAM[:-30])
    assert not files()


def test_a_failed_write():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert "too large" in fails("decompress", "packed", "out", preexec_fn=limit)
    assert not files()
    with Path("out").open("wb") as output:
        assert "too large" in fails("compress", "-m0", "-", "-", input=DATA[:2000], stdout=output, preexec_fn=limit)


def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    result = cli("inspect", "packed", stdout=writing)
    os.close(writing)
    assert (result.returncode, result.stderr) == (1, b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file(number):
    with subprocess.Popen(
        [*CLI, "compress", "-m5", "-", "out"],
        env=ENVIRONMENT,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(noise(8 << 20))
        process.stdin.close()
        assert files()
        process.send_signal(number)
        assert len(process.stderr.readlines()) <= 1
    assert process.returncode == 128 + number
    assert not files()


@pytest.mark.parametrize("data", [b"", DATA], ids=len)
def test_a_terminal_shows_a_bar_that_is_then_erased(data):
    Path("in").write_bytes(data)
    for arguments in (("compress", "in", "out"), ("decompress", "out", "back")):
        status, shown = on_terminal(*arguments)
        assert status == 0 and ("%" if data else "0 B") in shown
        assert shown.split("\r")[-2].isspace()
    assert Path("back").read_bytes() == data


def test_compressed_data_is_kept_off_a_terminal():
    screen, terminal = os.openpty()
    assert "terminal" in fails("compress", "plain", "-", stdout=terminal)
    os.close(terminal)
    assert read_screen(screen) == ""


def test_inspect():
    stream = libzpaq.compress(DATA, config=ORDER_1, args=[6], filename="a\n\x1b[2J", checksum=False)
    lines = succeeds("inspect", "-", input=stream + STREAM + STREAM).decode().splitlines()
    assert lines[0] == f"block 1: {len(stream)} bytes, needs 4.0 MiB of memory"
    assert lines[1] == r'  segment 1: name "a\n\x1b[2J", comment "", no checksum'
    model = "\n".join(lines[3 : next(index for index, line in enumerate(lines) if line.startswith("block 2"))])
    assert libzpaq.assemble(model) == libzpaq.assemble(ORDER_1, [6])
    assert lines[-2] == "  model: as in block 2"
    assert lines[-1].startswith("blocks: 3, segments: 3, memory needed: ")
