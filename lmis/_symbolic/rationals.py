"""Short rationals near given numbers, and exact linear algebra on rationals."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

Row = list[Fraction]


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The rational of least denominator from `low` to `high`, by continued fractions."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest(-high, -low)
    whole = math.ceil(low)
    if whole <= high:
        return Fraction(whole)
    return whole - 1 + 1 / simplest(1 / (high - whole + 1), 1 / (low - whole + 1))


def simplest_near(value: float | Fraction, tolerance: float | Fraction) -> Fraction:
    if abs(round(value) - value) <= tolerance:
        return Fraction(round(value))
    return simplest(Fraction(value) - Fraction(tolerance), Fraction(value) + Fraction(tolerance))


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
