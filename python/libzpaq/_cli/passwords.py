"""Passwords, from a file or a prompt. Never from the command line, which other users can see."""

import codecs
import getpass
import sys
from pathlib import Path

from .common import CommandError

_LONGEST = 1 << 16


def first_line(path: Path) -> bytes:
    """The same bytes, however an editor saved the file. Spaces count."""
    with path.open("rb") as file:
        content = file.read(_LONGEST)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        try:
            content = content.decode("utf-16").encode()
        except UnicodeError:
            raise CommandError(f"{path}: not valid UTF-16; save it as UTF-8") from None
    password = next(iter(content.removeprefix(codecs.BOM_UTF8).splitlines()), b"")
    if not password:
        raise CommandError(f"{path}: the first line, which is the password, is empty")
    if b"\0" in password:
        raise CommandError(f"{path}: the password has a null character; if the file is UTF-16, save it as UTF-8")
    if len(password) >= _LONGEST // 4:
        raise CommandError(f"{path}: the first line is too long for a password")
    return password


def oddity(password: bytes) -> str:
    """What an editor may have done to a password that turns out wrong, as the end of a message."""
    if password != password.strip():
        return "; note that the spaces around the password in its file count"
    if password.decode(errors="ignore").encode() != password:
        return "; note that the password file is not in UTF-8"
    return ""


def can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def ask(prompt: str = "Password: ") -> str:
    if not can_ask():
        raise CommandError("there is no terminal to ask for a password on; use --password-file")
    try:
        return getpass.getpass(prompt)
    except EOFError:
        raise CommandError("no password was given") from None


def ask_twice() -> str:
    if not (password := ask()):
        raise CommandError("the password is empty")
    if ask("Repeat it: ") != password:
        raise CommandError("the passwords differ")
    return password
