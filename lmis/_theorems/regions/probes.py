"""Proofs at single points.

They suggest where a piece may be proved, and are no part of the region's proof.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import groupby

from lmis import checker
from lmis._model import Family, InputError, NoCertificate, Number, Ratio, exact, fraction, rounded, simplest
from lmis._search import is_cheap, prove

MOST_HISTORY_UNASKED = {1: 2, 2: 0}  # by the number of ranges. With two, a piece with history takes minutes
NEAR_END = Fraction(1, 1000)  # of a stretch: where its outermost probes lie
WIDE = 20  # a stretch whose ends are in this ratio is also probed on a logarithmic scale
FLUKE = Fraction(1, 20)  # the most chance that a simple number lies by accident as near an edge as it does


def efforts(family: Family, may_search: bool) -> list[Family]:
    """The same question with ever wider Lyapunov functions, as long as they are cheap."""
    found = [family]
    if family.question.lyapunov == "norm" and not may_search:
        return found
    first = 0 if family.question.lyapunov == "norm" else family.question.history + 1
    for history in range(first, MOST_HISTORY_UNASKED[len(family.ranges)] + 1):
        wider = family.asking(lyapunov="full", history=history, prefers_norm=False)
        if is_cheap(wider.at(list(map(exact, family.variables.sample)))):
            found.append(wider)
    return found


def near(value: Fraction, within: Fraction) -> Fraction:
    """A short decimal that is as good as `value`."""
    step = Fraction(10) ** math.floor(math.log10(within))
    return round(value / step) * step


class Prober:
    """A point holds at a level of effort if it has a rate there, within the `target` if there is one."""

    def __init__(self, levels: list[Family], target: Fraction | None) -> None:
        self.levels, self.target, self.family = levels, target, levels[0]
        self._rates: dict[tuple[object, ...], Fraction | None] = {}

    def is_valid(self, point: Sequence[Number]) -> bool:
        try:
            _ = self.family.at(list(map(exact, point))).system
        except InputError:
            return False
        return True

    def rate(self, point: Sequence[Number], level: int) -> Fraction | None:
        """The rho2 or theta that is proved at the point."""
        if (key := (*point, level)) not in self._rates:
            try:
                question = self.levels[level].at(list(map(exact, point)))
                self._rates[key] = checker.number(prove(question).document["claim"][question.rate_name])
            except (InputError, NoCertificate):
                self._rates[key] = None
        return self._rates[key]

    def holds(self, point: Sequence[Number], level: int) -> bool:
        rate = self.rate(point, level)
        return rate is not None and (self.target is None or rate <= self.target)

    def units(self, fixed: Sequence[Fraction]) -> list[Fraction]:
        """Factors that may make an edge a simple number, as L makes 2/L."""
        system = self.family.generic.system
        given = [
            *system.params.values(),
            *(x for cls in system.classes.values() for x in cls.constants().values()),
        ]
        sizes = {
            abs(fraction(x)) for x in (*given, *fixed) if not isinstance(x, Ratio) and x not in (0, math.inf)
        }
        powers = {size**power for size in sizes for power in (-2, -1, 1, 2)} | {Fraction(1)}
        return sorted({a * b for a in powers for b in powers})


def _probes(low: Fraction, high: Fraction, count: int) -> list[Fraction]:
    length = high - low
    points = {near(low + length * Fraction(2 * i + 1, 2 * count), length / 50) for i in range(count)}
    first = length * NEAR_END
    if low >= 0 and high > WIDE * low:
        first = min(first, low or first)
        points |= {rounded(low + first * (length / first) ** Fraction(i, 3), 2) for i in (1, 2)}
    points |= {near(low + first, first / 2), near(high - length * NEAR_END, length * NEAR_END / 2)}
    return sorted(x for x in points if low < x < high)


def simple_between(low: Fraction, high: Fraction, units: list[Fraction]) -> Fraction | None:
    """A number that is too simple, in one of the units, to lie between these two by accident."""
    if low <= 0 <= high:
        return Fraction(0)
    best, least_chance = None, FLUKE
    for unit in units:
        simple = simplest(low * unit, high * unit)
        chance = abs(simple.numerator * simple.denominator * (high - low) / low) * len(units)
        if chance < least_chance:
            best, least_chance = simple / unit, chance
    return best


def _edge(
    good: Fraction, bad: Fraction, holds: Callable[[Fraction], bool], halvings: int, units: list[Fraction]
) -> Fraction:
    """Where proofs end between two points: a simple number if there is one, or else a point that holds."""
    for _ in range(halvings):
        middle = near((good + bad) / 2, abs(bad - good) / 8)
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    low, high = sorted((good, bad + (bad - good) / 2))  # proofs at points may stop a little short of the edge
    simple = simple_between(low, high, units)
    return good if simple is None else simple


def holding_stretches(
    low: Fraction,
    high: Fraction,
    holds: Callable[[Fraction], bool],
    count: int,
    halvings: int,
    units: list[Fraction],
) -> list[tuple[Fraction, Fraction]]:
    """The parts of a stretch in which every probe holds. There are about `count` probes."""
    probes, found = _probes(low, high, count), []
    for is_good, run in groupby(range(len(probes)), key=lambda i: holds(probes[i])):
        if is_good:
            first, *_, last = [*(indices := list(run)), indices[-1]]
            start = low if first == 0 else _edge(probes[first], probes[first - 1], holds, halvings, units)
            end = (
                high
                if last == len(probes) - 1
                else _edge(probes[last], probes[last + 1], holds, halvings, units)
            )
            found.append((start, end))
    return [(start, end) for start, end in found if start < end]
