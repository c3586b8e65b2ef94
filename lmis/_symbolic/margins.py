"""The proofs of one claim in floating point, as a convex set that exact equations narrow.

The margin of a proof is the least eigenvalue of its blocks, once they are scaled. Where every proof makes a
block singular, rounding alone would spoil it. So each null vector becomes exact equations on the unknowns,
until the proofs that meet them have a margin again. Nothing here is trusted.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from lmis import _search
from lmis._model import Array, simplest_near
from lmis._symbolic.rationals import as_typed, echelon
from lmis._symbolic.unknowns import Block, Unknown, Values

NOISE = 1e-7  # a margin this small may be zero: without room, the solver stalls near 1e-8
ZERO = 1e-6  # an eigenvalue below this, where there is no margin, is zero in every proof
_NOTHING = 1e-10  # an effect this small is a rounding error of the data
_REACH = 10  # how far a scaled unknown may go, as a multiple of the largest in the given proof
_READINGS = (1e-3, 1e-5)  # the errors allowed in a null vector that is read as rationals
_MOST_FACES = 4  # that lie one within another
Index = Any  # of a row of a block: a number, or the name of a signal
Mask = NDArray[np.bool_]
Equation = dict[int, Fraction]  # by column. Column 0 is the constant term, as in every vector here


class Effort:
    """A budget of work, in units of about a millisecond. It is counted, so that no clock decides a proof."""

    def __init__(self, units: float) -> None:
        self.left, self.spent = units, 0.0

    def spend(self, unknowns: int, orders: Iterable[int]) -> None:
        rows = [order * (order + 1) / 2 for order in orders]
        cost = 2 + unknowns / 10 + sum(n * (n + unknowns) ** 2 for n in rows) / 40_000
        self.left, self.spent = self.left - cost, self.spent + cost


class Matrix:
    """A block, exactly by column, and as an array of floats `terms[i, j, column]`."""

    def __init__(self, block: Block, columns: dict[Unknown | None, int]) -> None:
        self.is_remainder = block.is_remainder
        self.exact = {columns[unknown]: entries for unknown, entries in block.terms.items()}
        self.names = sorted({i for entries in self.exact.values() for i, _ in entries})
        position = {name: i for i, name in enumerate(self.names)}
        self.terms = np.zeros((len(position), len(position), len(columns)))
        for column, entries in self.exact.items():
            for (i, j), c in entries.items():
                self.terms[position[i], position[j], column] = c
        self.sizes = np.ones(len(position))

    def at(self, values: Equation) -> list[list[Fraction]]:
        total = {i: dict.fromkeys(self.names, Fraction(0)) for i in self.names}
        for column in self.exact.keys() & values.keys():
            for (i, j), c in self.exact[column].items():
                total[i][j] += c * values[column]
        return [list(row.values()) for row in total.values()]

    def nulls_at(self, values: Equation) -> Iterator[dict[Index, Fraction]]:
        rows = echelon(self.at(values))
        for j, name in enumerate(self.names):
            if j not in rows:
                yield {name: Fraction(1)} | {self.names[i]: -row[j] for i, row in rows.items()}

    def equations(self, null: dict[Index, Fraction]) -> list[Equation]:
        """That the block sends this vector to zero."""
        rows: dict[Index, Equation] = {}
        for column, entries in self.exact.items():
            for (i, j), c in entries.items():
                if null.get(j):
                    row = rows.setdefault(i, {})
                    row[column] = row.get(column, 0) + c * null[j]
        return list(rows.values())


class Space:
    """The unknowns and the blocks of a claim, scaled so that the given proof has about size one."""

    def __init__(self, blocks: Iterable[Block], given: Values, effort: Effort) -> None:
        self.unknowns, self.effort = dict(enumerate(given, 1)), effort
        self.columns = {unknown: i for i, unknown in enumerate([None, *given])}
        self.matrices = [Matrix(block, self.columns) for block in blocks]
        start = np.array([1, *given.values()], dtype=float)
        effects = np.zeros(len(start))
        for matrix in self.matrices:
            if matrix.is_remainder:
                sizes = np.sqrt(np.abs(matrix.terms.diagonal().T) @ np.abs(start))
                matrix.sizes = np.where(sizes > 0, sizes, sizes.max() or 1)
                scaled = matrix.terms / np.outer(matrix.sizes, matrix.sizes)[:, :, None]
                effects = np.maximum(effects, np.abs(scaled).max(axis=(0, 1)))
        self.units = np.where(
            effects > 0, 1 / np.where(effects > 0, effects, 1), np.abs(start) + (start == 0)
        )
        self.units[0] = 1
        for matrix in self.matrices:
            if not matrix.is_remainder:
                matrix.sizes = np.sqrt(np.abs(matrix.terms.diagonal().T) @ self.units)
            matrix.terms = matrix.terms * self.units / np.outer(matrix.sizes, matrix.sizes)[:, :, None]
        self.reach = _REACH * np.abs(start / self.units).max()
        self.numbers = [matrix for matrix in self.matrices if len(matrix.names) == 1]
        self.rows = np.array([matrix.terms[0, 0] for matrix in self.numbers]).reshape(-1, len(start))

    def in_floats(self, equations: list[Equation]) -> Array:
        rows = np.zeros((len(equations), len(self.units)))
        for row, equation in zip(rows, equations, strict=True):
            row[list(equation)] = list(equation.values())
        rows = rows[rows.any(axis=1)] * self.units
        return np.asarray(rows / np.abs(rows).max(axis=1, keepdims=True))


class Part(NamedTuple):
    """The rows of a matrix that the equations leave independent. The matrix is `terms @ y` there."""

    matrix: Matrix
    rows: list[int]
    terms: Array

    def nulls(self, y: Array, error: float, zero: float = ZERO) -> list[dict[Index, Fraction]]:
        """Short rational vectors near those that the matrix sends to zero at y."""
        eigenvalues, vectors = np.linalg.eigh(self.terms @ y)
        if not len(nulls := vectors[:, eigenvalues < zero].T):
            return []
        names, sizes = [self.matrix.names[i] for i in self.rows], self.matrix.sizes[self.rows]
        leading = linalg.qr(nulls, pivoting=True)[2][: len(nulls)]
        return [
            dict(
                zip(names, map(simplest_near, row * sizes[i] / sizes, error * sizes[i] / sizes), strict=True)
            )
            | {names[j]: Fraction(int(j == i)) for j in leading}
            for i, row in zip(leading, np.linalg.solve(nulls[:, leading], nulls), strict=True)
        ]


@dataclass(frozen=True)
class Proofs:
    """Those that use only the `kept` unknowns, and meet the equations. Each is `basis @ y`, with y[0] = 1."""

    space: Space
    kept: Mask
    equations: list[Equation]
    float_equations: Array

    @staticmethod
    def singular_like(space: Space, given: dict[Any, Block], values: Values, keys: Iterable[Any]) -> "Proofs":
        """The proofs whose blocks, which have these `keys`, are singular where the `given` ones are."""
        exact = {0: Fraction(1)} | {space.columns[unknown]: c for unknown, c in values.items()}
        equations = [
            equation
            for key, matrix in zip(keys, space.matrices, strict=False)
            if key in given
            for null in Matrix(given[key], space.columns).nulls_at(exact)
            for equation in matrix.equations({name: as_typed(c) for name, c in null.items()})
        ]
        return Proofs(space, np.ones(len(space.units), dtype=bool), equations, space.in_floats(equations))

    def where(self, equations: list[Equation]) -> "Proofs":
        floats = np.vstack([self.float_equations, self.space.in_floats(equations)])
        return Proofs(self.space, self.kept, self.equations + equations, floats)

    def without(self, columns: Iterable[int]) -> "Proofs":
        kept = self.kept.copy()
        kept[list(columns)] = False
        return replace(self, kept=kept)

    @cached_property
    def basis(self) -> Array:
        """If the equations have no solution, that of the nearest ones that do."""
        columns = np.flatnonzero(self.kept)[1:]
        A, b = self.float_equations[:, columns], -self.float_equations[:, 0]
        basis, rank = np.eye(len(self.kept)), 0
        if A.any():
            Q, R, order = linalg.qr(A, mode="economic", pivoting=True)
            rank, columns = int((np.abs(R.diagonal()) > _NOTHING).sum()), columns[order]
            sides = np.column_stack([Q[:, :rank].T @ b, -R[:rank, rank:]])
            basis[np.ix_(columns[:rank], [0, *columns[rank:]])] = np.linalg.solve(R[:rank, :rank], sides)
        basis = basis[:, [0, *columns[rank:]]]
        basis[np.abs(basis) < _NOTHING / 100] = 0
        return basis

    @property
    def is_solvable(self) -> bool:
        return bool(np.abs(self.float_equations @ self.basis[:, 0]).max(initial=0) < _NOTHING)

    @cached_property
    def used(self) -> list[int]:
        """The unknowns that are not zero in every proof."""
        return [int(i) for i in np.flatnonzero(np.abs(self.basis).max(axis=1) > _NOTHING)[1:]]

    @cached_property
    def numbers(self) -> tuple[list[Matrix], Array]:
        """The 1 by 1 blocks that are not zero in every proof, and their rows."""
        rows = self.space.rows @ self.basis
        is_left = np.abs(rows).max(axis=1) > _NOTHING
        return [self.space.numbers[i] for i in np.flatnonzero(is_left)], rows[is_left]

    @cached_property
    def parts(self) -> list[Part]:
        found = []
        for matrix in (each for each in self.space.matrices if len(each.names) > 1):
            terms = matrix.terms @ self.basis
            R, order = linalg.qr(terms.reshape(len(terms), -1).T, mode="r", pivoting=True)
            if rows := sorted(order[: (np.abs(R.diagonal()) > 10 * _NOTHING).sum()].tolist()):
                found.append(Part(matrix, rows, terms[np.ix_(rows, rows)]))
        return found

    def least(self, cost: Array, more: Array, margin: bool = False) -> Array | None:
        """The least `cost @ (y, w)` among proofs with `more @ (y, w) >= 0`. With `margin`, that is w[0]."""
        free = self.basis.shape[1]
        if len(cost) == 1:  # nothing is left to choose
            return np.ones(1)

        def block(order: int, rows: Array, identity: Array) -> _search.Block:
            wide = np.zeros((len(rows), len(cost)))
            wide[:, :free] = rows
            if margin:
                wide[:, free] = -identity
            return _search.Block("", order, wide)

        numbers = self.numbers[1]
        blocks = [_search.Block("", 0, np.vstack([more, block(0, numbers, np.ones(len(numbers))).matrix]))]
        for part in self.parts:
            i, j, weights, identity = _search.triangle(len(part.rows))
            blocks.append(block(len(part.rows), weights[:, None] * part.terms[i, j], identity))
        self.space.effort.spend(len(cost), (len(part.rows) for part in self.parts))
        answer = _search.solve(_search.SDP(cost[1:], blocks), "clarabel", 1e-10 if margin else 1e-7, margin)
        return None if answer.z is None else np.append(1, answer.z)

    def within_reach(self) -> Array:
        """Rows that bound the free unknowns."""
        identity = np.eye(self.basis.shape[1])
        reach = self.space.reach * identity[0]
        return np.vstack([reach + identity[1:], reach - identity[1:]])

    def margin_at(self, y: Array) -> float:
        eigenvalues = [np.linalg.eigvalsh(part.terms @ y)[0] for part in self.parts]
        return float(min([1, *eigenvalues, *self.numbers[1] @ y]))

    @cached_property
    def centre(self) -> Array | None:
        """The y with the largest margin."""
        if not self.is_solvable:
            return None
        free = self.basis.shape[1]
        bounds = np.pad(self.within_reach(), ((0, 1), (0, 1)))
        bounds[-1, [0, -1]] = 1, -1  # a margin of one is enough
        found = self.least(-np.eye(free + 1)[free], bounds, margin=True)
        return None if found is None else found[:free]

    @cached_property
    def margin(self) -> float:
        return -np.inf if self.centre is None else self.margin_at(self.centre)

    def with_room(self, faces: int = _MOST_FACES) -> "Proofs | None":
        """The same proofs, with equations for what is zero in all of them. None if we find no proof."""
        if self.margin > NOISE:
            return self
        if self.centre is None or self.margin < -NOISE or not faces:
            return None
        numbers, rows = self.numbers
        tight = [m for m, value in zip(numbers, rows @ self.centre, strict=True) if value < ZERO]
        zeros = [
            equation for matrix in tight for equation in matrix.equations({matrix.names[0]: Fraction(1)})
        ]
        for error in _READINGS:
            nulls = [(part.matrix, null) for part in self.parts for null in part.nulls(self.centre, error)]
            narrow = self.where(zeros + [each for matrix, null in nulls for each in matrix.equations(null)])
            if narrow.margin > -NOISE:
                return narrow.with_room(faces - 1)
        return self.where(zeros).with_room(faces - 1) if zeros and nulls else None
