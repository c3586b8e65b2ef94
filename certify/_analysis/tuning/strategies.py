"""Where to sample a landscape: along a line for `norm` and one parameter, else downhill from a good start."""

import math

import numpy as np

from certify._analysis.tuning.cuts import TOLERANCE
from certify._analysis.tuning.descent import FIRST_RADIUS, descend
from certify._analysis.tuning.landscape import WORST, Landscape, Params
from lmis._instances import DIVERGES
from lmis._model import Array

# Along a line:
_GRID_PER_DECADE = 3
_LEAST_CELLS, _MOST_CELLS = 12, 80
_LEAST_STRIDE = 0.5  # of a walk beyond the grid
_VALLEYS = 2  # a rate seldom has more than one, and the grid may misjudge which is the deeper
_LINE_TOLERANCE = 1e-8  # of the coordinate: at a kink, the rate is only as accurate

# In a box, for each coordinate:
_SCREENED = 100  # random points whose rates on quadratics are found, which takes no SDP
_UNSCREENED_STARTS, _SUBLINEAR_STARTS = 40, 25  # points at which an SDP is solved
_SIMPLEX_SAMPLES = 70
# And in all:
_BOLD_STARTS, _CAUTIOUS_STARTS = 12, 20
_RENEWALS = (1, 0.1, 0.1, 0.03)  # the size of each descent's first step, as a share of the usual
_STALLED = 10 * TOLERANCE  # a gain, in the cost's scale, that is not worth another round
_SIMPLEX_TOLERANCE = 1e-4  # of the coordinates: the parameters are reported with few more digits
# The work after which a search stops: if it has settled, and if not. Ten thousand takes about a second.
SETTLED_WORK, MOST_WORK = 4_000, 9_000


def _grid_costs(landscape: Landscape) -> tuple[list[float], list[float]]:
    """A grid of the one coordinate and its costs. It is extended while the best is at one of its ends."""
    (only,) = landscape.ranges
    low, high = only.sampled
    cells = math.ceil((high - low) * _GRID_PER_DECADE) if only.is_log else 0
    grid = list(np.linspace(low, high, min(max(cells, _LEAST_CELLS), _MOST_CELLS) + 1))
    costs = [landscape.at([coordinate]) for coordinate in grid]
    stride = max(grid[1] - grid[0], _LEAST_STRIDE)
    while costs[0] <= min(costs) and low > only.reachable.low:
        low = max(low - stride, only.reachable.low)
        grid.insert(0, low)
        costs.insert(0, landscape.at([low]))
    while costs[-1] <= min(costs) and high < only.reachable.high:
        high = min(high + stride, only.reachable.high)
        grid.append(high)
        costs.append(landscape.at([high]))
    return grid, costs


def _valleys(costs: list[float]) -> list[int]:
    """The places on a grid that are lower than their neighbours, the lowest first."""
    best = int(np.argmin(costs))
    if costs[best] >= WORST:
        return []

    def is_dip(i: int) -> bool:
        return costs[i] + TOLERANCE * abs(costs[i]) < min(costs[i - 1], costs[i + 1])

    others = [i for i in range(1, len(costs) - 1) if i != best and is_dip(i)]
    return [best, *sorted(others, key=lambda i: costs[i])]


def _search_line(landscape: Landscape) -> None:
    from scipy.optimize import minimize_scalar

    def cost(offset: float, centre: float) -> float:
        """The optimiser's tolerance is relative to its argument, so the argument is kept small."""
        return landscape.at([centre + offset])

    grid, costs = _grid_costs(landscape)
    for i in _valleys(costs)[:_VALLEYS]:
        left, centre, right = grid[max(i - 1, 0)], grid[i], grid[min(i + 1, len(grid) - 1)]
        offsets = left - centre, right - centre
        minimize_scalar(cost, bounds=offsets, args=(centre,), options={"xatol": _LINE_TOLERANCE})


