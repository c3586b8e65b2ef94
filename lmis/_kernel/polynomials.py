"""Polynomials in two places u and v, with whole coefficients, and proofs of their sign on a box."""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from math import comb
from typing import NamedTuple

from .arithmetic import Malformed, require, spend

Powers = tuple[int, int]
Polynomial = dict[Powers, int]  # the coefficient of u^i v^j. None is zero, so the zero polynomial is empty

MAX_DEGREE = 200
MAX_HALVINGS = 40  # of a box, in a proof of a sign


def _without_zeros(p: Polynomial) -> Polynomial:
    return {powers: c for powers, c in p.items() if c}


def _bits(p: Polynomial) -> int:
    return max(map(int.bit_length, p.values()), default=0)


def combined(a: int, p: Polynomial, b: int, q: Polynomial) -> Polynomial:
    """a p + b q."""
    spend(len(p) + len(q) + 4, (a.bit_length() + _bits(p) + b.bit_length() + _bits(q)) // 4)
    total = {powers: a * c for powers, c in p.items()}
    for powers, c in q.items():
        total[powers] = total.get(powers, 0) + b * c
    return _without_zeros(total)


def times(p: Polynomial, q: Polynomial) -> Polynomial:
    spend(len(p) * len(q) + 4, (_bits(p) + _bits(q)) // 4)
    total: Polynomial = defaultdict(int)
    for (i, j), a in p.items():
        for (k, l), b in q.items():
            total[i + k, j + l] += a * b
    require(all(i + j <= MAX_DEGREE for i, j in total), "a polynomial's degree is too high", Malformed)
    return _without_zeros(total)


def quotient(p: Polynomial, q: Polynomial) -> Polynomial | None:
    """The r with p = q r, by long division; None if there is none with whole coefficients."""
    found, (k, l) = {}, max(q)
    while p:
        i, j = max(p)
        c, left_over = divmod(p[i, j], q[k, l])
        if i < k or j < l or left_over:
            return None
        found[i - k, j - l] = c
        p = combined(1, p, -c, times({(i - k, j - l): 1}, q))
    return found


class Side(NamedTuple):
    """One side of a box. Its place runs from 0 to 1, or if it is not bounded from 0 to infinity."""

    has_low_end: bool
    has_high_end: bool
    is_bounded: bool = True


def _replaced(powers: Powers, axis: int, power: int) -> Powers:
    i, j = powers
    return (power, j) if axis == 0 else (i, power)


def _above_one(p: Polynomial, axis: int) -> Polynomial:
    """p(1 + s), which shows p from 1 to infinity as s runs from 0 to infinity."""
    shifted: Polynomial = defaultdict(int)
    for powers, c in p.items():
        spend(powers[axis] + 1, c.bit_length() // 2)
        for power in range(powers[axis] + 1):
            shifted[_replaced(powers, axis, power)] += c * comb(powers[axis], power)
    return _without_zeros(shifted)


def _below_one(p: Polynomial, axis: int, degree: int) -> Polynomial:
    """(1 + s)^degree p(s / (1 + s)), which shows p from 0 to 1. Its top coefficient is p(1)."""

    def reversed_(q: Polynomial) -> Polynomial:
        return {_replaced(powers, axis, degree - powers[axis]): c for powers, c in q.items()}

    return reversed_(_above_one(reversed_(p), axis))


def _is_positive_at_the_ends(p: Polynomial, degrees: list[int], sides: list[Side]) -> bool:
    """No coefficient is negative. At an end only the lowest power counts, or only the highest."""
    ends: list[list[int | None]] = []
    for side, degree in zip(sides, degrees, strict=True):
        included = [power for power, is_in in ((0, side.has_low_end), (degree, side.has_high_end)) if is_in]
        ends.append([None, *included])  # None is the inside, where every power counts
    return all(
        any(first in (None, i) and second in (None, j) for i, j in p) for first, second in product(*ends)
    )


def _holds(p: Polynomial, degrees: list[int], sides: list[Side], strictly: bool, halvings: int) -> bool:
    """Each place now runs from 0 to infinity, where a sum of powers with positive weights is positive."""
    if all(c > 0 for c in p.values()):
        return not strictly or _is_positive_at_the_ends(p, degrees, sides)
    if all(c < 0 for c in p.values()) or halvings == MAX_HALVINGS:
        return False
    varying = [axis for axis, degree in enumerate(degrees) if degree]
    axis = varying[halvings % len(varying)]
    lower, upper = list(sides), list(sides)  # both halves hold the point between them
    lower[axis], upper[axis] = sides[axis]._replace(has_high_end=True), sides[axis]._replace(has_low_end=True)
    if not _holds(_below_one(p, axis, degrees[axis]), degrees, lower, strictly, halvings + 1):
        return False
    return _holds(_above_one(p, axis), degrees, upper, strictly, halvings + 1)


def is_positive(p: Polynomial, sides: list[Side], strictly: bool) -> bool:
    """Whether p > 0, or if not `strictly` p >= 0, is proved on the whole box. False says nothing."""
    degrees = [max((powers[axis] for powers in p), default=0) for axis in range(2)]
    for axis, side in enumerate(sides):
        if side.is_bounded:
            p = _below_one(p, axis, degrees[axis])
    return _holds(p, degrees, sides, strictly, 0)
