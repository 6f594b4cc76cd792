#!/usr/bin/env python3
"""Writes the licences of other people's code in the built library: its crates and Rust's standard library.

The crates are those that Cargo.lock pins. As in Cargo, CARGO, RUSTC and CARGO_BUILD_TARGET are read from the
environment.
"""

from __future__ import annotations

import argparse
import html
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
NOTICE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
C_COPYRIGHT = re.compile(r"Copyright \(c\).*\S")
RULE = "=" * 79

Package = dict[str, Any]


class Texts:
    """Licence texts, each kept once however many crates carry it."""

    def __init__(self) -> None:
        self.numbered: dict[str, tuple[int, str]] = {}

    def cite(self, text: str) -> str:
        number, _ = self.numbered.setdefault(" ".join(text.split()), (len(self.numbered) + 1, text.strip("\n")))
        return f"see text {number}"


def read(path: Path) -> str:
    return path.read_text("utf-8", "replace")


def run(tool: str, *arguments: str) -> str:
    command = [os.environ.get(tool.upper(), tool), *arguments]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def linked_crates(target: str) -> list[Package]:
    """What the library depends on, without the crates that only build or test it."""
    metadata = json.loads(run("cargo", "metadata", "--locked", "--format-version=1", f"--filter-platform={target}"))
    packages = {package["id"]: package for package in metadata["packages"]}
    dependencies = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    linked: dict[str, Package] = {}
    pending = [metadata["resolve"]["root"]]
    while pending:
        for dependency in dependencies[pending.pop()]:
            package = packages[dependency["pkg"]]
            is_normal = any(use["kind"] is None for use in dependency["dep_kinds"])
            is_macro = any("proc-macro" in built["kind"] for built in package["targets"])
            if is_normal and not is_macro and package["id"] not in linked:
                linked[package["id"]] = package
                pending.append(package["id"])
    return sorted(linked.values(), key=lambda package: (package["name"], package["version"]))


def standard_texts(expression: str, rust_docs: Path, texts: Texts) -> list[str]:
    """Cites the licences of an SPDX expression, for code that comes with no copy of them."""
    lines = []
    for name in sorted(set(re.findall(r"[\w.+-]+", expression)) - {"AND", "OR", "WITH"}):
        copies = (rust_docs / "licenses" / f"{name}.txt", Path("/usr/share/common-licenses") / name)
        copy = next((path for path in copies if path.is_file()), None)
        where = texts.cite(read(copy)) if copy else f"see https://spdx.org/licenses/{name}.html"
        lines.append(f"{name}: {where}")
    return lines


def crate_notice(crate: Package, rust_docs: Path, texts: Texts) -> str:
    folder = Path(crate["manifest_path"]).parent
    # Subfolders count: that is where a crate keeps the C library that it bundles.
    files = {path for path in folder.rglob("*") if NOTICE_FILE.match(path.name) and path.is_file()}
    if crate["license_file"]:
        files.add(folder / crate["license_file"])
    if not files and not crate["license"]:
        sys.exit(f"{crate['name']} {crate['version']} states no licence")
    facts = {"Licence": crate["license"], "Authors": ", ".join(crate["authors"]), "Source": crate["repository"]}
    lines = [f"{name}: {value}" for name, value in facts.items() if value]
    lines += sorted({line for source in folder.rglob("*.c") for line in C_COPYRIGHT.findall(read(source))})
    for path in sorted(files):
        lines.append(f"{path.relative_to(folder).as_posix()}: {texts.cite(read(path))}")
    if not files:
        lines += standard_texts(crate["license"], rust_docs, texts)
    return "\n  ".join([f"{crate['name']} {crate['version']}", *lines])


def standard_library_notice(rust_docs: Path, texts: Texts) -> str:
    """The toolchain's own notice as plain text. Some distributions leave that file out."""
    notice = rust_docs / "COPYRIGHT-library.html"
    lines = ["Copyright: The Rust Project Developers", "Licence: MIT OR Apache-2.0"]
    licences = "MIT OR Apache-2.0"
    if notice.is_file():
        page = read(notice).partition("</ul>")[2]
        page = re.sub(r"\s*<pre>(.*?)</pre>", lambda pre: ": " + texts.cite(html.unescape(pre[1])), page, flags=re.S)
        lines = [line.strip() for line in html.unescape(re.sub(r"<[^>]*>", "", page)).splitlines() if line.strip()]
        # It quotes the licences of its crates, but only names those of its own files.
        in_tree = page.partition('id="out-of-tree-dependencies"')[0]
        licences = " ".join([licences, *re.findall(r"<b>License:</b>([^<]*)", in_tree)])
    title = f"The Rust standard library {run('rustc', '--version').split()[1]}"
    return "\n  ".join([title, *standard_texts(licences, rust_docs, texts), *lines])


def document(target: str) -> str:
    rust_docs = Path(run("rustc", "--print=sysroot").strip()) / "share/doc/rust"
    texts = Texts()
    parts = ["This library contains the following software by others, unmodified. The licence texts are at the end."]
    parts += [crate_notice(crate, rust_docs, texts) for crate in linked_crates(target)]
    parts.append(standard_library_notice(rust_docs, texts))
    parts += [f"{RULE}\nText {number}\n{RULE}\n\n{text}" for number, text in texts.numbered.values()]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the file to write")
    output = parser.parse_args().output
    try:
        target = os.environ.get("CARGO_BUILD_TARGET") or run("rustc", "--print=host-tuple").strip()
        output.write_text(document(target), "utf-8")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
