"""A semidefinite matrix as a sum of squares with rational weights."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, product

from lmis._symbolic.rationals import Row, decimal_near, echelon

Squares = list[tuple[Fraction, Row]]  # the sum of weight * row' row
_SHORT = 40  # bits: numbers of this size are not worth more squares
_PER_VECTOR = 10  # letters, for its name and its sign
_MOST_FOR_PAIRS = 12  # rows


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


def _letters(weight: Fraction, row: Row) -> int:
    """About how many a square takes, with whole numbers inside it."""
    common = math.lcm(*(c.denominator for c in row))
    whole = [c.numerator * (common // c.denominator) for c in row if c]
    factor = math.gcd(*whole)
    outside = weight * Fraction(factor, common) ** 2
    bits = outside.numerator.bit_length() + outside.denominator.bit_length()
    return _PER_VECTOR * (1 + len(whole)) + (bits + sum((n // factor).bit_length() for n in whole)) // 2


def _length(squares: Squares) -> int:
    return sum(_letters(*each) for each in squares)


def _greedy(matrix: list[Row], with_pairs: bool) -> Squares:
    """Take out the shortest square that lowers the rank, again and again.

    For any p, the matrix less (Mp)(Mp)' / p'Mp is such a one. Here p has one entry, or two of size one.
    """
    squares: Squares = []
    while left := [i for i, row in enumerate(matrix) if row[i] > 0]:
        options = [(1 / matrix[i][i], matrix[i]) for i in left]
        for (i, j), sign in product(combinations(left, 2), (1, -1)) if with_pairs else ():
            row = [a + sign * b for a, b in zip(matrix[i], matrix[j], strict=True)]
            if (pivot := row[i] + sign * row[j]) > 0:
                options.append((1 / pivot, row))
        squares.append(min(options, key=lambda each: _letters(*each)))
        matrix = _less(matrix, *squares[-1])
    return squares


def length_of_squares(matrix: list[Row], per_square: int) -> int:
    """A quick guess at the letters that `sum_of_squares` takes."""
    return sum(per_square + _letters(*each) for each in _greedy(matrix, with_pairs=False))


def sum_of_squares(matrix: list[Row]) -> Squares:
    """The shortest of a few ways to write a matrix that is known to be semidefinite."""
    indices = range(len(matrix))
    ways = [_completed(matrix, order) for order in (indices, indices[::-1])]
    ways += [_greedy(matrix, with_pairs) for with_pairs in {False, len(matrix) <= _MOST_FOR_PAIRS}]
    exact = min(ways, key=_length)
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
    return short if short and _length(short) < _length(exact) else exact
