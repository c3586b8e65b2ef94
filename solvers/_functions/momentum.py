"""Nesterov's momentum around a step function: FISTA from `fbs`, FAMA from `ama`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from solvers._linalg import Vector


def next_momentum(t: float) -> tuple[float, float]:
    """The next term of Nesterov's sequence, and the weight of the extrapolation."""
    t_next = (1 + math.sqrt(1 + 4 * t * t)) / 2
    return t_next, (t - 1) / t_next


class Momentum:
    """A step that is taken from an extrapolated point. It remembers, so it serves one run.

    With `restart`, a step that turns against the momentum is dropped together with the momentum
    (O'Donoghue and Candes 2015).
    """

    def __init__(self, step: Callable[..., Vector], *, restart: bool) -> None:
        self._step, self._restart = step, restart
        self._t = 1.0
        self._push: Vector | float = 0.0
        self.move: Vector = np.zeros(0)  # of the last step, from its extrapolated point

    def __call__(self, x: Vector, **keywords: Any) -> Vector:
        point = x + self._push
        x_next = self._step(point, **keywords)
        self.move, change = x_next - point, x_next - x
        if self._restart and np.vdot(self.move, change) < 0:
            self._t, self._push = 1.0, 0.0
            return x
        self._t, weight = next_momentum(self._t)
        self._push = weight * change
        return x_next
