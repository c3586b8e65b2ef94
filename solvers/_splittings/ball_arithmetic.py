"""Matrices in ball arithmetic: each entry is a midpoint and a radius that is sure to hold the exact value."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solvers._linalg import Matrix, Sparse, Vector, as_dense

Balls: TypeAlias = Any  # a python-flint arb_mat
Ball: TypeAlias = Any  # an arb
_BITS = 320
_BAND = 32  # rows of a sparse matrix that are multiplied as one dense block


class Enclosure(NamedTuple):
    """Doubles with |exact - value| <= error in each entry."""

    value: Vector
    error: Vector

    @property
    def magnitude(self) -> Vector:
        return np.abs(self.value) + self.error


@contextmanager
def precisely() -> Iterator[None]:
    """The precision is global in python-flint, so the user's own is put back."""
    from flint import ctx

    before, ctx.prec = ctx.prec, _BITS
    try:
        yield
    finally:
        ctx.prec = before


def ball(number: Fraction) -> Ball:
    from flint import arb

    return arb(number.numerator) / number.denominator


def balls(matrix: Matrix) -> Balls:
    from flint import arb_mat

    array = as_dense(matrix).astype(float)
    return arb_mat(*array.shape, array.ravel().tolist())


def stacked(blocks: list[Balls]) -> Balls:
    from flint import arb_mat

    entries = [entry for block in blocks for entry in block.entries()]
    return arb_mat(sum(block.nrows() for block in blocks), blocks[0].ncols(), entries)


def _from_rows(rows: Sequence[Sequence[Ball]], width: int) -> Balls:
    from flint import arb_mat

    return arb_mat(len(rows), width, [entry for row in rows for entry in row])


def take(matrix: Balls, rows: Iterable[int]) -> Balls:
    every = matrix.tolist()
    return _from_rows([every[i] for i in rows], matrix.ncols())


def scaled_rows(factors: Sequence[Ball | float], matrix: Balls) -> Balls:
    """diag(factors) times the matrix."""
    rows = zip(factors, matrix.tolist(), strict=True)
    return _from_rows([[entry * factor for entry in row] for factor, row in rows], matrix.ncols())


def plus_diagonal(matrix: Balls, diagonal: Sequence[Ball | float]) -> Balls:
    total = +matrix
    for i, entry in enumerate(diagonal):
        total[i, i] += entry
    return total


def sparse_product(left: Matrix, right: Balls) -> Balls:
    left, every, width = Sparse(left), right.tolist(), right.ncols()
    parts = [_from_rows([], width)]
    for start in range(0, left.shape[0], _BAND):
        band = left[start : start + _BAND]
        used = np.union1d(band.indices, [0])  # never none, which python-flint cannot multiply
        parts.append(balls(band[:, used]) * _from_rows([every[j] for j in used], width))
    return stacked(parts)


def enclosure(matrix: Balls) -> Enclosure:
    entries = matrix.entries()
    values = [float(entry.mid()) for entry in entries]
    misses = [abs(entry - value).upper() for entry, value in zip(entries, values, strict=True)]
    errors = [0.0 if miss == 0 else math.nextafter(float(miss), math.inf) for miss in misses]
    both = np.reshape([values, errors], (2, matrix.nrows(), matrix.ncols()))
    if not (np.abs(both) < 1e100).all():
        raise ValueError("the problem's numbers grow beyond 1e100; shorten the horizon, or change the units")
    return Enclosure(*both)
