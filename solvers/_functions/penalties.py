"""Norms and the Huber loss."""

import numpy as np
from numpy.typing import ArrayLike

from solvers._functions.function import Function, Step
from solvers._functions.sets import grouped, lengths, onto_l1_ball, onto_l2_ball, sign_of_largest, unit_rows
from solvers._linalg import Vector, as_array, as_count, as_number, clip, largest


class L1Norm(Function):
    """sum weight_i |x_i|, for one weight or a vector of them."""

    elementwise = True

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        weights = as_array("weight", weight)
        if (weights < 0).any():
            raise ValueError("weight must be nonnegative, or the function is not convex")
        self.weight: Step = weights if weights.ndim else float(weights)
        self.size, self._shape = weights.size if weights.ndim else None, weights.shape

    def value(self, x: Vector) -> float:
        x = self._argument(x)
        return float(np.sum(self.weight * np.abs(x)))

    def subgrad(self, x: Vector) -> Vector:
        return np.asarray(self.weight * np.sign(self._argument(x)))

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        threshold = step * self.weight
        return v - clip(v, -threshold, threshold)

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        return clip(v, -self.weight, self.weight)


class L2Norm(Function):
    """weight |x| or, with `group`, the sum of that over each run of so many entries."""

    def __init__(self, weight: float = 1.0, *, group: int | None = None) -> None:
        self.weight = as_number("weight", weight, zero=True)
        self.group = None if group is None else as_count("group", group)

    def value(self, x: Vector) -> float:
        x = self._argument(x)
        return self.weight * float(lengths(grouped(x, self.group)).sum())

    def subgrad(self, x: Vector) -> Vector:
        return self.weight * unit_rows(self._argument(x), self.group)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        return v - onto_l2_ball(v, float(step) * self.weight, self.group)

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        return onto_l2_ball(v, self.weight, self.group)


class LinfNorm(Function):
    """weight max |x_i|."""

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = as_number("weight", weight, zero=True)

    def value(self, x: Vector) -> float:
        x = self._argument(x)
        return self.weight * largest(x)

    def subgrad(self, x: Vector) -> Vector:
        return self.weight * sign_of_largest(self._argument(x))

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        return v - onto_l1_ball(v, float(step) * self.weight)

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        return onto_l1_ball(v, self.weight)


class Huber(Function):
    """weight times the sum of x_i^2 / 2 where |x_i| <= delta, and delta (|x_i| - delta / 2) beyond."""

    elementwise = True

    def __init__(self, delta: float = 1.0, weight: float = 1.0) -> None:
        self.delta = as_number("delta", delta)
        self.weight = as_number("weight", weight)

    @property
    def L(self) -> float:
        return self.weight

    def value(self, x: Vector) -> float:
        x = self._argument(x)
        inner = np.minimum(np.abs(x), self.delta)
        return self.weight * float(np.sum(inner * (np.abs(x) - inner / 2)))

    def grad(self, x: Vector) -> Vector:
        x = self._argument(x)
        return self.weight * clip(x, -self.delta, self.delta)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        stiffness = step * self.weight
        quadratic = v / (1 + stiffness)
        return np.where(np.abs(quadratic) <= self.delta, quadratic, v - np.sign(v) * stiffness * self.delta)

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        steepest = self.weight * self.delta
        return clip(v / (1 + step / self.weight), -steepest, steepest)
