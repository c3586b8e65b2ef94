"""Ways to factor a quasi-definite matrix [[H, A'], [A, -T]] whose diagonal alone changes.

Each takes the diagonal and gives the function that solves a system, or None if it fails.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import TypeAlias

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import splu

from solvers._linalg.arrays import Sparse, Vector, row_indices

Inverse: TypeAlias = Callable[[Vector], Vector]
Factoring: TypeAlias = Callable[[Vector], Inverse | None]

_LARGE = 3000  # rows
_WIDE = 700  # a band beyond which dense blocks ("supernodes") repay their overhead


class _Qdldl:
    """LDL' entry by entry, which is quickest for a small or a narrow matrix. The ordering is kept."""

    def __init__(self, off_diagonal: Sparse) -> None:
        size, rows = off_diagonal.shape[0], row_indices(off_diagonal)
        # By symmetry, the rows of the lower triangle are the columns of the upper. The diagonal closes each.
        below = off_diagonal.indices < rows
        ends = np.cumsum(np.bincount(rows[below], minlength=size))
        values = np.insert(off_diagonal.data[below].astype(float), ends, 1.0)
        indices = np.insert(off_diagonal.indices[below], ends, np.arange(size))
        starts = np.append(0, ends + np.arange(1, size + 1))
        self._upper = sparse.csc_matrix((values, indices, starts), shape=(size, size))
        self._solver: qdldl.Solver | None = None

    def __call__(self, diagonal: Vector) -> Inverse | None:
        self._upper.data[self._upper.indptr[1:] - 1] = diagonal
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._upper, upper=True)
            else:
                self._solver.update(self._upper, upper=True)
        except RuntimeError:
            return None
        solve: Inverse = self._solver.solve
        return solve


class _Cholmod:
    """A supernodal Cholesky factor of H + A' inverse(T) A, by the CHOLMOD that CVXOPT's wheels carry."""

    def __init__(self, off_diagonal: Sparse, n: int) -> None:
        self._H, self._A, self._n = off_diagonal[:n, :n], off_diagonal[n:, :n], n
        self._At = sparse.csr_array(self._A.T)

    def __call__(self, diagonal: Vector) -> Inverse | None:
        cvxopt, cholmod = import_module("cvxopt"), import_module("cvxopt.cholmod")  # it is optional

        n, weights = self._n, -1 / diagonal[self._n :]
        coupled = self._At @ sparse.diags_array(weights) @ self._A
        lower = sparse.tril(self._H + sparse.diags_array(diagonal[:n]) + coupled, format="coo")
        system = cvxopt.spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int), (n, n))
        factor = cholmod.symbolic(system)  # anew, as entries that cancel leave the pattern
        try:
            cholmod.numeric(system, factor)
        except ArithmeticError:
            return None

        def solve(rhs: Vector) -> Vector:
            column = cvxopt.matrix(rhs[:n] + self._At @ (weights * rhs[n:]))
            cholmod.solve(factor, column)
            x = np.asarray(column).ravel()
            return np.concatenate([x, weights * (self._A @ x - rhs[n:])])

        return solve


def superlu(off_diagonal: Sparse, diagonal: Vector, units: Vector | None = None) -> Inverse | None:
    """A supernodal LU factor. Given the `units` of the rows it pivots, which is stable but slower."""
    scales = np.ones(len(diagonal)) if units is None else units
    scaling = sparse.diags_array(scales)
    system = sparse.csc_array(scaling @ (off_diagonal + sparse.diags_array(diagonal)) @ scaling)
    try:
        if units is None:
            lu = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        else:
            lu = splu(system)
    except RuntimeError:
        return None
    return lambda rhs: scales * lu.solve(scales * rhs)


def _width(off_diagonal: Sparse) -> float:
    """The typical width of the band once the rows are well ordered; 0 if it is small or has dense rows."""
    size, counts = off_diagonal.shape[0], np.diff(off_diagonal.indptr).astype(float)
    if size < _LARGE or counts @ counts >= 100 * counts.sum():
        return 0.0
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    place = np.argsort(reverse_cuthill_mckee(off_diagonal, symmetric_mode=True))
    first = place.copy()
    np.minimum.at(first, row_indices(off_diagonal), place[off_diagonal.indices])
    return float(np.sqrt(np.mean((place - first) ** 2.0)))


def factorings(off_diagonal: Sparse, n: int) -> list[Factoring]:
    """Those that suit a matrix whose H has n rows, the quickest first."""
    if _width(off_diagonal) <= _WIDE:
        return [_Qdldl(off_diagonal)]
    quick: list[Factoring] = [_Cholmod(off_diagonal, n)] if find_spec("cvxopt") else []
    return [*quick, partial(superlu, off_diagonal)]
