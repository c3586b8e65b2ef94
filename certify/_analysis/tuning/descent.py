"""Minimising a function of a few numbers that has kinks, from few values and slopes.

A rate is the worst of many smooth functions, and is least where some of them cross. Each sample gives a
cut: the tangent plane of one of them. The highest cut models the function, and the next sample is where that
model is least within a trusted ball. The function need not be convex, so a cut that a value refutes bends
down, and distant cuts are doubted.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmis._model import Array
from lmis._search import SDP, Block, solve, triangle

MOST_CUTS, MOST_SAMPLES = 60, 50  # the samples are for each coordinate
TOLERANCE = 1e-6  # of a value, in its scale
NEAR = 1e-2
LEAST_DOUBT = 0.3  # the curvature, in a value's scale, that a distant cut is suspected of


class Sample(NamedTuple):
    """A value, and cuts at the same point: rows of a height followed by the slopes, its own last."""

    value: float
    cuts: Array
    is_exact: bool = True  # otherwise the value is only known not to be the best


# From a point, the value that the model expects there, and the best value so far.
Sampler = Callable[[Array, float, float], Sample]


def _lowest_in_ball(heights: Array, slopes: Array, low: Array, high: Array) -> Array | None:
    """The step between `low` and `high`, of length one at most, at which the highest plane is lowest."""
    n = len(low)
    size = np.linalg.norm(slopes[np.argmax(heights)]) or 1.0
    planes = np.column_stack([(heights.max() - heights) / size, np.ones(len(heights)), -slopes / size])
    planes /= np.abs(planes).max(axis=1)[:, None]
    sides = np.column_stack(
        [np.minimum(np.append(-low, high), 2), np.zeros(2 * n), [*np.eye(n), *-np.eye(n)]]
    )
    ball = np.zeros((len(triangle(n + 1)[3]), n + 2))  # [[I, d], [d', 1]] is semidefinite
    ball[:, 0], ball[-n - 1 : -1, 2:] = triangle(n + 1)[3], math.sqrt(2) * np.eye(n)
    blocks = [Block("planes", 0, np.vstack([planes, sides])), Block("ball", n + 1, ball)]
    z = solve(SDP(np.eye(n + 1)[0], blocks), "clarabel", 1e-9).z
    return None if z is None else z[1:]


class _Model:
    def __init__(self, dimension: int) -> None:
        self.origins, self.cuts = np.zeros((0, dimension)), np.zeros((0, dimension + 1))
        self.is_own = np.zeros(0, bool)  # whether a cut is the one whose height is its sample's value
        self.known: list[tuple[Array, float]] = []
        self.bends = self.doubts = np.zeros(0)

    def include(self, point: Array, sample: Sample) -> None:
        self.origins = np.vstack([self.origins, *[point] * len(sample.cuts)])[-MOST_CUTS:]
        self.cuts = np.vstack([self.cuts, sample.cuts])[-MOST_CUTS:]
        is_own = [i == len(sample.cuts) - 1 and cut[0] == sample.value for i, cut in enumerate(sample.cuts)]
        self.is_own = np.append(self.is_own, np.array(is_own, bool) & sample.is_exact)[-MOST_CUTS:]
        self.known += [(point, sample.value)] * sample.is_exact

    def bend(self, centre: Array, best: float, radius: float, scale: float, doubt: float) -> None:
        """Bend each cut until it is below the best and the latest values, and lower it if it is far away."""
        points, values = map(np.array, zip((centre, best), *self.known[-len(centre) :], strict=True))
        moves = points[:, None] - self.origins
        excess = (
            self.cuts[:, 0] + (moves * self.cuts[:, 1:]).sum(axis=2) - values[:, None] - TOLERANCE * scale
        )
        self.bends = (1.5 * excess / ((moves**2).sum(axis=2) + 1e-30)).max(axis=0, initial=0)
        self.doubts = doubt * scale * np.maximum(np.linalg.norm(moves[0], axis=1) - radius, 0) ** 2

    def at(self, point: Array) -> tuple[Array, Array]:
        """Each cut's height and slopes."""
        moves = point - self.origins
        slopes, drops = self.cuts[:, 1:], self.bends[:, None] * moves
        return self.cuts[:, 0] - self.doubts + ((slopes - drops) * moves).sum(axis=1), slopes - 2 * drops

    def lowest(self, centre: Array, radius: float, bounds: Array) -> tuple[Array, float]:
        """A bent cut lies below its tangent, so each round goes lower."""
        point, value = centre, float(self.at(centre)[0].max())
        start, (low, high) = value, (bounds.T - centre) / radius
        for _ in range(4):
            heights, slopes = self.at(point)
            step = _lowest_in_ball(heights + slopes @ (centre - point), slopes * radius, low, high)
            if step is None:
                break
            point, before = np.clip(centre + radius * step, *bounds.T), value
            value = float(self.at(point)[0].max())
            if before - value <= 0.02 * (start - value):
                break
        return point, value

    def vertex(self, centre: Array) -> tuple[Array, float] | None:
        """The move to the least point of a quadratic, and its gain, if one fits the nearest samples.

        Planes close in on a smooth minimum only slowly.
        """
        moves = self.origins[self.is_own] - centre
        nearest = np.argsort(np.linalg.norm(moves, axis=1))[: len(centre) + 2]
        if len(nearest) < len(centre) + 2 or moves[nearest[0]].any():
            return None
        (own, *others), moves = self.cuts[self.is_own][nearest], moves[nearest[1:]]
        rises, turns = np.array(others)[:, 0] - own[0], np.array(others)[:, 1:] - own[1:]
        curving = (moves * turns).sum(axis=1)
        if not (np.abs(rises - moves @ own[1:] - curving / 2) < 0.1 * curving).all():  # a kink lies between
            return None
        fitted = np.linalg.lstsq(moves / np.sqrt(curving)[:, None], turns / np.sqrt(curving)[:, None])[0]
        hessian = (fitted + fitted.T) / 2
        if np.linalg.eigvalsh(hessian)[0] <= 0:
            return None
        move = -np.linalg.solve(hessian, own[1:])
        return np.asarray(move, float), -float(move @ own[1:]) / 2


