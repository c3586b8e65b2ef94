"""Two ranges: the values of the first at which the ground that no instance refutes changes its outline."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, pairwise

from lmis._model import ONE, Number, Ratio, fast, value_at
from lmis._theorems.regions.curves import Cut, cuts, irreducible_parts
from lmis._theorems.regions.lines import Ground, Line

LINES = 48  # on which outlines are compared. Ground that lies wholly between two of them stays undecided


def zeros_in_first(ground: Ground, numbers: Iterable[Number], low: Fraction, high: Fraction) -> list[Cut]:
    """Where one of these numbers, which depend on the first name alone, is zero or infinite."""
    family = ground.prober.family
    x, y = (family.variables[each.name] for each in family.ranges)
    return cuts(irreducible_parts(value_at(each, [y, x]) for each in numbers), [ONE], low, high)


def _outline(ground: Ground, x: Fraction) -> list[Ratio]:
    """The curves between which nothing is refuted at x, from the bottom up. A side of the box is a curve."""
    family = ground.prober.family
    _, second = family.ranges
    y = family.variables[second.name]
    ends = [end for stretch in Line(ground, [x], second.low, second.high).unrefuted() for end in stretch]
    return [y - fast(end.value) if end.curve is None else end.curve for end in ends]


def _meetings(curves: set[Ratio]) -> list[Number]:
    """Polynomials in the first name that vanish where two curves meet, or where one turns back."""
    pairs = [(a, b.top) for a, b in combinations(curves, 2)] + [(a, a.top.derivative(1)) for a in curves]
    return [a.variables.ratio(a.top.resultant(other, 1)) for a, other in pairs]


def uprights(ground: Ground, low: Fraction, high: Fraction) -> list[Cut]:
    """Where a curve stands upright. A class or a call may change there."""
    return zeros_in_first(ground, (curve for curve in ground.curves if not curve.top.degrees()[1]), low, high)


def corners(ground: Ground) -> list[Cut]:
    """In rising order, with the upright curves."""
    first, _ = ground.prober.family.ranges
    found = uprights(ground, first.low, first.high)
    places = [first.at(Fraction(2 * i + 1, 2 * LINES + 1)) for i in range(LINES)]
    for (left, before), (right, after) in pairwise((x, _outline(ground, x)) for x in places):
        if before != after:
            found += zeros_in_first(ground, _meetings({*before, *after}), left, right)
    return sorted({cut.value: cut for cut in found}.values(), key=lambda cut: cut.value)
