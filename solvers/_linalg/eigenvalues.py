"""Extreme eigenvalues, from which safe steps follow, and the test for convexity."""

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, aslinearoperator, eigsh

from solvers._linalg.arrays import Matrix, Vector, as_dense, as_sparse, largest, matrix_free, row_indices
from solvers._linalg.operators import are_adjoint

DENSE_LIMIT = 400
_LANCZOS_TOLERANCE = 1e-3
_KRYLOV_STEPS = 40


def diagonal_of(P: Matrix) -> Vector | None:
    """The diagonal of P if it has no other entries."""
    if matrix_free(P):
        return None
    diagonal = np.asarray(P.diagonal())
    entries = P.count_nonzero() if sparse.issparse(P) else np.count_nonzero(P)
    return diagonal if entries == np.count_nonzero(diagonal) else None


def largest_eigenvalue(P: Matrix) -> float:
    """Of a positive semidefinite map. Above `DENSE_LIMIT` rows it is overestimated by about 0.5%."""
    diagonal = diagonal_of(P)
    if diagonal is not None:
        return largest(diagonal)
    if P.shape[0] <= DENSE_LIMIT:
        return largest(np.linalg.eigvalsh(as_dense(P)))
    start = np.random.default_rng(0).standard_normal(P.shape[0])
    if not np.any(P @ start):
        return 0.0
    top = eigsh(P, k=1, which="LA", v0=start, tol=_LANCZOS_TOLERANCE, return_eigenvectors=False)[0]
    return float(top) * (1 + 5 * _LANCZOS_TOLERANCE)


def smallest_eigenvalue(P: Matrix) -> float:
    """Of a positive semidefinite map: 0 when it is lost in rounding, or out of reach."""
    size = P.shape[0]
    values = diagonal_of(P)
    if values is not None:
        return max(float(values.min()), 0.0)
    if size <= DENSE_LIMIT:
        values = np.linalg.eigvalsh(as_dense(P))
        return float(values[0]) if values[0] > 1e-15 * size * values[-1] else 0.0
    if matrix_free(P) or not is_definite(P, -1e-12 * P.diagonal()):
        return 0.0
    factor = qdldl.Solver(sparse.csc_matrix(P))
    try:
        return 1 / largest_eigenvalue(LinearOperator(P.shape, matvec=factor.solve, dtype=float))
    except ArpackError:
        return 0.0


def squared_norm(A: Matrix) -> float:
    """The largest eigenvalue of A'A."""
    if 0 in A.shape:
        return 0.0
    A = aslinearoperator(A)
    return largest_eigenvalue(A.T @ A if A.shape[1] <= A.shape[0] else A @ A.T)


def is_definite(P: Matrix, shift: Vector) -> bool:
    """Whether P + diag(shift) is positive definite, by the signs of its LDL' pivots."""
    P = as_sparse(P)
    diagonal = P.diagonal()
    if (diagonal + shift).min() <= 0:
        return False
    beside = np.bincount(row_indices(P), np.abs(P.data), P.shape[0]) - np.abs(diagonal)
    if (diagonal + shift > beside).all():
        return True
    try:
        if P.shape[0] <= DENSE_LIMIT or P.nnz > P.shape[0] ** 2 / 4:
            return bool(np.isfinite(np.linalg.cholesky(P.toarray() + np.diag(shift))).all())
        return bool((qdldl.Solver(sparse.csc_matrix(P + sparse.diags_array(shift))).factors()[1] > 0).all())
    except (np.linalg.LinAlgError, RuntimeError):
        return False


def _seems_semidefinite(P: Matrix, rounding: float) -> bool:
    """For a symmetric operator, by the least Rayleigh quotient that a few products find."""
    basis = [np.random.default_rng(0).standard_normal(P.shape[0])]
    basis[0] /= np.linalg.norm(basis[0])
    images = [P @ basis[0]]
    for _ in range(min(_KRYLOV_STEPS, 10**7 // P.shape[0])):
        known, new = np.array(basis), images[-1]
        for _ in range(2):
            new = new - (known @ new) @ known
        if np.linalg.norm(new) <= 1e-10 * np.linalg.norm(images[-1]):
            break
        basis.append(new / np.linalg.norm(new))
        images.append(P @ basis[-1])
    values = np.linalg.eigvalsh(np.array(basis) @ np.array(images).T)
    return bool(values[0] >= -rounding * largest(values))


def as_convex(name: str, P: Matrix, precision: float = 0.0) -> Matrix:
    """P made exactly symmetric, once it is seen to be positive semidefinite up to rounding.

    `precision` is that of the type in which P was computed, if it is coarser than a double's.
    """
    if P.shape[0] != P.shape[1] or P.shape[0] == 0:
        raise ValueError(f"{name} has the wrong shape {P.shape}: it must be square and not empty")
    rounding = 8 * precision * P.shape[0] ** 0.5
    not_convex = ValueError(f"{name} has a negative eigenvalue, so the objective is not convex")
    if matrix_free(P):
        if not are_adjoint(name, P, P.matvec):
            raise ValueError(f"{name} is not symmetric")
        if not _seems_semidefinite(P, max(1e-6, rounding)):
            raise not_convex
        return P
    size = largest(P.data if sparse.issparse(P) else P)
    if size == 0:
        return P
    skew = P.T - P
    asymmetry = largest(skew.data if sparse.issparse(skew) else skew)
    if asymmetry > max(1e-8, rounding) * size:
        raise ValueError(f"{name} is not symmetric; give the whole matrix, with both triangles")
    if asymmetry:
        P = (P + P.T) / 2  # the proof of rounding counts on one rounding for each entry
    # Each variable is judged in its own units, so a large entry cannot hide a negative one.
    if not is_definite(P, max(1e-9, rounding) * np.abs(P.diagonal()) + max(1e-15 * size, 1e-300)):
        raise not_convex
    return as_sparse(P) if sparse.issparse(P) else P
