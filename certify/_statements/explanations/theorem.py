"""The theorem that an explanation proves, and how it differs from the certificate's."""

import re
from collections.abc import Iterator
from fractions import Fraction

from certify._statements.claims import Claim, StepsBound
from certify._statements.digits import exactly, safe_digits
from certify._statements.explanations.lines import Line, formula, heading, numeral, prose
from certify._statements.formulas import solution_lines, start_lines, step_lines
from certify._statements.schedules import schedule_sentences
from certify._statements.statements import statement
from certify._statements.styles import Style, Symbols
from lmis._model import WEAKER, rounded
from lmis._symbolic import HAIR, scale_of


class ProofStyle(Style):
    """Every number is exact, and a vector at a step is written as the proof writes it."""

    times = " "

    def given(self, value: Fraction) -> str:
        return numeral(value)

    def proved(self, value: Fraction, weaker: int) -> str:
        return numeral(value)

    def at(self, name: str, index: int | str) -> str:
        return f"{name}[{index}]"

    def before_start(self, name: str, symbols: Symbols) -> str:
        return f"{name}[-1]"


def _iteration(claim: Claim) -> Iterator[Line]:
    start = (
        start_lines(claim)
        if isinstance(claim, StepsBound) and claim.start.returned != claim.start.states
        else []
    )
    for line in (*start, *step_lines(claim), *schedule_sentences(claim), *solution_lines(claim)):
        if line.startswith(" ") and " = " in line:
            yield formula(line.strip())
        else:
            yield prose(line.strip() if "$" in line else re.sub(r"\bx_opt\b", "$x_opt$", line.strip()))
    calls = [line for program in claim.programs for line in program.lines]
    if any(line.image for line in calls):
        yield prose("Here $f.image(A)$ has at $y$ the least value of $f(x)$ with $A x = y$.")
    if any(line.is_augmented for line in calls):
        yield prose("Here $f.augmented(A, w)$ is $f(x) + w/2 |A x|^2$.")


def theorem(claim: Claim) -> Iterator[Line]:
    stated = statement(claim, ProofStyle())
    proved, assumed = stated.guarantee, ", ".join(stated.assumptions)
    yield heading("Claim")
    yield prose(f"The claim holds {assumed}.")
    if any(cls.kind == "function" for cls in claim.classes.values()):
        yield prose("$F(m, L)$ holds the functions with curvature from $m$ to $L$.")
    yield from _iteration(claim)
    yield from (prose(line.strip()) for line in stated.conditions)
    yield prose(proved.headline, proved.quantifier)
    yield formula(f"{proved.left} <= {proved.right}")
    count = len(proved.definitions)
    if meanings := [f"where {stated.state}"] * (stated.state is not None) + stated.glossary[:count]:
        yield prose(*meanings)
    yield from (prose(line.strip()) for line in (*stated.glossary[count:], *stated.caveats))


def _inputs(claim: Claim) -> dict[str, Fraction]:
    constants = {
        f"{name}'s {key}": value
        for name, cls in claim.classes.items()
        for key, value in cls.constants.items()
    }
    return {**claim.params, **constants}


def given_up(shown: Claim, given: Claim) -> dict[str, Fraction]:
    """The share by which each number is weaker. It is negative for one that is stronger."""
    return {
        key: WEAKER[key] * (shown.numbers[key] - old) / (scale_of(key, old) or 1)
        for key, old in given.numbers.items()
        if shown.numbers[key] != old
    }


def _how_much(key: str, share: Fraction, given: Fraction, symbol: str) -> str:
    if share < 0:
        return "stronger"
    if share <= HAIR:
        return f"weaker, by at most {float(100 * HAIR):g}%"
    of = f" of 1 - {symbol}" if scale_of(key, given) != given else ""
    return f"weaker, by {float(rounded(100 * share, 2, 1)):g}%{of}"


def changes(shown: Claim, given: Claim) -> list[str]:
    """In what the claim shown differs from the certificate's, a sentence each."""
    found, symbols, shares = [], Symbols(given.names), given_up(shown, given)
    for key, share in shares.items():
        old, new = given.numbers[key], shown.numbers[key]
        found.append(
            f"The certificate has {symbols[key]} = {safe_digits(old, WEAKER[key])}; "
            f"the {numeral(new)} proved here is {_how_much(key, share, old, symbols[key])}."
        )
    if max(shares.values(), default=0) > HAIR:
        found.append("That buys a shorter proof. For one that gives up next to nothing, use `--sharp`.")
    for (name, old), new in zip(_inputs(given).items(), _inputs(shown).values(), strict=True):
        if new != old:
            found.append(
                f"The certificate has {name} = {exactly(old, brief=True)}; this proof is for exactly "
                f"{numeral(new)}, which differs by a rounding error."
            )
    if getattr(shown, "schedule", None) != getattr(given, "schedule", None):
        found.append("The certificate's schedule holds floats, which differ from these by rounding errors.")
    return found
