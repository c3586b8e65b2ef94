"""Floating point: the C's two formats, and bounds in doubles on sums, on norms and on a matrix over a box."""

import struct
from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import NamedTuple

from certify._audit.enclosures import Floats
from certify._audit.verdicts import SLACK

_POWER_STEPS = 30


class Format(NamedTuple):
    c_type: str
    bits: int
    tiny: float  # the least normal number
    huge: float

    @property
    def eps(self) -> float:
        """The largest relative error of one rounding."""
        return 2.0**-self.bits

    def gamma(self, roundings: int) -> float:
        return roundings * self.eps / (1 - roundings * self.eps)


DOUBLE = Format("double", 53, 2.0**-1022, (2 - 2.0**-52) * 2.0**1023)
SINGLE = Format("float", 24, 2.0**-126, (2 - 2.0**-23) * 2.0**127)
# The format of the proofs, and that of the interface and of the other iterations.
PRECISIONS = {"double": (DOUBLE, DOUBLE), "mixed": (DOUBLE, SINGLE), "single": (SINGLE, SINGLE)}


def to_single(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def decimal_to_single(text: str) -> float:
    """Rounded once. By way of a double, a decimal midway between two floats could go wrong."""
    double = float(text)
    below, above = to_single(double * (1 - 2.0**-50)), to_single(double * (1 + 2.0**-50))
    if below == above or 2 * Fraction(text) == Fraction(below) + Fraction(above):
        return to_single(double)
    return min(below, above, key=lambda single: abs(Fraction(single) - Fraction(text)))


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    assert len(a) == len(b)
    return float(sum(map(mul, a, b)))


def norm_bound(matrix: Floats) -> float:
    """Of a symmetric matrix of positive entries: the most that it multiplies a positive vector by."""
    vector = [1.0] * len(matrix)
    for _ in range(_POWER_STEPS):
        vector = [dot(row, vector) for row in matrix]
        top = max(vector)
        vector = [entry / top for entry in vector]
    return max(dot(row, vector) / own for row, own in zip(matrix, vector, strict=True))


class Interval(NamedTuple):
    lower: float
    upper: float

    @property
    def largest(self) -> float:
        return max(abs(self.lower), abs(self.upper))

    def clip(self, value: float) -> float:
        return min(max(value, self.lower), self.upper)

    def widened(self, margin: float) -> "Interval":
        return Interval(self.lower - margin, self.upper + margin)

    def plus(self, other: "Interval") -> "Interval":
        return Interval(self.lower + other.lower, self.upper + other.upper)


def image(matrix: Floats, box: Sequence[Interval]) -> list[Interval]:
    """For the `values` of a Matrix. Each interval is wider than the exact one by about SLACK of its terms,
    which also covers the rounding of any sum that it is used in."""
    centres = [(each.lower + each.upper) / 2 for each in box]
    spreads = [(each.upper - each.lower) / 2 + SLACK * each.largest for each in box]
    radius = 1e-69 * sum(each.largest for each in box)
    found = []
    for row in matrix:
        centre = dot(row, centres)
        found.append(Interval(centre, centre).widened(dot([abs(entry) for entry in row], spreads) + radius))
    return found
