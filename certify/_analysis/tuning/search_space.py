"""Where to look for a parameter's best value, from the way the step uses it and the classes' own scale."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from certify._requests import about, read_bounds
from lmis._model import (
    Call,
    InputError,
    MissingParameter,
    NoProx,
    Number,
    OptionError,
    Question,
    System,
    show,
)


class Interval(NamedTuple):
    low: Number
    high: Number


MAX_PARAMETERS = 3
UNBOUNDED = Interval(-math.inf, math.inf)
SAMPLED_DECADES, REACHABLE_DECADES = 1.5, 5  # beyond the sizes that the classes suggest
PLAIN_SAMPLED, PLAIN_REACHABLE = Interval(0.0, 2.0), Interval(-4.0, 20.0)  # for a parameter with no units
_LEAST_POSITIVE = 1e-9  # of a parameter with no units that must not be zero
_UNREMARKABLE = Fraction(3, 7)  # at which no terms cancel by accident
# A nonconvex class has a prox for some steps only, so ever shorter and longer ones are tried.
_PROX_FACTORS = [Fraction(4) ** (sign * power) for power in range(1, 30) for sign in (-1, 1)]
_ON_BOUND = 1e-5  # relative: rounding and a step back move a parameter by less
_ON_EDGE = 1e-3  # of the coordinate
Trace = Callable[[Question], System]  # gives a typical step


@dataclass(frozen=True)
class Range:
    """A parameter's range. The search moves in a coordinate: its decimal logarithm, or else itself."""

    name: str
    is_log: bool
    sampled: Interval  # of the coordinate: where the search starts
    reachable: Interval  # of the coordinate: where it may go
    bounds: Interval  # of the parameter: the user's, exact

    def value(self, coordinate: float) -> float:
        return float(10**coordinate if self.is_log else coordinate)

    def coordinate(self, value: float) -> float:
        return math.log10(value) if self.is_log else value

    def clipped(self, value: Number) -> Number:
        return min(max(value, self.bounds.low), self.bounds.high)


def _one_step(question: Question) -> System:
    return question.system


def _to_primal(system: System, call: Call) -> float:
    """The factor that turns the slopes of a call's space into those of the first map's domain."""
    if not system.maps:
        return 1.0
    A, *_ = system.maps
    is_forward_map = call.kind == "map" and not call.dual
    space = system.spaces[call.of + ".out" if is_forward_map else call.name]
    if space == system.spaces[A + ".out"]:
        return float(system.map(A).max) ** 2
    for B in system.maps:
        if space == system.spaces[B + ".in"]:
            return float(system.map(A).max / system.map(B).max) ** 2
    return 1.0


def _slopes(system: System) -> list[float]:
    found = []
    for call in system.oracle_calls:
        ends = [float(slope) for slope in system.class_of(call).slopes]
        found += [slope * _to_primal(system, call) for slope in ends if 0 < slope < math.inf]
    return found or [1.0]


def _gains(system: System) -> list[tuple[Call, Number]]:
    """Each number that multiplies a slope or its reciprocal: prox steps, then weights of other outputs."""
    gains = [(call, call.step) for call in system.calls if call.kind == "prox"]
    for kind in ("grad", "map"):
        for formula in (*system.next, *(call.input for call in system.calls)):
            gains += [(call, abs(formula.get(call.name, 0))) for call in system.calls if call.kind == kind]
    return gains


def _natural_sizes(system: System, halved: System, trial: float) -> list[float]:
    """The values at which a step-like parameter balances a slope of the classes; none if it has no units.

    `system` is the step with the parameter at `trial`, and `halved` with it at half of that.
    """
    for (call, gain), (_, other) in zip(_gains(system), _gains(halved), strict=False):
        is_proportional, is_inverse = other == gain / 2, other == gain * 2
        if not gain or not (is_proportional or is_inverse):
            continue
        slopes = [slope / _to_primal(system, call) for slope in _slopes(system)]
        gain_is_a_slope = call.dual != (call.kind == "map")  # otherwise it is a step, the reciprocal of one
        balanced = slopes if gain_is_a_slope else [1 / slope for slope in slopes]
        ratios = [each / float(gain) for each in balanced]
        return [trial * (ratio if is_proportional else 1 / ratio) for ratio in ratios]
    return []


