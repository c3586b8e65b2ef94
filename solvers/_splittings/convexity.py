"""Proofs that a matrix is positive semidefinite. A plain solve forgives rounding here; a proof cannot."""

import math

import numpy as np

from solvers._linalg import Matrix, Sparse, Vector
from solvers._splittings.enclosures import EPS, is_proved_semidefinite

_DENSE_LIMIT = 3000  # rows of a block that is factored
_EXACT_WORK = 1e11  # rows^4 * bits of a block that is decided in integers: a few seconds


def is_proved_definite(P: Vector) -> bool:
    """True only if the symmetric part of P is positive definite in exact arithmetic."""
    if P.diagonal().min() <= 0:
        return False
    d = 1 / np.sqrt(P.diagonal())
    with np.errstate(over="ignore", invalid="ignore"):
        H = d[:, None] * P * d
        rounding = 4 * EPS * float(np.linalg.norm(H))
        return is_proved_semidefinite((H + H.T) / 2 - rounding * np.eye(len(H)))


def _dominant_rows(P: Matrix) -> Vector:
    """Where the diagonal entry outweighs the rest of its row. `fsum` gets the sign of a sum right."""
    rows = zip(P.diagonal(), np.split(-np.abs(P.data), P.indptr[1:-1]), strict=True)
    return np.array([math.fsum([2 * own, *row]) >= 0 for own, row in rows])


def _is_exactly_semidefinite(block: Vector) -> bool | None:
    """By the signs of the characteristic polynomial, whose roots are real; None if that takes too long."""
    from flint import fmpz_mat

    exponents = np.frexp(block[block != 0])[1]
    if len(block) ** 4 * (53 + int(np.ptp(exponents))) > _EXACT_WORK:
        return None
    ratios = [entry.as_integer_ratio() for entry in block.ravel().tolist()]
    unit = max(bottom for _, bottom in ratios)
    whole = fmpz_mat(*block.shape, [top * (unit // bottom) for top, bottom in ratios])
    return all(c >= 0 for c in (-whole - whole.transpose()).charpoly().coeffs())


def doubt_about_convexity(P: Matrix) -> str | None:
    """None if x'Px >= 0 is proved for every x, and otherwise why it is not."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(P, directed=False)
    is_plain = _dominant_rows(P) & (Sparse(P != P.T).sum(axis=1) == 0)
    doubtful = np.flatnonzero(np.bincount(labels, ~is_plain, count))
    order = np.argsort(labels, kind="stable")
    blocks = np.split(order, np.cumsum(np.bincount(labels))[:-1])
    for members in (blocks[label] for label in doubtful):
        verdict = None
        if len(members) <= _DENSE_LIMIT:
            block = P[members][:, members].toarray()
            verdict = is_proved_definite(block) or _is_exactly_semidefinite(block)
        if verdict is None:
            return (
                f"P has a block of {len(members):,} rows that we cannot prove positive semidefinite, as it "
                "is too large or too nearly singular; add a small multiple of the identity, or solve plainly"
            )
        if not verdict:
            return (
                "P has a negative eigenvalue, however small, so the objective is not convex and the "
                "iteration may diverge; if rounding caused it, add a small multiple of the identity"
            )
    return None
