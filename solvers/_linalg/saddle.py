"""The one linear system behind every quadratic subproblem, factored once and reused."""

import math
from collections.abc import Callable

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import splu

from solvers._linalg.arrays import Matrix, Sparse, Vector, as_sparse, largest, row_indices

# What stands in for a zero on the diagonal, relative to its row. A pivoted factor bears a smaller one.
_REGULARISATION, _PIVOTED_REGULARISATION = 1e-8, 1e-15
_REFINEMENTS = 30
_ACCURATE, _USABLE = 1e-13, 1e-7  # residuals, relative to the terms of their rows
_PIVOTING_LIMIT = 5000  # rows; a larger system is pivoted only if it is not even usable otherwise


class Saddle:
    """Solves [[H + diag(d), A'], [A, -diag(t)]] s = rhs, for H positive semidefinite and d, t >= 0.

    With d, t > 0 the matrix is quasi-definite, so it has an LDL' factor in any order. Zeros in d or
    t are replaced by small numbers in the factor, and iterative refinement removes their effect.

    Such a factor can be inexact, or fail without a word, so each is tried on a test system. If it
    leaves a residual, solves are refined; if that is not enough, a pivoted LU factor takes its place.
    """

    def __init__(self, H: Matrix, A: Matrix) -> None:
        H, A = as_sparse(H), as_sparse(A)
        self._n = n = H.shape[0]
        self._A, self._A_rows = A, row_indices(A)
        self._curvature = H.diagonal()
        size = n + A.shape[0]
        rows = row_indices(H)
        above = rows < H.indices
        everything = np.arange(size)
        values = np.concatenate([H.data[above], A.data])
        i, j = np.concatenate([rows[above], A.indices]), np.concatenate([H.indices[above], n + self._A_rows])
        self._upper = sparse.csc_matrix(
            (np.append(values, np.ones(size)), (np.append(i, everything), np.append(j, everything))),
            shape=(size, size),
        )
        self._off_diagonal = Sparse((np.tile(values, 2), (np.append(i, j), np.append(j, i))), (size, size))
        self._magnitudes = abs(self._off_diagonal)
        self._irregular = 1.5 * np.cos(everything**2.0)  # a test vector that no structure is likely to miss
        self._ldl: qdldl.Solver | None = None
        self._inverse: Callable[[Vector], Vector]
        self._refined = False

    def factor(self, d: Vector | float, t: Vector | float) -> "Saddle":
        """Set the diagonals. The ordering of an earlier factor is reused."""
        top, bottom = self._curvature + d, np.zeros(self._A.shape[0]) + t
        self._diagonal = np.concatenate([top, -bottom])
        # Each row is measured in its own unit, so that a large entry of H cannot swamp a small one.
        unit = np.where(top > 0, top, largest(top) or 1.0)
        schur = bottom + np.bincount(self._A_rows, self._A.data**2 / unit[self._A.indices], len(bottom))
        schur = np.where(schur > 0, schur, 1.0)
        filling = np.concatenate([10 * unit * np.equal(d, 0), -schur * (bottom == 0)])
        self._weights = np.sqrt(np.concatenate([unit, schur]))
        test = self._irregular / self._weights

        error = math.inf
        if self._factor_in_order(self._diagonal + _REGULARISATION * filling):
            self._refined = bool(filling.any())
            if self._refined:  # the filling hides the flattest directions, so the test leans towards them
                flattest = self._inverse(self._irregular * self._weights)
                test += 10 * np.nan_to_num(flattest / (largest(flattest * self._weights) or 1.0))
            error = self._error(test)
            if error > _ACCURATE and not self._refined:
                self._refined = True
                error = self._error(test)
        if error > (_ACCURATE if len(test) <= _PIVOTING_LIMIT else _USABLE):
            self._try_pivoting(self._diagonal + _PIVOTED_REGULARISATION * filling, test, error)
        return self

    def _factor_in_order(self, diagonal: Vector) -> bool:
        # In a sorted upper triangle the diagonal entry closes each column.
        self._upper.data[self._upper.indptr[1:] - 1] = diagonal
        try:
            if self._ldl is None:
                self._ldl = qdldl.Solver(self._upper, upper=True)
            else:
                self._ldl.update(self._upper, upper=True)
        except RuntimeError:
            return False
        self._inverse = self._ldl.solve
        return True

    def _try_pivoting(self, diagonal: Vector, test: Vector, error: float) -> None:
        """Keeps the better of the two factors."""
        units = 1 / self._weights
        scaling = sparse.diags_array(units)
        try:
            lu = splu(
                sparse.csc_array(scaling @ (self._off_diagonal + sparse.diags_array(diagonal)) @ scaling)
            )
        except RuntimeError:
            pass
        else:
            self._inverse, self._refined = lambda rhs: units * lu.solve(units * rhs), True
            pivoted = self._error(test)
            if pivoted < error:
                error = pivoted
            elif self._ldl is not None:
                self._inverse = self._ldl.solve
        if error > math.sqrt(_USABLE):
            raise ValueError("a linear system is singular in floating point; rescale the data")

    def _times(self, s: Vector) -> Vector:
        product: Vector = self._off_diagonal @ s + self._diagonal * s
        return product

    def _error(self, test: Vector) -> float:
        """The largest residual of a system that `test` solves, relative to the terms of its row."""
        rhs = self._times(test)
        with np.errstate(all="ignore"):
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
            if size * size <= 1e-15 * previous * whole or not size < 0.9 * previous:
                break
            previous = size
        return solution
