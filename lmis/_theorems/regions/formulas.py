"""Where the best rho2 is a formula in the one name. It is then the rate of an extreme instance."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, pairwise
from typing import NamedTuple

from lmis._model import Number, fast, simplest, value_at
from lmis._theorems.regions.curves import Cut, cuts, irreducible_parts, is_slower
from lmis._theorems.regions.instances import Mode
from lmis._theorems.regions.lines import Ground, Promising, inside
from lmis._theorems.regions.probes import holding_stretches

TIGHT = 1e-5  # a proof at a point is within this of the best rate
JUST_BELOW = Fraction(999_999, 1_000_000)
PROBES, HALVINGS = 3, 10


class RateFormula(NamedTuple):
    rho2: Number
    mode: Mode | None  # if its eigenvalue is real


class Formulated(NamedTuple):
    low: Fraction
    high: Fraction
    level: int
    formula: RateFormula | None


def _candidates(ground: Ground) -> dict[RateFormula, int]:
    """Each different formula, and the index of its instance."""
    found: dict[Number, tuple[RateFormula, int]] = {}
    for index, (instance, eigenvalues) in enumerate(zip(ground.instances, ground.eigenvalues, strict=True)):
        is_real = all(slope.imag == 0 for slope in instance.slopes.values())
        for rho2, z in eigenvalues.rational_rates():
            found.setdefault(
                rho2, (RateFormula(rho2, Mode(instance, z) if is_real and z is not None else None), index)
            )
    return dict(found.values())


def _slowest(ground: Ground, low: Fraction, high: Fraction) -> list[tuple[Cut, Cut, RateFormula]]:
    """The stretches on each of which one formula is the largest."""
    candidates, found = _candidates(ground), list[tuple[Cut, Cut, RateFormula]]()
    crossings = irreducible_parts(a.rho2 - b.rho2 for a, b in combinations(candidates, 2))
    for start, end in pairwise([Cut(low), *cuts(crossings, [], low, high), Cut(high)]):
        third = (end.value - start.value) / 3
        point = [fast(simplest(start.value + third, end.value - third))]
        rates = {each: value_at(each.rho2, point) for each in candidates}
        attained = [
            each
            for each, rate in rates.items()
            if 0 < rate < 1 and is_slower(ground.instances[candidates[each]], point, rate * fast(JUST_BELOW))
        ]
        if not attained:
            continue
        formula = max(attained, key=lambda each: rates[each])
        if found and found[-1][1:] == (start, formula):
            start, _, _ = found.pop()
        found.append((start, end, formula))
    return found


def _tight_stretches(ground: Ground, stretch: Promising) -> Iterator[Formulated]:
    prober = ground.prober
    searched = [level for level, each in enumerate(prober.levels) if not each.question.history]
    for start, end, formula in _slowest(ground, stretch.low.value, stretch.high.value):
        low, high = inside(start, end).value, inside(end, start).value
        best: list[Formulated] = []
        for level in sorted({stretch.level, max(*searched, stretch.level)}):

            def is_tight(t: Fraction, level: int = level, rho2: Number = formula.rho2) -> bool:
                rate, least = prober.rate([t], level), value_at(rho2, [fast(t)])
                return rate is not None and abs(rate - least) < min(TIGHT, (1 - least) / 10)

            found = holding_stretches(low, high, is_tight, PROBES, HALVINGS, prober.units([]))
            if sum(b - a for a, b in found) > sum(each.high - each.low for each in best):
                best = [Formulated(a, b, level, formula) for a, b in found]
            if found == [(low, high)]:
                break
        yield from best


def with_formulas(ground: Ground, stretch: Promising) -> Iterator[Formulated]:
    """The stretch in parts: those on which a formula seems to be the best rate, and those between."""
    reached = stretch.low.value
    for part in _tight_stretches(ground, stretch):
        if part.low > reached:
            yield Formulated(reached, part.low, stretch.level, None)
        yield part
        reached = part.high
    if reached < stretch.high.value:
        yield Formulated(reached, stretch.high.value, stretch.level, None)
