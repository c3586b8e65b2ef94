"""Arrays from an .npz file, of which nothing is ever unpickled."""

import io
import lzma
import math
import pickletools
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.lib import format as npy

from solvers._files.values import Allowance, Unreadable, Value, by_rows
from solvers._linalg import Vector

_LONGEST_WORD = 400  # bytes
_BOOKKEEPING = {"BINPUT", "LONG_BINPUT", "MEMOIZE", "FRAME"}
_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    tokenize.TokenError,
    EOFError,
    OSError,
    RuntimeError,
)


def _spells_none(pickled: bytes) -> bool:
    """Whether the opcodes, read but not run, end as those of an array that holds None alone."""
    if len(pickled) > 1000:
        return False
    names = [opcode.name for opcode, _, _ in pickletools.genops(pickled) if opcode.name not in _BOOKKEEPING]
    return names[-6:] == ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]


def _array(name: str, member: IO[bytes], size: int) -> Value:
    try:
        with warnings.catch_warnings(action="ignore"):
            if npy.read_magic(member) == (1, 0):
                shape, fortran, dtype = npy.read_array_header_1_0(member)
            else:
                shape, fortran, dtype = npy.read_array_header_2_0(member)
            if dtype.hasobject and _spells_none(member.read(1001)):
                return None
    except (ValueError, TypeError, SyntaxError, IndexError, OverflowError, MemoryError):
        return Unreadable("is damaged; save the file again")
    if dtype.hasobject:
        return Unreadable("is a pickled object, which is unsafe to load; save it as a dense array")
    if dtype.kind == "U" and not shape and dtype.itemsize <= _LONGEST_WORD:  # such as terminal="lqr"
        encoding = "utf-32-be" if dtype.str.startswith(">") else "utf-32-le"
        return member.read(dtype.itemsize).decode(encoding, errors="replace").rstrip("\0")
    if dtype.kind not in "biuf":
        return Unreadable("must hold real numbers")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != size - member.tell():
        raise ValueError(f"{name} is damaged or cut short; save the file again")
    stored = tuple(map(int, shape[::-1] if fortran else shape)) or (1,)

    def rows(start: int, stop: int) -> Vector:
        block = (stop - start, *stored[1:])
        return np.frombuffer(member.read(math.prod(block) * dtype.itemsize), dtype).reshape(block)

    array = by_rows(stored, rows)
    if not shape:
        return array[0]
    return array.T if fortran else array


def read_npz(content: bytes, limit: int) -> Iterator[tuple[str, Value]]:
    """No more than `limit` bytes are unpacked."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            Allowance(limit).spend(sum(entry.file_size for entry in archive.infolist()))
            for entry in archive.infolist():
                name = entry.filename.removesuffix(".npy")
                with archive.open(entry) as member:
                    yield name, _array(name, member, entry.file_size)
    except (*_FAULTS, OverflowError):
        raise ValueError("the .npz archive is damaged or cut short; save it again") from None
