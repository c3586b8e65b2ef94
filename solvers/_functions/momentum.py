"""Restarting Nesterov's momentum."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from solvers._linalg import Vector

Accelerated: TypeAlias = tuple[Vector, Vector, float]  # a point, its extrapolation, and Nesterov's t


def restarted(step: Callable[..., Accelerated]) -> Callable[..., Accelerated]:
    """`steps.fista` or `steps.fama`, with a restart whenever a step turns against the momentum.

    That step is dropped together with the momentum (O'Donoghue and Candes 2015).
    """

    def advance(x: Vector, y: Vector, t: float, **keywords: object) -> Accelerated:
        x_next, y_next, t_next = step(x, y, t, **keywords)
        if np.vdot(x_next - y, x_next - x) < 0:
            return x, x, 1.0
        return x_next, y_next, t_next

    return advance
