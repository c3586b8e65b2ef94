"""The answer of `explain`."""

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from certify._io import printable, unmistakable
from certify._statements.claims import Claim, StepsBound
from certify._statements.explanations.argument import (
    bound_argument,
    rate_argument,
    shown_links,
)
from certify._statements.explanations.formats import as_latex, as_markdown, as_text
from certify._statements.explanations.lines import Line, heading, prose
from certify._statements.explanations.theorem import changes, given_up, theorem
from certify._statements.explanations.typesetting import Typesetter
from certify._statements.explanations.varying_argument import every_step_argument, region_argument
from certify._statements.explanations.wording import worded
from certify._statements.reading import read_claim
from certify._statements.theorems import EveryStepBound, RegionRate
from lmis._model import InputError, Json
from lmis._symbolic import HAIR, Shortener
from lmis.checker import obligations

MAX_VECTORS = 40  # in one identity
PAGE, LONG = 60, 7  # the lines of a page, and the digits of a number that is not small
SHARES = (Fraction(1, 20), Fraction(1, 4))  # of the claim, that are given up in turn
LEAST_SAVING = Fraction(1, 10)  # of a proof's letters, beyond the share that is given up for it


@dataclass(frozen=True, repr=False)
class Explanation:
    """A proof for people: `print` it, call `latex`, or let a notebook show it as mathematics.

    `status` is "certified" or "invalid", and `reason` says what is wrong with an invalid proof. `certificate`
    is the shortened one that is written out, as `verify` takes it. `changes` says how its claim differs from
    the given one.
    """

    status: str
    certificate: Json | None = None
    changes: tuple[str, ...] = ()
    reason: str | None = None
    _lines: tuple[Line, ...] = field(default=(), compare=False)

    def __bool__(self) -> bool:
        return self.status == "certified"

    def _typesetter(self) -> Typesetter:
        if self.certificate is None:
            raise InputError(f"there is nothing to typeset: {self}")
        classes = read_claim(self.certificate["claim"]).classes
        operators = [name for name, cls in classes.items() if cls.kind == "operator"]
        # Beside a real Greek letter, a name such as `alpha` must not look like one.
        has_greek = not all(unmistakable(line.text).isascii() for line in self._lines[1:])
        return Typesetter(operators, spells_greek=has_greek)

    def latex(self) -> str:
        """A whole document for pdflatex. An invalid proof raises `ValueError`."""
        return as_latex(self._lines, self._typesetter())

    def _repr_markdown_(self) -> str | None:
        return as_markdown(self._lines, self._typesetter()) if self else None

    def to_dict(self) -> Json:
        if not self:
            return {"status": self.status, "valid": False, "reason": self.reason}
        found = {"status": self.status, "valid": True, "changes": list(self.changes)}
        return found | {
            "text": str(self),
            "latex": self.latex(),
            "certificate": copy.deepcopy(self.certificate),
        }

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        return as_text(self._lines) if self else f"invalid proof: {printable(self.reason or '')}"


def _require_readable(document: Json) -> None:
    shown = shown_links(document) or [0]
    size = max(len(each.window.variables) for i, each in enumerate(obligations(document)) if i in shown)
    if size > MAX_VECTORS:
        advice = "with `--pairs near` or fewer steps" if "steps" in document["claim"] else "with less history"
        raise InputError(
            f"this proof is valid, but too large to read: an identity has {size} vectors, and the limit is "
            f"{MAX_VECTORS}. Prove it again {advice}"
        )


def _with_programs(claim: Json, named: Json) -> Json:
    return claim | {key: named[key] for key in ("iteration", "iterations") if key in named}


def _written(document: Json, given: Claim, named: Json) -> Explanation:
    spoken = worded(_with_programs(document["claim"], named) | {"algorithm": given.algorithm})
    claim, argument = spoken.claim, rate_argument
    if isinstance(claim, RegionRate | EveryStepBound):
        argument = region_argument if isinstance(claim, RegionRate) else every_step_argument
    elif isinstance(claim, StepsBound):
        argument = bound_argument
    title = "A theorem" if isinstance(claim, RegionRate | EveryStepBound) else "A proof"
    lines = [
        Line("title", f"{title} for {printable(claim.algorithm)}"),
        *theorem(claim),
        *argument(spoken, document),
    ]
    if differences := tuple(changes(claim, given)):
        lines += [heading("Beside the certificate"), prose(*differences)]
    return Explanation("certified", copy.deepcopy(document), differences, _lines=tuple(lines))


def _body(explanation: Explanation) -> str:
    return as_text(line for line in explanation._lines if line.kind == "formula")


def _reads_well(explanation: Explanation) -> bool:
    """Whether it fits on a page, with small numbers."""
    return len(str(explanation).splitlines()) <= PAGE and not re.search(rf"\d{{{LONG}}}", _body(explanation))


def _is_worth(weaker: Explanation, kept: Explanation, given: Claim) -> bool:
    """Whether the proof shrinks by a larger share than the claim does."""

    def loss(explanation: Explanation) -> Fraction:
        assert explanation.certificate is not None
        shares = given_up(read_claim(explanation.certificate["claim"]), given)
        return max([Fraction(0), *(share for key, share in shares.items() if key != "C")])

    price = LEAST_SAVING + max(loss(weaker) - loss(kept), Fraction(0))
    return len(_body(weaker)) <= (1 - price) * len(_body(kept))


def explained(given: Json, named: Json, has_true_name: Callable[[Json], bool], sharp: bool) -> Explanation:
    """`given` has passed the checker, and `named` is its claim with the step's own names."""
    claim = read_claim(given["claim"])
    if isinstance(claim, RegionRate | EveryStepBound):  # its numbers were made short when it was proved
        return _written(given, claim, named)
    _require_readable(given)
    shortener = Shortener(given)

    def shortest(share: Fraction) -> Explanation | None:
        found = []
        for document in shortener.proofs(share):
            if not has_true_name(document["claim"]):  # a built-in bound's numbers are floats
                document = document | {"claim": document["claim"] | {"algorithm": f"exact:{claim.algorithm}"}}
            found.append(_written(document, claim, named))
            if not re.search(rf"\d{{{LONG}}}", _body(found[-1])):
                break
        return min(found, key=lambda each: len(_body(each)), default=None)

    best = shortest(HAIR) or _written(shortener.rounded(), claim, named)
    for share in () if sharp else SHARES:
        if _reads_well(best):
            break
        if (weaker := shortest(share)) and _is_worth(weaker, best, claim):
            best = weaker
    return best
