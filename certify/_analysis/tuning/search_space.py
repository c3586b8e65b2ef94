"""Where to look for a parameter's best value, from the way the step uses it and the classes' own scale."""

import math
from dataclasses import dataclass
from fractions import Fraction

from lmis._model import Call, InputError, Number, OptionError, Question, System

SAMPLED_DECADES, REACHABLE_DECADES = 1.5, 5  # beyond the sizes that the classes suggest
PLAIN_SAMPLED, PLAIN_REACHABLE = (0.0, 2.0), (-4.0, 20.0)  # for a parameter with no units


@dataclass(frozen=True)
class Range:
    """A parameter's range. The search moves in a coordinate: its decimal logarithm, or else itself."""

    name: str
    is_log: bool
    sampled: tuple[float, float]  # in the coordinate
    reachable: tuple[float, float]
    bounds: tuple[Number, Number]  # the user's, exact

    def value(self, coordinate: float) -> float:
        return float(10**coordinate if self.is_log else coordinate)

    def coordinate(self, value: float) -> float:
        return math.log10(value) if self.is_log else value

    def clipped(self, value: Number) -> Number:
        return min(max(value, self.bounds[0]), self.bounds[1])


def _to_primal(system: System, call: Call) -> float:
    """The factor that turns the slopes of a call's space into those of the first map's domain."""
    maps = system.maps
    home = call.of + ".out" if call.kind == "map" and not call.dual else call.name
    for A in maps[:1]:
        space, outer = system.spaces[home], system.spaces[A + ".out"]
        inner = next((B for B in maps if system.spaces[B + ".in"] == space != outer), None)
        if space == outer or inner:
            return float(system.map(A).max / (system.map(inner).max if inner else 1)) ** 2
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


def _natural_sizes(question: Question, name: str) -> list[float]:
    """The values at which a step-like parameter balances a slope of the classes; none if it has no units."""
    system, trial = question.system, question.params[name]
    try:
        halved = question.at({name: trial / 2}).system
    except InputError:
        return []
    for (call, gain), (_, other) in zip(_gains(system), _gains(halved), strict=False):
        if gain and other in (gain / 2, gain * 2):
            is_dual = call.dual != (call.kind == "map")  # then the gain is a slope rather than a step
            slopes = [slope / _to_primal(system, call) for slope in _slopes(system)]
            ratios = [(slope if is_dual else 1 / slope) / float(gain) for slope in slopes]
            return [float(trial) * (ratio if other < gain else 1 / ratio) for ratio in ratios]
    return []


def search_range(question: Question, name: str, bounds: tuple[Number, Number]) -> Range:
    """`question` holds a trial value for every parameter."""
    low, high = map(float, bounds)
    sizes = [] if name == "lam" else _natural_sizes(question, name)
    if (sizes or question.must_be_positive(name)) and high <= 0:
        raise OptionError(name, "must be positive, but its bounds leave no such value")
    if sizes:
        least, most = math.log10(min(sizes)), math.log10(max(sizes))
        sampled, reachable = ((least - d, most + d) for d in (SAMPLED_DECADES, REACHABLE_DECADES))
        low, high = math.log10(low) if low > 0 else -math.inf, math.log10(high)
    else:
        sampled, reachable = PLAIN_SAMPLED, PLAIN_REACHABLE
        if question.must_be_positive(name) or name == "lam":
            low = max(low, min(1e-9, high / 1000))
    width = sampled[1] - sampled[0]
    start = low if low > -math.inf else min(reachable[0], high - width)
    stop = high if high < math.inf else max(reachable[1], low + width)
    inside = max(start, min(sampled[0], stop - width)), min(stop, max(sampled[1], start + width))
    return Range(name, bool(sizes), inside, (start, stop), bounds)


def trial_value(bounds: tuple[Number, Number]) -> Number:
    """An unremarkable value, at which no terms cancel by accident."""
    low, high = bounds
    return (
        low + (high - low) * Fraction(3, 7) if high - low < math.inf else min(max(Fraction(3, 7), low), high)
    )
