"""How much an SDP would cost, known before it is built."""

from collections import Counter

from lmis._builder.window import Extent, Window
from lmis._model import InputError, OptionError, Question
from lmis.checker import MAX_VARIABLES

MAX_RATE_COST = 5e8  # a linear rate takes a dozen solves, of a few seconds each at this size


def sdp_cost(window: Window, extent: Extent, unknowns: int = 0) -> float:
    """About the operations in one iteration of an interior-point solver, for one LMI and its multipliers."""
    spaces = window.system.spaces if window.pairs else {}
    orders = Counter(spaces.get(variable.home) for variable in window.variables[: extent.variables])
    groups = Counter(point.group for point in window.points[: extent.points])
    unknowns += sum(n * (n + 1) for n in groups.values()) + sum(n * n for n in extent.pairs.values())
    return float(sum((n * (n + 1) / 2) ** 2 * (n * (n + 1) / 2 + unknowns) for n in orders.values()))


def require_affordable(window: Window, question: Question) -> None:
    if question.lyapunov == "norm" or (count := len(window.variables)) <= 16:
        return
    own = window.extents[question.history]
    entries = own.variables * (own.variables + 1) // 2
    cost = sdp_cost(window, window.extent(), entries) + 2 * sdp_cost(window, own, entries)
    if count > MAX_VARIABLES or cost > MAX_RATE_COST:
        size = f"its LMI has {count} vectors, and would cost {cost / MAX_RATE_COST:.3g} times the limit"
        if question.history:
            raise OptionError("history", f"the SDP is too large: {size}; use less history")
        raise InputError(f"the SDP is too large: {size}; make fewer calls in a step, or use --lyapunov norm")
