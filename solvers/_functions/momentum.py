"""Restarting Nesterov's momentum."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from solvers._linalg import Vector

Accelerated: TypeAlias = tuple[Vector, Vector, float]  # a point, its extrapolation, and Nesterov's t


def restarted(step: Callable[..., Accelerated]) -> Callable[..., Accelerated]:
    """`steps.fista` or `steps.fama`, with a restart whenever a step turns against the momentum.

    That step is dropped together with the momentum (O'Donoghue and Candes 2015).
    """

    def advance(x: Vector, y: Vector, t: float, **keywords: Any) -> Accelerated:
        following = step(x, y, t, **keywords)
        return (x, x, 1.0) if np.vdot(following[0] - y, following[0] - x) < 0 else following

    return advance
