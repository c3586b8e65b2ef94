"""The curvature of the quadratic part where the equalities hold, and of its dual."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from solvers._functions.quadratic import RestrictedQuadratic
from solvers._linalg import Matrix, as_sparse, is_definite, matrix_free


def strongly_convex(f: RestrictedQuadratic) -> bool:
    if matrix_free(f.P) or not f.b.size:
        return f.m > 0
    # P is definite on the null space of C exactly when P + C'C is definite.
    total = as_sparse(f.P + (f.P.diagonal().max() or 1.0) * (f.C.T @ f.C))
    return is_definite(total, -1e-11 * total.diagonal())


def dual_hessian(f: RestrictedQuadratic, A: Matrix) -> Matrix:
    """The Hessian of u -> f*(-A'u), which is the survey's L K11 L'."""
    homogeneous = RestrictedQuadratic(f.P, np.zeros_like(f.q), f.C, np.zeros_like(f.b))
    product = homogeneous.image(A).conj.grad
    return LinearOperator((A.shape[0], A.shape[0]), matvec=lambda u: product(u.ravel()), dtype=float)
