"""The most floating-point operations that a call can take, function by function of the C.

An operation is one addition, subtraction, multiplication, division or comparison.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from certify._deployment.deadline.designs import Design
from certify._deployment.deadline.tables import padded

_REFINEMENTS = 4  # as in the C


@dataclass(frozen=True)
class Operations:
    """In the wide format and in the real one, which differ only in mixed precision."""

    wide: int = 0
    real: int = 0

    @property
    def total(self) -> int:
        return self.wide + self.real

    def __add__(self, other: Self) -> "Operations":
        return Operations(self.wide + other.wide, self.real + other.real)

    def __rmul__(self, times: int) -> "Operations":
        return Operations(times * self.wide, times * self.real)

    def beyond(self, other: Self) -> "Operations":
        return Operations(max(self.wide - other.wide, 0), max(self.real - other.real, 0))


class _Costs:
    """Of one use of each function, where a search holds at most `active` rows."""

    def __init__(self, design: Design, active: int) -> None:
        rows, rank = map(padded, design.folded.factor.shape)
        parameters, inputs, k = (
            padded(design.tables.unlimited.shape[1]),
            len(design.rows.change.lower),
            active,
        )
        dot = 2 * rank + 3
        norm = 4 * rows + 3 * design.constants.root_steps + 12
        product = rows * (2 * rank + dot + 4) + rank if design.tables.is_low_rank else 2 * rows**2

        # read_task, what `relax` does outside its loop, and the answer.
        self.call = Operations(parameters * (2 * rows + 10) + 32 * rows + 2 * norm + 60 * inputs + 30, 10)
        self.visit = Operations(product + 11 * rows + 2 * norm + 24 * inputs + 24, 6 * inputs)
        self.round = Operations(16 * rows + 8)  # what `correct` does outside its loop
        self.correction = Operations(rows + 2, product + 8 * rows)

        self.join = Operations(4, dot + k * (dot + k + 5) + 16)
        direction_and_forces = Operations(3 * k + 1, 2 * k**2 + k * (2 * rank + 14) + 12)
        scan = Operations(0, rows * (dot + 12) + 2 * rank + 2)
        leave = Operations(0, 2 * k**2 + 8 * k)
        self.search_step = direction_and_forces + scan + self.join + leave.beyond(scan + self.join)
        self.start_search = Operations(14 * rows)
        self.rebase = Operations(rows * (dot + 8) + k * (2 * rank + 6))
        self.is_optimal = Operations(30 * rows + 24 * inputs + 2)


def most_operations(design: Design, cap: int | None = None, *, cold: bool = False) -> Operations:
    """Of a call that stops after `cap` iterations at the latest, whatever it is given.

    If it starts `cold`, its searches hold few rows until they have taken many steps.
    """
    cap = design.iterations if cap is None else min(cap, design.iterations)
    limits = design.tables.limits
    may_exclude_zero = (limits.lower > 0) | (limits.upper < 0)
    may_exclude_zero[: len(design.rows.change.lower)] |= np.isfinite(design.rows.change).any(axis=0)
    warm_rows = int(may_exclude_zero.sum()) if cold else len(design.rows.kept)
    costs = _Costs(design, min(design.guess_rows, warm_rows + cap))

    refinements = min(_REFINEMENTS, cap)
    total = costs.call + design.searches * (
        costs.start_search + warm_rows * costs.join + refinements * costs.rebase
    )
    if design.rows.has_fallback:
        total += refinements * costs.is_optimal
    total += refinements * Operations(len(design.rows.kept))  # point_of

    # Any iteration may be one of the loop, and so many may be dearer steps of a search instead.
    iteration = costs.visit
    if design.precision.is_mixed:
        iteration, rounds = costs.correction, cap // design.course.length + 1
        total += min(cap, _REFINEMENTS + 2 + rounds) * costs.visit + rounds * costs.round
    searching = min(cap, design.searches * design.search_steps)
    if not design.precision.is_mixed:
        return Operations(
            total.total
            + cap * iteration.total
            + searching * max(costs.search_step.total - iteration.total, 0)
        )
    return total + cap * iteration + searching * costs.search_step.beyond(iteration)