class Descent(NamedTuple):
    point: Array
    value: float
    is_settled: bool  # otherwise the cuts misled it: at a cliff, a cusp, or in noise


def descend(
    sampler: Sampler, start: Array, bounds: Array, scale: Callable[[float], float], radius: float = 0.3
) -> Descent:
    """Go downhill until the model promises no more. `scale` says what would be a large change in a value."""
    first, model = sampler(start, math.inf, math.inf), _Model(len(start))
    centre, best, length, doubt = start, first.value, radius, LEAST_DOUBT
    has_misled, miss = False, 0.0  # whether the last quadratic did; how bad recent failures were
    model.include(start, first)
    for _ in range(MOST_SAMPLES * len(start) if first.is_exact and len(first.cuts) else 0):
        model.bend(centre, best, min(radius, 2 * length), scale(best), doubt)
        point, expected = model.lowest(centre, radius, bounds)
        if vertex := None if has_misled else model.vertex(centre):
            move, gain = vertex
            if gain <= TOLERANCE * scale(best) / 10:
                return Descent(centre, best, True)
            is_inside = (np.clip(centre + move, *bounds.T) == centre + move).all()
            if is_inside and np.linalg.norm(move) < 4 * radius:
                point, expected = centre + move, best - max(gain, 2 * TOLERANCE * scale(best))
        if best - expected <= TOLERANCE * scale(best) or radius < 1e-8:
            if radius <= NEAR:
                return Descent(centre, best, radius > 1e-4 or miss < 10 * TOLERANCE * scale(best))
            radius = NEAR  # a distant cut may be all that bars the way
            continue
        sample, length = sampler(point, expected, best), float(np.linalg.norm(point - centre))
        model.include(point, sample)
        achieved = (best - sample.value) / (best - expected)
        has_misled = vertex is not None and achieved <= 0
        # A short step that gains what it promised was probably stopped by a cut that no longer holds.
        doubt = 4 * doubt if length < radius / 2 and achieved > 0.7 else max(doubt / 2, LEAST_DOUBT)
        if achieved > 0:
            centre, best = point, sample.value
            radius = max(radius, 2.5 * length) if achieved > 0.25 else radius
        else:
            miss = max(sample.value - best, miss / 2)
            radius = 0.6 * min(radius, 2 * length) if len(sample.cuts) else length / 2
    return Descent(centre, best, False)
