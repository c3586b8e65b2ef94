"""The answer of `explain`."""

from dataclasses import dataclass
from typing import Any

from certify._output import Displayed, printable
from certify._wording import assumptions, guarantee, iteration_lines


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """`status` is "certified" or "invalid", and `reason` says what is wrong with an invalid proof."""

    status: str
    claim: dict[str, Any] | None = None
    reason: str | None = None

    def __str__(self) -> str:
        if self.claim is None:
            return f"invalid proof: {printable(self.reason or '')}"
        return "\n".join([*assumptions(self.claim), *iteration_lines(self.claim), *guarantee(self.claim)])
