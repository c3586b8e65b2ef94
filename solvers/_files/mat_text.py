"""Text that SciPy cannot decode, in a MAT-file of version 5 to 7.

MATLAB and Octave count the code units of a text, and SciPy its characters, so an emoji or an accent can
fail a whole struct. Only notes hold such characters, so each of their code units may become a "?".
"""

import struct
import zlib

import numpy as np

from solvers._files.values import MAX_BYTES

_HEADER = 128  # bytes
_TAG = 8  # bytes before each element: its type and its size
_MATRIX, _COMPRESSED = 14, 15
_CODE_UNITS = {16: "u1", 17: "u2", 18: "u4"}  # by the element's type: UTF-8, UTF-16 and UTF-32


def _byte_order(file: bytes) -> str:
    return "<" if file[126:_HEADER] == b"IM" else ">"


def is_whole(file: bytes) -> bool:
    """Whether a file of one variable is as long as it says."""
    _, size = struct.unpack_from(_byte_order(file) + "II", file, _HEADER)
    return len(file) >= _HEADER + _TAG + int(size)


def with_ascii_text(file: bytes) -> bytes:
    """A file of one variable, uncompressed, with all of its text in ASCII."""
    order = _byte_order(file)
    kind, _ = struct.unpack_from(order + "II", file, _HEADER)
    body = bytearray(file[_HEADER:])
    if kind == _COMPRESSED:
        body = bytearray(zlib.decompressobj().decompress(body[_TAG:], MAX_BYTES))
    at = 0
    while at + _TAG <= len(body):
        kind, size = struct.unpack_from(order + "II", body, at)
        if kind >> 16:  # a small element shares one word between its size and type, and has data in the other
            kind, size, start, following = kind & 0xFFFF, kind >> 16, at + 4, at + _TAG
        else:
            start, following = at + _TAG, at + _TAG + size + -size % 8
        if kind in _CODE_UNITS:
            units = np.frombuffer(memoryview(body)[start : start + size], order + _CODE_UNITS[kind])
            units[units > 127] = ord("?")
        at = start if kind == _MATRIX else following  # a matrix consists of further elements
    return file[:_HEADER] + body
