"""Installs each form into a fresh environment, and uses it outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from support import ROOT

VERSION = re.search(r'^version = "(.*)"', (ROOT / "Cargo.toml").read_text(), re.M)[1]

# Every form shares the checkout's target folder. Cargo builds again only if a source is newer or missing.
CLEAN = {name: value for name, value in os.environ.items() if not re.match("ZPAQ_LIBRARY$|PYTHONPATH|GIT_", name)}
CLEAN["CARGO_TARGET_DIR"] = str(ROOT / os.environ.get("CARGO_TARGET_DIR", "target"))

JOB = """
import importlib.metadata, libzpaq
with libzpaq.open("job.zpaq", "wt", method=3) as file:
    file.write("hello " * 1000)
print(libzpaq.__version__, importlib.metadata.version("libzpaq"))
print(*{line.split(maxsplit=5)[5] for line in open("/proc/self/maps") if "zpaq.so" in line}, end="")
"""


def run(*command, **environment):
    result = subprocess.run(command, env=CLEAN | environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the working tree, with its file times."""
    folder = tmp_path_factory.mktemp("source")
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy2(path, folder)
        elif path.name in ("docs", "include", "python", "scripts", "src"):
            shutil.copytree(path, folder / path.name)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in ("init", "add .", "commit --no-gpg-sign --no-verify --message=Snapshot"):
        run(*git, *command.split())
    return folder


@pytest.fixture(scope="module")
def dist(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--sdist", "--wheel", "--outdir", folder, source)
    return folder


def install(*arguments, **environment):
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    run(sys.executable, "-m", "pip", "--python", "venv/bin/python", "install", *arguments, **environment)


def library_in_use(**environment):
    """Runs the main job."""
    versions, library = run("venv/bin/python", "-c", JOB, **environment).splitlines()
    assert versions == f"{VERSION} {VERSION}"
    assert run("venv/bin/python", "-m", "libzpaq", "decompress", "job.zpaq", "-", **environment) == "hello " * 1000
    return Path(library)


def bundled_library():
    (library,) = Path.cwd().glob("venv/lib/*/site-packages/libzpaq/libzpaq.so")
    return library


def test_wheel(dist):
    wheel = dist / f"libzpaq-{VERSION}-py3-none-{sysconfig.get_platform().replace('-', '_')}.whl"
    with zipfile.ZipFile(wheel) as archive:
        assert "libzpaq/py.typed" in archive.namelist()
        assert b"libsais" in archive.read("libzpaq/THIRD-PARTY-LICENSES")
        assert b"Requires-Dist" not in archive.read(f"libzpaq-{VERSION}.dist-info/METADATA")
    install("--no-index", wheel, PATH="")
    assert library_in_use() == bundled_library()

    Path("system").mkdir()
    system_copy = bundled_library().rename(Path.cwd() / "system/libzpaq.so.1")
    assert library_in_use(ZPAQ_LIBRARY=str(system_copy)) == system_copy
    assert library_in_use(ZPAQ_LIBRARY="libzpaq.so.1", LD_LIBRARY_PATH=str(system_copy.parent)) == system_copy
    for wrong in ("", "missing.so", "libc.so.6"):
        with pytest.raises(AssertionError, match=r"ImportError: cannot use the library .*ZPAQ_LIBRARY"):
            library_in_use(ZPAQ_LIBRARY=wrong)


def test_sdist(dist):
    install("--no-cache-dir", dist / f"libzpaq-{VERSION}.tar.gz")
    assert library_in_use() == bundled_library()


def test_folder(source):
    install(source)
    assert library_in_use() == bundled_library()


def test_git_url(source):
    hook = Path("template/hooks/post-checkout")
    hook.parent.mkdir(parents=True)
    hook.write_text("#!/bin/sh\ngit ls-files -z | xargs -0 touch -t 202001010000\n")  # spares Cargo a build
    hook.chmod(0o755)
    install(f"git+{source.as_uri()}", GIT_TEMPLATE_DIR=str(Path("template").resolve()))
    assert library_in_use() == bundled_library()
