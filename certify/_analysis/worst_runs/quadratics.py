"""Searching the quadratics, linear operators and matrices for a bad run.

This serves where the dual solution shows no instance: for a loose chain, and for a class whose inequalities
do not determine its members.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from lmis._horizons import Horizon
from lmis._instances import Family, state_sizes
from lmis._interpolants import Instance
from lmis._model import Array, F, Number, System, state_scales

_STEPS = 15_000  # of real runs, for each dimension: about a second
_FEWEST_RUNS, _MOST_RUNS = 12, 600


def has_linear_members(system: System) -> bool:
    return not system.sets and not system.having("M")


def _searched_system(horizon: Horizon) -> System:
    """Where the solution is assumed to be the global minimum, a quadratic must be convex."""
    system = horizon.schedule.merged
    if "minimum" not in (horizon.solution or ()):
        return system
    convex = {}
    for name, cls in system.oracles.items():
        if not cls.is_monotone:
            constants: dict[str, Number] = cls.constants()
            constants["m"] = 0
            convex[name] = F(**constants)
    narrowed = replace(system, classes=system.classes | convex)
    vars(narrowed)["spaces"] = system.spaces
    return narrowed


class _Candidates:
    """A point has the family's numbers, and then a number in [0, 1] for each entry of the start."""

    def __init__(self, horizon: Horizon, dimension: int) -> None:
        self._horizon, self._system = horizon, _searched_system(horizon)
        self._family = Family(self._system, dimension)
        self.corners = self._family.corners()
        sizes = state_sizes(self._system, self._family.instance(self.corners[0]))
        self._sizes = dict(zip(self._system.states, sizes, strict=True))
        scales = state_scales(horizon.schedule.stages[0].system)
        self._scales = dict(zip(self._system.states, map(float, scales), strict=True))
        self.entries = sum(self._sizes[name] for name in horizon.counted)

    def instance(self, point: Array) -> Instance:
        shares, entries = np.split(point.clip(0, 1), [-self.entries])
        matrices, counted = self._family.instance(shares), self._horizon.counted
        parts = np.split(entries - 0.5, np.cumsum([self._sizes[name] for name in counted])[:-1])
        start = {name: self._scales[name] * part for name, part in zip(counted, parts, strict=True)}
        length = np.linalg.norm(np.concatenate(list(start.values()))) or 1.0
        wanted = float(self._horizon.start.radius or 1)
        rest: dict[str, Array] = {name: np.zeros(size) for name, size in self._sizes.items()}
        return Instance(
            oracles={name: matrices[name] for name in self._system.oracles},
            maps={name: matrices[name] for name in self._system.maps},
            start={name: vector * wanted / length for name, vector in start.items()},
            rest=rest,
            origin=rest,
        )


def worst_quadratic(horizon: Horizon, dimension: int, attained: Callable[[Instance], float]) -> Instance:
    """The worst of the extreme instances and of random ones, made worse by Nelder-Mead."""
    candidates, rng = _Candidates(horizon, dimension), np.random.default_rng(0)
    runs = int(np.clip(_STEPS / horizon.N, _FEWEST_RUNS, _MOST_RUNS))
    corners = rng.permutation(candidates.corners)[: runs // 3]
    # A long run is slowest on slopes and turns that are near the ends of their ranges, but not at them.
    near_ends = np.abs(
        rng.integers(0, 2, (runs // 3, 1)) - 10 ** rng.uniform(-4, 0, (runs // 3, corners.shape[1]))
    )
    shares = np.vstack([corners, near_ends])
    points = np.hstack([shares, rng.random((len(shares), candidates.entries))])

    def cost(point: Array) -> float:
        return -float(np.log(max(attained(candidates.instance(point)), np.finfo(float).tiny)))

    first = min(points, key=cost)
    simplex = np.vstack([first, first + np.diag(np.where(first < 0.5, 0.1, -0.1))])
    options = {"initial_simplex": simplex, "maxfev": runs, "adaptive": True, "xatol": 1e-6, "fatol": 1e-7}
    return candidates.instance(minimize(cost, first, method="Nelder-Mead", options=options).x)
