"""Exact vectors and quadratic forms, metered so that no file can keep the checker busy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextvars import ContextVar
from fractions import Fraction
from math import gcd, lcm
from typing import Any, cast

MAX_WORK = 10**12  # squared bits, summed over operations: a few seconds
MAX_SIZE = 10**300  # of a claim's numbers, so that floats can hold them
HALF, NOUGHT, ONE = Fraction(1, 2), Fraction(0), Fraction(1)


class Malformed(ValueError):
    """This is not a certificate that can be read."""


class Invalid(ValueError):
    """The proof does not prove the claim."""


def require(condition: object, message: str, error: type[ValueError] = Invalid) -> None:
    if not condition:
        raise error(message)


_allowance: ContextVar[int] = ContextVar("allowance", default=MAX_WORK)


def allow(work: int) -> None:
    _allowance.set(work)


def spend(operations: int, bits: int) -> None:
    left = _allowance.get() - operations * (bits + 500) ** 2
    if left < 0:
        raise Malformed("its numbers are too large to check in reasonable time")
    _allowance.set(left)


def is_constant(x: object) -> bool:
    """Whether it is a rational. The other numbers are those of `varying`."""
    return type(x) is int or type(x) is Fraction


def is_nought(x: Fraction | int) -> bool:
    """For a number that varies: zero throughout. Only such a term may be left out of a sum."""
    return not x.numerator


def fits_a_float(x: Fraction) -> bool:
    """A formula is printed as it is, so it may be of any size."""
    return not is_constant(x) or x < MAX_SIZE


class Vector:
    """A rational combination of named vectors: integers `top` over one denominator `bottom`."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: dict[Any, int], bottom: int = 1) -> None:
        spend(len(top) + 4, sum(map(abs, top.values()), bottom).bit_length())
        common = gcd(bottom, *top.values())
        self.top: dict[Any, int] = {key: n // common for key, n in top.items() if n}
        self.bottom: int = bottom // common

    @staticmethod
    def unit(name: Hashable) -> Vector:
        """The named vector itself."""
        return Vector({name: 1})

    @property
    def names(self) -> list[Any]:
        """The named vectors whose coefficients are not zero."""
        return list(self.top)

    @property
    def is_zero(self) -> bool:
        return not self.top

    def renamed(self, new_name: Callable[[Any], Hashable]) -> Vector:
        """The same coefficients on other names. Different names must stay different."""
        return Vector({new_name(name): n for name, n in self.top.items()}, self.bottom)

    def plus(self, c: Fraction | int, other: Vector) -> Vector:
        """self + c * other."""
        if not other.top or is_nought(c):
            return self
        if not is_constant(c) or isinstance(other, VaryingVector):
            return VaryingVector({name: self[name] for name in self.top}).plus(c, other)
        theirs = c.denominator * other.bottom
        bottom = lcm(self.bottom, theirs)
        a, b = bottom // self.bottom, bottom // theirs * c.numerator
        top = {key: a * n for key, n in self.top.items()}
        for key, n in other.top.items():
            top[key] = top.get(key, 0) + b * n
        return Vector(top, bottom)

    def __mul__(self, c: Fraction | int) -> Vector:
        return ZERO.plus(c, self)

    def __add__(self, other: Vector) -> Vector:
        return self.plus(1, other)

    def __sub__(self, other: Vector) -> Vector:
        return self.plus(-1, other)

    def __getitem__(self, key: Hashable) -> Fraction:
        return Fraction(self.top.get(key, 0), self.bottom)

    def equals(self, other: Vector) -> bool:
        if isinstance(other, VaryingVector):
            return other.equals(self)
        return self.bottom == other.bottom and self.top == other.top

    def substitute(self, values: Mapping[Any, Vector]) -> Vector:
        """The same combination of `values`, in place of the named vectors."""
        total = ZERO
        for key, n in self.top.items():
            total = total.plus(n, values[key])
        return total if self.bottom == 1 else total * Fraction(1, self.bottom)


class VaryingVector(Vector):
    """The same, with coefficients that may vary. `top` holds the coefficients themselves."""

    def __init__(self, coefficients: dict[Any, Any]) -> None:
        self.top, self.bottom = {name: c for name, c in coefficients.items() if not is_nought(c)}, 1

    def renamed(self, new_name: Callable[[Any], Hashable]) -> Vector:
        return VaryingVector({new_name(name): c for name, c in self.top.items()})

    def plus(self, c: Fraction | int, other: Vector) -> Vector:
        spend(4 * len(other.top) + len(self.top), 0)
        return VaryingVector(self.top | {name: self[name] + c * other[name] for name in other.top})

    def __getitem__(self, key: Hashable) -> Fraction:
        return cast(Fraction, self.top.get(key, NOUGHT))

    def equals(self, other: Vector) -> bool:
        return (self - other).is_zero


ZERO = Vector({})


def is_semidefinite(rows: dict[Any, Vector]) -> bool:
    """Gaussian elimination on a symmetric matrix: no negative pivot, and a zero pivot has a zero row."""
    require(all(type(row) is Vector for row in rows.values()), "a matrix of multipliers varies", Malformed)
    while rows:
        key, row = rows.popitem()
        pivot = row.top.get(key, 0)
        if pivot <= 0 and not row.is_zero:
            return False
        for other, n in row.top.items():
            if other != key:
                rows[other] = rows[other].plus(Fraction(-n, pivot), row)
    return True


def is_clearly_definite(matrix: dict[Any, dict[Any, int]]) -> bool:
    """The same elimination in whole numbers, which do not grow. False says nothing.

    Rounding a step's entries changes each by less than one, so the matrix by less than n in norm. The n
    steps therefore prove M - n^2 I + (errors of norm < n^2) definite, and with it M.
    """
    n, scale = len(matrix), 2**64  # scaling M up makes n^2 negligible beside it
    rows = [[matrix[i].get(j, 0) * scale for j in matrix] for i in matrix]
    for i, row in enumerate(rows):
        row[i] -= n * n
    while rows:
        *last, pivot = rows.pop()
        if pivot <= 0:
            return False
        spend(len(last) ** 2, max(map(abs, [*last, pivot])).bit_length())
        rows = [
            [entry - a * b // pivot for entry, b in zip(row[:-1], last, strict=True)]
            for row, a in zip(rows, last, strict=True)
        ]
    return True


class Form:
    """A sum of weighted inner products, and of weighted numbers that are known to be nonnegative.

    `gaps` holds the weights of those numbers, by name. Most are Bregman gaps: see `window.Point`.
    """

    def __init__(self, products: Iterable[tuple[Fraction, Vector, Vector]] = (), gaps: Vector = ZERO) -> None:
        self.products, self.gaps = list(products), gaps

    def add(self, c: Fraction | int, other: Form) -> Form:
        """Add c * other, in place."""
        if not is_nought(c):
            self.products += [(c * weight, a, b) for weight, a, b in other.products if not is_nought(weight)]
            self.gaps = self.gaps.plus(c, other.gaps)
        return self

    def matrix(self) -> tuple[dict[Any, dict[Any, int]], int]:
        """The symmetric matrix of the inner products, as whole numbers over one denominator."""
        bottom = 1
        for c, a, b in self.products:
            bottom = lcm(bottom, c.denominator * a.bottom * b.bottom)
            spend(4, bottom.bit_length())
        matrix: dict[Any, dict[Any, int]] = defaultdict(lambda: defaultdict(int))
        for c, a, b in self.products:
            weight = c.numerator * (bottom // (c.denominator * a.bottom * b.bottom))
            size = sum(map(abs, (*a.top.values(), *b.top.values())))
            spend(len(a.top) * len(b.top), weight.bit_length() // 4 + size.bit_length())
            for i, p in a.top.items():
                scaled = weight * p
                for j, q in b.top.items():
                    entry = scaled * q
                    matrix[i][j] += entry
                    matrix[j][i] += entry
        return matrix, 2 * bottom

    @property
    def varies(self) -> bool:
        return not all(is_constant(c) and type(a) is type(b) is Vector for c, a, b in self.products)

    def rows(self) -> dict[Any, Vector]:
        """Twice the symmetric matrix of the inner products, with entries that may vary."""
        rows: dict[Any, Vector] = defaultdict(lambda: ZERO)
        for c, a, b in self.products:
            for left, right in ((a, b), (b, a)):
                for name in left.names:
                    rows[name] = rows[name].plus(c * left[name], right)
        return rows

    def is_nonnegative(self) -> bool:
        """For all vectors, and all nonnegative values of the numbers.

        A matrix that varies is not eliminated. Its proof must name its squares, and leave nothing over.
        """
        if any(n < 0 for n in self.gaps.top.values()):
            return False
        if self.varies:
            return all(row.is_zero for row in self.rows().values())
        matrix, _ = self.matrix()
        return is_clearly_definite(matrix) or is_semidefinite({i: Vector(row) for i, row in matrix.items()})


def inner(a: Vector, b: Vector, weight: Fraction = ONE) -> Form:
    return Form([(weight, a, b)])


def nonnegative_number(name: Hashable) -> Form:
    return Form((), Vector.unit(name))


def squares(vectors: Iterable[Vector]) -> Form:
    return Form((ONE, v, v) for v in vectors)


def gram(matrix: list[Vector], left: list[Vector], right: list[Vector]) -> Form:
    """The sum of matrix[i][j] <left[i], right[j]>."""
    by_index = dict(enumerate(right))
    return Form((ONE, v, row.substitute(by_index)) for row, v in zip(matrix, left, strict=True))
