"""What is to be proved, and why there may be no proof."""

from dataclasses import dataclass
from typing import Any

from lmis._model.linear import ONE
from lmis._model.numbers import Number
from lmis._model.system import System

MEASURES = ("distance", "objective", "residual")  # the strongest first
LYAPUNOV_FUNCTIONS = ("norm", "full")


@dataclass(frozen=True)
class Question:
    name: str
    system: System
    measure: str
    lyapunov: str = "norm"
    history: int = 0
    residual_scale: tuple[Number, str] = (ONE, "1")  # r = |s+ - s| / scale; its value and its formula
    point: str | None = None  # the call at whose point the objective is taken
    solution: dict[str, Any] | None = None  # the fixed point that a solution gives, which ties the calls

    @property
    def is_bilinear(self) -> bool:
        """Whether rho2 multiplies the unknowns of a searched V, so that each SDP needs it fixed."""
        return self.lyapunov == "full" and self.measure == "distance"

    @property
    def rate_name(self) -> str:
        return "rho2" if self.measure == "distance" else "theta"


class NoCertificate(Exception):
    """`cause` is "classes", "parameters", "solver" or "unsupported"."""

    def __init__(self, cause: str, reason: str, estimate: float | None = None) -> None:
        prefix = {
            "classes": "the classes allow no such rate",
            "parameters": "these parameters admit no proof",
            "solver": "the solver failed",
            "unsupported": "there is no certificate yet",
        }[cause]
        super().__init__(f"{prefix}: {reason}")
        self.cause, self.estimate = cause, estimate
