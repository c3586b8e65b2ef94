"""The ground along one line: where an instance refutes the claim, and where a proof seems to exist."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lmis._model import ONE, Number, Ratio, fast, fraction, simplest
from lmis._theorems.regions.curves import Cut, Eigenvalues, cases, cuts, irreducible_parts, is_slower
from lmis._theorems.regions.instances import Instance, corner_instances
from lmis._theorems.regions.pieces import Stretch
from lmis._theorems.regions.probes import Prober, holding_stretches, near

INSET = Fraction(1, 100_000)  # of a stretch: how far it stops short of an irrational end
SLIVER = Fraction(1, 500)  # of the range: a gap this small is not worth a wider Lyapunov function
# Of a stretch: what it leaves to a neighbour with a wider V, as its own proofs fade.
OVERLAP = Fraction(1, 10)


class Care(NamedTuple):
    """How many probes a stretch gets, and for each kind of V how often a gap between two is halved."""

    probes: int
    halvings: dict[str, int]


class Refuted(NamedTuple):
    stretch: Stretch
    instance: Instance


class Promising(NamedTuple):
    """`level` is the effort that its probes took. An end lies on a known curve, or is None."""

    low: Cut
    high: Cut
    level: int


def inside(cut: Cut, towards: Cut) -> Cut:
    """An exact end: the cut itself, or a short decimal just beyond an irrational one."""
    if cut.is_exact:
        return cut
    step = INSET * (towards.value - cut.value)
    # A long stretch may start near zero.
    step *= min(abs(cut.value / (towards.value - cut.value)), Fraction(1))
    return Cut(near(cut.value + step, abs(step)))


class Ground:
    """What algebra says of a family: its instances, and the curves on which anything can change."""

    def __init__(self, prober: Prober) -> None:
        self.prober, family = prober, prober.family
        self.limit = ONE if prober.target is None else fast(prober.target)
        self.instances = corner_instances(family.generic.system)
        self.eigenvalues = [Eigenvalues(instance, family.variables) for instance in self.instances]
        self.cases = cases(family.generic.system)
        changes = [x for each in self.eigenvalues for x in (each.poles, *each.crossings(self.limit))]
        changes += [x for instance in self.instances for x in instance.conditions]
        self.curves: list[Ratio] = list(dict.fromkeys([*irreducible_parts(changes), *self.cases]))

    def refuting(self, point: Sequence[Number], first: Instance | None = None) -> Instance | None:
        """An instance that is too slow at a point where the classes and the calls exist."""
        candidates = self.instances if first is None else [first, *self.instances]
        point = list(map(fast, point))
        found = next((instance for instance in candidates if is_slower(instance, point, self.limit)), None)
        return found if found and self.prober.is_valid(point) else None


class Line:
    """The last name runs from `low` to `high`, and a name before it is `fixed`."""

    def __init__(self, ground: Ground, fixed: Sequence[Fraction], low: Fraction, high: Fraction) -> None:
        self._ground, self._prober, self._fixed, self._length = ground, ground.prober, fixed, high - low
        self.refuted: list[Refuted] = []
        self._refuted_up_to: Cut | None = None
        self._open: list[tuple[Cut, Cut]] = []  # the stretches that are valid, and that nothing refutes
        for start, end in pairwise([Cut(low), *cuts(ground.curves, fixed, low, high), Cut(high)]):
            third = (end.value - start.value) / 3
            point = [*fixed, simplest(start.value + third, end.value - third)]
            if instance := ground.refuting(point, self.refuted[-1].instance if self.refuted else None):
                self._add_refuted(start, end, instance)
            elif self._prober.is_valid(point):
                self._open.append((start, end))

    def _add_refuted(self, start: Cut, end: Cut, instance: Instance) -> None:
        """At an irrational cut, the float beside it decides whether two stretches of one instance join."""
        last = self.refuted[-1] if self.refuted else None
        has_start, has_end = (
            self._ground.refuting([*self._fixed, cut.value], instance) is instance for cut in (start, end)
        )
        low, high = inside(start, end).value, inside(end, start).value
        if (
            last
            and last.instance is instance
            and self._refuted_up_to == start
            and self._is_clearly_slower(start, instance)
        ):
            low, has_low = last.stretch.low, last.stretch.has_low
            self.refuted.pop()
        else:
            has_low = has_start or not start.is_exact
        self.refuted.append(Refuted(Stretch(low, high, has_low, has_end or not end.is_exact), instance))
        self._refuted_up_to = end

    def _is_clearly_slower(self, cut: Cut, instance: Instance) -> bool:
        limit = self._ground.limit * (1 if cut.is_exact else 1 + fast(INSET))
        point = list(map(fast, [*self._fixed, cut.value]))
        return self._prober.is_valid(point) and is_slower(instance, point, limit)

    def _joined(self, may_join: Callable[[Cut], bool]) -> list[tuple[Cut, Cut]]:
        joined: list[tuple[Cut, Cut]] = []
        for start, end in self._open:
            if joined and joined[-1][1] == start and may_join(start):
                start, _ = joined.pop()
            joined.append((start, end))
        return joined

    def unrefuted(self) -> list[tuple[Cut, Cut]]:
        """The stretches that are valid, and that nothing refutes, with adjoining ones joined."""
        return self._joined(lambda _: True)

    def _open_stretches(self) -> list[tuple[Cut, Cut]]:
        """Most cuts are those of instances that are not the slowest, and mean nothing here."""
        return self._joined(lambda cut: cut.curve not in self._ground.cases and self.holds(cut.value, 0))

    def holds(self, t: Fraction, level: int) -> bool:
        return self._prober.holds([*self._fixed, fraction(t)], level)

    def _is_worth_a_wider_V(self, start: Cut, end: Cut, level: int) -> bool:
        """A sliver is not, unless one range would then reach the very edge at which an instance diverges."""
        reaches_edge = not self._fixed and any(cut.curve is not None for cut in (start, end))
        return end.value - start.value >= SLIVER * self._length or (reaches_edge and level == 1)

    def _covered(self, start: Cut, end: Cut, level: int, care: Care) -> Iterator[Promising]:
        """The stretches that hold at this level, and between them those that hold at a higher one."""
        if level == len(self._prober.levels) or (level and not self._is_worth_a_wider_V(start, end, level)):
            return
        halvings = care.halvings[self._prober.levels[level].question.lyapunov]
        units = self._prober.units(self._fixed)
        found = holding_stretches(
            start.value, end.value, lambda t: self.holds(t, level), care.probes, halvings, units
        )
        for low, high in found:
            yield from self._covered(start, Cut(low), level + 1, care) if low > start.value else ()
            yield Promising(
                start if low == start.value else Cut(low), end if high == end.value else Cut(high), level
            )
            start = Cut(high)
        if start.value < end.value:
            yield from self._covered(start, end, level + 1, care)

    def promising(self, care: Care) -> list[Promising]:
        found = [
            each
            for a, b in self._open_stretches()
            for each in self._covered(inside(a, b), inside(b, a), 0, care)
        ]
        for i, (left, right) in enumerate(pairwise(list(found))):
            if left.high.value == right.low.value and left.level != right.level and left.high.curve is None:
                weaker = min(left, right, key=lambda each: each.level)
                step = OVERLAP * (weaker.high.value - weaker.low.value)
                joint = Cut(near(left.high.value + (-step if weaker is left else step), step))
                found[i], found[i + 1] = found[i]._replace(high=joint), found[i + 1]._replace(low=joint)
        return found
