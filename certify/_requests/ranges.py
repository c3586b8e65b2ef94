"""Reading bounds and grids."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from lmis._model import InputError, Number, choose, exact, rounded

MAX_POINTS = 10_000_000
_GRID_FORM = "write START:STOP:COUNT, or START:STOP:COUNT:log"


def is_range(value: object) -> bool:
    if isinstance(value, str):
        return ":" in value
    return isinstance(value, Iterable) and not isinstance(value, Mapping) and getattr(value, "ndim", 1) > 0


def read_bounds(value: Any) -> tuple[Number, Number]:
    """`low:high` or a pair, in which an empty end or None is open."""
    ends = [end.strip() or None for end in value.split(":")] if isinstance(value, str) else list(value)
    if len(ends) != 2:
        raise InputError("bounds are two numbers, as in 0.5:1.5")
    low = -math.inf if ends[0] in (None, -math.inf) else exact(ends[0])
    high = math.inf if ends[1] is None else exact(ends[1])
    if low > high or low == math.inf:
        raise InputError("the lower bound exceeds the upper one")
    return low, high


class Grid:
    """Evenly spaced exact numbers, made on demand. The ends are as written; others have 12 digits."""

    def __init__(self, text: str) -> None:
        parts = [part.strip() for part in text.split(":")]
        if len(parts) not in (3, 4):
            raise InputError(f"{text[:60]!r} is not a grid; {_GRID_FORM}")
        self.start, self.stop, count = map(exact, parts[:3])
        self.is_log = len(parts) == 4 and choose(parts[3], ("log", "lin", "linear"), "spacing") == "log"
        if math.inf in (self.start, self.stop):
            raise InputError("a grid has finite ends")
        if not 1 <= count <= MAX_POINTS or count.denominator != 1:
            raise InputError(f"a grid has a whole number of points, from 1 to {MAX_POINTS:,}; {_GRID_FORM}")
        if self.is_log and min(self.start, self.stop) <= 0:
            raise InputError("a logarithmic grid needs positive ends")
        self.count = int(count)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> Fraction:
        if not 0 <= index < self.count:
            raise IndexError(index)
        if index in (0, self.count - 1):
            return Fraction(self.stop if index else self.start)
        share = Fraction(index, self.count - 1)
        if self.is_log:
            return rounded(float(self.start) * float(self.stop / self.start) ** float(share), 12)
        return rounded(self.start + share * (self.stop - self.start), 12)
