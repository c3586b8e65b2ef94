"""Two ranges: cutting the first into columns, in each of which the second runs between two curves."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from lmis._model import ONE, Number, fast, value_at
from lmis._theorems.regions.curves import Cut, cuts, irreducible_parts
from lmis._theorems.regions.lines import Care, Ground, Line, Promising, inside
from lmis._theorems.regions.pieces import Stretch
from lmis._theorems.regions.probes import NEAR_END, near
from lmis._theorems.regions.proving import Job, Run

CARE = Care(probes=3, halvings={"norm": 16, "full": 7})
MOST_HALVINGS = 5  # of a column, where its edges bend or the number of its stretches changes
BEND = Fraction(1, 150)  # of the box's height: an edge that bends less within a column is taken as straight
CLEARANCE = Fraction(1, 500)  # of that height: what a straight edge keeps from a bent one


class Column(NamedTuple):
    """An end that is not `plain` is one at which something changes, so its slice is taken just inside it."""

    low: Fraction
    high: Fraction
    is_low_plain: bool = False
    is_high_plain: bool = False
    depth: int = 0

    @property
    def middle(self) -> Fraction:
        return near((self.low + self.high) / 2, (self.high - self.low) / 8)

    @property
    def slices(self) -> list[Fraction]:
        step = 10 * NEAR_END * (self.high - self.low)
        first = self.low if self.is_low_plain else near(self.low + step, step)
        last = self.high if self.is_high_plain else near(self.high - step, step)
        return [first, self.middle, last]


def _joined(stretches: list[Promising]) -> list[Promising]:
    """A piece has one level of effort throughout, so stretches that only differ in that become one."""
    joined: list[Promising] = []
    for each in stretches:
        if joined and joined[-1].high == each.low and each.low.curve is None:
            each = Promising(joined[-1].low, each.high, max(each.level, joined.pop().level))
        joined.append(each)
    return joined


def _slice(ground: Ground, x: Fraction) -> list[Promising]:
    _, second = ground.prober.family.ranges
    return _joined(Line(ground, [x], second.low, second.high).promising(CARE))


class Columns:
    def __init__(self, ground: Ground, run: Run) -> None:
        self._ground, self._run, family = ground, run, ground.prober.family
        self._first, self._second = family.ranges
        self._x, self._y = (family.variables[each.name] for each in family.ranges)
        self._height = self._second.high - self._second.low
        self._slices: dict[Fraction, list[Promising]] = {}

    def _graph(self, cut: Cut) -> Number | None:
        """The edge through a cut as a ratio in the first name, if it is a side of the box or such a curve."""
        if cut.value in (self._second.low, self._second.high):
            return fast(cut.value)
        if cut.curve is None or cut.curve.top.degrees()[1] != 1:
            return None
        at_zero, at_one = (cut.curve.at([self._x, y]) for y in (0 * ONE, ONE))
        return at_zero / (at_zero - at_one)

    def _where(self, numbers: Sequence[Number], low: Fraction, high: Fraction) -> list[Cut]:
        """Where one of these numbers, which depend on the first name alone, is zero or infinite."""
        swapped = [value_at(x, [self._y, self._x]) for x in numbers]
        return cuts(irreducible_parts(swapped), [ONE], low, high)

    def _edge(self, column: Column, ends: list[Cut], inwards: int) -> Number | None:
        """An edge through three cuts, or a line that stays inside them; None if they bend too much."""
        graphs = {self._graph(cut) for cut in ends}
        if len(graphs) == 1 and None not in graphs:
            return graphs.pop()
        if len(graphs - {None}) > 1 and column.depth < MOST_HALVINGS:  # there is a corner between
            return None
        (x0, x1, x2), (y0, y1, y2) = column.slices, (cut.value for cut in ends)
        slope = (y2 - y0) / (x2 - x0)
        bend = y1 - (y0 + slope * (x1 - x0))
        if not bend:
            return fast(y0) + fast(slope) * (self._x - x0)
        if abs(bend) > BEND * self._height and column.depth < MOST_HALVINGS:
            return None
        shift = inwards * (max(inwards * bend, Fraction(0)) * Fraction(5, 4) + CLEARANCE * self._height)
        left, right = (y0 + slope * (x - x0) + shift for x in (column.low, column.high))
        left, right = (
            near(min(max(y, self._second.low), self._second.high), CLEARANCE * self._height)
            for y in (left, right)
        )
        left, right = (min(max(y, self._second.low), self._second.high) for y in (left, right))
        return fast(left) + fast((right - left) / (column.high - column.low)) * (self._x - column.low)

    def _fits(self, column: Column, low: Number, high: Number) -> bool:
        """Whether the edges keep their order, and stay in the box, over the whole column."""
        heights = [low - fast(self._second.low), high - low, fast(self._second.high) - high]
        middle = [fast(column.middle), ONE]
        is_ordered = all(value_at(x, middle) >= 0 for x in heights) and high != low
        return is_ordered and not self._where(heights, column.low, column.high)

    def _jobs(self, column: Column) -> list[Job] | None:
        """None if the column must be cut."""
        slices = [self._slices[x] for x in column.slices]
        if len({len(each) for each in slices}) > 1:
            return None
        jobs = []
        for stretches in zip(*slices, strict=True):
            low = self._edge(column, [each.low for each in stretches], 1)
            high = self._edge(column, [each.high for each in stretches], -1)
            if low is None or high is None or not self._fits(column, low, high):
                return None
            level = max(each.level for each in stretches)
            jobs.append(
                Job.within(self._ground.prober, (Stretch(column.low, column.high), Stretch(low, high)), level)
            )
        return jobs

    def _halves(self, column: Column) -> list[Column]:
        """Cut where two of its edges meet, if they do, and otherwise in the middle."""
        ends = [cut for x in column.slices for each in self._slices[x] for cut in (each.low, each.high)]
        sides = {fast(self._second.low), fast(self._second.high)}
        graphs = sides | {graph for graph in map(self._graph, ends) if graph is not None}
        first, middle, last = column.slices
        meetings = self._where([a - b for a in graphs for b in graphs], first, last)
        if exact := [cut.value for cut in meetings if cut.is_exact]:
            x = min(exact, key=lambda x: abs(x - middle))
            return [column._replace(high=x, is_high_plain=False), column._replace(low=x, is_low_plain=False)]
        if column.depth == MOST_HALVINGS:
            return []
        deeper = column._replace(depth=column.depth + 1)
        return [
            deeper._replace(high=middle, is_high_plain=True),
            deeper._replace(low=middle, is_low_plain=True),
        ]

    def _first_columns(self) -> list[Column]:
        """Cut at the curves that are upright."""
        upright = [curve for curve in self._ground.curves if not curve.top.degrees()[1]]
        low, high = self._first.low, self._first.high
        ends = pairwise([Cut(low), *self._where(upright, low, high), Cut(high)])
        return [Column(inside(a, b).value, inside(b, a).value) for a, b in ends]

    def jobs(self) -> Iterator[Job]:
        pending = self._first_columns()
        while pending:
            new = sorted({x for column in pending for x in column.slices} - self._slices.keys())
            self._slices |= zip(new, self._run([partial(_slice, self._ground, x) for x in new]), strict=True)
            columns, pending = pending, []
            for column in columns:
                if (jobs := self._jobs(column)) is None:
                    pending += self._halves(column)
                else:
                    yield from jobs
