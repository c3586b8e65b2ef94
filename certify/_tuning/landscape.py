"""Searching the parameters in floating point: a line search for one, a simplex for two or three."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from certify._tuning.search_space import Range
from lmis._instances import corner_rate
from lmis._model import InputError, NoCertificate, Number, Question
from lmis._search import estimate, estimate_relaxed

GRID_PER_DECADE = 3
WORST = 1e300
Params = dict[str, Number]


class Landscape:
    """The cost of parameters, rho2 or -theta, and the best ones met so far."""

    def __init__(self, question: Question, ranges: list[Range], tick: Callable[[int], object]) -> None:
        self.question, self.measure, self.tick = question, question.measure, tick
        self.sign = 1 if self.measure == "distance" else -1
        self.relaxed = next((each for each in ranges if self._is_relaxation(each.name)), None)
        self.ranges = [each for each in ranges if each is not self.relaxed]
        self.best: tuple[float, Params] = (WORST, {})
        self.refusal: NoCertificate | None = None

    def _is_relaxation(self, name: str) -> bool:
        """Whether the Schur complement can make this parameter an unknown of the SDP."""
        if self.question.lyapunov != "norm" or name != "lam" or self.question.relaxation(name) is None:
            return False
        if self.measure != "residual":
            return True
        one, two = (self.question.at({name: value}) for value in (1, 2))
        return bool(two.residual_scale[0] == 2 * one.residual_scale[0])  # so that r does not depend on it

    def params(self, point: Iterable[float]) -> Params:
        return {each.name: each.clipped(each.value(c)) for each, c in zip(self.ranges, point, strict=True)}

    def cost(self, params: Params) -> float:
        """With a relaxation parameter left out of `params`, the least cost over it."""
        self.tick(1)
        try:
            if self.relaxed and self.relaxed.name not in params:
                name, (low, high) = self.relaxed.name, self.relaxed.bounds
                question = self.question.at({**params, name: 1})
                direction = question.relaxation(name) or []
                bounds = max(float(low), 0.0), float(high)
                value, lam = estimate_relaxed(question, direction, bounds)
                params = {**params, name: self.relaxed.clipped(max(lam, 1e-12))}
            else:
                value = estimate(self.question.at(params), 1e-9)
        except NoCertificate as refusal:
            self.refusal = refusal
            return WORST
        except InputError:
            return WORST
        if self.sign * value < self.best[0]:
            self.best = self.sign * value, params
        return float(self.sign * value)

    def at(self, point: Iterable[float]) -> float:
        return self.cost(self.params(point))

    def lower_bound(self, point: Iterable[float]) -> float:
        """The rate of the simplest quadratics, at a small part of the cost of an SDP."""
        try:
            return corner_rate(self.question.at(self.params(point)).system)
        except InputError:
            return WORST


def _search_line(landscape: Landscape) -> None:
    from scipy.optimize import minimize_scalar

    (only,) = landscape.ranges
    (low, high), (start_at, stop_at) = only.sampled, only.reachable
    count = math.ceil((high - low) * GRID_PER_DECADE) if only.is_log else 0
    grid = list(np.linspace(low, high, min(max(count, 12), 80) + 1))
    costs = [landscape.at([c]) for c in grid]
    step = max(grid[1] - grid[0], 0.5)
    # Walk on while the best value is at an end of the grid.
    while costs[0] <= min(costs) and grid[0] > start_at:
        grid.insert(0, max(grid[0] - step, start_at))
        costs.insert(0, landscape.at(grid[:1]))
    while costs[-1] <= min(costs) and grid[-1] < stop_at:
        grid.append(min(grid[-1] + step, stop_at))
        costs.append(landscape.at(grid[-1:]))
    best = int(np.argmin(costs))
    dips = (
        i
        for i in range(1, len(grid) - 1)
        if costs[i] + 1e-6 * abs(costs[i]) < min(costs[i - 1], costs[i + 1])
    )
    valleys = (
        [best, *sorted((i for i in dips if i != best), key=costs.__getitem__)] if costs[best] < WORST else []
    )
    for i in valleys[:2]:
        # The optimiser's tolerance is relative to its argument, so the argument is kept small.
        centre, ends = grid[i], (grid[max(i - 1, 0)] - grid[i], grid[min(i + 1, len(grid) - 1)] - grid[i])
        minimize_scalar(
            lambda c, centre=centre: landscape.at([centre + c]), bounds=ends, options={"xatol": 1e-8}
        )


def _starting_points(landscape: Landscape) -> list[np.ndarray]:
    """Random points, the most promising first."""
    low, high = np.array([each.sampled for each in landscape.ranges]).T
    points = np.random.default_rng(0).uniform(low, high, (150 * len(low), len(low)))
    if landscape.relaxed:
        return list(points[: 40 * len(low)])
    bounds = np.array([landscape.lower_bound(point) for point in points])
    if landscape.measure != "distance":
        return list(points[bounds < 1 + 1e-6][: 25 * len(low)])
    # Steps that are best on quadratics are often too bold for the class, so slower ones follow them.
    order = np.argsort(bounds)[: np.count_nonzero(bounds < 1)]
    return list(points[[*order[:12], *order[12 :: max(len(order) // 20, 1)]]])


def _search_box(landscape: Landscape, hint: Params) -> None:
    from scipy.optimize import minimize

    if hint:
        landscape.cost(hint)
    points = _starting_points(landscape)
    if points and landscape.measure == "distance" and not landscape.relaxed:
        # If the best steps on quadratics are as good on the whole class, nothing can beat them.
        limits = [each.reachable for each in landscape.ranges]
        options: dict[str, Any] = {"xatol": 1e-7, "fatol": 1e-9}
        ideal = minimize(
            landscape.lower_bound, points[0], method="Nelder-Mead", bounds=limits, options=options
        )
        if landscape.at(ideal.x) <= ideal.fun + 1e-5 * (1 - ideal.fun) + 3e-7 and ideal.success:
            return
    for point in points:
        if (
            landscape.measure != "distance"
            or landscape.relaxed
            or landscape.lower_bound(point) < landscape.best[0]
        ):
            landscape.at(point)
    if not landscape.best[1]:
        return
    ranges = landscape.ranges
    bounds = np.array([each.reachable for each in ranges])
    sizes = np.minimum([0.3 if each.is_log else 0.15 for each in ranges], (bounds[:, 1] - bounds[:, 0]) / 3)
    for size in (1, 0.3, 0.3, 0.1, 0.1):  # a simplex collapses on the ridges of a maximum, so it is renewed
        before, params = landscape.best
        first = np.clip([each.coordinate(float(params[each.name])) for each in ranges], *bounds.T)
        moves = size * np.where(first + sizes > bounds[:, 1], -sizes, sizes)
        scale = min(abs(1 - before), 1) if landscape.measure == "distance" else abs(before)
        options = {
            "initial_simplex": np.vstack([first, first + np.diag(moves)]),
            "xatol": 1e-4,
            "fatol": 1e-5 * scale,
            "maxfev": 70 * len(ranges),
        }
        minimize(landscape.at, first, method="Nelder-Mead", bounds=bounds, options=options)
        if size < 1 and before - landscape.best[0] <= 1e-4 * scale:
            break


def search(landscape: Landscape, hint: Params) -> None:
    if len(landscape.ranges) > 1:
        _search_box(landscape, hint)
    elif landscape.ranges:
        _search_line(landscape)
    else:
        landscape.cost({})
