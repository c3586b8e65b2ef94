"""The two polyhedral functions from which every interpolant is made. Each is the other's conjugate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, nnls

from lmis._model import Array

_SHORT_STEP = 1e-8  # of a prox, in the data's own units: its envelope is the function to as many digits
_INSIDE = 1e-6  # a point that such a prox moves by less, as a share of the hull's size, is in the hull


def _least_mean(points: Array) -> Array:
    """The weights of the shortest mean of these points (Lawson and Hanson's least distance problem)."""
    count, dimension = points.shape
    weights, _ = nnls(
        np.vstack([points.T, np.ones(count)]), np.append(np.zeros(dimension), 1), maxiter=50 * count
    )
    return np.asarray(weights / weights.sum())


def _weights(points: Array, heights: Array, v: Array, step: float) -> Array:
    """The weights w, which add up to one, with the least w'heights + |w'points - v|^2 / (2 step).

    The first term has the slope of a square, (w'heights - level + 1)^2 / 2, wherever w'heights = level. With
    that square as one more coordinate this is a nearest point, and the level is a root on a line.
    """
    offsets, heights = (points - v) / math.sqrt(step), heights - heights.min()
    costs = heights + np.sum(offsets**2, axis=1) / 2
    unit = costs.min()  # the answer costs no more
    if not unit:
        return np.eye(1, len(points), int(costs.argmin())).ravel()
    offsets, heights = offsets / math.sqrt(unit), heights / unit

    def at(level: float) -> Array:
        return _least_mean(np.column_stack([offsets, heights - level + 1]))

    def excess(level: float) -> float:
        return float(at(level) @ heights - level)

    if excess(0) <= 0:
        return at(0)
    return at(1 if excess(1) >= 0 else brentq(excess, 0, 1, xtol=1e-15))


class Hull(NamedTuple):
    """The largest convex function that is at most each height at its point. It is infinite beyond them."""

    points: Array
    heights: Array

    def prox(self, v: Array, step: float) -> Array:
        return _weights(self.points, self.heights, v, step) @ self.points

    def envelope(self, x: Array, step: float) -> float:
        weights = _weights(self.points, self.heights, x, step)
        return float(weights @ self.heights + np.sum((weights @ self.points - x) ** 2) / (2 * step))

    def value(self, x: Array) -> float:
        size = float(np.abs(self.points).max()) or 1.0
        step = _SHORT_STEP * size**2 / (float(np.ptp(self.heights)) or 1.0)
        weights = _weights(self.points, self.heights, x, step)
        is_inside = np.abs(weights @ self.points - x).max() <= _INSIDE * size
        return float(weights @ self.heights) if is_inside else math.inf


class Planes(NamedTuple):
    """The highest of the planes x -> slope'x - depth."""

    slopes: Array
    depths: Array

    def _slope_at_prox(self, v: Array, step: float) -> Array:
        return Hull(self.slopes, self.depths).prox(v / step, 1 / step)

    def prox(self, v: Array, step: float) -> Array:
        return v - step * self._slope_at_prox(v, step)

    def envelope(self, x: Array, step: float) -> float:
        slope = self._slope_at_prox(x, step)
        return self.value(x - step * slope) + step * float(slope @ slope) / 2

    def value(self, x: Array) -> float:
        return float((self.slopes @ x - self.depths).max())

    def subgrad(self, x: Array) -> Array:
        return np.array(self.slopes[(self.slopes @ x - self.depths).argmax()])
