"""Running a splitting, and proving how far a state of the run is from the solution.

The proof looks only at that state, so it does not matter how the run's own steps were rounded.
docs/rounding.md gives the argument.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from solvers import steps
from solvers._functions import Box, RestrictedQuadratic
from solvers._linalg import Vector, scale
from solvers._runs import iterate
from solvers._splittings.enclosures import EPS
from solvers._splittings.kinds import BoxSplitting, Data, Splitting

# The widest IEEE format at hand. Another `long double`, such as a pair of doubles, rounds differently.
_WIDE: Any = np.longdouble if np.finfo(np.longdouble).nmant in (63, 112) else np.float64
_UNDERFLOW = 1e-150  # a norm below this may come out as zero
_SAFETY = 1 + 1e-9  # for the rounding in sums and products of nonnegative numbers


class Reading(NamedTuple):
    """What a state gives: x, the joined rows' multipliers, a bound on |x - x*|, and rounding's share."""

    x: Vector
    dual: Vector
    error: float
    floor: float


def _norm(vector: Vector) -> float:
    return float(np.linalg.norm(vector.astype(float))) + _UNDERFLOW


class Run:
    """The `states` that follow the zero state. |x - x*| is at most `gain` times a state's distance."""

    def __init__(self, splitting: Splitting, data: Data, alpha: float, lam: float) -> None:
        self._splitting, self._data, self._alpha, self._lam = splitting, data, alpha, lam
        qp, (lower, upper) = data.qp, data.rows.limits(data.qp)
        self._limits = np.array([splitting.spread(lower, -np.inf), splitting.spread(upper, np.inf)])
        self._g = g = Box(*splitting.scaled(self._limits))
        self.start = np.zeros(splitting.A.shape[0])
        self.states: Iterator[Vector]
        if isinstance(splitting, BoxSplitting):
            self._f = RestrictedQuadratic(splitting.hessian, splitting.scaling * qp.q)
            self._penalty, self.gain = 1 / alpha, float(splitting.scaling.max())
            self.states = iterate(steps.drs, self.start, f=self._f, g=g, alpha=alpha, lam=lam)
        else:
            self._f = RestrictedQuadratic(qp.P, qp.q)
            self._A = scale(splitting.scaling, splitting.A, np.ones(len(qp.q)))
            self._penalty, self.gain = alpha, math.sqrt(alpha / splitting.least) / 2
            oracles = {"f": self._f, "g": g, "A": self._A, "B": steps.MINUS_IDENTITY, "c": 0.0}
            self.states = (
                z / alpha for z in iterate(steps.admm, self.start, **oracles, alpha=alpha, lam=lam)
            )

    def read(self, s: Vector, rho: float) -> Reading:
        splitting, penalty = self._splitting, self._penalty
        y = self._g.prox(s, 1.0)
        dual = splitting.scaled(penalty * (s - y))
        if isinstance(splitting, BoxSplitting):
            minimiser = splitting.scaling * self._f.prox(2 * y - s, self._alpha)
        else:
            image: Any = self._f.image(self._A)
            image.prox(2 * y - s, 1 / penalty)
            minimiser = image.x
        residual, residual_error, inexactness = self._check(minimiser, y, s)
        clip_error = self._clip_error(s)
        if isinstance(splitting, BoxSplitting):
            x, dual = np.clip(splitting.scaling * y, *self._limits), dual[self._data.rows.A.indices]
            leak, own = math.sqrt(splitting.m) / (splitting.m + penalty), 4 * EPS * _norm(x)
        else:
            x, leak, own = minimiser, 0.5 / math.sqrt(penalty), inexactness / math.sqrt(splitting.least)
        amplified = self.gain * self._lam / (1 - rho)
        floor = (
            amplified * (residual_error + leak * inexactness + clip_error) + 2 * self.gain * clip_error + own
        )
        return Reading(x, dual, _SAFETY * (amplified * residual + floor), _SAFETY * floor)

    def _check(self, x: Vector, y: Vector, s: Vector) -> tuple[float, float, float]:
        """|Ax - y|, a bound on its error, and one on the gradient that x leaves in its subproblem."""
        splitting, data, penalty = self._splitting, self._data, self._penalty
        P, q, A, scaled = data.qp.P, data.qp.q, splitting.A, splitting.scaled
        size, wide, target = np.abs(x), x.astype(_WIDE), 2 * y.astype(_WIDE) - s
        image = scaled(A @ wide)
        gap = image - target
        gradient = P @ wide + q + penalty * (A.T @ scaled(gap))

        rounding = (len(x) + len(s) + 8) * float(np.finfo(_WIDE).eps)
        A_error = 0 * A if isinstance(splitting, BoxSplitting) else data.A_error
        image_error = scaled(rounding * (abs(A) @ size) + A_error @ size)
        gap_error = image_error + rounding * np.abs(target)
        # The penalty is the certificate's fraction, rounded at most twice.
        pull_error = abs(A).T @ scaled(gap_error + (2 * EPS + rounding) * np.abs(gap))
        pull_error += A_error.T @ scaled(np.abs(gap) + gap_error)
        cost_error = rounding * (abs(P) @ size + np.abs(q)) + data.P_error @ size + data.q_error
        worst = (np.abs(gradient) + cost_error + penalty * pull_error).astype(float) + _UNDERFLOW**2
        return _norm(image - y), _norm(image_error), splitting.whitened_size(worst) + _UNDERFLOW

    def _clip_error(self, s: Vector) -> float:
        """The limits were divided and scaled, so clipping to the exact ones may give another point."""
        limits = self._splitting.scaled(self._limits)
        doubt = self._splitting.spread(np.zeros(self._data.rows.A.shape[0]) + self._data.limit_error, 0.0)
        doubt = 6 * EPS * np.abs(np.where(np.isfinite(limits), limits, 0)) + 2 * self._splitting.scaled(doubt)
        return _norm(np.clip(s, *limits + doubt) - np.clip(s, *limits - doubt))
