"""Where to sample a landscape: along a line for `norm` and one parameter, else downhill from a good start."""

import math

import numpy as np

from certify._analysis.tuning.descent import descend
from certify._analysis.tuning.landscape import WORST, Landscape, Params
from lmis._model import Array

GRID_PER_DECADE = 3
# The work after which a search stops: if it has settled, and if not. Ten thousand takes about a second.
SETTLED_WORK, MOST_WORK = 4_000, 9_000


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


def _starting_points(landscape: Landscape) -> list[Array]:
    """Random points, the most promising first."""
    low, high = np.array([each.sampled for each in landscape.ranges]).T
    points = np.random.default_rng(0).uniform(low, high, (100 * len(low), len(low)))
    if landscape.relaxed:
        return list(points[: 40 * len(low)])
    bounds = landscape.lower_bounds(points)
    if landscape.measure != "distance":
        return list(points[bounds < 1 + 1e-6][: 25 * len(low)])
    # Steps that are best on quadratics are often too bold for the class, so slower ones follow them.
    order = np.argsort(bounds)[: max(np.count_nonzero(bounds < 1), 1)]
    return list(points[[*order[:12], *order[12 :: max(len(order) // 20, 1)]]])


def _polish(landscape: Landscape, size: float) -> None:
    """Nelder-Mead, which needs no slopes."""
    from scipy.optimize import minimize

    def within_budget(_: Array) -> None:
        if landscape.work > MOST_WORK:
            raise StopIteration

    first, bounds = landscape.best_point, landscape.bounds
    sizes = np.minimum([0.3 if each.is_log else 0.15 for each in landscape.ranges], np.diff(bounds).T[0] / 3)
    moves = size * np.where(first + sizes > bounds[:, 1], -sizes, sizes)
    options = {
        "initial_simplex": np.vstack([first, first + np.diag(moves)]),
        "xatol": 1e-4,
        "fatol": 1e-5 * landscape.scale(landscape.best[0]),
        "maxfev": 70 * len(first),
    }
    minimize(
        landscape.at, first, method="Nelder-Mead", bounds=bounds, options=options, callback=within_budget
    )


def _is_best_on_quadratics(landscape: Landscape, start: Array, bounds: Array) -> bool:
    """If the best steps on quadratics are as good on the whole class, nothing can beat them."""
    ideal = descend(lambda point, *_: landscape.on_quadratics(point), start, bounds, landscape.scale)
    return landscape.at(ideal.point, guess=ideal.value) <= ideal.value + 1e-6 * (1 - ideal.value)


def _search_box(landscape: Landscape, hint: Params) -> None:
    ranges, bounds, points = landscape.ranges, landscape.bounds, _starting_points(landscape)
    if landscape.is_bounded_below and _is_best_on_quadratics(landscape, points[0], bounds):
        points = []
    if hint:
        landscape.cost(hint)
    for tried, point in enumerate(points):
        if landscape.converges and landscape.question.lyapunov == "full" and tried >= max(2 * len(ranges), 4):
            break
        landscape.at(point)
    # A descent can stall on a ridge, so it is renewed while that is cheap and pays.
    for size in (1, 0.1, 0.1, 0.03) if landscape.best[1] else ():
        before = landscape.best[0]
        descent = descend(landscape.sample, landscape.best_point, bounds, landscape.scale, 0.3 * size)
        if not descent.is_settled and landscape.work < MOST_WORK:
            _polish(landscape, size)
        has_stalled = size < 1 and before - landscape.best[0] <= 1e-5 * landscape.scale(before)
        if has_stalled or landscape.work > (SETTLED_WORK if descent.is_settled else MOST_WORK):
            break


def search(landscape: Landscape, hint: Params) -> None:
    if not landscape.ranges:
        landscape.cost({})
    elif len(landscape.ranges) == 1 and landscape.question.lyapunov == "norm":
        _search_line(landscape)
    else:
        _search_box(landscape, hint)