def _starting_points(landscape: Landscape) -> list[Array]:
    """Random points, the most promising first."""
    n = len(landscape.ranges)
    low, high = np.array([each.sampled for each in landscape.ranges]).T
    points = np.random.default_rng(0).uniform(low, high, (_SCREENED * n, n))
    if landscape.relaxed:  # the rate on quadratics depends on a value that only the SDP finds
        return list(points[: _UNSCREENED_STARTS * n])
    rates = landscape.lower_bounds(points)
    if not landscape.is_linear_rate:
        return list(points[rates < DIVERGES][: _SUBLINEAR_STARTS * n])
    # Steps that are best on quadratics are often too bold for the class, so slower ones follow them.
    contracting = max(int(np.count_nonzero(rates < 1)), 1)
    fastest_first = points[np.argsort(rates)[:contracting]]
    spacing = max(contracting // _CAUTIOUS_STARTS, 1)
    return [*fastest_first[:_BOLD_STARTS], *fastest_first[_BOLD_STARTS::spacing]]


def _is_best_on_quadratics(landscape: Landscape, start: Array) -> bool:
    """If the best steps on quadratics are as good on the whole class, nothing can beat them."""
    ideal = descend(lambda point, *_: landscape.on_quadratics(point), start, landscape.box, landscape.scale)
    return landscape.at(ideal.point, guess=ideal.value) <= ideal.value + TOLERANCE * (1 - ideal.value)


def _find_start(landscape: Landscape, hint: Params) -> None:
    points = _starting_points(landscape)
    if landscape.is_bounded_below and _is_best_on_quadratics(landscape, points[0]):
        points = []
    if hint:
        landscape.cost(hint)
    # With a searched V each point is dear, so once one converges a few are enough.
    few = max(2 * len(landscape.ranges), 4) if landscape.question.lyapunov == "full" else len(points)
    for tried, point in enumerate(points):
        if tried >= few and landscape.converges:
            break
        landscape.at(point)


def _polish(landscape: Landscape, size: float) -> None:
    """Nelder-Mead, which needs no slopes."""
    from scipy.optimize import minimize

    def within_budget(_: Array) -> None:
        if landscape.work > MOST_WORK:
            raise StopIteration

    first, box = landscape.best_point, landscape.box
    usual = [FIRST_RADIUS if each.is_log else FIRST_RADIUS / 2 for each in landscape.ranges]
    edges = np.minimum(usual, (box.high - box.low) / 3)
    inward = np.where(first + edges > box.high, -edges, edges)
    options = {
        "initial_simplex": np.vstack([first, first + np.diag(size * inward)]),
        "xatol": _SIMPLEX_TOLERANCE,
        "fatol": _STALLED * landscape.scale(landscape.best.cost),
        "maxfev": _SIMPLEX_SAMPLES * len(first),
    }
    bounds = np.column_stack(box)
    minimize(
        landscape.at, first, method="Nelder-Mead", bounds=bounds, options=options, callback=within_budget
    )


def _search_box(landscape: Landscape, hint: Params) -> None:
    _find_start(landscape, hint)
    if not landscape.best.params:
        return
    # A descent can stall on a ridge, so it is renewed while that is cheap and pays.
    for size in _RENEWALS:
        before = landscape.best.cost
        radius = size * FIRST_RADIUS
        descent = descend(landscape.sample, landscape.best_point, landscape.box, landscape.scale, radius)
        if not descent.is_settled and landscape.work < MOST_WORK:
            _polish(landscape, size)
        is_renewal = size < 1
        has_stalled = before - landscape.best.cost <= _STALLED * landscape.scale(before)
        budget = SETTLED_WORK if descent.is_settled else MOST_WORK
        if (is_renewal and has_stalled) or landscape.work > budget:
            return


def search(landscape: Landscape, hint: Params) -> None:
    """Leaves the best parameters in the landscape's records. `hint`, unless empty, is worth trying."""
    if not landscape.ranges:
        landscape.cost({})
    elif len(landscape.ranges) == 1 and landscape.question.lyapunov == "norm":
        _search_line(landscape)
    else:
        _search_box(landscape, hint)
