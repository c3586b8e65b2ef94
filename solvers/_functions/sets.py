"""Indicator functions of simple sets. Each prox is a projection."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solvers._functions.function import Function, Step
from solvers._linalg import Vector, as_array, as_count, as_number, check_bounds, clip, largest

_ROUNDING = 1e-9


def indicator(distance: float, x: Vector) -> float:
    """A projected point must count as inside, so rounding is forgiven."""
    return 0.0 if distance <= _ROUNDING * max(1.0, largest(np.asarray(x))) else math.inf


def grouped(v: Vector, group: int | None) -> Vector:
    """One row for each run of `group` entries."""
    if group is not None and v.size % group:
        raise ValueError(f"a vector of {v.size} entries cannot be cut into groups of {group}")
    return v.reshape(-1, group or v.size)


def lengths(rows: Vector) -> Vector:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))


def onto_l2_ball(v: Vector, radius: float, group: int | None) -> Vector:
    if radius == 0:
        return np.zeros_like(v)
    rows = grouped(v, group)
    return np.asarray(rows * (radius / np.maximum(lengths(rows), radius))[:, None]).reshape(v.shape)


def onto_l1_ball(v: Vector, radius: float) -> Vector:
    sizes = np.abs(v)
    descending = np.sort(sizes, axis=None)[::-1]
    threshold = ((np.cumsum(descending) - radius) / np.arange(1, v.size + 1)).max(initial=0)
    return np.asarray(np.sign(v) * np.maximum(sizes - threshold, 0))


class _Set(Function):
    def value(self, x: Vector) -> float:
        return indicator(largest(x - self.prox(x, 1.0)), x)


class Box(_Set):
    """The set lower <= x <= upper. Each bound is a number or a vector, and may be infinite."""

    elementwise = True

    def __init__(self, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> None:
        self.lower = as_array("lower", lower, infinite=True)
        self.upper = as_array("upper", upper, infinite=True)
        if self.lower.ndim and self.upper.ndim and self.lower.shape != self.upper.shape:
            raise ValueError(f"lower has shape {self.lower.shape}, but upper has shape {self.upper.shape}")
        check_bounds(self.lower, self.upper, ("lower", "upper"))
        if self.lower.ndim or self.upper.ndim:
            self._shape = self.lower.shape or self.upper.shape
            self.size = math.prod(self._shape)

    def prox(self, v: Vector, step: Step) -> Vector:
        return clip(self._argument(v), self.lower, self.upper)

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        return v - clip(v, step * self.lower, step * self.upper)

    def _mirror(self) -> Function:
        return Box(-self.upper, -self.lower)


class Orthant(Box):
    """The set x >= 0."""

    def __init__(self) -> None:
        super().__init__(0.0)


class LinfBall(Box):
    """The set max |x_i| <= radius."""

    def __init__(self, radius: float = 1.0) -> None:
        radius = as_number("radius", radius, zero=True)
        super().__init__(-radius, radius)


class L1Ball(_Set):
    """The set sum |x_i| <= radius."""

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = as_number("radius", radius, zero=True)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        return onto_l1_ball(v, self.radius)


class L2Ball(_Set):
    """The set |x| <= radius or, with `group`, that bound on each run of so many entries."""

    def __init__(self, radius: float = 1.0, *, group: int | None = None) -> None:
        self.radius = as_number("radius", radius, zero=True)
        self.group = None if group is None else as_count("group", group)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        return onto_l2_ball(v, self.radius, self.group)


class SecondOrderCone(_Set):
    """The set of (t, x) with |x| <= t or, with `group`, one such cone for each run of so many entries."""

    def __init__(self, *, group: int | None = None) -> None:
        self.group = None if group is None else as_count("group", group)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        rows = grouped(v, self.group)
        t, length = rows[:, 0], lengths(rows[:, 1:])
        height = np.maximum((t + length) / 2, 0)
        projected = rows * (np.minimum(height, length) / np.where(length > 0, length, 1))[:, None]
        projected[:, 0] = np.maximum(t, height)
        return np.asarray(projected).reshape(v.shape)
