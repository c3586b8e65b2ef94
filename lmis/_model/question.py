"""What is to be proved, and why there may be no proof."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NoReturn

from lmis._model.algorithm import Algorithm
from lmis._model.classes import GROWTH, AnyClass
from lmis._model.errors import InputError, OptionError, choose
from lmis._model.fixed_points import solution_fixed_point
from lmis._model.linear import ONE, Vec, add, scaled
from lmis._model.numbers import Json, Number, is_symbolic, show
from lmis._model.recording import Tracer
from lmis._model.symbols import Vector
from lmis._model.system import Call, System
from lmis._model.tracing import call_traced, require_repeatable, signature, trace, trace_number, with_defaults

DEFAULT_MEASURES = ("distance", "objective", "residual")  # the strongest first
LINEAR_OBJECTIVE = "linear-objective"  # F - F* shrinks by rho2 at every step
MEASURES = (*DEFAULT_MEASURES, "gap", LINEAR_OBJECTIVE)
LINEAR_MEASURES = ("distance", LINEAR_OBJECTIVE)  # these have a rho2, and the others a theta
LYAPUNOV_FUNCTIONS = ("norm", "full")
WEAKER = {"rho2": 1, "C": 1, "gain": 1, "theta": -1, "bound": 1}  # the direction in which each weakens
BACKEND_NAMES = ("clarabel", "scs")
_POSITIVE = ("alpha", "beta", "gamma", "lam")  # in the built-in algorithms


@dataclass(frozen=True)
class Question:
    """An algorithm with exact parameters and classes, and what to prove of it. It is traced on first use."""

    algorithm: Algorithm
    params: Mapping[str, Number] = field(default_factory=dict)
    classes: Mapping[str, AnyClass] = field(default_factory=dict)
    measure: str = ""  # empty while any will do
    lyapunov: str = "norm"
    history: int = 0
    backend: str = "clarabel"
    prefers_norm: bool = False  # `norm` is only the default, so a searched V may be tried too
    inexact: tuple[str, ...] = ()  # the oracles whose answers have errors
    accuracy: float | None = None  # if given, rho2 and C are traded for the fewest iterations to reach it
    compares_values: bool = True  # whether `norm` uses function values between two calls of one oracle
    # These are for a bound after N steps.
    initial: str = "distance"  # what the bound multiplies; or "objective"
    distance_weight: Number = 0  # of the squared distance, where it is added to the first objective
    iterate: str = "last"  # or "best"
    radius: Number | None = None  # of the first distance. With it, the bound is absolute

    def __post_init__(self) -> None:
        if self.measure == LINEAR_OBJECTIVE:  # the objective is its own Lyapunov function
            vars(self).update(lyapunov="norm", history=0)
        for name, value in self.params.items():
            if self.must_be_positive(name) and isinstance(value, Fraction | float | int) and value <= 0:
                raise OptionError(name, f"must be positive, but it is {show(Fraction(value))}")

    @property
    def name(self) -> str:
        return self.algorithm.name

    @property
    def is_builtin(self) -> bool:
        """Only a built-in algorithm has a name without a colon, so none can pass for one."""
        return ":" not in self.name

    @property
    def keywords(self) -> dict[str, object]:
        return signature(self.algorithm.step)[1]

    @property
    def default_measures(self) -> tuple[str, ...]:
        """The strongest first. With pl there may be many minimisers, so that only the objective shrinks."""
        if any("pl" in cls.constants() for cls in self.classes.values()):
            return ("distance", LINEAR_OBJECTIVE, "objective", "residual")
        return DEFAULT_MEASURES

    def must_be_positive(self, name: str) -> bool:
        return name in _POSITIVE and self.is_builtin

    def at(self, params: Mapping[str, Number], classes: Mapping[str, AnyClass] | None = None) -> "Question":
        """The same question with these parameters and classes too."""
        exactly = {name: Fraction(v) if isinstance(v, float | int) else v for name, v in params.items()}
        return replace(self, params={**self.params, **exactly}, classes={**self.classes, **(classes or {})})

    def asking(self, system: System | None = None, **settings: Any) -> "Question":
        """The same question with other settings, or about another system. The step is not traced again."""
        changed = replace(self, **settings)
        if system := system or vars(self).get("system"):
            vars(changed)["system"] = system
        return changed

    @cached_property
    def system(self) -> System:
        traced = partial(trace, self.algorithm.step, self.params, self.classes, self.inexact)
        if not self.is_builtin:
            require_repeatable(self.algorithm.step, self.name, lambda: traced().program)
        return traced(
            keeps_names=not self.is_builtin
        )  # a built-in's formulas must stay as they were released

    @property
    def repeats_an_oracle(self) -> bool:
        oracles = [call.of for call in self.system.oracle_calls]
        return len(set(oracles)) < len(oracles)

    @cached_property
    def solution(self) -> Json | None:
        """The fixed point that a solution gives, if the claim needs it. It ties each oracle's calls."""
        system = self.system
        is_needed = self.measure in ("objective", "gap", LINEAR_OBJECTIVE) or self.repeats_an_oracle
        solution = solution_fixed_point(system) if is_needed or needs_stationary_point(system) else None
        return as_assumed(solution, system, starts_from_objective=self.measure == LINEAR_OBJECTIVE)

    @cached_property
    def residual_scale(self) -> tuple[Number, str]:
        """r = |s+ - s| / scale; its value and its formula."""
        formula = self.algorithm.residual_scale if self.measure == "residual" else None
        return trace_number(formula, self.system.params) if formula else (ONE, "1")

    @cached_property
    def point(self) -> str | None:
        """The call at whose point the objective is taken."""
        if self.measure != "objective" or self.solution is None:
            return None
        call = estimate_call(self.system, self.solution["terms"], self.algorithm.estimate, self.is_builtin)
        return call and call.name

    @property
    def moves_estimate(self) -> bool:
        """Whether the objective is taken at a nonsmooth term's point, not at the declared estimate."""
        declared = self.algorithm.estimate
        return any(call.name == self.point and declared not in (None, call.of) for call in self.system.calls)

    @property
    def uses_values(self) -> bool:
        """Whether function values are unknowns of the LMI."""
        is_compared = self.compares_values and self.repeats_an_oracle and self.solution is not None
        needs_them = self.measure in ("gap", LINEAR_OBJECTIVE) or bool(self.system.having(*GROWTH))
        return self.lyapunov == "full" or needs_them or is_compared

    @property
    def is_bilinear(self) -> bool:
        """Whether rho2 multiplies unknowns, so that each SDP needs it fixed."""
        return self.measure == "distance" and (self.lyapunov == "full" or bool(self.inexact))

    @property
    def is_symbolic(self) -> bool:
        constants = [value for cls in self.classes.values() for value in cls.constants().values()]
        return any(map(is_symbolic, [*self.params.values(), *constants]))

    @property
    def rate_name(self) -> str:
        return "rho2" if self.measure in LINEAR_MEASURES else "theta"

    def relaxation(self, name: str) -> list[Vec] | None:
        """How the next state changes with a parameter, if it is affine in it and no call depends on it."""
        try:
            one, half, other = (
                self.at({name: value}).system for value in (1, Fraction(1, 2), Fraction(13, 7))
            )
        except InputError:
            return None
        direction = [scaled(2, add(a, -1, b)) for a, b in zip(one.next, half.next, strict=True)]
        predicted = tuple(add(a, 6 * ONE / 7, d) for a, d in zip(one.next, direction, strict=True))
        is_affine = one.calls == half.calls == other.calls and predicted == other.next
        return direction if is_affine and any(direction) and "pinned" not in one.program else None


