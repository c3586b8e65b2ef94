"""Short rationals near given numbers, and exact linear algebra on rationals."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

from lmis._model import simplest_near

Row = list[Fraction]


def decimal_near(value: float | Fraction, tolerance: float | Fraction) -> Fraction:
    """Decimals share their denominators, so a sum of many stays short."""
    step = Fraction(10) ** math.floor(math.log10(tolerance))
    return round(Fraction(value) / step) * step


def as_typed(value: Fraction) -> Fraction:
    """3/10 for the float 0.3: a short rational within a few rounding errors, or else the value itself."""
    near = simplest_near(value, abs(value) / 2**50)
    significant = [int(str(abs(part)).rstrip("0") or 0) for part in near.as_integer_ratio()]
    return near if math.prod(significant) < 10**10 else value


def echelon(rows: Sequence[Sequence[Fraction]]) -> dict[int, Row]:
    """The reduced row echelon form: each row that is not zero, by the column of its leading one."""
    if not rows:
        return {}
    reduced, rank = fmpq_mat([[fmpq(c.numerator, c.denominator) for c in row] for row in rows]).rref()
    found = [[Fraction(int(c.p), int(c.q)) for c in row] for row in reduced.tolist()[:rank]]
    return {next(j for j, c in enumerate(row) if c): row for row in found}
