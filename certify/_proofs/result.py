"""The answer of `rate` and `tune`."""

import math
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from certify._output import Displayed, indented, sentence
from certify._proofs.certificate import Certificate
from certify._proofs.wording import assumptions, guarantee, matrix_lines
from lmis._instances import slowest_instance
from lmis._model import InputError, System, exact
from lmis.checker import number


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Displayed):
    """A certified rate, or why there is none.

    `status` is "certified" or "no_certificate". `rho2` and `C` are rounded up and `theta` down; the
    exact values are in `certificate`. Without one, `cause` is "classes", "parameters", "solver" or
    "unsupported", `reason` explains it, and `estimate` is the unproved floating-point rate, if any.
    """

    status: str
    algorithm: str
    measure: str
    lyapunov: str
    params: dict[str, float]
    rho2: float | None = None
    C: float | None = None
    theta: float | None = None
    certificate: Certificate | None = None
    cause: str | None = None
    reason: str | None = None
    estimate: float | None = None
    problem: str | None = None  # what the algorithm is meant to solve
    solves_problem: bool | None = None  # whether its fixed points are shown to solve that
    at_bound: tuple[str, ...] = ()  # tuned parameters that ended on a bound
    notes: tuple[str, ...] = ()
    _system: System | None = field(default=None, compare=False)

    @property
    def certified(self) -> bool:
        return self.certificate is not None

    @property
    def rho(self) -> float | None:
        return None if self.rho2 is None else math.nextafter(math.sqrt(self.rho2), 1)

    def iterations(self, tol: float = 1e-6) -> int:
        """How many iterations suffice for an accuracy `tol`, relative to the first distance d.

        That is distance <= tol d, or least residual <= tol d, or least objective gap <= tol d^2.
        """
        if self.certificate is None:
            raise InputError(f"no iteration count is known, as {self.reason}")
        accuracy, claim = exact(tol), self.certificate.claim
        if not 0 < accuracy < math.inf:
            raise InputError(f"tol must be a positive number, not {tol}")
        if self.measure != "distance":
            power = 2 if self.measure == "residual" else 1
            return math.ceil(1 / (number(claim["theta"]) * Fraction(accuracy) ** power))
        shrink, rho2 = accuracy**2 / number(claim["C"]), number(claim["rho2"])
        if shrink >= 1 or rho2 == 0:
            return int(shrink < 1)
        with localcontext(prec=60):
            return math.ceil(_log(shrink) / _log(rho2) + Decimal("1e-30"))

    @cached_property
    def diverging(self) -> dict[str, Any] | None:
        """Without a certificate: an instance of the classes that diverges, if a search finds one."""
        if self._system is None or self.certified or self.cause == "solver":
            return None
        try:
            rho2, matrices = slowest_instance(self._system)
        except (np.linalg.LinAlgError, OverflowError):
            return None
        return (
            {"rho2": rho2, "matrices": {k: m.tolist() for k, m in matrices.items()}}
            if rho2 > 1 + 1e-6
            else None
        )

    def to_dict(self) -> dict[str, Any]:
        keys = "status algorithm measure lyapunov params rho2 rho C theta cause reason estimate diverging"
        found = {key: getattr(self, key) for key in [*keys.split(), "problem", "solves_problem"]}
        found["iterations"] = self.iterations() if self.certified else None
        found |= {"at_bound": list(self.at_bound), "notes": list(self.notes)}
        return {key: value for key, value in found.items() if value is not None}

    def __repr__(self) -> str:
        keys = ("status", "algorithm", "measure", "rho2", "theta", "params", "reason")
        return (
            f"Result({', '.join(f'{k}={getattr(self, k)!r}' for k in keys if getattr(self, k) is not None)})"
        )

    def __str__(self) -> str:
        subject = f"{self.algorithm} (measure: {self.measure}, Lyapunov function: {self.lyapunov})"
        if self.certificate is None:
            lines = [sentence(self.reason or "")]
            if self.cause == "solver" and self.estimate is not None:
                lines.append(f"Its unproved estimate is {self.estimate:.9g}.")
            if self.diverging:
                lines.append(f"This instance diverges, with rho2 = {self.diverging['rho2']:.7g}:")
                lines += matrix_lines(self.diverging["matrices"])
            return indented(f"no certificate for {subject}", [*lines, *self.notes])
        claim = self.certificate.claim
        goal = {
            "distance": "shrink the distance by 1e-6",
            "residual": "bring the least residual below 1e-6 times the first distance",
            "objective": "bring the least gap below 1e-6 times the first squared distance",
        }[self.measure]
        lines = [f"to {self.problem}"] if self.problem and self.solves_problem else []
        lines += [
            *assumptions(claim),
            *guarantee(claim),
            f"{self.iterations():,} iterations {goal}.",
        ]
        return indented(f"{self.status}: {subject}", [*lines, *self.notes])


def _log(value: Fraction) -> Decimal:
    return Decimal(value.numerator).ln() - Decimal(value.denominator).ln()
