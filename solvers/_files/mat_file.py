"""Numeric and sparse matrices from a MAT-file of versions 5 to 7.

`scipy.io.loadmat` trusts the sizes and type codes in a file, and a damaged one can crash the
process. This reads the small part of the format that problems use, and checks every size.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from solvers._linalg import Matrix, Vector

_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 5, range(6, 16), 0x800
_HEADER = 128
_DAMAGED = "the MAT-file is damaged or cut short; save it again"


def is_mat_file(content: bytes) -> bool:
    return content[126:128] in (b"IM", b"MI") and content[124:126] in (b"\0\1", b"\1\0", b"\0\2", b"\2\0")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes are packed into the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError(_DAMAGED)
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    if at < len(data):
        raise ValueError(_DAMAGED)


def _numbers(parts: Iterator[tuple[int, memoryview]], order: str, kinds: str = "iuf") -> Vector:
    kind, data = next(parts, (0, memoryview(b"")))
    code = _NUMBER_TYPES.get(kind, "?")
    if code[0] not in kinds or len(data) % int(code[1]):
        raise ValueError(_DAMAGED)
    return np.frombuffer(data, order + code)


def _sparse(parts: Iterator[tuple[int, memoryview]], order: str, shape: tuple[int, ...]) -> Matrix:
    rows, starts = (_numbers(parts, order, "iu").astype(np.int64) for _ in range(2))
    values = _numbers(parts, order).astype(float)
    if len(shape) != 2 or len(starts) != shape[1] + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise ValueError(_DAMAGED)
    count = int(starts[-1])
    if count > min(len(rows), len(values)) or ((rows[:count] < 0) | (rows[:count] >= shape[0])).any():
        raise ValueError(_DAMAGED)
    return sparse.csc_array((values[:count], rows[:count], starts), shape=shape)


def _variable(data: memoryview, order: str, wanted: Callable[[str], bool]) -> Iterator[tuple[str, Matrix]]:
    parts = _elements(data, order)
    flags = _numbers(parts, order, "iu")
    if not flags.size:
        raise ValueError(_DAMAGED)
    kind = int(flags[0]) & 0xFF
    if kind > _NUMERIC_CLASSES[-1]:  # objects and function handles have another layout
        return
    shape = tuple(_numbers(parts, order, "iu").tolist())
    name = bytes(next(parts, (0, b""))[1]).decode("latin-1")
    if not wanted(name):
        return
    if int(flags[0]) & _COMPLEX_FLAG or (kind != _SPARSE_CLASS and kind not in _NUMERIC_CLASSES):
        raise ValueError(f"{name} must be a matrix of real numbers")
    if not 2 <= len(shape) <= 8 or not all(0 <= extent < 2**31 for extent in shape):
        raise ValueError(_DAMAGED)
    if kind == _SPARSE_CLASS:
        yield name, _sparse(parts, order, shape)
        return
    values = _numbers(parts, order)
    if values.size != math.prod(shape):
        raise ValueError(_DAMAGED)
    yield name, values.reshape(shape, order="F")


def read_mat(content: bytes, wanted: Callable[[str], bool], limit: int) -> Iterator[tuple[str, Matrix]]:
    """The wanted variables. No more than `limit` bytes are unpacked."""
    order = "<" if content[126:128] == b"IM" else ">"
    if struct.unpack_from(order + "H", content, 124)[0] != 0x100:
        raise ValueError("MAT-files of version 7.3 are not read; save it with -v7")
    for kind, data in _elements(memoryview(content)[_HEADER:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            try:
                unpacked = stream.decompress(data, limit + 1)
            except zlib.error:
                raise ValueError(_DAMAGED) from None
            limit -= len(unpacked)
            if limit < 0:
                raise ValueError("the MAT-file unpacks to more than the limit of 1 GB")
            kind, data = next(_elements(memoryview(unpacked), order), (0, data))
            if not stream.eof:
                raise ValueError(_DAMAGED)
        if kind != _MATRIX:
            raise ValueError(_DAMAGED)
        yield from _variable(data, order, wanted)
