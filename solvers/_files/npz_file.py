"""Arrays from an .npz file, of which nothing is ever unpickled."""

import io
import lzma
import math
import pickletools
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib import format as npy

from solvers._linalg import Vector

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


def _array(name: str, content: bytes) -> Vector | None:
    stream = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            first = npy.read_magic(stream) == (1, 0)
            shape, fortran, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
                stream
            )
            data = content[stream.tell() :]
            if dtype.hasobject and _spells_none(data):
                return None
    except (ValueError, TypeError, SyntaxError, IndexError, OverflowError, MemoryError):
        raise ValueError(f"{name} is damaged; save the file again") from None
    if dtype.hasobject:
        # Skipping it would drop constraints, and solve another problem.
        raise ValueError(f"{name} is a pickled object, which is unsafe to load; save it as a dense array")
    if dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != len(data):
        raise ValueError(f"{name} is damaged or cut short; save the file again")
    return np.frombuffer(data, dtype).reshape(tuple(map(int, shape)), order="F" if fortran else "C")


def read_npz(
    content: bytes, wanted: Callable[[str], bool], limit: int
) -> Iterator[tuple[str, Vector | None]]:
    """The wanted arrays. No more than `limit` bytes are unpacked."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                name = entry.filename.removesuffix(".npy")
                if wanted(name):
                    limit -= entry.file_size
                    if limit < 0:
                        raise ValueError("the archive unpacks to more than the limit of 1 GB")
                    with archive.open(entry) as member:
                        yield name, _array(name, member.read(entry.file_size + 1))
    except (*_FAULTS, OverflowError):
        raise ValueError("the .npz archive is damaged or cut short; save it again") from None