def _sizes_of(question: Question, name: str, trace: Trace) -> list[float]:
    if name == "lam":  # a relaxation multiplies steps too, but has no units
        return []
    trial = question.params[name]
    try:
        halved = trace(question.at({name: trial / 2}))
    except InputError:
        return []
    return _natural_sizes(trace(question), halved, float(trial))


def _fitted(sampled: Interval, reachable: Interval, allowed: Interval) -> tuple[Interval, Interval]:
    """The two usual intervals, moved to where the user allows. The first keeps its width if it can."""
    width = sampled.high - sampled.low
    start = allowed.low if allowed.low > -math.inf else min(reachable.low, allowed.high - width)
    stop = allowed.high if allowed.high < math.inf else max(reachable.high, allowed.low + width)
    low = max(start, min(sampled.low, stop - width))
    high = min(stop, max(sampled.high, start + width))
    return Interval(low, high), Interval(start, stop)


def search_range(question: Question, name: str, bounds: Interval, trace: Trace = _one_step) -> Range:
    """`question` holds a trial value for every parameter."""
    low, high = float(bounds.low), float(bounds.high)
    sizes = _sizes_of(question, name, trace)
    if (sizes or question.must_be_positive(name)) and high <= 0:
        raise OptionError(name, "must be positive, but its bounds leave no such value")
    if sizes:
        least, most = math.log10(min(sizes)), math.log10(max(sizes))
        sampled = Interval(least - SAMPLED_DECADES, most + SAMPLED_DECADES)
        reachable = Interval(least - REACHABLE_DECADES, most + REACHABLE_DECADES)
        allowed = Interval(math.log10(low) if low > 0 else -math.inf, math.log10(high))
    else:
        if question.must_be_positive(name) or name == "lam":
            low = max(low, min(_LEAST_POSITIVE, high / 1000))
        sampled, reachable, allowed = PLAIN_SAMPLED, PLAIN_REACHABLE, Interval(low, high)
    sampled, reachable = _fitted(sampled, reachable, allowed)
    return Range(name, bool(sizes), sampled, reachable, bounds)


def trial_value(low: Number, high: Number) -> Number:
    """An unremarkable value between two bounds."""
    if high - low < math.inf:
        return low + (high - low) * _UNREMARKABLE
    return min(max(_UNREMARKABLE, low), high)


def with_trial_values(
    question: Question, given: Mapping[str, object], trace: Trace = _one_step
) -> tuple[Question, dict[str, Interval]]:
    """The question with a trial value for each free parameter, and those parameters' bounds."""
    free = {}
    for name, value in given.items():
        with about(name):
            low, high = read_bounds(value)
        least = max(low, 0) if question.must_be_positive(name) and high > 0 else low
        question = question.at({name: trial_value(least, high)})
        if low < high:
            free[name] = Interval(low, high)
    factors = iter(_PROX_FACTORS)
    while True:
        try:
            trace(question)
        except MissingParameter as missing:
            free[missing.option] = UNBOUNDED
            question = question.at({missing.option: trial_value(*UNBOUNDED)})
        except NoProx:
            factor = next(factors, None)
            if not free or factor is None:
                raise
            for name, (low, high) in free.items():
                moved = trial_value(max(low, 0), high) * factor
                question = question.at({name: min(max(moved, low), high)})
        else:
            break
    if len(free) > MAX_PARAMETERS:
        raise InputError(f"tune searches at most {MAX_PARAMETERS} parameters; fix some of {', '.join(free)}")
    in_order = [name for name in question.keywords if name in free]
    return question, {name: free[name] for name in in_order} | free


def bound_note(each: Range, value: float, goal: str, *, is_searched: bool) -> str | None:
    """What to say if a value lies on the user's bound, or on the edge of the search for a `goal`."""
    note = None
    for side, bound, edge in zip(("lower", "upper"), each.bounds, each.reachable, strict=True):
        is_on_edge = is_searched and abs(each.coordinate(value) - edge) < _ON_EDGE
        if math.isclose(value, bound, rel_tol=_ON_BOUND):
            note = f"The optimum lies on the {side} bound of {each.name}, {show(bound)}."
        elif is_on_edge and not math.isfinite(bound):
            note = (
                f"The optimum lies on the {side} bound of the range searched for {each.name}: "
                f"the {goal} goes on improving beyond it, so bound it to what suits your problem."
            )
    return note
