"""Bounds on eigenvalues that rounding cannot make wrong.

An eigenvalue routine only suggests a bound. It stands once a Cholesky factorisation of the shifted matrix
runs to its end, with the shift widened by that factorisation's worst rounding error (Rump, "Verification
of positive definiteness", 2006).
"""

import numpy as np

from solvers._linalg import Vector

EPS = float(np.finfo(float).eps)


def is_proved_semidefinite(H: Vector) -> bool:
    """True only if H is positive semidefinite in exact arithmetic, even with its diagonal rounded."""
    slack = (len(H) + 4) * EPS * float(np.abs(H.diagonal()).sum()) + 1e-300
    try:
        return bool(np.isfinite(np.linalg.cholesky(H - slack * np.eye(len(H)))).all())
    except np.linalg.LinAlgError:
        return False


def spectrum(H: Vector, error: float) -> tuple[float, float]:
    """Bounds on the eigenvalues of every symmetric matrix within `error` of H in norm."""
    H, eye = (H + H.T) / 2, np.eye(len(H))
    error += EPS * float(np.linalg.norm(H))
    if not error < 1e280:
        raise ValueError("the data are too large for their eigenvalues to be bounded; rescale them")
    low, high = np.linalg.eigvalsh(H)[[0, -1]].tolist()
    margin = 2 * (len(H) + 4) * EPS * max(float(np.abs(H.diagonal()).sum()), 1e-290)
    while not is_proved_semidefinite(H - (low - margin) * eye):
        margin *= 4
    low -= margin
    while not is_proved_semidefinite((high + margin) * eye - H):
        margin *= 4
    return float(np.nextafter(low - 2 * error, -np.inf)), float(
        np.nextafter(high + margin + 2 * error, np.inf)
    )


def product_error(*factors: Vector) -> float:
    """A bound on the norm of the rounding error in a product of matrices, each itself rounded once."""
    size = np.linalg.multi_dot([np.abs(factor) for factor in factors])
    return (sum(len(factor) for factor in factors[1:]) + len(factors)) * EPS * float(np.linalg.norm(size))
