"""The one statement of a claim, which `rate`, `gain`, `bound`, `verify` and `explain` all print."""

from collections.abc import Collection
from dataclasses import dataclass

from certify._io import unmistakable
from certify._statements.claims import Claim, Conditions
from certify._statements.guarantees import Guarantee, guarantee_of, state_symbol
from certify._statements.hypotheses import assumed, caveats, conditions_in_words, oracle_meanings
from certify._statements.reading import read_claim
from certify._statements.styles import Style, Symbols
from certify._statements.theorems import RegionRate
from lmis._model import Json


def plain(line: str) -> str:
    """A line of a statement for a terminal."""
    return unmistakable(line.replace("$", ""))


@dataclass(frozen=True)
class Statement:
    """In each line, mathematics stands between dollar signs."""

    assumptions: list[str]
    guarantee: Guarantee
    state: str | None  # what the state's symbol stands for, if it has several parts
    caveats: list[str]
    conditions: list[str]  # on the fixed point

    @property
    def glossary(self) -> list[str]:
        """What follows the inequality: its symbols, and then remarks on them."""
        lines = [f"and {definition}" for definition in self.guarantee.definitions]
        if lines and self.state is None:
            lines[0] = f"where {self.guarantee.definitions[0]}"
        return lines + self.guarantee.remarks

    def guarantee_lines(self) -> list[str]:
        proved = self.guarantee
        inequality = f"{proved.quantifier} {proved.left} <= {proved.right}".lstrip()
        if self.state is not None:
            inequality += f", where {self.state}"
        details = [f"  {line}" for line in (inequality, *self.glossary)]
        return [plain(line) for line in (proved.headline, *details, *self.caveats, *self.conditions)]

    def lines(self) -> list[str]:
        return [*map(plain, self.assumptions), *self.guarantee_lines()]


def statement(
    claim: Claim, style: Style | None = None, defaulted: Collection[str] | None = None
) -> Statement:
    """`defaulted` is given where a result is first printed, and names the maps that were given no class.

    A built-in method is known there without those maps, and without the optimality conditions that its
    fixed point meets. A user's method always states both.
    """
    style, s = style or Style(), state_symbol(claim)
    omitted, conditions = set(), []
    if claim.is_builtin and defaulted is not None:
        omitted = set(defaulted)
    elif isinstance(claim.fixed_point, Conditions):
        conditions = conditions_in_words(claim, claim.fixed_point)
    extent = [claim.extent] if isinstance(claim, RegionRate) else []
    return Statement(
        assumptions=[*extent, *assumed(claim, style, omitted, shows_conditions=bool(conditions))],
        guarantee=guarantee_of(claim, style),
        state=f"${s} = ({', '.join(claim.counted)})$" if len(claim.counted) > 1 else None,
        caveats=oracle_meanings(claim, style) + caveats(claim, s, Symbols(claim.names)["F"]),
        conditions=conditions,
    )


def assumptions(claim: Json) -> list[str]:
    """The first part of a certificate's statement."""
    return list(map(plain, statement(read_claim(claim)).assumptions))


def guarantee(claim: Json) -> list[str]:
    """The rest of it."""
    return statement(read_claim(claim)).guarantee_lines()
