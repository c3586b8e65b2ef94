"""What every format's reader hands back, and the limits that they share."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from solvers._linalg import Matrix, Vector

MAX_BYTES = 10**9
MAX_ROWS = 10**7
_BLOCK = 2**22  # entries; a larger matrix is read in blocks and kept sparse

# Names, in lower case, that describe a problem without changing it.
NOTES = frozenset(
    {"name", "title", "source", "note", "notes", "comment", "description", "licence", "license"}
    | {"author", "date", "version", "meta", "metadata", "$schema"}
)


Value: TypeAlias = Any  # whatever a file holds under a name; `read_entries` lists the kinds
Entries: TypeAlias = dict[str, Value]


class Refusal(ValueError):
    """A fault that we found in a file, as opposed to one that a library stumbled on."""


class Workspace(Entries):
    """The entries of a .mat or .npz file, where variables that are no part of the problem are usual."""


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that cannot be read. That is an error only if the problem needs the value."""

    reason: str  # completes a sentence that starts with the value's name


def named(pairs: Iterable[tuple[str, Value]]) -> Entries:
    entries: Entries = {}
    for name, value in pairs:
        if name in entries:
            raise Refusal(f"{name} is given twice; keep one")
        if max(getattr(value, "shape", ()), default=0) > MAX_ROWS:
            value = Unreadable("has more than the limit of 10 million rows or columns")
        entries[name] = value
    return entries


class Allowance:
    """Counts the bytes that a file unpacks to."""

    def __init__(self, limit: int) -> None:
        self._left = limit

    def spend(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise Refusal("the file unpacks to more than the limit of 1 GB; save its matrices as sparse")


def by_rows(shape: tuple[int, ...], read: Callable[[int, int], Vector]) -> Matrix:
    """The array whose rows from `start` to `stop` are `read(start, stop)`.

    A small file can hold a huge matrix of zeros, so a large one is never held dense as a whole.
    """
    if len(shape) != 2 or min(shape) <= 1 or math.prod(shape) <= _BLOCK:
        return read(0, shape[0])
    count = max(_BLOCK // shape[1], 1)
    blocks = (read(start, min(start + count, shape[0])) for start in range(0, shape[0], count))
    return sparse.vstack([_compressed(block) for block in blocks], format="csr")


def _compressed(block: Vector) -> Matrix:
    rows, columns = np.divmod(np.flatnonzero(block != 0), block.shape[1])
    values = block[rows, columns].astype(np.result_type(block.dtype, np.float32).newbyteorder("="))
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=block.shape)
