"""A semidefinite matrix as a sum of squares with rational weights."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, permutations

from lmis._symbolic.rationals import Row, decimal_near, echelon

Squares = list[tuple[Fraction, Row]]  # the sum of weight * row' row
_SHORT = 40  # bits: numbers of this size are not worth more squares


def _bits(squares: Squares) -> list[int]:
    numbers = (c for weight, row in squares for c in (weight, *row) if c)
    return [max(c.numerator.bit_length(), c.denominator.bit_length()) for c in numbers]


def _less(matrix: list[Row], weight: Fraction, row: Row) -> list[Row]:
    return [
        [entry - weight * a * b for entry, b in zip(line, row, strict=True)] if a else line
        for line, a in zip(matrix, row, strict=True)
    ]


def _completed(matrix: list[Row], order: Iterable[int]) -> Squares:
    """Complete the square of one variable after another. The numbers grow with each."""
    squares = []
    for i in order:
        if matrix[i][i]:
            first = next(filter(None, matrix[i]))
            squares.append((first**2 / matrix[i][i], [entry / first for entry in matrix[i]]))
            matrix = _less(matrix, *squares[-1])
    return squares


def _rounded(matrix: list[Row], room: Fraction) -> Squares | None:
    """Complete squares with short decimals, leaving `room` on the diagonal to take up the errors.

    What is left then has a dominant diagonal, so it is a sum of squares of one or two variables each.
    """
    n, squares = len(matrix), []
    for i in range(n):
        if (pivot := decimal_near(matrix[i][i] - room, room / 4)) <= 0:
            return None
        later = [decimal_near(entry / pivot, room / pivot / n) for entry in matrix[i][i + 1 :]]
        squares.append((pivot, [*[Fraction(0)] * i, Fraction(1), *later]))
        matrix = _less(matrix, *squares[-1])
    for i, j in combinations(range(n), 2):
        if entry := matrix[i][j]:
            row = [Fraction((k == i) + (k == j) * (1 if entry > 0 else -1)) for k in range(n)]
            squares.append((abs(entry), row))
            matrix = _less(matrix, *squares[-1])
    is_dominant = all(matrix[i][i] >= 0 for i in range(n))
    return squares + _completed(matrix, range(n)) if is_dominant else None


def sum_of_squares(matrix: list[Row]) -> Squares:
    """The shortest of a few ways to write a matrix that is known to be semidefinite."""
    indices = range(len(matrix))
    orders = permutations(indices) if len(matrix) <= 4 else (indices, indices[::-1])
    exact = min((_completed(matrix, order) for order in orders), key=lambda each: sum(_bits(each)))
    if max(_bits(exact), default=0) <= _SHORT:
        return exact
    basis = echelon(matrix)  # matrix = basis' definite basis
    definite = [[matrix[i][j] for j in basis] for i in basis]
    least = min(weight for weight, _ in exact)
    attempts = (_rounded(definite, least / 10**digits) for digits in (1, 2, 4, 8) if least > 1e-250)
    columns = list(zip(*basis.values(), strict=True))
    short = [
        (weight, [sum((a * b for a, b in zip(row, each, strict=True) if a), Fraction(0)) for each in columns])
        for weight, row in next(filter(None, attempts), [])
    ]
    return short if short and sum(_bits(short)) < sum(_bits(exact)) else exact
