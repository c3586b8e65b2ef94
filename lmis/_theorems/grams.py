"""From matrices of polynomials to constant ones: sums of squares.

With s = u / (1 - u), the range 0 <= u <= 1 is 0 <= s <= infinity, and a polynomial of degree D is a
combination of the powers s^i, which stand for u^i (1 - u)^(D - i). A matrix of such polynomials is
semidefinite there if it is a sum of parts s^e G, where G is a semidefinite form in the vectors s^a v. In
one variable every semidefinite matrix is such a sum, with e = 0 and 1. With a = 0 alone these are Bernstein's
coefficients: far fewer unknowns, but they cannot follow a null vector that turns.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from gmpy2 import mpq

from lmis._builder import Key
from lmis._model import (
    ONE,
    Number,
    Polynomial,
    Powers,
    Variables,
    Vec,
    add,
    coefficients,
    power_of_two,
    value_at,
)
from lmis._theorems.matrices import At, Matrix


def all_powers(degrees: Sequence[int]) -> Iterator[Powers]:
    return product(*(range(degree + 1) for degree in degrees))


def _sum(*terms: Powers) -> Powers:
    return tuple(map(sum, zip(*terms, strict=True)))


@cache
def _spread(powers: Powers, degrees: Powers) -> list[tuple[Powers, int]]:
    """u^i = u^i (u + (1 - u))^(D - i), multiplied out in each variable."""
    spare = [degree - power for power, degree in zip(powers, degrees, strict=True)]
    return [(_sum(powers, more), math.prod(map(math.comb, spare, more))) for more in all_powers(spare)]


class Domain(NamedTuple):
    """Each variable is origin + length * u. The place u runs from 0 to 1, or if not bounded to infinity."""

    variables: Variables
    is_bounded: bool
    origins: tuple[Number, ...]
    lengths: tuple[Number, ...]

    def power(self, powers: Powers, degrees: Powers) -> Number:
        """What s^powers stands for, in a polynomial of these degrees."""
        total = ONE
        for axis, name in enumerate(self.variables.names):
            u, i = (self.variables[name] - self.origins[axis]) / self.lengths[axis], powers[axis]
            total *= u**i * (1 - u) ** (degrees[axis] - i) if self.is_bounded else u**i
        return total

    def weight(self, powers: Powers, degrees: Powers) -> int:
        """With these factors, the powers add up to one on a bounded range."""
        return math.prod(map(math.comb, degrees, powers)) if self.is_bounded else 1

    def in_powers(self, p: Polynomial, degrees: Powers) -> dict[Powers, Number]:
        variables, ends = self.variables, zip(self.variables.names, self.origins, self.lengths, strict=True)
        p = p.compose(*(variables.polynomial(origin + length * variables[u]) for u, origin, length in ends))
        if not self.is_bounded:
            return coefficients(p)
        total: dict[Powers, Number] = defaultdict(int)
        for powers, c in coefficients(p).items():
            for spread, count in _spread(powers, degrees):
                total[spread] += c * count
        return {powers: c for powers, c in total.items() if c}


@dataclass(frozen=True)
class Polynomials:
    """Each unknown function is a polynomial.

    Its coefficients, the SDP's unknowns, are named (key, powers).
    """

    domain: Domain
    degrees: Mapping[Key, Powers]
    units: Mapping[Key, Number]

    def unit(self, key: Key) -> Number:
        return self.units.get(key, ONE)

    def _weight(self, key: Key, powers: Powers) -> Number:
        return self.unit(key) * self.domain.weight(powers, self.degrees[key])

    def degree(self, use: Key | At) -> Powers:
        return self.degrees[use.key if isinstance(use, At) else use]

    def basis(self, key: Key) -> dict[tuple[Key, Powers], Number]:
        degrees, domain = self.degrees[key], self.domain
        return {(key, a): self._weight(key, a) * domain.power(a, degrees) for a in all_powers(degrees)}

    def basis_in_powers(self, use: Key | At) -> dict[tuple[Key, Powers], dict[Powers, Number]]:
        degrees, domain = self.degree(use), self.domain
        if not isinstance(use, At):
            return {(use, a): {a: self._weight(use, a)} for a in all_powers(degrees)}
        moved = {name: value_at(b, [use.argument]) for name, b in self.basis(use.key).items()}
        return {name: domain.in_powers(domain.variables.polynomial(b), degrees) for name, b in moved.items()}

    def coefficients(self, key: Key, polynomial: Number) -> Vec:
        """The values of the unknowns at which the function is this polynomial."""
        degrees, domain = self.degrees[key], self.domain
        found = domain.in_powers(domain.variables.polynomial(polynomial), degrees)
        return {(key, a): c / self._weight(key, a) for a, c in found.items()}

    def function(self, key: Key, values: Vec) -> Number:
        return sum((values.get(name, 0) * b for name, b in self.basis(key).items()), mpq(0))


class Expanded(NamedTuple):
    """A matrix times `denominator` has `entries[i, j, a]` as the coefficient of s^a at (i, j)."""

    entries: dict[tuple[int, int, Powers], Vec]
    degrees: Powers
    denominator: Number


def cleared(
    matrix: Matrix, variables: Variables
) -> tuple[Number, dict[tuple[int, int, Key | At], Polynomial]]:
    """The least common denominator, and the entries times it. It is about one at the sample."""
    parts = {
        (*place, use): variables.parts(c)
        for place, entry in matrix.entries.items()
        for use, c in entry.items()
    }
    bottoms = {str(bottom): bottom for _, bottom in parts.values()}.values()
    common = reduce(lambda a, b: a * b / a.gcd(b), bottoms, variables.one)
    size = float(variables.ratio(common))
    common *= variables.polynomial(int(math.copysign(1, size)) / power_of_two(abs(size)))
    return variables.ratio(common), {name: top * (common / bottom) for name, (top, bottom) in parts.items()}


def expanded(matrix: Matrix, polynomials: Polynomials) -> Expanded:
    domain = polynomials.domain
    denominator, parts = cleared(matrix, domain.variables)
    reached = [
        _sum(tuple(map(int, p.degrees())), polynomials.degree(use)) for (_, _, use), p in parts.items()
    ]
    degrees = tuple(map(max, zip(*reached, (0,) * len(domain.variables.names), strict=True)))
    bases = {use: polynomials.basis_in_powers(use) for *_, use in parts}
    entries: dict[tuple[int, int, Powers], Vec] = defaultdict(lambda: defaultdict(int))
    for (i, j, use), p in parts.items():
        spare = tuple(total - own for total, own in zip(degrees, polynomials.degree(use), strict=True))
        for a, c in domain.in_powers(p, spare).items():
            for unknown, b in bases[use].items():
                for more, d in b.items():
                    entries[i, j, _sum(a, more)][unknown] += c * d
    nonzero = {place: {name: c for name, c in entry.items() if c} for place, entry in entries.items()}
    return Expanded(nonzero, degrees, denominator)


class Part(NamedTuple):
    """`weight` times the form `gram`, whose rows are combinations of (row of the matrix, powers of s)."""

    gram: Matrix
    source: Matrix
    weight: Number
    halves: Powers  # the degrees of those powers


def _splits(degree: int, most_half: int) -> list[tuple[int, int]]:
    """For one variable: each part's power e, and its highest power a."""
    if 2 * most_half + 1 >= degree:
        return [(e, (degree - e) // 2) for e in range(min(degree, 1) + 1)]
    return [(e, most_half) for e in range(degree - 2 * most_half + 1)]


def sum_of_squares(
    matrix: Matrix, index: int, whole: Expanded, domain: Domain, most_rows: int
) -> tuple[list[Part], list[Vec]]:
    """The parts, with new unknowns named after `index`; and the equations that make them add up."""
    parts, equations = [], {place: {name: -c for name, c in e.items()} for place, e in whole.entries.items()}
    most_half = max(int((most_rows / len(matrix.rows)) ** (1 / len(whole.degrees)) + 1e-9) - 1, 0)
    for split in product(*(_splits(degree, most_half) for degree in whole.degrees)):
        shift, halves = tuple(e for e, _ in split), tuple(half for _, half in split)
        spare = tuple(degree - 2 * half for degree, half in zip(whole.degrees, halves, strict=True))
        rows = [(i, a) for i in range(len(matrix.rows)) for a in all_powers(halves)]
        scale, entries = domain.weight(shift, spare), {}
        for (p, (i, a)), (q, (j, b)) in combinations_with_replacement(enumerate(rows), 2):
            entries[p, q] = {("gram", index, shift, p, q): ONE}
            place, count = (i, j, _sum(shift, a, b)), 2 if i == j and p != q else 1
            equations[place] = add(equations.get(place, {}), count * scale, entries[p, q])
        weight = scale * domain.power(shift, spare) / whole.denominator
        parts.append(Part(Matrix(entries, rows=[{row: ONE} for row in rows]), matrix, weight, halves))
    return parts, list(equations.values())
