"""The proofs of one claim, in floating point: the one with most room, and short rationals near it.

The margin of a proof is the least eigenvalue of its blocks, once they are scaled. Where every proof makes a
block singular, rounding alone would spoil it. So each null vector becomes exact equations on the unknowns,
and only the unknowns that these leave free are rounded. Nothing here is trusted.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from lmis._model import Array, simplest_near
from lmis._search import solve_sparse, triangle
from lmis._symbolic.rationals import Row, as_typed, decimal_near, echelon
from lmis._symbolic.unknowns import Block, Unknown, Values

NOISE = 1e-7  # a margin this small may be zero: without room, the solver stalls near 1e-8
_REACH = 10  # how far a scaled unknown may go, as a multiple of the largest in the given proof
# Pairs of the largest eigenvalue that counts as zero, and the error allowed in its null vector.
_GUESSES = ((1e-7, 1e-3), (1e-7, 1e-5), (1e-5, 1e-3), (1e-5, 1e-4))
MOST_WITH_GUESSES = 100  # unknowns: with more, the exact solutions of guessed equations take minutes
Index = Any  # of a row of a block: a number, or the name of a signal
Mask = NDArray[np.bool_]


class Centre(NamedTuple):
    """The proof with the largest margin among those that use only the `kept` unknowns."""

    margin: float
    kept: Mask  # a mask. Its entry 0 stands for the constant term, as in every vector here
    point: Array


class _Matrix:
    """A block as an array of floats, `terms[i, j, unknown]`, without the rows that depend on others."""

    def __init__(self, block: Block, columns: dict[Unknown | None, int]) -> None:
        self.is_remainder, self._count = block.is_remainder, len(columns)
        self._exact = {columns[unknown]: entries for unknown, entries in block.terms.items()}
        self.names = sorted({i for entries in self._exact.values() for i, _ in entries})
        position = {name: i for i, name in enumerate(self.names)}
        self.terms = np.zeros((len(position), len(position), len(columns)))
        for column, entries in self._exact.items():
            for (i, j), c in entries.items():
                self.terms[position[i], position[j], column] = c
        self.sizes = np.ones(len(position))

    def keep_rank(self, values: Row) -> list[dict[Index, Fraction]]:
        """Drop the rows that depend on others at these values, and return the null vectors."""
        total = {i: dict.fromkeys(self.names, Fraction(0)) for i in self.names}
        for column, entries in self._exact.items():
            for (i, j), c in entries.items():
                total[i][j] += c * values[column]
        names, rows = self.names, echelon([list(row.values()) for row in total.values()])
        self.names, self.terms = [names[i] for i in rows], self.terms[np.ix_(list(rows), list(rows))]
        return [
            {name: Fraction(1)} | {names[i]: -row[j] for i, row in rows.items()}
            for j, name in enumerate(names)
            if j not in rows
        ]

    def equations(self, null: dict[Index, Fraction]) -> list[Row]:
        """That the block sends this vector to zero."""
        rows: dict[Index, Row] = {}
        for column, entries in self._exact.items():
            for (i, j), c in entries.items():
                if null.get(j):
                    rows.setdefault(i, [Fraction(0)] * self._count)[column] += c * null[j]
        return list(rows.values())

    def guessed_nulls(self, point: Array, zero: float, error: float) -> Iterator[dict[Index, Fraction]]:
        eigenvalues, vectors = np.linalg.eigh(self.terms @ point)
        if len(nulls := vectors[:, eigenvalues < zero].T):
            leading = linalg.qr(nulls, pivoting=True)[2][: len(nulls)]
            for i, row in zip(leading, np.linalg.solve(nulls[:, leading], nulls), strict=True):
                units = self.sizes[i] / self.sizes
                yield dict(zip(self.names, map(simplest_near, row * units, error * units), strict=True))


class Proofs:
    """The proofs that use the same inequalities as a given one, and are singular where it is."""

    def __init__(self, blocks: list[Block], given: list[Block], values: Values) -> None:
        """`given` are the blocks of the claim that `values` prove; `blocks` those of a claim close to it."""
        self.unknowns = list(values)
        columns = {unknown: i for i, unknown in enumerate([None, *values])}
        exact = [Fraction(1), *values.values()]
        self._matrices, self._equations = [], []
        for block, old in zip(blocks, given, strict=True):
            matrix, known = _Matrix(block, columns), _Matrix(old, columns)
            for null in known.keep_rank(exact):
                self._equations += matrix.equations({name: as_typed(c) for name, c in null.items()})
            rows = [i for i, name in enumerate(matrix.names) if name in known.names]
            matrix.names, matrix.terms = [matrix.names[i] for i in rows], matrix.terms[np.ix_(rows, rows)]
            self._matrices += [matrix] * bool(rows)
        self._scale(np.array(exact, dtype=float))

    def _scale(self, start: Array) -> None:
        """Make each remainder's diagonal, and then each unknown's largest effect, about one."""
        effects = np.zeros(len(start))
        for matrix in self._matrices:
            if matrix.is_remainder:
                matrix.sizes = np.sqrt(np.abs(matrix.terms.diagonal().T) @ np.abs(start))
                scaled = matrix.terms / np.outer(matrix.sizes, matrix.sizes)[:, :, None]
                effects = np.maximum(effects, np.abs(scaled).max(axis=(0, 1)))
        self._units = 1 / np.where(effects > 0, effects, 1 / np.abs(start))
        self._units[0] = 1
        for matrix in self._matrices:
            if not matrix.is_remainder:
                matrix.sizes = np.sqrt(matrix.terms.diagonal().T @ self._units)
            matrix.terms = matrix.terms * self._units / np.outer(matrix.sizes, matrix.sizes)[:, :, None]
        self.start = start / self._units
        equations = np.array(self._equations, dtype=float).reshape(-1, len(start)) * self._units
        equations = equations[equations.any(axis=1)]
        self._float_equations = equations / np.abs(equations).max(axis=1, keepdims=True)

    def _solutions(self, kept: Mask) -> Array | None:
        """A matrix that sends each (1, z) to a point that meets the equations."""
        tied = kept & self._float_equations.any(axis=0)
        tied[0] = False
        A, b, identity = self._float_equations[:, tied], -self._float_equations[:, 0], np.eye(len(kept))
        basis = identity[:, kept & ~tied]
        if tied.any():
            basis[tied, 0] = np.linalg.lstsq(A, b, rcond=1e-11)[0]
            basis = np.hstack([basis, identity[:, tied] @ linalg.null_space(A, rcond=1e-11)])
        return basis if np.abs(A @ basis[tied, 0] - b).max(initial=0) < NOISE else None

    def centre(self, kept: Mask) -> Centre:
        if (basis := self._solutions(kept)) is None:
            return Centre(-np.inf, kept, self.start)
        reach = _REACH * np.abs(self.start).max() * np.eye(1, basis.shape[1])
        # Each row is a constant and the coefficients of z; `margins` says whether the margin is taken off.
        rows = [reach + basis[kept][1:], reach - basis[kept][1:], reach]
        margins: list[Array] = [np.zeros(2 * len(rows[0])), np.ones(1)]
        cones = [(1, 2 * len(rows[0]) + 1)]
        for matrix in self._matrices:
            if len(used := np.flatnonzero(matrix.terms[:, :, kept].any(axis=(1, 2)))):
                i, j, weights, identity = triangle(len(used))
                rows.append(weights[:, None] * matrix.terms[used[i], used[j]] @ basis)
                margins.append(identity)
                cones.append((len(used), len(i)))
        stacked = np.vstack(rows)
        coefficients = sparse.csc_matrix(np.column_stack([np.concatenate(margins), stacked[:, 1:]]))
        z = solve_sparse(coefficients, stacked[:, 0], cones, 1e-11).z
        if z is None:
            return Centre(-np.inf, kept, self.start)
        return Centre(-z[0], kept, basis @ np.append(1, z[1:]))

    def roundings(self, centre: Centre) -> Iterator[Values]:
        """Exact points near the centre that seem to be proofs, the shortest first."""
        yield from self._rounded(centre, self._equations)
        if centre.margin >= NOISE or centre.kept.sum() > MOST_WITH_GUESSES:
            return
        for zero, error in _GUESSES:
            guessed = [
                row
                for matrix in self._matrices
                for null in matrix.guessed_nulls(centre.point, zero, error)
                for row in matrix.equations(null)
            ]
            yield from self._rounded(centre, self._equations + guessed)

    def _rounded(self, centre: Centre, equations: list[Row]) -> Iterator[Values]:
        # The equations fix the first columns, so the large unknowns come first: they can bear the errors.
        order = [*sorted(np.flatnonzero(centre.kept)[1:], key=lambda i: -abs(centre.point[i])), 0]
        solved = echelon([[row[i] for i in order] for row in equations])
        if len(order) - 1 in solved:  # they say that 1 = 0
            return
        free = {place: i for place, i in enumerate(order[:-1]) if place not in solved}
        for digits in range(11):
            is_few = digits < 3 or centre.margin < NOISE or len(free) < 4
            for near in (simplest_near, decimal_near) if is_few else (decimal_near,):
                exact = {len(order) - 1: Fraction(1)} | {
                    place: near(centre.point[i] * self._units[i], self._units[i] / 10**digits / 2)
                    for place, i in free.items()
                }
                exact |= {
                    place: -sum((row[j] * c for j, c in exact.items() if row[j]), Fraction(0))
                    for place, row in solved.items()
                }
                point = np.zeros(len(self.start))
                point[[order[place] for place in exact]] = list(exact.values())
                if all(
                    np.linalg.eigvalsh(m.terms @ (point / self._units))[0] > -1e-13 for m in self._matrices
                ):
                    by_column = sorted((order[place], c) for place, c in exact.items())
                    yield {self.unknowns[i - 1]: c for i, c in by_column[1:]}
