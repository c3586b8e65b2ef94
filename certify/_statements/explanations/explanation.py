"""The answer of `explain`."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field

from certify._io import printable, unmistakable
from certify._statements.claims import StepsBound
from certify._statements.explanations.argument import (
    bound_argument,
    rate_argument,
    shown_links,
)
from certify._statements.explanations.formats import as_latex, as_markdown, as_text
from certify._statements.explanations.lines import Line, heading, prose
from certify._statements.explanations.theorem import changes, theorem
from certify._statements.explanations.typesetting import Typesetter
from certify._statements.explanations.varying_argument import every_step_argument, region_argument
from certify._statements.reading import read_claim
from certify._statements.theorems import EveryStepBound, RegionRate
from lmis._model import InputError, Json
from lmis._symbolic import shorten
from lmis.checker import obligations

MAX_VECTORS = 40  # in one identity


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


def _explained_theorem(claim: RegionRate | EveryStepBound, given: Json) -> Explanation:
    """Its numbers were made short when it was proved."""
    argument = (
        region_argument(claim, given) if isinstance(claim, RegionRate) else every_step_argument(claim, given)
    )
    lines = [Line("title", f"A theorem for {printable(claim.algorithm)}"), *theorem(claim), *argument]
    return Explanation("certified", copy.deepcopy(given), _lines=tuple(lines))


def explained(given: Json, is_allowed: Callable[[Json], bool]) -> Explanation:
    """`given` has passed the checker. A shorter certificate takes its place if that `is_allowed` too."""
    if isinstance(claim := read_claim(given["claim"]), RegionRate | EveryStepBound):
        return _explained_theorem(claim, given)
    _require_readable(given)
    shorter = shorten(given)
    document = copy.deepcopy(shorter if shorter["claim"] == given["claim"] or is_allowed(shorter) else given)
    claim = read_claim(document["claim"])
    differences = tuple(changes(claim, read_claim(given["claim"])))
    lines = [
        Line("title", f"A proof for {printable(claim.algorithm)}"),
        *theorem(claim),
        *(
            bound_argument(claim, document)
            if isinstance(claim, StepsBound)
            else rate_argument(claim, document)
        ),
    ]
    if differences:
        lines += [heading("Beside the certificate"), *map(prose, differences)]
    return Explanation("certified", document, differences, _lines=tuple(lines))
