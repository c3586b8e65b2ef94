"""Going downhill on a model of cuts, within a ball in which the model is trusted.

SciPy's optimisers keep one slope for each point, and stall on the ridges where several rates cross. SLSQP
is as cheap as this descent, and as good on most rates, but can stop a tenth short. The others cost more, and
miss optima too. `benchmarks/tuning_optimisers.py` measures that.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from certify._analysis.tuning.cuts import TOLERANCE, Box, Model, Sample, Vertex
from lmis._model import Array

FIRST_RADIUS = 0.3  # a factor of two, in a coordinate that is a decimal logarithm
MOST_SAMPLES = 50  # for each coordinate
_NEAR = 1e-2  # a radius within which no distant cut has a say
_SQUEEZED = 1e-4  # a radius that shrank to this was forced down by failures
_VANISHED = 1e-8  # a radius as small as the nudge that gives a slope
_LEAST_DOUBT = 0.3  # the curvature, in a value's scale, that a distant cut is suspected of
_VERTEX_REACH = 4  # radii; a quadratic that fits is trusted further than planes are
_FAIR, _GOOD = 0.25, 0.7  # shares of the promised gain that a step achieves


class Sampler(Protocol):
    def __call__(self, point: Array, expected: float, best: float, /) -> Sample:
        """`expected` is the model's value at the point, and `best` the least value so far."""


class Descent(NamedTuple):
    point: Array
    value: float
    is_settled: bool  # otherwise the cuts misled it: at a cliff, a cusp, or in noise


class _Trust:
    """How far the model is believed, which each step's outcome changes."""

    def __init__(self, radius: float) -> None:
        self.radius = self.last_length = radius
        self.doubt = _LEAST_DOUBT
        self.miss = 0.0  # by how much the recent failures were worse than the best

    def learn(self, length: float, achieved: float, sample: Sample, best: float) -> None:
        """From a step that achieved this share of its promised gain over `best`."""
        self.last_length = length
        # A short step that gains what it promised was probably stopped by a cut that no longer holds.
        if length < self.radius / 2 and achieved > _GOOD:
            self.doubt *= 4
        else:
            self.doubt = max(self.doubt / 2, _LEAST_DOUBT)
        if achieved > _FAIR:
            self.radius = max(self.radius, 2.5 * length)
        elif achieved <= 0:
            self.miss = max(sample.value - best, self.miss / 2)
            # A failure that brings no cut teaches the model nothing, so the radius alone must avoid it.
            self.radius = 0.6 * min(self.radius, 2 * length) if sample.cuts else length / 2

    def is_sound(self, negligible: float) -> bool:
        return self.radius > _SQUEEZED or self.miss < 10 * negligible


def _is_within_reach(vertex: Vertex, centre: Array, radius: float, box: Box) -> bool:
    target = centre + vertex.move
    is_inside = (box.clipped(target) == target).all()
    return bool(is_inside and np.linalg.norm(vertex.move) < _VERTEX_REACH * radius)


def descend(
    sampler: Sampler, start: Array, box: Box, scale: Callable[[float], float], radius: float = FIRST_RADIUS
) -> Descent:
    """Go downhill until the model promises no more. `scale` says what would be a large change in a value."""
    first = sampler(start, math.inf, math.inf)
    centre, best = start, first.value
    if not first.is_exact or not first.cuts:
        return Descent(centre, best, is_settled=False)
    model, trust = Model(), _Trust(radius)
    model.include(start, first)
    vertex_has_misled = False
    for _ in range(MOST_SAMPLES * len(start)):
        negligible = TOLERANCE * scale(best)
        model.bend(centre, best, min(trust.radius, 2 * trust.last_length), scale(best), trust.doubt)
        point, expected = model.lowest(centre, trust.radius, box)

        vertex = None if vertex_has_misled else model.vertex(centre)
        if vertex and vertex.gain <= negligible / 10:
            return Descent(centre, best, is_settled=True)
        if vertex and _is_within_reach(vertex, centre, trust.radius, box):
            point, expected = centre + vertex.move, best - max(vertex.gain, 2 * negligible)

        if best - expected <= negligible or trust.radius < _VANISHED:
            if trust.radius <= _NEAR:
                return Descent(centre, best, is_settled=trust.is_sound(negligible))
            trust.radius = _NEAR  # a distant cut may be all that bars the way
            continue

        sample = sampler(point, expected, best)
        model.include(point, sample)
        achieved = (best - sample.value) / (best - expected)
        trust.learn(float(np.linalg.norm(point - centre)), achieved, sample, best)
        vertex_has_misled = vertex is not None and achieved <= 0
        if achieved > 0:
            centre, best = point, sample.value
    return Descent(centre, best, is_settled=False)
