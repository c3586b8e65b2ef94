"""The records of a rate on a region and of a bound for every k, and what their statements add."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from certify._statements.algebra import readable
from certify._statements.claims import Claim, StepsBound
from certify._statements.styles import Symbols
from lmis._model import Json

MOST_SHOWN_PIECES = 12


class StatedRange(NamedTuple):
    """Its ends are written as in the certificate."""

    name: str
    place: str
    low: str
    high: str
    ends: str  # two brackets

    @property
    def interval(self) -> str:
        return f"{self.ends[0]}{readable(self.low)}, {readable(self.high)}{self.ends[1]}"

    def __str__(self) -> str:
        if self.low == self.high:
            return f"${self.name} = {readable(self.low)}$"
        return f"${self.name} in {self.interval}$"


class StatedPiece(NamedTuple):
    ranges: tuple[StatedRange, ...]
    rates: Mapping[str, str]  # theta, or rho2 and C

    @property
    def where(self) -> str:
        return " and ".join(map(str, self.ranges))


def read_piece(piece: Json) -> StatedPiece:
    ranges = (StatedRange(r["name"], r["place"], r["from"], r["to"], r["ends"]) for r in piece["ranges"])
    return StatedPiece(tuple(ranges), {key: text for key, text in piece.items() if key != "ranges"})


def joined(ranges: Iterable[StatedRange]) -> list[StatedRange]:
    """Ranges of one name, in order. Two that share an end become one, if either of them holds it."""
    found: list[StatedRange] = []
    for each in ranges:
        if found and found[-1].high == each.low and (found[-1].ends[1], each.ends[0]) != (")", "("):
            last = found.pop()
            each = each._replace(low=last.low, ends=last.ends[0] + each.ends[1])
        found.append(each)
    return found


@dataclass(frozen=True, kw_only=True)
class RegionRate(Claim):
    """`rate` is the claim at any one point of the pieces, with symbols in the place of its numbers."""

    pieces: tuple[StatedPiece, ...]
    rate: Claim

    @property
    def names(self) -> set[str]:
        return super().names | {each.name for each in self.pieces[0].ranges}

    @property
    def numbers(self) -> dict[str, Fraction]:
        return {}

    @property
    def extent(self) -> str:
        """As in "for every alpha in (0, 2)"."""
        first, *others = self.pieces
        names = [each.name for each in first.ranges]
        if len(names) == 1:
            intervals = [each.interval for each in joined(piece.ranges[0] for piece in self.pieces)]
            return f"for every ${names[0]} in {'$ or $'.join(intervals)}$"
        if not others:
            return f"for every {first.where}"
        return f"for every $({', '.join(names)})$ in the {len(self.pieces)} pieces below"

    def rate_lines(self) -> list[str]:
        """What the symbols of the guarantee are, on each piece."""
        symbols, lines = Symbols(self.names), []
        for piece in self.pieces[:MOST_SHOWN_PIECES]:
            stated = {
                key: text for key, text in piece.rates.items() if key != "C" or self.rate.numbers["C"] != 1
            }
            rates = " and ".join(f"${symbols[key]} = {readable(text)}$" for key, text in stated.items())
            lines.append(f"with {rates}" if len(self.pieces) == 1 else f"with {rates} for {piece.where}")
        if (more := len(self.pieces) - MOST_SHOWN_PIECES) > 0:
            lines.append(f"The other {more} pieces are in the claim's region, which `verify --json` prints.")
        return lines


class StatedNumber(NamedTuple):
    start: str
    next: str
    value: str


@dataclass(frozen=True, kw_only=True)
class EveryStepBound(StepsBound):
    """After k steps, for each k >= 1: measure <= distance / weight <= bound * distance / k^order."""

    counter: str
    order: int
    weight: str
    changing: Mapping[str, StatedNumber]  # the step's numbers that change with k

    @property
    def names(self) -> set[str]:
        return super().names | set(self.changing)

    @property
    def last(self) -> str:
        return self.counter

    @property
    def before_last(self) -> str:
        return f"{self.counter}-1"

    @property
    def power(self) -> str:
        return self.counter if self.order == 1 else f"{self.counter}^{self.order}"

    @property
    def sharper(self) -> str:
        """One over the weight."""
        return readable(f"=1/({self.weight.removeprefix('=')})")

    def number_lines(self) -> list[str]:
        lines = [f"The steps are numbered ${self.counter} = 0, 1, 2, ...$"]
        for name, (start, following, value) in self.changing.items():
            lines.append(
                f"${name}$ starts as ${readable(start)}$ and becomes ${readable('=' + following)}$, "
                f"so ${name} = {readable(value)}$"
            )
        return lines
