"""The answer of `rate` and `tune`."""

import math
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property

import numpy as np

from certify._certificates import Certificate
from certify._io import Displayed, count, indented, sentence, unmistakable
from certify._statements import Claim, LinearRate, Symbols, inexact_calls, matrix_lines, statement
from lmis._instances import is_linear_on_quadratics, slowest_instance
from lmis._model import (
    LINEAR_OBJECTIVE,
    Array,
    InputError,
    Json,
    Number,
    System,
    directed_float,
    exact,
    rounded,
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Result(Displayed):
    """A certified rate, or why there is none.

    `status` is "certified" or "no_certificate". `rho2` and `C` are rounded up and `theta` down; the
    exact values are in `certificate`. Without one, `cause` is "classes", "parameters", "solver" or
    "unsupported", `reason` explains it, and `estimate` is the unproved floating-point rate, if any.
    A result of `gain` also has the `gain` from errors in the oracles to the state, rounded up.
    """

    status: str
    algorithm: str
    measure: str
    lyapunov: str
    params: dict[str, float]
    rho2: float | None = None
    C: float | None = None
    theta: float | None = None
    gain: float | None = None
    certificate: Certificate | None = None
    cause: str | None = None
    reason: str | None = None
    estimate: float | None = None
    problem: str | None = None  # what the algorithm is meant to solve
    solves_problem: bool | None = None  # whether its fixed points are shown to solve that
    at_bound: tuple[str, ...] = ()  # tuned parameters that ended on a bound
    notes: tuple[str, ...] = ()
    _system: System | None = field(default=None, compare=False)
    _defaulted: tuple[str, ...] = field(default=(), compare=False)  # the maps that were given no class
    _accuracy: float = field(default=1e-6, compare=False)

    @property
    def certified(self) -> bool:
        return self.certificate is not None

    @property
    def rho(self) -> float | None:
        return None if self.rho2 is None else math.nextafter(math.sqrt(self.rho2), 1)

    def iterations(self, tol: float = 1e-6) -> int:
        """How many iterations suffice for an accuracy `tol`, relative to the first distance d.

        That is distance <= tol d, or least residual <= tol d, or least objective gap <= tol d^2. With
        errors in the oracles, the distance may be larger by gain * epsilon.
        """
        if self.certificate is None:
            raise InputError(f"no iteration count is known, as {self.reason}")
        accuracy, proved = _tolerance(tol), self.certificate._record.numbers
        if "theta" in proved:
            power = 2 if self.measure == "residual" else 1
            return math.ceil(1 / (proved["theta"] * Fraction(accuracy) ** power))
        shrink, rho2 = (
            (accuracy if self.measure == LINEAR_OBJECTIVE else accuracy**2) / proved["C"],
            proved["rho2"],
        )
        if shrink >= 1:
            return 0
        if rho2 == 0:
            return 1
        with localcontext(prec=60):
            return math.ceil(_log(shrink) / _log(rho2) + Decimal("1e-30"))

    def epsilon(self, tol: float = 1e-6) -> float:
        """The largest error in the oracles' answers with which the distance settles below `tol`."""
        if self.certificate is None or self.gain is None:
            raise InputError("only a certified result of `gain` knows how errors add up")
        gain = self.certificate._record.numbers["gain"]
        return directed_float(rounded(_tolerance(tol) / gain, 6, -1), -1) if gain else math.inf

    @cached_property
    def diverging(self) -> Json | None:
        """Without a certificate: an instance of the classes that diverges, if a search finds one."""
        if self._system is None or self.certified or self.cause == "solver":
            return None
        if self._system.having("M", "diameter") or not is_linear_on_quadratics(self._system):
            return None  # the search is among quadratics, and for steps that are linear on them
        try:
            rho2, matrices = slowest_instance(self._system)
        except (np.linalg.LinAlgError, OverflowError):
            return None
        return diverging_instance(rho2, matrices)

    def to_dict(self) -> Json:
        keys = (
            "status algorithm measure lyapunov params rho2 rho C theta gain cause reason estimate diverging"
        )
        found = {key: getattr(self, key) for key in [*keys.split(), "problem", "solves_problem"]}
        found["iterations"] = self.iterations(self._accuracy) if self.certified else None
        if self.certificate and isinstance(claim := self.certificate._record, LinearRate) and claim.inexact:
            found |= {"inexact": list(claim.inexact), "epsilon": self.epsilon(self._accuracy)}
        found |= {"at_bound": list(self.at_bound), "notes": list(self.notes)}
        return {key: value for key, value in found.items() if value is not None}

    def __repr__(self) -> str:
        keys = ("status", "algorithm", "measure", "rho2", "theta", "gain", "params", "reason")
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
        claim = self.certificate._record
        lines = [
            *self._purpose(claim),
            *statement(claim, defaulted=self._defaulted).lines(),
            *self._work(claim),
        ]
        return indented(f"{self.status}: {subject}", [*lines, *self.notes])

    def _purpose(self, claim: Claim) -> list[str]:
        if not (self.problem and self.solves_problem):
            return []
        problem = self.problem
        if claim.is_builtin and "A" in self._defaulted:
            problem = problem.replace("Ax", "x")
        if claim.is_builtin and "B" in self._defaulted:
            problem = problem.replace("+ By", "- y")
        if claim.is_nonconvex:
            problem = problem.replace("minimise", "find a stationary point of")
        return [f"to {problem}"]

    def _work(self, claim: Claim) -> list[str]:
        """What the guarantee comes to at one accuracy."""
        tol = f"{self._accuracy:g}".replace("e-0", "e-")
        goal = {
            "distance": f"shrink the distance by {tol}",
            "residual": f"bring the least residual below {tol} times the first distance",
            "objective": f"bring the least gap below {tol} times the first squared distance",
            LINEAR_OBJECTIVE: f"shrink the objective gap by {tol}",
            "gap": f"bring the gap below {tol} times the first squared distance",
        }[self.measure]
        if self.gain is not None:
            goal += ", down to the errors' level"
        lines = [f"{count(self.iterations(self._accuracy))} iterations {goal}."]
        if self.gain and isinstance(claim, LinearRate):
            calls = inexact_calls(claim)
            which = "each call" if calls == list(claim.inexact) else f"each call of {' and '.join(calls)}"
            epsilon = f"{Symbols(claim.names)['epsilon']} = {self.epsilon(self._accuracy):g}"
            lines.append(unmistakable(f"For the distance to settle below {tol}, solve {which} to {epsilon}."))
        return lines


def _log(value: Fraction) -> Decimal:
    return Decimal(value.numerator).ln() - Decimal(value.denominator).ln()


def _tolerance(tol: object) -> Number:
    if not 0 < exact(tol) < math.inf:
        raise InputError(f"tol must be a positive number, not {tol}")
    return exact(tol)


def diverging_instance(rho2: float, matrices: dict[str, Array]) -> Json | None:
    return (
        {"rho2": rho2, "matrices": {k: m.tolist() for k, m in matrices.items()}} if rho2 > 1 + 1e-6 else None
    )
