"""Evidence that a problem is infeasible or unbounded, drawn from the drift of the iterates.

The drift (Banjac, Goulart, Stellato and Boyd 2019) is only a hint. It is projected onto the
equations that a ray must meet, and accepted if each holds to 1e-10 of its own terms, in any units.
"""

import numpy as np

from solvers._linalg import Saddle, Sparse, Vector, largest, stack
from solvers._problems import Stacked

_HINT = 1e-3  # a drift that misses the equations by more is not worth projecting
_EXACT = 1e-10
_NOISE = 1e-9  # an entry of a drift below this share of the largest is taken for zero
_ATTEMPTS = 4


def _cleaned(ray: Vector, noise: float) -> Vector:
    return np.where(np.abs(ray) > noise, ray, 0.0)


def _onto_null_space(M: Sparse, ray: Vector) -> Vector:
    """Zeros of the ray stay zero."""
    support = np.flatnonzero(ray)
    size = len(support)
    projected = np.zeros_like(ray)
    if size:
        system = Saddle(Sparse((size, size)), M[:, support]).factor(1.0, 0.0)
        projected[support] = system.solve(np.pad(ray[support], (0, M.shape[0])))[:size]
    return _cleaned(projected, 1e-12)


def _excess(M: Sparse, ray: Vector) -> Vector:
    """M ray, without the entries that are rounding."""
    product = M @ ray
    return np.where(np.abs(product) > _EXACT * (abs(M) @ np.abs(ray)), product, 0.0)


def farkas_ray(form: Stacked, drift: Vector, tolerance: Vector, tol: float) -> Vector | None:
    """Weights u with L'u = 0 that add the rows up to 0 <= a negative number.

    That must still be so with each bound loosened by `tolerance`, and by the fraction `tol`.
    """

    def admissible(u: Vector) -> Vector:
        return np.where(np.isfinite(np.where(u > 0, form.upper, form.lower)), u, 0.0)

    def contradictory(u: Vector) -> bool:
        products = u * np.where(u > 0, form.upper, np.where(u < 0, form.lower, 0.0))
        return bool(products.sum() + tolerance @ np.abs(u) + tol * np.abs(products).sum() < 0)

    u = admissible(drift)
    u = _cleaned(u / (largest(u) or 1.0), _NOISE)
    if not contradictory(u) or largest(form.L.T @ u) > _HINT:
        return None
    for _ in range(_ATTEMPTS):
        u = admissible(_onto_null_space(form.L.T, u))
        if not contradictory(u):
            return None
        if not _excess(form.L.T, u).any():
            return u
    return None


def descent_ray(form: Stacked, drift: Vector) -> Vector | None:
    """A direction d with Qd = 0 and c'd < 0 that no bound stops and no other term sees."""
    in_terms = form.rows_of(lambda _: True)
    above, below = np.isfinite(form.upper) | in_terms, np.isfinite(form.lower) | in_terms

    def blocked(Ld: Vector, slack: float) -> Vector:
        return np.asarray((above & (Ld > slack)) | (below & (Ld < -slack)))

    def descends(d: Vector) -> bool:
        return bool(form.c @ d < -1e-8 * (np.abs(form.c) @ np.abs(d)))

    d = _cleaned(drift / (largest(drift) or 1.0), _NOISE)
    if not descends(d) or largest(form.Q @ d) > _HINT or blocked(form.L @ d, _HINT).any():
        return None
    tight = blocked(form.L @ d, -1e-6)
    for _ in range(_ATTEMPTS):
        d = _onto_null_space(stack([form.Q, form.L[np.flatnonzero(tight)]]), d)
        if not descends(d):
            return None
        crossed = blocked(_excess(form.L, d), 0.0)
        flat = abs(d @ (form.Q @ d)) <= 1e-14 * (d * d) @ form.Q.diagonal()
        if flat and not crossed.any() and not _excess(form.Q, d).any():
            return d
        tight |= crossed
    return None
