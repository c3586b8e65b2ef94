"""The diagonal scaling that minimises a condition number."""

import numpy as np
from numpy.typing import ArrayLike

from solvers._linalg.arrays import Matrix, Vector, as_dense, as_matrix, as_vector
from solvers._linalg.eigenvalues import as_convex

SIZE_LIMIT = 500
_SHARPNESS = (2, 8, 32, 128, 512)
_ITERATIONS = 60
_REACH, _SINGULAR_REACH = 7.0, 0.7  # of log d from Jacobi's


def optimal_diagonal(H: Matrix, groups: ArrayLike | None = None) -> Vector:
    """The d > 0 that minimises the condition number of diag(d) H diag(d), scaled to norm 1.

    H is positive semidefinite. If it is singular, its zero eigenvalues are left out, and d stays
    within a factor of 2 of Jacobi's. Entries with the same label in `groups` get the same d.

    The logarithm of the condition number is convex in log d. It is
    smoothed ever less and minimised by L-BFGS, which takes seconds where the equivalent SDP takes
    minutes, and ends within about 1% of the optimum.
    """
    from scipy.optimize import minimize
    from scipy.special import logsumexp, softmax

    H = as_matrix("H", H)
    if H.shape[0] > SIZE_LIMIT:
        raise ValueError(
            f"the optimal diagonal is limited to {SIZE_LIMIT} rows, not {H.shape[0]}; equilibrate"
        )
    H = as_dense(as_convex("H", H))
    labels = np.arange(len(H)) if groups is None else as_vector("groups", groups, len(H))
    group = np.unique(labels, return_inverse=True)[1]
    means = np.bincount(group, H.diagonal()) / np.bincount(group)
    jacobi = 1 / np.sqrt(np.where(means > 1e-24 * means.max(), means, 1))[group]
    values, vectors = np.linalg.eigh(jacobi[:, None] * H * jacobi)
    kept = values > 1e-14 * len(H) * values[-1]
    if not kept.any():
        return np.ones(len(H))
    root = vectors[:, kept] * np.sqrt(values[kept])

    def spectrum(log_d: Vector) -> tuple[Vector, Vector]:
        left, singular, _ = np.linalg.svd(np.exp(log_d[group])[:, None] * root, full_matrices=False)
        return 2 * np.log(singular), left

    def smoothed(log_d: Vector, p: float) -> tuple[float, Vector]:
        logs, left = spectrum(log_d)
        slope = 2 * left**2 @ (softmax(p * logs) - softmax(-p * logs))
        return (logsumexp(p * logs) + logsumexp(-p * logs)) / p, np.bincount(group, slope)

    # A singular H rewards fading rows out, and a method would then never enforce them.
    reach = _REACH if kept.all() else _SINGULAR_REACH
    found = [np.zeros(len(means))]
    for p in _SHARPNESS:
        bounds, options = [(-reach, reach)] * len(means), {"maxiter": _ITERATIONS}
        result = minimize(
            smoothed, found[-1], args=p, method="L-BFGS-B", jac=True, bounds=bounds, options=options
        )
        found.append(result.x)

    def log_condition(log_d: Vector) -> float:
        logs, _ = spectrum(log_d)
        return float(np.ptp(logs))

    best = min(found, key=log_condition)
    logs, _ = spectrum(best)
    return np.asarray(jacobi * np.exp(best[group] - logs.max() / 2))