def needs_stationary_point(system: System) -> bool:
    """Whether a class or a call says something only where the oracle's own gradient is zero."""
    return bool(system.having("relative", *GROWTH)) or any(c.kind == "line_search" for c in system.calls)


def as_assumed(solution: Json | None, system: System, starts_from_objective: bool) -> Json | None:
    """The solution, as a global minimiser where that is needed. Refuses what would have no meaning there."""
    is_alone = solution is not None and len(solution["terms"]) == 1
    for name in system.having("relative"):
        if not any(call.of == name and call.kind in ("grad", "subgrad") for call in system.calls):
            raise OptionError(name, "relative is about gradients, and the step takes none of it")
    if needs_stationary_point(system) and not is_alone:
        _refuse_beside_other_terms(system, solution is not None)
    is_convex = all(cls.is_monotone for cls in system.oracles.values())
    is_global = starts_from_objective or bool(system.having(*GROWTH))
    if solution and is_global and not is_convex and not system.has_operator:
        return solution | {"minimum": True}
    return solution


def _refuse_beside_other_terms(system: System, has_solution: bool) -> NoReturn:
    if len(system.oracles) == 1 and not has_solution:
        raise NoCertificate(
            "unsupported",
            "the step is not at rest where its oracle's gradient is zero; at that point, a search's "
            "directions must be zero too",
        )
    for name in system.having(*GROWTH):
        raise OptionError(
            name,
            "pl, qg, qg_upper and rsi describe a function near its own minimiser, which is not that of a "
            "sum; use them in a step that has this oracle alone",
        )
    for name in system.having("relative"):
        raise NoCertificate(
            "classes",
            f"beside other terms, the gradient of {name} is not zero at the solution, and nor is its "
            "relative error; for errors that do not vanish, use `certify gain`",
        )
    raise NoCertificate(
        "unsupported", "a line search must be on the whole objective, not on one of its terms"
    )


def estimate_call(
    system: System, terms: Mapping[str, str | None], declared: str | None, may_move: bool
) -> Call | None:
    """The declared estimate; else the point of a nonsmooth term, which may be infinite elsewhere.

    With `may_move`, the one nonsmooth term takes the place of a declared estimate that is smooth.
    """
    calls = [call for call in system.oracle_calls if terms[call.of] is None]
    rough = {call.of for call in calls if not system.oracle(call.of).is_smooth}
    if declared and not (may_move and len(rough) == 1):
        name = choose(declared, sorted({call.of for call in calls}), "estimate")
        calls = [call for call in calls if call.of == name]
    return min(calls, key=lambda call: call.of not in rough, default=None)


class NoCertificate(Exception):
    """`cause` is "classes", "parameters", "solver" or "unsupported"."""

    def __init__(self, cause: str, reason: str, estimate: float | None = None) -> None:
        prefix = {
            "classes": "the classes allow no such rate",
            "parameters": "we found no proof for these parameters",
            "solver": "the solver failed",
            "unsupported": "we cannot prove this",
        }[cause]
        super().__init__(f"{prefix}: {reason}")
        self.cause, self.estimate = cause, estimate


def has_number_state(question: Question) -> bool:
    """Whether the algorithm's start gives a state a number, as FISTA's gives t."""
    start = question.algorithm.start
    if start is None:
        return False
    states, keywords = signature(start, needs_keywords=False)
    tracer, params = Tracer({*states, *keywords}, question.classes), with_defaults(start, question.params)
    try:
        first = call_traced(
            start, tracer, dict.fromkeys(states), {name: float(v) for name, v in params.items()}
        )
    except InputError:  # `rate` has no use for the start, so `bound` is the one to find fault with it
        return False
    return not all(isinstance(state, Vector) for state in first)
