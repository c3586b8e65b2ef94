"""The named values of a file. Its format is told by its content, whatever the file is called."""

import json
import os

from solvers._files.compressed import unpacked
from solvers._files.mat_file import is_mat_file, read_mat
from solvers._files.mps_file import is_mps, read_mps
from solvers._files.npz_file import read_npz
from solvers._files.values import MAX_BYTES, NOTES, Entries, Workspace, named

MAX_TEXT_BYTES = 10**8


def read_entries(path: str | os.PathLike[str]) -> Entries:
    """The values in a .json, .mat, .npz, .qps or .mps file, perhaps compressed, under their names as written.

    A value is a number, a dense or sparse array, a list (JSON's, or a cell array), a dict (a struct), text,
    None, or `Unreadable`. A 1 x 1 matrix in a MAT-file is a number, and JSON's numbers are floats.
    A struct that only wraps the rest is unwrapped. The result for .mat and .npz files is a `Workspace`.
    """
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size or MAX_TEXT_BYTES  # a pipe has no size
            if size > MAX_BYTES:
                raise ValueError("the file is larger than the limit of 1 GB")
            return parse_entries(file.read(size + 1))
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _size_limit(head: bytes) -> int:
    return MAX_BYTES if head.startswith(b"PK") or is_mat_file(head) else MAX_TEXT_BYTES


def parse_entries(content: bytes) -> Entries:
    content = unpacked(content, _size_limit)
    if len(content) > MAX_BYTES:
        raise ValueError("the file unpacks to more than the limit of 1 GB")
    if content.startswith(b"PK"):
        return Workspace(named(read_npz(content, MAX_BYTES)))
    if is_mat_file(content):
        return Workspace(_unwrapped(read_mat(content, MAX_BYTES)))
    if len(content) > MAX_TEXT_BYTES:
        raise ValueError("text files are limited to 100 MB; save the problem as .mat or .npz")
    # Only notes and labels can hold other than ASCII, so a legacy code page does no harm.
    text = content.decode(json.detect_encoding(content), errors="surrogateescape")
    if text.lstrip().startswith("{"):
        return _unwrapped(_read_json(text))
    if text.startswith(("# Created by Octave", "# name:")):
        raise ValueError("this is Octave's text format; in Octave, write it with save -v7 problem.mat")
    if is_mps(text):
        return read_mps(text)
    raise ValueError("this is not a MAT-file, an .npz archive, a JSON object, or a QPS or MPS file")


def _unwrapped(entries: Entries) -> Entries:
    while True:
        rest = [value for name, value in entries.items() if name.strip().lower() not in NOTES]
        if len(rest) != 1 or not isinstance(rest[0], dict):
            return entries
        entries = rest[0]


def _read_json(text: str) -> Entries:
    try:
        entries: Entries = json.loads(text, object_pairs_hook=named, parse_int=float)
    except json.JSONDecodeError as error:
        raise ValueError(f"invalid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    return entries
