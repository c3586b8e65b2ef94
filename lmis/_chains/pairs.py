"""Which calls a proof compares: all pairs in one link, or those of neighbouring steps in a chain."""

import math

from lmis import checker
from lmis._builder import flat_gaps, sdp_cost
from lmis._horizons import Horizon
from lmis._model import OptionError

PAIRS = ("near", "all")
# Costs are those of `sdp_cost`. A second is about 1e8 of them.
QUICK = 6e8  # 31 steps of gradient descent. All pairs are tight, and worth this wait
SHORT_RUN, SHORT_RUN_COST = 12, 1e10  # so few steps are taken for their exact answer, and worth a longer one
MOST_FOR_ALL, MOST_FOR_CHAIN = 3e10, 1e10  # beyond these, an SDP would not fit in memory or end in minutes
FEW_CALLS = 56  # with the states and a measure, their vectors stay within MOST_FOR_ALL
MOST_CALLS = 4 * checker.MAX_VARIABLES  # a window with more is not even built, to count its vectors


def spans(N: int, pairs: str) -> list[tuple[int, int]]:
    """The first and the last step of each link. The start is step -1."""
    if pairs == "all" or N <= 2:
        return [(-1, N - 1)]
    return [(-1, 1), *((k, k + 1) for k in range(1, N - 1))]


def _calls(horizon: Horizon, first: int) -> int:
    return sum(len(horizon.anchor.stages[k].system.calls) for k in range(first, horizon.N))


def _cost(horizon: Horizon, first: int) -> float:
    """Of the link from this step to the end; infinite if the checker would not take it."""
    if _calls(horizon, first) > MOST_CALLS:
        return math.inf
    window = horizon.window(first, horizon.N - 1)
    horizon.add_measures(window, first, horizon.N - 1)
    if len(window.variables) > checker.MAX_VARIABLES:
        return math.inf
    return sdp_cost(window, window.extent())


def _all_pairs_cost_at_most(horizon: Horizon, most: float) -> bool:
    """A long window is slow to build, so the first steps are tried alone. They may cost too much already."""
    if _calls(horizon, -1) > MOST_CALLS:
        return False
    count = SHORT_RUN
    while count < horizon.N:
        window = horizon.window(-1, count - 1)
        if sdp_cost(window, window.extent()) > most:
            return False
        count += count // 2
    return _cost(horizon, -1) <= most


def surely_allows_all_pairs(horizon: Horizon) -> bool:
    """Known without building anything."""
    return _calls(horizon, -1) <= FEW_CALLS


def all_pairs_are_quick(horizon: Horizon) -> bool:
    return _all_pairs_cost_at_most(horizon, QUICK)


def needs_exact_face(horizon: Horizon) -> bool:
    """Whether a proof must meet equations, which a chain's floats cannot.

    Along an unbounded direction a chain just leaves out each fact that changes. That loses nothing unless
    facts can cancel there: those of a search, of a map, of a quadratic, or of a sum that is not convex.
    """
    window = horizon.window(-1, 0)
    horizon.add_measures(window, -1, 0)
    if not horizon.unbounded(window, -1):
        return False
    has_matrices = bool(window.pairs) or any(p.is_quadratic or p.is_skew for p in window.points)
    is_flat = horizon.start.measure == "objective" and bool(flat_gaps(window))
    return (
        is_flat
        or (has_matrices and not horizon.start.is_after)
        or any(c.directions for c in horizon.schedule.merged.calls)
    )


def _all_or_nothing(horizon: Horizon, asked: str | None) -> str:
    cause = "the start does not bound every vector of this run, so its proof must compare all calls"
    if asked == "near":
        raise OptionError("pairs", cause)
    if _cost(horizon, -1) > SHORT_RUN_COST:
        raise OptionError("steps", f"{cause}; for {horizon.N} steps that is too large an SDP, so take fewer")
    return "all"


def choose_pairs(horizon: Horizon, asked: str | None) -> str:
    """By default all pairs, where they are affordable. An SDP that is too large is refused unbuilt."""
    if needs_exact_face(horizon):
        return _all_or_nothing(horizon, asked)
    if asked == "all":
        if not _all_pairs_cost_at_most(horizon, MOST_FOR_ALL):
            problem = (
                f"comparing all calls of {horizon.N} steps is too large an SDP; use near, or fewer steps"
            )
            raise OptionError("pairs", problem)
        return "all"
    if asked is None and _all_pairs_cost_at_most(
        horizon, SHORT_RUN_COST if horizon.N <= SHORT_RUN else QUICK
    ):
        return "all"
    per_link = _cost(horizon, max(horizon.N - 2, -1))
    if per_link * horizon.N > MOST_FOR_CHAIN:
        most = int(MOST_FOR_CHAIN / per_link)
        raise OptionError("steps", f"the SDP is too large: a step with this many calls allows {most:,}")
    return "near"
