"""Two ranges: cutting the first into columns, in each of which the second runs between two curves."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from lmis._model import ONE, Number, fast, value_at
from lmis._theorems.regions.corners import corners, uprights, zeros_in_first
from lmis._theorems.regions.curves import Cut
from lmis._theorems.regions.lines import Care, Ground, Line, Promising, inside
from lmis._theorems.regions.pieces import Stretch
from lmis._theorems.regions.probes import NEAR_END, near, simple_between
from lmis._theorems.regions.proving import Job, Run

CARE = Care(probes=3, halvings={"norm": 16, "full": 7})
MOST_HALVINGS = 5  # of a column, where its edges bend or the number of its stretches changes
BEND = Fraction(1, 150)  # of the box's height: an edge that bends less within a column is taken as straight
BLUR = Fraction(1, 20_000)  # of that height: how well probes with the plain norm place an edge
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


class Strip(NamedTuple):
    """A piece to be: it runs across from `low` to `high`, and `along` between two edges."""

    low: Fraction
    high: Fraction
    along: Stretch
    level: int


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
        self._x = family.variables[self._first.name]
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

    def _simple_line(self, x0: Fraction, y0: Fraction, x1: Fraction, y1: Fraction) -> Number | None:
        """A line of simple numbers that probes cannot tell from the one through two points."""
        blur, units = BLUR * self._height, self._ground.prober.units([])
        slope, tilt = (y1 - y0) / (x1 - x0), 2 * blur / (x1 - x0)
        if (simple_slope := simple_between(slope - tilt, slope + tilt, units)) is None:
            return None
        at_zero = y0 - simple_slope * x0
        intercept = simple_between(at_zero - blur, at_zero + blur, units)
        return None if intercept is None else fast(intercept) + fast(simple_slope) * self._x

    def _known_edges(self, column: Column) -> set[Number]:
        """The sides of the box, and the curves and simple lines that the slices' ends lie on."""
        ends = {x: [cut for each in self._slices[x] for cut in (each.low, each.high)] for x in column.slices}
        found = {fast(self._second.low), fast(self._second.high)}
        found |= {self._graph(cut) for cuts in ends.values() for cut in cuts}
        for x0, x1 in pairwise(ends):
            if len(ends[x0]) == len(ends[x1]):
                pairs = zip(ends[x0], ends[x1], strict=True)
                found |= {self._simple_line(x0, a.value, x1, b.value) for a, b in pairs}
        return found - {None}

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
        if abs(bend) < BLUR * self._height and (line := self._simple_line(x0, y0, x2, y2)) is not None:
            return line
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
        return is_ordered and not zeros_in_first(self._ground, heights, column.low, column.high)

    def _strips(self, column: Column) -> list[Strip] | None:
        """None if the column must be cut."""
        slices = [self._slices[x] for x in column.slices]
        if len({len(each) for each in slices}) > 1:
            return None
        strips = []
        for stretches in zip(*slices, strict=True):
            low = self._edge(column, [each.low for each in stretches], 1)
            high = self._edge(column, [each.high for each in stretches], -1)
            if low is None or high is None or not self._fits(column, low, high):
                return None
            level = max(each.level for each in stretches)
            strips.append(Strip(column.low, column.high, Stretch(low, high), level))
        return strips

    def _halves(self, column: Column) -> list[Column]:
        """Cut where two of its edges meet, if they do, and otherwise in the middle."""
        graphs = self._known_edges(column)
        first, middle, last = column.slices
        meetings = zeros_in_first(self._ground, [a - b for a in graphs for b in graphs], first, last)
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
        ends = pairwise([Cut(self._first.low), *corners(self._ground), Cut(self._first.high)])
        return [Column(inside(a, b).value, inside(b, a).value) for a, b in ends]

    def _all_strips(self) -> Iterator[Strip]:
        pending = self._first_columns()
        while pending:
            new = sorted({x for column in pending for x in column.slices} - self._slices.keys())
            self._slices |= zip(new, self._run([partial(_slice, self._ground, x) for x in new]), strict=True)
            columns, pending = pending, []
            for column in columns:
                if (strips := self._strips(column)) is None:
                    pending += self._halves(column)
                else:
                    yield from strips

    def _continues(self, left: Strip, right: Strip) -> bool:
        """A corner may be one of ground that we cannot prove, and then the edges run on through it."""
        is_alike = (left.along, left.level) == (right.along, right.level)
        is_beside = right.low - left.high < NEAR_END * (self._first.high - self._first.low)
        return is_alike and is_beside and not uprights(self._ground, left.low, right.high)

    def jobs(self) -> list[Job]:
        strips: list[Strip] = []
        for strip in sorted(self._all_strips(), key=lambda each: each.low):
            if left := next((each for each in strips if self._continues(each, strip)), None):
                strips.remove(left)
                strip = strip._replace(low=left.low)
            strips.append(strip)
        prober = self._ground.prober
        return [Job.within(prober, (Stretch(low, high), along), level) for low, high, along, level in strips]
