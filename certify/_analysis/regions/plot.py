"""Drawing a region's three kinds of ground."""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from certify._io import label, new_figure
from lmis._model import Array, Family, Number, fast, value_at
from lmis._theorems import Mapped, Stretch
from lmis.checker import formula_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PROVED, REFUTED, UNDECIDED = "#a8d5a2", "#f2a9a0", "#e6e6e6"
POINTS, LINES = 100, 240  # along a curve, and across two ranges
WIDE = 50  # a range whose ends are in this ratio is drawn on a logarithmic scale


def _inside(stretch: Stretch, is_wide: bool = False) -> Array:
    """The ends are left out, as a formula may not exist there."""
    low, high = float(stretch.low), float(stretch.high)
    shares = np.linspace(1e-6, 1 - 1e-6, POINTS)
    return np.asarray(low * (high / low) ** shares if is_wide else low + (high - low) * shares)


def _values(x: Number, first: Array) -> list[float]:
    return [float(value_at(x, [fast(Fraction(each)), 0])) for each in first]


def _one_range(axes: "Axes", family: Family, mapped: Mapped) -> None:
    (box,), rate = family.ranges, family.question.rate_name
    is_wide = 0 < WIDE * box.low < box.high
    for each in mapped.refuted:
        axes.axvspan(float(each.stretch.low), float(each.stretch.high), color=REFUTED, linewidth=0.5)
    for piece in mapped.pieces:
        (stretch,) = piece.stretches
        axes.axvspan(float(stretch.low), float(stretch.high), color=PROVED, linewidth=0)
        if stretch.high - stretch.low > (box.high - box.low) / POINTS**2:
            xs = _inside(stretch, is_wide)
            rates = [float(formula_value(piece.claim[rate], {box.name: Fraction(x)})) for x in xs]
            axes.plot(xs, rates, color="black")
    axes.set(ylabel=f"proved {label(rate)}", xscale="log" if is_wide else "linear")
    axes.set_ylim(0, 1 if rate == "rho2" or not mapped.pieces else None)


def _two_ranges(axes: "Axes", family: Family, mapped: Mapped) -> None:
    first, second = family.ranges
    width = float(first.high - first.low) / LINES
    for x, refuted in mapped.refuted_across(LINES):
        for low, high, *_ in (each.stretch for each in refuted):
            sides = [float(x) - width / 2, float(x) + width / 2]
            axes.fill_between(sides, float(low), float(high), color=REFUTED, linewidth=0.4)
    for across, along in (piece.stretches for piece in mapped.pieces):
        xs = _inside(across)
        axes.fill_between(
            xs,
            _values(along.low, xs),
            _values(along.high, xs),
            facecolor=PROVED,
            edgecolor="#5c9c55",
            linewidth=0.4,
        )
    axes.set(ylabel=label(second.name), ylim=(float(second.low), float(second.high)))


def draw(family: Family, mapped: Mapped, target: Fraction | None) -> "Figure":
    from matplotlib.patches import Patch

    (figure, axes), first = new_figure(), family.ranges[0]
    (_one_range if len(family.ranges) == 1 else _two_ranges)(axes, family, mapped)
    goal = family.question.measure if target is None else f"{label('rho2')} at most {float(target):g}"
    axes.set(xlabel=label(first.name), xlim=(float(first.low), float(first.high)), facecolor=UNDECIDED)
    axes.set_title(f"{label(family.question.name)}: {goal}")
    kinds = {"proved": PROVED, "diverging" if target is None else "too slow": REFUTED, "undecided": UNDECIDED}
    handles = [Patch(facecolor=colour, edgecolor="grey", label=kind) for kind, colour in kinds.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(kinds), frameon=False)
    return figure
