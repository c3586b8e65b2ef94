"""Numbers that vary over a box, so that the same checker proves a claim for every point of it at once.

Such a number is a ratio of polynomials. It adds and multiplies as a fraction does. A comparison is true if
it holds on the whole box, false if it holds nowhere on it, and otherwise refuses the proof. A division first
proves that the divisor vanishes nowhere. So each step of the checker is the step it would take at any one
point of the box, except that it may take a coefficient for nonzero where it happens to vanish.
"""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from math import gcd

from .arithmetic import Invalid
from .polynomials import Polynomial, Powers, Side, combined, is_positive, quotient, times

Factor = frozenset[tuple[Powers, int]]  # a polynomial that is positive on the whole box


class Box:
    """Where the places u and v range. A box with one side has a second that nothing depends on."""

    def __init__(self, sides: list[Side]) -> None:
        self.sides = [*sides, Side(True, True)][:2]
        self.factors: list[Factor] = []  # those met so far. Denominators are kept as products of them

    def place(self, axis: int) -> Varying:
        return Varying(self, {(1, 0) if axis == 0 else (0, 1): 1}, 1, Counter())

    def factored(self, p: Polynomial) -> tuple[int, Counter[Factor]]:
        """p as a whole number times factors."""
        if is_positive(p, self.sides, strictly=True):
            scale = gcd(*p.values())
        elif is_positive(combined(-1, p, 0, {}), self.sides, strictly=True):
            scale = -gcd(*p.values())
        else:
            raise Invalid("a denominator may vanish in the range")
        rest, factors = {powers: c // scale for powers, c in p.items()}, Counter[Factor]()
        for factor in self.factors:
            while (smaller := quotient(rest, dict(factor))) is not None:
                rest, factors[factor] = smaller, factors[factor] + 1
        if rest != {(0, 0): 1}:
            self.factors.append(frozenset(rest.items()))
            factors[self.factors[-1]] += 1
        return scale, factors


def _multiplied(p: Polynomial, factors: Counter[Factor]) -> Polynomial:
    for factor in factors.elements():
        p = times(p, dict(factor))
    return p


class Varying:
    """`numerator` over a positive whole `scale` and over `factors`. So it has the numerator's sign."""

    def __init__(self, box: Box, numerator: Polynomial, scale: int, factors: Counter[Factor]) -> None:
        factors = factors.copy()
        for factor in factors:
            while factors[factor] and (smaller := quotient(numerator, dict(factor))) is not None:
                numerator, factors[factor] = smaller, factors[factor] - 1
        common = gcd(scale, *numerator.values())
        self.box, self.scale, self.factors = box, scale // common, +factors
        self.numerator = {powers: c // common for powers, c in numerator.items()}

    def _lifted(self, other: Varying | Fraction | int) -> Varying:
        if isinstance(other, Varying):
            return other
        numerator = {(0, 0): other.numerator} if other else {}
        return Varying(self.box, numerator, other.denominator, Counter())

    def __add__(self, other: Varying | Fraction | int) -> Varying:
        other = self._lifted(other)
        factors, common = self.factors | other.factors, gcd(self.scale, other.scale)
        ours = _multiplied(self.numerator, factors - self.factors)
        theirs = _multiplied(other.numerator, factors - other.factors)
        total = combined(other.scale // common, ours, self.scale // common, theirs)
        return Varying(self.box, total, self.scale // common * other.scale, factors)

    def __mul__(self, other: Varying | Fraction | int) -> Varying:
        other = self._lifted(other)
        numerator = times(self.numerator, other.numerator)
        return Varying(self.box, numerator, self.scale * other.scale, self.factors + other.factors)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Varying:
        return self * -1

    def __sub__(self, other: Varying | Fraction | int) -> Varying:
        return self + -other

    def __rsub__(self, other: Fraction | int) -> Varying:
        return -self + other

    def __rtruediv__(self, other: Varying | Fraction | int) -> Varying:
        scale, factors = self.box.factored(self.numerator)
        numerator = _multiplied({(0, 0): self.scale if scale > 0 else -self.scale}, self.factors)
        return Varying(self.box, numerator, abs(scale), factors) * other

    def __truediv__(self, other: Varying | Fraction | int) -> Varying:
        return self * (1 / self._lifted(other))

    def _is_above(self, other: Varying | Fraction | int, strictly: bool) -> bool:
        """self > other, or if not `strictly` self >= other."""
        difference = self - other
        if is_positive(difference.numerator, self.box.sides, strictly):
            return True
        if is_positive((-difference).numerator, self.box.sides, not strictly):
            return False
        raise Invalid("a sign or a case may change within the range")

    def __gt__(self, other: Varying | Fraction | int) -> bool:
        return self._is_above(other, strictly=True)

    def __ge__(self, other: Varying | Fraction | int) -> bool:
        return self._is_above(other, strictly=False)

    def __lt__(self, other: Varying | Fraction | int) -> bool:
        return not self >= other

    def __le__(self, other: Varying | Fraction | int) -> bool:
        return not self > other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Varying | Fraction | int) and self >= other and self <= other

    def __bool__(self) -> bool:
        return self != 0
