"""A model of a function that has kinks, from few values and slopes.

A rate is the worst of many smooth functions, and is least where some of them cross. Each sample gives a
cut: the tangent plane of one of them. The highest cut models the function. The function need not be convex,
so a cut that a value refutes bends down, and distant cuts are doubted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmis._model import Array
from lmis._search import SDP, Block, solve, triangle

TOLERANCE = 1e-6  # of a value, in its scale: the solver's answers are no more accurate
MOST_CUTS = 60  # older ones are far away, and only slow the model
_EXTRA_BEND = 1.5  # a refuted cut bends more than it must, or it would be refuted again at once
_ROUNDS = 4  # of minimising a bent model by its tangents
_WORTH_A_ROUND = 0.02  # the least share of the gain so far
_SMOOTH_WITHIN = 0.1  # samples that miss a quadratic by more than this share have a kink between them
_SOLVER_TOLERANCE = 1e-9


class Box(NamedTuple):
    """The least and the greatest value of each coordinate."""

    low: Array
    high: Array

    def clipped(self, point: Array) -> Array:
        return np.clip(point, self.low, self.high)


class Cut(NamedTuple):
    """A tangent plane at the point of its sample."""

    height: float
    slopes: Array


class Sample(NamedTuple):
    """A value, and cuts at the same point. The value's own cut, if there is one, comes last."""

    value: float
    cuts: Sequence[Cut] = ()
    is_exact: bool = True  # otherwise the value is only known not to be the best


class Vertex(NamedTuple):
    """The way to the least point of a fitted quadratic."""

    move: Array
    gain: float


class _Kept(NamedTuple):
    origin: Array
    cut: Cut
    is_own: bool  # whether the cut's height is the function's value at its origin


def _lowest_in_ball(heights: Array, slopes: Array, limits: Box) -> Array | None:
    """The step within the limits, of length one at most, at which the highest plane is lowest.

    This is a small SDP in (t, step). Each row holds a constant, the weight of t, and those of the step.
    """
    n = slopes.shape[1]
    unit = np.linalg.norm(slopes[np.argmax(heights)]) or 1.0
    below_t = np.column_stack([(heights.max() - heights) / unit, np.ones(len(heights)), -slopes / unit])
    below_t /= np.abs(below_t).max(axis=1, keepdims=True)
    room = np.minimum(np.append(-limits.low, limits.high), 2)  # a limit outside the ball need not be far
    within_limits = np.column_stack([room, np.zeros(2 * n), np.vstack([np.eye(n), -np.eye(n)])])
    # [[I, step], [step', 1]] is semidefinite.
    rows, columns, _, identity = triangle(n + 1)
    holds_step = (columns == n) & (rows < n)
    weights_of_step = np.zeros((len(identity), n))
    weights_of_step[holds_step] = math.sqrt(2) * np.eye(n)
    ball = np.column_stack([identity, np.zeros(len(identity)), weights_of_step])
    blocks = [Block("planes", 0, np.vstack([below_t, within_limits])), Block("ball", n + 1, ball)]
    least_t = np.append(1.0, np.zeros(n))
    found = solve(SDP(least_t, blocks), "clarabel", _SOLVER_TOLERANCE).z
    return None if found is None else found[-n:]


class Model:
    """The highest of the latest cuts. `bend` must follow `include` before the model is used."""

    def __init__(self) -> None:
        self._kept: list[_Kept] = []
        self._known: list[tuple[Array, float]] = []  # the points whose values are exact

    def include(self, point: Array, sample: Sample) -> None:
        for cut in sample.cuts:
            is_own = sample.is_exact and cut is sample.cuts[-1] and cut.height == sample.value
            self._kept.append(_Kept(point, cut, is_own))
        self._kept = self._kept[-MOST_CUTS:]
        if sample.is_exact:
            self._known.append((point, sample.value))

    def bend(self, centre: Array, best: float, radius: float, scale: float, doubt: float) -> None:
        """Bend each cut until it is below the best and the latest values, and lower it if it is far away."""
        self._origins = np.array([kept.origin for kept in self._kept])
        self._heights = np.array([kept.cut.height for kept in self._kept])
        self._slopes = np.array([kept.cut.slopes for kept in self._kept])
        self._bends = np.zeros(len(self._kept))
        for point, value in [(centre, best), *self._known[-len(centre) :]]:
            moves = point - self._origins
            excess = self._heights + (moves * self._slopes).sum(axis=1) - value - TOLERANCE * scale
            squares = (moves**2).sum(axis=1) + 1e-30  # not zero at a cut's own origin
            self._bends = np.maximum(self._bends, _EXTRA_BEND * excess / squares)
        beyond = np.maximum(np.linalg.norm(centre - self._origins, axis=1) - radius, 0)
        self._doubts = doubt * scale * beyond**2

    def _at(self, point: Array) -> tuple[Array, Array]:
        """Each bent cut's height and slopes."""
        moves = point - self._origins
        drops = self._bends[:, None] * moves
        heights = self._heights - self._doubts + ((self._slopes - drops) * moves).sum(axis=1)
        return heights, self._slopes - 2 * drops

    def _value(self, point: Array) -> float:
        heights, _ = self._at(point)
        return float(heights.max())

    def lowest(self, centre: Array, radius: float, box: Box) -> tuple[Array, float]:
        """The model's least point and value near the centre.

        A bent cut lies below its tangent, so each round goes lower.
        """
        limits = Box((box.low - centre) / radius, (box.high - centre) / radius)
        point = centre
        first = value = self._value(centre)
        for _ in range(_ROUNDS):
            heights, slopes = self._at(point)
            step = _lowest_in_ball(heights + slopes @ (centre - point), slopes * radius, limits)
            if step is None:
                break
            point = box.clipped(centre + radius * step)
            before, value = value, self._value(point)
            if before - value <= _WORTH_A_ROUND * (first - value):
                break
        return point, value

    def vertex(self, centre: Array) -> Vertex | None:
        """Of a quadratic, if one fits the nearest samples. Planes close in on a smooth minimum slowly."""
        own = [kept for kept in self._kept if kept.is_own]
        own.sort(key=lambda kept: float(np.linalg.norm(kept.origin - centre)))
        needed = len(centre) + 2  # one more than fixes a Hessian, so that a bad fit shows
        if len(own) < needed:
            return None
        nearest, *others = own[:needed]
        if (nearest.origin != centre).any():
            return None
        height, slopes = nearest.cut
        moves = np.array([other.origin - centre for other in others])
        rises = np.array([other.cut.height - height for other in others])
        turns = np.array([other.cut.slopes - slopes for other in others])
        curving = (moves * turns).sum(axis=1)
        misfits = np.abs(rises - moves @ slopes - curving / 2)
        if not (misfits < _SMOOTH_WITHIN * curving).all():
            return None
        lengths = np.sqrt(curving)[:, None]
        fitted, *_ = np.linalg.lstsq(moves / lengths, turns / lengths)
        hessian = (fitted + fitted.T) / 2
        if np.linalg.eigvalsh(hessian).min() <= 0:
            return None
        move = -np.linalg.solve(hessian, slopes)
        return Vertex(np.asarray(move, float), -float(move @ slopes) / 2)
