"""Reading files as people save them, and writing them so that a failure leaves the old one in place."""

import csv
import json
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


def _is_same(a: Path, b: Path) -> bool:
    """Through links too, and in another letter case where the file system ignores it."""
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def check_writable(path: PathLike, *, besides: PathLike | None = None) -> Path:
    """Refuse a path before any work is spent on what would go there. It must not be the file `besides`."""
    target = Path(path)
    if besides is not None and _is_same(target, Path(besides)):
        raise ValueError(f"writing {target} would replace another file of this command; choose another name")
    if target.is_dir():
        raise ValueError(f"{target} is a folder; name a file")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {target}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK) and not target.is_char_device():
        raise ValueError(f"cannot write {target}: the folder {target.parent} is read-only")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` once it is written."""
    target = check_writable(path)
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        yield target
        return
    target = target.resolve()
    scratch = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
    try:
        before = target.stat() if target.exists() else None
        if before:  # a private file stays private, even while it is written
            scratch.touch(0o600)
        yield scratch
        if before:
            with suppress(OSError, AttributeError):  # not everyone may give a file away, nor every system
                os.chown(scratch, before.st_uid, before.st_gid)
            scratch.chmod(stat.S_IMODE(before.st_mode))
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def read_limited(path: PathLike, limit: int) -> bytes:
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size  # zero for a pipe
        data = b"" if size > limit else file.read((size or limit) + 1)
    if max(size, len(data)) > limit:
        raise ValueError(f"{os.fspath(path)} is too large: the limit is {limit >> 20} MB")
    return data


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return data.decode(json.detect_encoding(data))


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value


def write_rows(file: TextIO, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def save_table(path: PathLike, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a CSV file atomically, keeping text as text."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, chain([header], rows))


def check_picture(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"cannot draw {os.fspath(path)}: its name must end in .png, .pdf or .svg")
    return check_writable(path)


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write a Matplotlib figure atomically, as PNG, PDF or SVG by the path's suffix."""
    kind = check_picture(path).suffix.lower().removeprefix(".")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=160)
