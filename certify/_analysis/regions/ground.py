"""How much of the box is proved, refuted or left; and the instances that refute, in words."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from certify._statements import StatedRange, bracketed, joined, readable
from lmis._model import Family, Number, Operator, Range, directed_float, fraction, value_at
from lmis._theorems import INFINITE, Instance, Mapped, Stretch

PANELS = 64  # of Simpson's rule for an area, which is exact between edges of degree three at most
Interval = tuple[float, float]


def stated(name: str, stretch: Stretch) -> StatedRange:
    return StatedRange(name, "", str(stretch.low), str(stretch.high), stretch.ends)


def as_floats(stretches: Iterable[Stretch]) -> tuple[Interval, ...]:
    """Adjoining stretches joined, with their ends rounded inwards."""
    found = []
    for each in joined(stated("", stretch) for stretch in stretches):
        low, high = Fraction(each.low), Fraction(each.high)
        found.append((directed_float(low, 1), directed_float(high, -1)) if low < high else (float(low),) * 2)
    return tuple(found)


def between(box: Range, taken: Iterable[Stretch]) -> list[Stretch]:
    """What these stretches leave of a range, but for single points."""
    gaps, reached = [], box.low
    for stretch in sorted(taken):
        if stretch.low > reached:
            gaps.append(Stretch(reached, stretch.low, False, False))
        reached = max(reached, stretch.high)
    return gaps if reached == box.high else [*gaps, Stretch(reached, box.high, False, False)]


def _size(stretches: Sequence[Stretch]) -> Fraction:
    first, *others = stretches
    if not others:
        return Fraction(first.high - first.low)
    height, step = others[0].high - others[0].low, (first.high - first.low) / (2 * PANELS)
    weights = [1, *[4, 2] * (PANELS - 1), 4, 1]
    heights = [fraction(value_at(height, [first.low + i * step, 0])) for i in range(len(weights))]
    return Fraction(sum(w * h for w, h in zip(weights, heights, strict=True)) * step / 3)


def share_of(family: Family, mapped: Mapped) -> float:
    box = _size([Stretch(each.low, each.high) for each in family.ranges])
    return float(sum((_size(piece.stretches) for piece in mapped.pieces), Fraction(0)) / box)


def _number(x: Number) -> str:
    return readable(str(x))


def instance_in_words(instance: Instance) -> dict[str, str]:
    """Each oracle and map of an instance, in one dimension, or in two where an operator turns the plane."""
    words = {}
    for name, slope in instance.slopes.items():
        is_operator = isinstance(instance.system.classes[name], Operator)
        if name in instance.system.maps:
            words[name] = _number(slope.real)
        elif slope == INFINITE:
            words[name] = "the normal cone of {0}" if is_operator else "the indicator of {0}"
        elif slope.imag != 0:
            a, b, minus_b = _number(slope.real), _number(slope.imag), _number(-slope.imag)
            words[name] = f"[[{a}, {minus_b}], [{b}, {a}]]"
        elif is_operator or slope.real == 0:
            words[name] = _number(slope.real)
        else:
            words[name] = "x^2/2" if slope.real == 1 else f"{bracketed(_number(slope.real))} x^2/2"
    for name, factor in instance.errors.items():
        words[name] += f", with each gradient times {_number(factor)}"
    return words
