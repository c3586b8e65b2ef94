"""Matrices in fixed point, with one radius that is sure to hold the error of every entry."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isqrt
from operator import mul

from certify._audit.verdicts import Imprecise

Floats = list[list[float]]
Exact = float | Fraction
_FINEST = 1e-70  # no result is used with a larger radius; the generator allows every entry 1e-60


def _fixed(value: Exact, bits: int) -> int:
    top, bottom = value.as_integer_ratio()
    return (top << bits) // bottom


def _largest_sum(rows: Iterable[Sequence[int]]) -> int:
    return max((sum(map(abs, row)) for row in rows), default=0)


@dataclass(frozen=True)
class Matrix:
    """Each exact entry, times 2^bits, is within `radius` of the integer in `rows`."""

    rows: list[list[int]]
    radius: int
    bits: int

    def like(self, values: Sequence[Sequence[Exact]]) -> "Matrix":
        """These numbers, with as many bits as this matrix."""
        return Matrix([[_fixed(value, self.bits) for value in row] for row in values], 1, self.bits)

    def transposed(self) -> "Matrix":
        return Matrix([list(column) for column in zip(*self.rows, strict=True)], self.radius, self.bits)

    def part(self, rows: slice = slice(None), columns: slice = slice(None)) -> "Matrix":
        return Matrix([row[columns] for row in self.rows[rows]], self.radius, self.bits)

    def __add__(self, other: "Matrix") -> "Matrix":
        pairs = zip(self.rows, other.rows, strict=True)
        rows = [[a + b for a, b in zip(*pair, strict=True)] for pair in pairs]
        return Matrix(rows, self.radius + other.radius, self.bits)

    def __neg__(self) -> "Matrix":
        return Matrix([[-entry for entry in row] for row in self.rows], self.radius, self.bits)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return self + -other

    def __matmul__(self, other: "Matrix") -> "Matrix":
        columns = other.transposed().rows
        assert len(self.rows[0]) == len(other.rows)
        rows = [[sum(map(mul, row, column)) >> self.bits for column in columns] for row in self.rows]
        spread = _largest_sum(self.rows) * other.radius + self.radius * _largest_sum(columns)
        spread += len(other.rows) * self.radius * other.radius
        return Matrix(rows, (spread >> self.bits) + 2, self.bits)

    def scaled(self, factors: Sequence[Exact]) -> "Matrix":
        """diag(factors) times this matrix."""
        ratios = [factor.as_integer_ratio() for factor in factors]
        pairs = zip(ratios, self.rows, strict=True)
        rows = [[entry * top // bottom for entry in row] for (top, bottom), row in pairs]
        return Matrix(rows, max(self.radius * abs(top) // bottom for top, bottom in ratios) + 2, self.bits)

    def times(self, factor: Exact) -> "Matrix":
        return self.scaled([factor] * len(self.rows))

    def plus_diagonal(self, diagonal: Sequence[Exact]) -> "Matrix":
        rows = [row.copy() for row in self.rows]
        for i, entry in enumerate(diagonal):
            rows[i][i] += _fixed(entry, self.bits)
        return Matrix(rows, self.radius + 1, self.bits)

    def is_definite(self) -> bool:
        """True only if the exact matrix, which is symmetric, is positive definite.

        Cholesky's method in integers leaves less than 2 L_jj + 1 in each entry of A - shift I - L L'. The
        shift exceeds the norm of that remainder and of the radius together.
        """
        size, bits = len(self.rows), self.bits
        longest = isqrt(max(abs(self.rows[i][i]) for i in range(size)) << bits)
        shift = size * (self.radius + ((2 * longest + 1) >> bits) + 1) + 1
        factor: list[list[int]] = []
        for i, row in enumerate(self.rows):
            own: list[int] = []
            for j, earlier in enumerate(factor):
                own.append(((row[j] << bits) - sum(map(mul, own, earlier))) // earlier[j])
            pivot = ((row[i] - shift) << bits) - sum(map(mul, own, own))
            if pivot <= 0:
                return False
            factor.append([*own, isqrt(pivot)])
        return True

    def inverse(self) -> "Matrix":
        """Of a positive definite matrix. Elimination suggests X, and if |I - X A| = r < 1/2 in the norm of
        the largest row sum, the inverse is within 2 r |X| of it."""
        size, bits = len(self.rows), self.bits
        work = [row.copy() for row in self.rows]
        for k in range(size):
            pivot, work[k][k] = max(work[k][k], 1), 1 << bits
            work[k] = own = [(entry << bits) // pivot for entry in work[k]]
            for i, row in enumerate(work):
                if i != k:
                    share, row[k] = row[k], 0
                    work[i] = [entry - (share * above >> bits) for entry, above in zip(row, own, strict=True)]
        residual = (Matrix(work, 0, bits) @ self).plus_diagonal([-1.0] * size)
        miss = _largest_sum(residual.rows) + size * residual.radius
        if 2 * miss >= 1 << bits:
            raise Imprecise("the cost is too nearly singular to be inverted")
        return Matrix(work, (2 * miss * _largest_sum(work) >> bits) + 1, bits)

    def values(self) -> Floats:
        """The nearest doubles. Each is within one rounding and 1e-70 of the exact entry."""
        one = 1 << self.bits
        if self.radius > _fixed(_FINEST, self.bits):
            raise Imprecise("the plant grows too fast over its horizon for the checker's arithmetic")
        return [[entry / one for entry in row] for row in self.rows]

    def magnitudes(self) -> Floats:
        """Up to one rounding, upper bounds on those of the exact entries."""
        return [[abs(entry) + _FINEST for entry in row] for row in self.values()]


def stacked(parts: Sequence[Matrix]) -> Matrix:
    rows = [row for part in parts for row in part.rows]
    return Matrix(rows, max(part.radius for part in parts), parts[0].bits)
