"""The one linear system behind every quadratic subproblem, factored once and reused."""

import numpy as np
import qdldl
from scipy import sparse

from solvers._linalg.arrays import Matrix, Vector, as_sparse, largest, row_indices

_REGULARISATION = 1e-8
_REFINEMENTS = 30


class Saddle:
    """Solves [[H + diag(d), A'], [A, -diag(t)]] s = rhs, for H positive semidefinite and d, t >= 0.

    With d, t > 0 the matrix is quasi-definite, so it has an LDL' factor in any order. Zeros in d or
    t are replaced by small numbers in the factor, and iterative refinement removes their effect.
    """

    def __init__(self, H: Matrix, A: Matrix) -> None:
        H, A = as_sparse(H), as_sparse(A)
        self._n = n = H.shape[0]
        self._A = A
        self._curvature = H.diagonal()
        size = n + A.shape[0]
        rows = row_indices(H)
        above = rows < H.indices
        everything = np.arange(size)
        self._upper = sparse.csc_matrix(
            (
                np.concatenate([H.data[above], A.data, np.ones(size)]),
                (
                    np.concatenate([rows[above], A.indices, everything]),
                    np.concatenate([H.indices[above], n + row_indices(A), everything]),
                ),
            ),
            shape=(size, size),
        )
        self._factor: qdldl.Solver | None = None
        self._exact: Matrix | None = None

    def factor(self, d: Vector | float, t: Vector | float) -> "Saddle":
        """Set the diagonals. The ordering of an earlier factor is reused."""
        top, bottom = self._curvature + d, np.zeros(self._A.shape[0]) + t
        self._exact = None
        if not (np.all(d) and bottom.all()):
            self._set_diagonal(top, bottom)
            self._exact = sparse.csr_array(self._upper + sparse.triu(self._upper, 1).T)
            unit = top if np.all(d) else np.full(self._n, largest(top) or 1.0)
            schur = np.bincount(row_indices(self._A), self._A.data**2 / unit[self._A.indices], len(bottom))
            bottom = np.where(bottom > 0, bottom, _REGULARISATION * np.where(schur > 0, schur, 1))
            if not np.all(d):
                top = top + 10 * _REGULARISATION * unit
        self._set_diagonal(top, bottom)
        try:
            if self._factor is None:
                self._factor = qdldl.Solver(self._upper, upper=True)
            else:
                self._factor.update(self._upper, upper=True)
        except RuntimeError:
            raise ValueError("a linear system is singular in floating point; rescale the data") from None
        return self

    def _set_diagonal(self, top: Vector, bottom: Vector) -> None:
        # In a sorted upper triangle the diagonal entry closes each column.
        self._upper.data[self._upper.indptr[1:] - 1] = np.concatenate([top, -bottom])

    def solve(self, rhs: Vector) -> Vector:
        assert self._factor is not None
        solution: Vector = self._factor.solve(rhs)
        if self._exact is None:
            return solution
        previous = largest(solution)
        for _ in range(_REFINEMENTS):
            correction = self._factor.solve(rhs - self._exact @ solution)
            solution = solution + correction
            size = largest(correction)
            # The next correction would be about size^2 / previous.
            if size * size <= 1e-15 * previous * largest(solution) or not size < 0.9 * previous:
                break
            previous = size
        return solution
