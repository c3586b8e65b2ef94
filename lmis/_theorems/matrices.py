"""Inequalities as matrices that must be semidefinite on a whole range, affine in unknown functions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from lmis._builder import CONSTANT, Cone, Inequality, Key, Window
from lmis._model import ONE, Number, Ratio, Span, Vec, add, scaled, substitute


class At(NamedTuple):
    """An unknown function of one variable at another argument, as V is at k + 1."""

    key: Key
    argument: Number


Entries: TypeAlias = dict[tuple[int, int], Vec]  # the upper triangle; each a combination of keys and `At`s


@dataclass
class Matrix:
    """Row i stands for the vector `rows[i]`, which is a combination of signals or of a map's inputs.

    `label` and `fact` say which multiplier of the proof it is. One with no rows is a single number.
    """

    entries: Entries
    label: str = ""
    fact: str = ""
    rows: list[Vec] = field(default_factory=list)


def number(combination: Vec) -> Matrix:
    return Matrix({(0, 0): combination})


def _entries(inequality: Inequality) -> Entries:
    entries: Entries = defaultdict(dict)
    for key, form in inequality.terms.items():
        own: Vec = defaultdict(int)
        for c, a, b in form.products:
            for i, p in scaled(c, a).items():
                for j, q in b.items():
                    own[min(i, j), max(i, j)] += p * q if i == j else p * q / 2
        for place, entry in own.items():
            if entry != 0:
                entries[place][key] = entry
    return entries


def remainders(inequality: Inequality, window: Window) -> Iterator[tuple[Matrix, list[int]]]:
    """A matrix for each space, with the window's variables that are its rows; and a number for each gap."""
    entries, spaces = _entries(inequality), window.system.spaces
    by_space = defaultdict(list)
    for i, variable in enumerate(window.variables[: inequality.extent.variables]):
        by_space[spaces[variable.home] if window.pairs else ""].append(i)
    for part in by_space.values():
        position = {variable: i for i, variable in enumerate(part)}
        own = {(position[i], position[j]): entry for (i, j), entry in entries.items() if i in position}
        yield Matrix(own, inequality.label, "squares", [window.variables[i].definition for i in part]), part
    for gap in dict.fromkeys(name for form in inequality.terms.values() for name in form.gaps):
        yield number({key: form.gaps[gap] for key, form in inequality.terms.items() if gap in form.gaps}), []


def multiplier(cone: Cone) -> Matrix:
    """Each row is named by the index that the builder gave it."""
    label, fact, *indices = cone.keys[0][0]
    if not indices:
        return number({cone.keys[0][0]: ONE})
    entries = {(i, j): {key: ONE} for i, row in enumerate(cone.keys) for j, key in enumerate(row) if i <= j}
    return Matrix(entries, label, fact, [{row[i][-1]: ONE} for i, row in enumerate(cone.keys)])


def simplicity(x: Number) -> tuple[int, float]:
    """The greater, the better a pivot: dividing by a polynomial makes a denominator, which may vanish."""
    if isinstance(x, Ratio):
        return -int(x.top.total_degree()), abs(float(x))
    return 0, abs(float(x))


def without_null_vectors(matrix: Matrix, null_vectors: Iterable[Vec]) -> tuple[Matrix, list[Vec]]:
    """The matrix without a row for each vector, and the equations which say that it sends them to zero."""
    by_pivot = Span(null_vectors, lambda _, c: simplicity(c)).rows

    def row(i: int) -> dict[int, Vec]:
        return {j: matrix.entries.get((min(i, j), max(i, j)), {}) for j in range(len(matrix.rows))}

    equations = [substitute(null, row(i)) for i in range(len(matrix.rows)) for null in by_pivot.values()]
    kept = {old: new for new, old in enumerate(i for i in range(len(matrix.rows)) if i not in by_pivot)}
    rows = []
    for (
        i
    ) in kept:  # a vector is the sum of its pivots' multiples of the null vectors, and of these coordinates
        rows.append(matrix.rows[i])
        for pivot, null in by_pivot.items():
            rows[-1] = add(rows[-1], -null.get(i, 0), matrix.rows[pivot])
    entries = {
        (kept[i], kept[j]): entry for (i, j), entry in matrix.entries.items() if i in kept and j in kept
    }
    return Matrix(entries, matrix.label, matrix.fact, rows), equations


def substituted(matrix: Matrix, expressions: dict[Key, Vec]) -> Matrix:
    """With each unknown that has an expression replaced by it."""
    entries = {}
    for place, entry in matrix.entries.items():
        if new := substitute(entry, {key: expressions.get(key, {key: ONE}) for key in entry}):
            entries[place] = new
    return Matrix(entries, matrix.label, matrix.fact, matrix.rows)


def solved(equations: Iterable[Vec], kept: Key) -> dict[Key, Vec] | None:
    """Expressions for the unknowns that the equations fix; None if they fix `kept`, or conflict."""
    span = Span(equations, lambda key, c: (key != CONSTANT, key != kept, simplicity(c)))
    if CONSTANT in span.rows or kept in span.rows:
        return None
    return {key: span.remainder({key: ONE}) for key in span.rows}
