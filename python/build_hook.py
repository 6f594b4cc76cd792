"""Builds the shared library with Cargo, and puts it in the wheel with its third-party licences."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def build_library(root: Path) -> Path:
    cargo = shutil.which(os.environ.get("CARGO", "cargo"))
    if cargo is None:
        sys.exit("Building libzpaq needs Rust, and cargo is not on the PATH. Install it with rustup.")
    profile = os.environ.get("ZPAQ_PROFILE") or "release"
    command = [cargo, "build", "--locked", "--profile", profile, "--message-format=json-render-diagnostics"]
    messages = subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout
    for message in map(json.loads, messages.splitlines()):
        if message["reason"] == "compiler-artifact" and message["target"]["name"] == "zpaq":
            for path in map(Path, message["filenames"]):
                if path.suffix in (".so", ".dylib", ".dll"):
                    return path
    sys.exit("Cargo built no shared library for this target. With musl, set RUSTFLAGS='-C target-feature=-crt-static'.")


class LibraryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        library = build_library(root)
        # ctypes suits any Python, but the library suits one platform.
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
        if version == "editable":
            copy = root / "python/libzpaq" / library.name
            copy.unlink(missing_ok=True)  # A running Python may have it mapped.
            shutil.copy(library, copy)
            return
        self._scratch = tempfile.TemporaryDirectory()
        licences = Path(self._scratch.name, "THIRD-PARTY-LICENSES")
        subprocess.run([sys.executable, root / "scripts/third_party_licenses.py", licences], check=True)
        build_data["force_include"] |= {str(path): f"libzpaq/{path.name}" for path in (library, licences)}
