"""Indicator functions of simple sets. Each prox is a projection."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solvers._functions.function import Function, Step
from solvers._linalg import Vector, as_array, as_count, as_number, check_bounds, clip, largest, precision_of

_ROUNDING = 1e-9  # relative; a projection that solves a linear system is no more accurate
_ROUNDING_ERRORS = 16  # that a projection may make in a coarser type, such as float32
_SAFE_TO_SQUARE = 1e-18, 1e18  # the squares of sizes in this range keep their digits, in float32 too


def indicator(distance: float, x: Vector) -> float:
    """A projected point must count as inside, so rounding is forgiven."""
    rounding = max(_ROUNDING, _ROUNDING_ERRORS * precision_of(x))
    return 0.0 if distance <= rounding * max(1.0, largest(np.asarray(x))) else math.inf


def grouped(v: Vector, group: int | None) -> Vector:
    """One row for each run of `group` entries."""
    if group is not None and v.size % group:
        raise ValueError(f"a vector of {v.size} entries cannot be cut into groups of {group}")
    return v.reshape(-1, group or v.size)


def lengths(rows: Vector) -> Vector:
    """The Euclidean norm of each row."""
    rows = np.asarray(rows, dtype=np.result_type(rows, np.float32))  # the squares of integers wrap around
    norms: Vector = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    least, greatest = _SAFE_TO_SQUARE
    unsafe = (norms < least) | (norms > greatest)
    if unsafe.any():  # hypot neither overflows nor underflows, but is slow
        norms[unsafe] = np.hypot.reduce(rows[unsafe], axis=1, initial=0)
    return norms


def onto_l2_ball(v: Vector, radius: float, group: int | None) -> Vector:
    if radius == 0:
        return np.zeros_like(v)
    rows = grouped(v, group)
    norms = lengths(rows)[:, None]
    on_sphere = rows / np.maximum(norms, radius) * radius
    return np.where(norms <= radius, rows, on_sphere).reshape(v.shape)


def unit_rows(v: Vector, group: int | None) -> Vector:
    """Each run of `group` entries over its length; zero where that is zero."""
    rows = grouped(v, group)
    norms = lengths(rows)[:, None]
    return np.asarray(rows / np.where(norms > 0, norms, 1)).reshape(v.shape)


def sign_of_largest(v: Vector) -> Vector:
    """The sign of one largest entry, in its place among zeros."""
    signs = np.zeros(v.shape)
    if v.size:
        index = np.argmax(np.abs(v))
        signs.flat[index] = np.sign(v.flat[index])
    return signs


def onto_l1_ball(v: Vector, radius: float) -> Vector:
    """Lowers every size by one threshold, so that what is left adds up to `radius`.

    Far from the ball, a size minus that threshold would lose the answer to rounding. So the sizes are
    measured down from the largest, and all arithmetic is on numbers as small as the radius.
    """
    v = np.array(v, dtype=float)
    sizes = np.abs(v)
    if largest(sizes) <= radius and sizes.sum() <= radius:  # the first test keeps the sum from overflowing
        return v
    depths = np.minimum(largest(sizes) - sizes, radius)  # a deeper entry ends at zero in any case
    ascending = np.sort(depths, axis=None)
    top = ((radius + np.cumsum(ascending)) / np.arange(1, v.size + 1)).min()  # the largest size that is left
    return np.asarray(np.sign(v) * np.maximum(top - depths, 0))


class _Set(Function):
    def value(self, x: Vector) -> float:
        return indicator(largest(x - self.prox(x, 1.0)), x)

    def subgrad(self, x: Vector) -> Vector:
        if self.value(x) > 0:
            raise ValueError(f"{self!r} has no subgradient outside its set")
        return np.zeros(np.shape(x))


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

    def lmo(self, v: Vector) -> Vector:
        v = self._argument(v)
        nearest_zero = clip(np.zeros(v.shape), self.lower, self.upper)  # where v is zero, any point will do
        corner = np.where(v > 0, self.lower, np.where(v < 0, self.upper, nearest_zero))
        if not np.isfinite(corner).all():
            raise ValueError(f"{self!r} is not bounded in the direction of -v, so <v, .> has no least value")
        return corner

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

    def lmo(self, v: Vector) -> Vector:
        return -self.radius * sign_of_largest(self._argument(v))


class L2Ball(_Set):
    """The set |x| <= radius or, with `group`, that bound on each run of so many entries."""

    def __init__(self, radius: float = 1.0, *, group: int | None = None) -> None:
        self.radius = as_number("radius", radius, zero=True)
        self.group = None if group is None else as_count("group", group)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        return onto_l2_ball(v, self.radius, self.group)

    def lmo(self, v: Vector) -> Vector:
        return -self.radius * unit_rows(self._argument(v), self.group)


class SecondOrderCone(_Set):
    """The set of (t, x) with |x| <= t or, with `group`, one such cone for each run of so many entries."""

    def __init__(self, *, group: int | None = None) -> None:
        self.group = None if group is None else as_count("group", group)

    def prox(self, v: Vector, step: Step) -> Vector:
        v = self._argument(v)
        rows = grouped(v, self.group)
        t, length = rows[:, 0], lengths(rows[:, 1:])
        height = np.maximum(t / 2 + length / 2, 0)
        shrinking = np.minimum(height, length) / np.where(length > 0, length, 1)
        projected = rows * shrinking[:, None]
        projected[:, 0] = np.maximum(t, height)
        return np.asarray(projected).reshape(v.shape)

    def _conjugate_prox(self, v: Vector, step: Step) -> Vector:
        return -self.prox(-v, step)  # the polar cone is the mirror image
