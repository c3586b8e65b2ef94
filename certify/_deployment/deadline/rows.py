"""The rows of a controller: which limits get one, and how stiff each is in the loop."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from certify._deployment.deadline.precision import Format
from certify._deployment.deadline.ranges import SLACK, Box, Ranges
from certify._deployment.deadline.screening import Quantities, Screen, screen
from lmis._model import InputError, rounded
from solvers._splittings import (
    MAX_VARIABLES,
    Balls,
    Data,
    Enclosure,
    ExactMPC,
    Label,
    Model,
    enclosure,
    is_proved_definite,
    precisely,
)

# How much wider than the ranges a limit must be idle to be left out. Beyond that a call may get no bound,
# and a controller without fallback has always had one there.
_WIDENING_WITH_FALLBACK, _WIDENING = 2.0, 10.0


class Row(NamedTuple):
    """A weight is infinite where the limit is hard."""

    label: Label
    place: int  # among all the quantities
    weight: float  # in the problem that the loop solves
    own_weight: float  # in the user's

    @property
    def is_relaxed(self) -> bool:
        return self.weight != self.own_weight


@dataclass(frozen=True)
class Condensed:
    """The MPC as the user gave it, with a quantity for every limit and every move."""

    model: Model
    exact: ExactMPC
    labels: list[Label]
    P: Enclosure
    Z: Balls
    quantities: Quantities


@dataclass(frozen=True)
class Rows:
    """`kept` starts with the first input, whose rows carry the hard limits on its `change` too."""

    problem: Condensed
    kept: list[Row]
    left_out: list[Label]
    screen: Screen
    change: Box
    has_fallback: bool

    @property
    def places(self) -> list[int]:
        return [row.place for row in self.kept]

    @property
    def limits(self) -> Box:
        return Box(*np.array(self.problem.quantities.limits)[:, self.places])

    def data(self) -> Data:
        """The matrices of the problem that the loop solves."""
        G, weights = self.problem.quantities.G, np.array([row.weight for row in self.kept])
        moves = list(range(self.problem.model.moves))
        are_bounds = self.places == moves and bool(np.isinf(weights).all())
        kept = Enclosure(G.value[self.places], G.error[self.places])
        return Data.with_slacks(self.problem.P, kept, weights, are_bounds=are_bounds)


def condense(model: Model, exact: ExactMPC) -> Condensed | None:
    """None if the cost is not strongly convex."""
    with precisely():
        P = enclosure(exact.P)
        if not is_proved_definite(P.value):
            return None
        try:
            free = exact.A * exact.P.inv()
        except ZeroDivisionError:  # the balls hold a singular matrix
            return None
        Z = exact.shift - free * exact.q
        G, pushed = enclosure(exact.A), enclosure(free)
        # The product cancels, so its rounding is bounded apart.
        doubt = pushed.error * G.magnitude + pushed.magnitude * (G.error + 1e-12 * G.magnitude)
        mobility = (pushed.value * G.value + doubt).sum(axis=1)
        quantities = Quantities(G, enclosure(exact.shift), enclosure(Z), mobility, Box(*exact.model.bounds))
    return Condensed(model, exact, exact.model.labels(), P, Z, quantities)


def _own_weight(model: Model, label: Label) -> float:
    return float(getattr(model.limits, label.kind).soft[label.entry])


def _chosen_weights(problem: Condensed, stiffness: float) -> dict[tuple[str, int], float]:
    """For each quantity. One that no input moves cannot affect the plan, so any weight serves."""
    most: dict[tuple[str, int], float] = {}
    for (kind, _, entry), mobility in zip(problem.labels, problem.quantities.mobility, strict=True):
        most[kind, entry] = max(most.get((kind, entry), 0.0), mobility)
    return {key: float(rounded(stiffness / value, 2)) if value > 0 else 1.0 for key, value in most.items()}


def _may_conflict(model: Model, change: Box, last: Box) -> np.ndarray:
    """For each input, whether the ranges hold a u_prev from which its limits cannot be reached."""
    lower, upper = model.limits.u.given[:, 0]
    finite_change = np.where(np.isfinite(change), change, 0)
    reach = last.widened(SLACK * (last.largest + np.abs(finite_change).min(axis=0)))
    return np.asarray((reach.upper + change.lower >= upper) | (reach.lower + change.upper <= lower))


def choose_rows(
    problem: Condensed,
    ranges: Ranges,
    tol: Fraction,
    wide: Format,
    fallback: float | Literal["chosen"] | None,
    *,
    stiffness: float,
    leave_far: bool,
) -> Rows:
    """Where the weights are chosen, a relaxed limit is `stiffness` times as stiff as the cost, at the step
    where the cost resists least."""
    model, labels, m = problem.model, problem.labels, problem.model.sizes[2]
    widening = _WIDENING_WITH_FALLBACK if fallback else _WIDENING
    screened = screen(problem.quantities, ranges.box, tol, wide, widening=widening, leave_far=leave_far)
    binding = [place for place in range(m, len(labels)) if not screened.idle[place]]

    change = Box(
        *np.where(np.isinf(model.limits.du.soft), model.limits.du.given[:, 0], [[-np.inf], [np.inf]])
    )
    has_change = np.isfinite(change.lower) | np.isfinite(change.upper)
    may_conflict = _may_conflict(model, change, Box(*np.array(ranges.box)[:, ranges.of_u_prev]))
    # Without fallback, a possible conflict keeps its own row, which then depends on that of the input.
    merged = {Label("du", 0, j) for j in range(m) if has_change[j] and (fallback or not may_conflict[j])}
    binding = [place for place in binding if labels[place] not in merged]

    # The limits on an input's later changes are independent, and can stay hard, unless it has others.
    bounded = {labels[place].entry for place in binding if labels[place].kind == "u"}
    chosen, later = _chosen_weights(problem, stiffness), []
    for place in binding:
        kind, _, entry = label = labels[place]
        weight = own = _own_weight(model, label)
        must_give = kind in ("x", "y") or (kind == "du" and entry in bounded)
        if fallback and must_give and own == np.inf:
            weight = chosen[kind, entry] if fallback == "chosen" else fallback
        later.append(Row(label, place, weight, own))

    # The first input is read from rows of its own. Where it has no limit that binds, such a row may be soft,
    # so that it neither slows the others nor makes them dependent.
    is_crowded = any(row.label.kind != "u" for row in later)
    first = []
    for j in range(m):
        is_spare = is_crowded and screened.idle[j] and not has_change[j]
        weight = float(rounded(1 / problem.quantities.mobility[j], 2)) if is_spare else np.inf
        first.append(Row(labels[j], j, weight, weight))

    kept = first + later
    _check_count(kept, model)
    is_limited = np.isfinite(problem.quantities.limits).any(axis=0)
    enforced = merged | {row.label for row in first if row.weight == np.inf}
    left_out = [labels[i] for i in np.flatnonzero(screened.idle & is_limited) if labels[i] not in enforced]
    has_fallback = bool(fallback) and (any(row.is_relaxed for row in kept) or bool(may_conflict.any()))
    return Rows(problem, kept, left_out, screened, change, has_fallback)


def _check_count(kept: list[Row], model: Model) -> None:
    count = model.moves + sum(row.weight < np.inf for row in kept)
    if count > MAX_VARIABLES:
        raise InputError(
            f"the tables would be too large: the horizon is too long, with {count:,} inputs and soft "
            f"or relaxed limits that can bind, and the limit is {MAX_VARIABLES}; shorten it, limit fewer "
            "quantities, or give a control_horizon"
        )
