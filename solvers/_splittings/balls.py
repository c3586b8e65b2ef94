"""Matrices in ball arithmetic: each entry is a midpoint and a radius that is sure to hold the exact value."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solvers._linalg import Matrix, Vector, as_dense

Balls: TypeAlias = Any  # a python-flint arb_mat
_BITS = 320


class Enclosure(NamedTuple):
    """Doubles with |exact - value| <= error in each entry."""

    value: Vector
    error: Vector


@contextmanager
def precisely() -> Iterator[None]:
    """The precision is global in python-flint, so the user's own is put back."""
    from flint import ctx

    before, ctx.prec = ctx.prec, _BITS
    try:
        yield
    finally:
        ctx.prec = before


def ball(number: Fraction) -> Any:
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


def enclosure(matrix: Balls) -> Enclosure:
    entries = matrix.entries()
    values = [float(entry.mid()) for entry in entries]
    misses = [abs(entry - value).upper() for entry, value in zip(entries, values, strict=True)]
    errors = [0.0 if miss == 0 else math.nextafter(float(miss), math.inf) for miss in misses]
    both = np.reshape([values, errors], (2, matrix.nrows(), matrix.ncols()))
    if not (np.abs(both) < 1e100).all():
        raise ValueError("the problem's numbers grow beyond 1e100; shorten the horizon, or change the units")
    return Enclosure(*both)
