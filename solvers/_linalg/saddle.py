"""The one linear system behind every quadratic subproblem, factored once and reused."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers._linalg.arrays import Matrix, Sparse, Vector, as_sparse, largest, row_indices
from solvers._linalg.factors import Inverse, factorings, superlu

ACCURATE = 1e-13  # a residual relative to the terms of its row, as are the next two
_USABLE, _HOPELESS = 1e-6, 1e-3
# What stands in for a zero on the diagonal, relative to its row. A pivoted factor bears a smaller one.
_REGULARISATION, _PIVOTED_REGULARISATION = 1e-8, 1e-15
_REFINEMENTS = 30
_PIVOTING_LIMIT = 3000  # rows; a larger system is factored again only if it is not even usable


class Singular(ValueError):
    """No factor of the system is accurate enough to use."""


class _Trial(NamedTuple):
    error: float
    inverse: Inverse
    refined: bool


def _off_diagonal(H: Sparse, A: Sparse) -> Sparse:
    """[[H, A'], [A, 0]] without its diagonal. Short indices save a third of a large problem's memory."""
    n, rows = H.shape[0], row_indices(H)
    size, above = n + A.shape[0], rows < H.indices
    index = np.int32 if size < 2**31 else np.int64
    first, second = (rows[above], A.indices), (H.indices[above], n + row_indices(A))
    i, j = np.concatenate(first + second, dtype=index), np.concatenate(second + first, dtype=index)
    return Sparse((np.concatenate([H.data[above], A.data] * 2), (i, j)), (size, size))


class Saddle:
    """Solves [[H + diag(d), A'], [A, -diag(t)]] s = rhs, for H positive semidefinite and d, t >= 0.

    With d, t > 0 the matrix is quasi-definite, so it has an LDL' factor in any order. Zeros in d or
    t are replaced by small numbers in the factor, and iterative refinement removes their effect.

    Such a factor can be inexact, or fail without a word, so each is tried on a test system. If it misses
    `accuracy`, solves are refined; if that is not enough, a pivoted LU factor takes its place.
    """

    _inverse: Inverse
    _refined: bool

    def __init__(self, H: Matrix, A: Matrix, accuracy: float = ACCURATE) -> None:
        H, A = as_sparse(H), as_sparse(A)
        self._n = n = H.shape[0]
        self._A, self._accuracy = A, accuracy
        self._curvature = H.diagonal()
        size = n + A.shape[0]
        self._off_diagonal = whole = _off_diagonal(H, A)
        self._magnitudes = Sparse((np.abs(whole.data), whole.indices, whole.indptr), whole.shape)
        self._irregular = 1.5 * np.cos(np.arange(size) ** 2.0)  # no structure is likely to miss this vector
        self._factorings = factorings(self._off_diagonal, n)

    def factor(self, d: Vector | float, t: Vector | float) -> "Saddle":
        """Set the diagonals."""
        top, bottom = self._curvature + d, np.zeros(self._A.shape[0]) + t
        self._diagonal = np.concatenate([top, -bottom])
        # Each row is measured in its own unit, so that a large entry of H cannot swamp a small one.
        unit = np.where(top > 0, top, largest(top) or 1.0)
        A = self._A
        schur = bottom + np.bincount(row_indices(A), A.data**2 / unit[A.indices], len(bottom))
        schur = np.where(schur > 0, schur, 1.0)
        filling = np.concatenate([np.where(np.equal(d, 0), 10 * unit, 0), np.where(bottom == 0, -schur, 0)])
        self._weights = np.sqrt(np.concatenate([unit, schur]))

        enough = self._accuracy if len(filling) <= _PIVOTING_LIMIT else _USABLE
        trials = []
        for inverse in self._inverses(filling):
            if inverse is not None:
                error = self._tried(inverse, filled=bool(filling.any()))
                if error <= enough:
                    return self
                trials.append(_Trial(error, inverse, self._refined))
        best = min(trials, key=lambda trial: trial.error, default=None)
        if best is None or best.error >= _HOPELESS:
            raise Singular("a linear system is singular in floating point; rescale the data")
        self._inverse, self._refined = best.inverse, best.refined
        return self

    def _inverses(self, filling: Vector) -> Iterator[Inverse | None]:
        for factoring in self._factorings:
            yield factoring(self._diagonal + _REGULARISATION * filling)
        yield superlu(
            self._off_diagonal, self._diagonal + _PIVOTED_REGULARISATION * filling, 1 / self._weights
        )

    def _tried(self, inverse: Inverse, *, filled: bool) -> float:
        """Adopts a factor, with refinement if it needs it, and returns its error."""
        self._inverse, self._refined = inverse, filled
        test = self._irregular / self._weights
        with np.errstate(all="ignore"):
            if filled:  # the filling hides the flattest directions, so the test leans towards them
                flattest = inverse(self._irregular * self._weights)
                test += 10 * flattest / (largest(flattest * self._weights) or 1.0)
            error = self._error(test)
            if error > self._accuracy and not filled:
                self._refined = True
                error = self._error(test)
        return error

    def _times(self, s: Vector) -> Vector:
        product: Vector = self._off_diagonal @ s + self._diagonal * s
        return product

    def _error(self, test: Vector) -> float:
        """The largest residual of a system that `test` solves, relative to the terms of its row."""
        rhs = self._times(test)
        s = self.solve(rhs)
        sizes = np.abs(test) + np.abs(s)
        terms = self._magnitudes @ sizes + np.abs(self._diagonal) * sizes
        error = largest((rhs - self._times(s)) / (terms + 1e-300))
        return error if math.isfinite(error) else math.inf

    def solve(self, rhs: Vector) -> Vector:
        solution = self._inverse(rhs)
        if not self._refined:
            return solution
        previous = whole = largest(self._weights * solution)
        for _ in range(_REFINEMENTS):
            correction = self._inverse(rhs - self._times(solution))
            solution = solution + correction
            size = largest(self._weights * correction)
            # The next correction would be about size^2 / previous.
            is_done = size * size <= 0.01 * self._accuracy * previous * whole
            is_shrinking = size < 0.9 * previous
            if is_done or not is_shrinking:
                break
            previous = size
        return solution
