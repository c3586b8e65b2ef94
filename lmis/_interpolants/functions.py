"""Functions and sets through given points, with given subgradients (Taylor, Hendrickx and Glineur)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmis._chains import Sample
from lmis._interpolants.hulls import Hull, Planes
from lmis._model import Array, F, InputError, Json


@dataclass(frozen=True, eq=False)
class Interpolant:
    """x -> m |x|^2 / 2 + tilt'x + a convex part, which for a finite L is the Moreau envelope of `base`.

    The envelope's parameter is 1 / (L - m), so the function is in F(m, L).
    """

    base: Hull | Planes
    m: float
    L: float
    tilt: Array

    @property
    def _smoothing(self) -> float:
        return 1 / (self.L - self.m)

    @property
    def count(self) -> int:
        """Of the points that it was made from."""
        _, one_for_each = self.base
        return len(one_for_each)

    def value(self, x: Array) -> float:
        x = np.asarray(x, float)
        convex = self.base.envelope(x, self._smoothing) if self._smoothing else self.base.value(x)
        return convex + float(self.m * x @ x / 2 + self.tilt @ x)

    def grad(self, x: Array) -> Array:
        if not self._smoothing:
            raise InputError("this function has kinks, and no gradient; use its prox or its subgrad")
        x = np.asarray(x, float)
        return (x - self.base.prox(x, self._smoothing)) / self._smoothing + self.m * x + self.tilt

    def subgrad(self, x: Array) -> Array:
        if self._smoothing or isinstance(self.base, Hull):
            return self.grad(x)
        x = np.asarray(x, float)
        return self.base.subgrad(x) + self.m * x + self.tilt

    def prox(self, v: Array, step: float) -> Array:
        shrink = 1 / (1 + step * self.m)
        v, step = shrink * (np.asarray(v, float) - step * self.tilt), shrink * step
        total = step + self._smoothing
        return np.asarray(self._smoothing / total * v + step / total * self.base.prox(v, total))

    def __str__(self) -> str:
        if isinstance(self.base, Planes):
            text = f"the highest of {self.count} planes"
        else:
            text = f"the floor of the convex hull of {self.count} points"
        if self._smoothing:
            text = f"the Moreau envelope of {text}"
        if self.m:
            text += f", plus {self.m / 2:g} |x|^2"
        return f"{text}, plus a linear term" if self.tilt.any() else text

    def to_dict(self) -> Json:
        base = {name: part.tolist() for name, part in self.base._asdict().items()}
        return {"kind": "function", "m": self.m, "L": self.L, "tilt": self.tilt.tolist(), **base}


class ConvexSet(NamedTuple):
    """The convex hull of some points."""

    points: Array

    @property
    def _indicator(self) -> Hull:
        return Hull(self.points, np.zeros(len(self.points)))

    def value(self, x: Array) -> float:
        return self._indicator.value(np.asarray(x, float))

    def prox(self, v: Array, step: float) -> Array:
        return self._indicator.prox(np.asarray(v, float), 1.0)

    def lmo(self, v: Array) -> Array:
        return np.array(self.points[(self.points @ v).argmin()])

    def to_dict(self) -> Json:
        return {"kind": "set", "points": self.points.tolist()}


def no_longer_than(limit: float, vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    shrinking = np.divide(limit, lengths, out=np.ones_like(lengths), where=lengths > limit)
    return np.asarray(vectors * shrinking)


@dataclass(frozen=True, eq=False)
class WithErrors:
    """Gradients that are off by at most `share` of their norm: by the error of the nearest of `points`."""

    share: float
    points: Array
    errors: Array

    def added(self, x: Array, exact: Array) -> Array:
        error = self.errors[np.linalg.norm(self.points - x, axis=1).argmin()]
        return exact + no_longer_than(self.share * float(np.linalg.norm(exact)), error)

    def to_dict(self) -> Json:
        return {"share": self.share, "points": self.points.tolist(), "errors": self.errors.tolist()}


def _columns(samples: Sequence[Sample], dimension: int) -> tuple[Array, Array, Array]:
    """The points, their subgradients and their heights. The first is the fixed point."""
    x = np.array([np.zeros(dimension), *(sample.x for sample in samples)])
    u = np.array([np.zeros(dimension), *(sample.u for sample in samples)])
    return x, u, np.array([0.0, *(sample.height for sample in samples)])


def lowest(cls: F, samples: Sequence[Sample], tilt: Array) -> Interpolant:
    """The lowest function through the samples. It is finite everywhere, and no steeper than they are."""
    m, L = map(float, cls.slopes)
    x, u, heights = _columns([sample for sample in samples if sample.u is not None], len(tilt))
    slopes = no_longer_than(float(cls.M), u + tilt) - tilt - m * x
    squares = np.sum(slopes**2, axis=1)
    depths = np.sum((slopes + m * x / 2) * x, axis=1) - heights - squares / (2 * (L - m))
    # No plane may pass above the fixed point, nor above the parabola of `qg_upper`.
    least = squares / 2 * (1 / (float(cls.qg_upper) - m) - 1 / (L - m)) if cls.qg_upper < cls.L else 0
    return Interpolant(Planes(slopes, np.maximum(depths, least)), m, L, tilt)


def highest(cls: F, samples: Sequence[Sample], tilt: Array) -> Interpolant:
    """The highest function through the samples. Without its tilt it is nowhere below its value at the fixed
    point, even if it is not convex (Drori and Shamir)."""
    m, L = map(float, cls.slopes)
    known = [sample if sample.u is not None else sample._replace(u=m * sample.x) for sample in samples]
    x, u, heights = _columns(known, len(tilt))
    slopes = u - m * x
    centres = x - slopes / (L - m)  # of the parabolas of curvature L - m that touch the convex part
    bottoms = heights - m * np.sum(x**2, axis=1) / 2 - np.sum(slopes**2, axis=1) / (2 * (L - m))
    # With this bottom, a parabola plus m |x|^2 / 2 just reaches zero.
    least = max(-m, 0) * (1 - m / L) * np.sum(centres**2, axis=1) / 2
    return Interpolant(Hull(centres, np.maximum(bottoms, least)), m, L, tilt)


def convex_set(cls: F, points: Array) -> ConvexSet:
    """The hull of the points and the origin, shrunk if rounding has made it too wide."""
    points = np.vstack([np.zeros(points.shape[1]), points])
    width = max(float(np.linalg.norm(points - point, axis=1).max()) for point in points)
    return ConvexSet(points * float(cls.diameter) / width if width > cls.diameter else points)
