import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import libzpaq
from support import ENVIRONMENT, ORDER_1, ROOT, text

PAGE = (ROOT / "docs/python.md").read_text()


def examples(language, page=PAGE):
    found = re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S)
    assert found
    return "\n".join(found)


def test_python_examples():
    Path("notes").mkdir()
    Path("notes/todo.txt").write_text("buy milk")
    test = doctest.DocTestParser().get_doctest(examples("pycon"), {}, "python.md", None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_readme_example():
    test = doctest.DocTestParser().get_doctest(
        examples("pycon", (ROOT / "README.md").read_text()), {}, "README", None, 0
    )
    assert doctest.DocTestRunner().run(test) == (0, 3)
    with libzpaq.Archive("backup.zpaq") as archive:
        assert archive.read("notes.txt") == b"buy milk"


def test_docstrings():
    assert doctest.testmod(libzpaq) == (0, 1)


def test_command_lines():
    Path("notes").mkdir()
    Path("notes/big.txt").write_bytes(text(5000))
    Path("big.txt").write_bytes(text(5000))
    Path("key.txt").write_text("secret\n")
    Path("model.cfg").write_text(ORDER_1)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["bash", "-euo", "pipefail", "-c", examples("bash")], env={**ENVIRONMENT, "PATH": path}, check=True)
    assert Path("copy.txt").read_bytes() == Path("restored/notes/big.txt").read_bytes() == text(5000)


def test_every_public_name_is_documented():
    assert [name for name in libzpaq.__all__ if not re.search(rf"\b{name}\b", PAGE)] == []
