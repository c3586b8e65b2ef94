"""Sparse exact linear algebra on vectors stored as {coordinate: coefficient}."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from gmpy2 import mpq

from lmis._model.numbers import Number

Vec: TypeAlias = dict[Any, Number]
ONE = mpq(1)


def _accumulate(total: Vec, c: Number, b: Vec) -> None:
    if c == 0:
        return
    for key, value in b.items():
        entry = total[key] + c * value if key in total else c * value
        if entry == 0:
            total.pop(key, None)
        else:
            total[key] = entry


def add(a: Vec, c: Number, b: Vec) -> Vec:
    """a + c b."""
    total = dict(a)
    _accumulate(total, c, b)
    return total


def scaled(c: Number, a: Vec) -> Vec:
    return {} if c == 0 else {key: c * value for key, value in a.items()}


def dot(a: Vec, b: Vec) -> Number:
    return sum([value * b[key] for key, value in a.items() if key in b])


def substitute(combination: Vec, values: Mapping[Any, Vec]) -> Vec:
    total: Vec = {}
    for key, c in combination.items():
        _accumulate(total, c, values[key])
    return total


def magnitude(a: Vec) -> float:
    return float(sum(map(abs, a.values())))


class Span:
    """The span of some vectors, in reduced row echelon form: `rows[pivot]` is 1 at its pivot.

    Each pivot is the entry of greatest `preference`, by default the largest, so that the rows stay
    well scaled when they become floats.
    """

    def __init__(
        self, vectors: Iterable[Vec] = (), preference: Callable[[Any, Number], Any] = lambda _, c: abs(c)
    ) -> None:
        self.rows: dict[Any, Vec] = {}
        self._preference = preference
        for vector in vectors:
            self.include(vector)

    def remainder(self, vector: Vec) -> Vec:
        rest = dict(vector)
        for pivot in [key for key in vector if key in self.rows]:
            _accumulate(rest, -rest[pivot], self.rows[pivot])
        return rest

    def __contains__(self, vector: Vec) -> bool:
        return not self.remainder(vector)

    def include(self, vector: Vec) -> None:
        rest = self.remainder(vector)
        if not rest:
            return
        pivot = max(rest, key=lambda key: self._preference(key, rest[key]))
        row = scaled(ONE / rest[pivot], rest)
        for key, other in self.rows.items():
            if pivot in other:
                self.rows[key] = add(other, -other[pivot], row)
        self.rows[pivot] = row

    def null_space(self, coordinates: Iterable[Any]) -> list[Vec]:
        """A basis of the vectors on these coordinates that every row annihilates."""
        return [
            {free: ONE, **{pivot: -row[free] for pivot, row in self.rows.items() if free in row}}
            for free in coordinates
            if free not in self.rows
        ]


def solve(equations: Iterable[Vec]) -> Vec | None:
    """One solution of equations `row . x + row[None] = 0`, or None if they conflict."""
    span = Span(equations, lambda key, _: key is not None)
    if None in span.rows:
        return None
    return {pivot: -row[None] for pivot, row in span.rows.items() if None in row}
