"""The least point of a convex function along one direction, or over the span of several."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solvers._linalg import Vector, largest

_DEPENDENT = 1e-12  # among directions of length one, a combination this short is rounding error
_FURTHEST = 1e150  # a function that still falls this far away is taken to fall for ever
_MOST_CYCLES, _MOST_ITERATIONS = 200, 20_000  # of conjugate gradients, and of splitting
_TOLERANCE = 1e-13  # of a move, relative to the iterates: a few hundred rounding errors


def span_of(x: Vector, directions: Sequence[Vector]) -> Vector:
    """Orthonormal columns that span the directions, each flattened."""
    if not directions:
        raise ValueError("line_search takes a point and one or more directions")
    for direction in directions:
        if np.shape(direction) != x.shape:
            raise ValueError(f"a direction has shape {np.shape(direction)}, but the point has {x.shape}")
    columns = np.column_stack([np.ravel(each) / (largest(np.asarray(each)) or 1.0) for each in directions])
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(basis[:, sizes > _DEPENDENT * sizes[0]])


def _least_on_line(slope: Callable[[float], float], guess: float) -> float:
    """Where a slope that never falls changes its sign. `guess` is a length of about the right size."""
    from scipy.optimize import brentq

    downhill = -np.sign(slope(0.0))
    if downhill == 0:
        return 0.0
    near, far = 0.0, downhill * guess
    while downhill * slope(far) < 0:
        near, far = far, 4 * far
        if abs(far) > _FURTHEST:
            raise ValueError("the function has no least point along this direction")
    return float(brentq(slope, near, far, xtol=np.finfo(float).eps * abs(far), maxiter=500))


def least_by_lines(slopes: Callable[[Vector], Vector], count: int, guess: float) -> Vector:
    """Conjugate gradients with exact searches, in `count` unknowns. With one, any subgradient will do."""
    point = np.zeros(count)
    for _ in range(_MOST_CYCLES):
        start, gradient = point, slopes(point)
        direction = -gradient
        for _ in range(count):
            if not largest(direction) > 0 or not gradient @ gradient > 0:
                return point
            unit = direction / largest(direction)
            point = point + _least_on_line(partial(_slope_along, slopes, point, unit), guess) * unit
            following = slopes(point)
            momentum = max(following @ (following - gradient) / (gradient @ gradient), 0)
            direction, gradient = momentum * direction - following, following
        if count == 1 or largest(point - start) <= _TOLERANCE * max(guess, largest(point)):
            return point
    warnings.warn("a search over several directions did not converge", RuntimeWarning, 2)
    return point


def _slope_along(slopes: Callable[[Vector], Vector], point: Vector, direction: Vector, t: float) -> float:
    return float(slopes(point + t * direction) @ direction)


def least_by_splitting(prox: Callable[[Vector], Vector], x: Vector, basis: Vector) -> Vector:
    """Douglas-Rachford splitting between a function and the affine set, for one that is not smooth."""
    z = point = x
    for _ in range(_MOST_ITERATIONS):
        point = x + (basis @ (np.ravel(z - x) @ basis)).reshape(x.shape)
        move = prox(2 * point - z) - point
        z = z + move
        if not largest(move) > _TOLERANCE * max(largest(z), largest(x)):
            return np.asarray(point)
    warnings.warn("a search over several directions did not converge", RuntimeWarning, 2)
    return point
