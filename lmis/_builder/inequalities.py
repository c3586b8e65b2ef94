"""The one LMI builder: W + sum of sigma Q <= 0, for every algorithm, class and measure.

An inequality is kept as its negative, a form that must be nonnegative. With `norm` there is one, the
decrease of V = |s|^2. With `full`, V's coefficients are unknowns too, and a floor and a ceiling tie V
to |s|^2.
"""

from dataclasses import dataclass, field
from itertools import combinations_with_replacement

from lmis._builder.constraints import Cone, Form, Key, constraints, squares
from lmis._builder.window import Extent, Window
from lmis._model import (
    ONE,
    Call,
    F,
    NoCertificate,
    Number,
    Question,
    Vec,
    add,
    reciprocal,
    state_scales,
    substitute,
)

CONSTANT: Key = ()
RATE: Key = ("rate",)  # rho2 or theta; for a searched V at a fixed rho2, the floor's constant 1/C
RELAXATION: Key = ("relaxation",)
WIDEST_WEIGHT = 8  # beyond this ratio of the states' sizes, the search weighs them equally


@dataclass
class Inequality:
    """The sum over `terms` of unknown times form, plus rho2 times the same over `discounted`, is >= 0."""

    label: str
    extent: Extent
    terms: dict[Key, Form]
    discounted: dict[Key, Form] = field(default_factory=dict)


@dataclass
class Problem:
    """The inequalities and the sign conditions on their multipliers."""

    question: Question
    window: Window
    inequalities: list[Inequality] = field(default_factory=list)
    cones: list[Cone] = field(default_factory=list)
    norm_ratio: Number = ONE  # |s|^2 is at most this times the norm in the floor and the ceiling
    extra_variables: int = 0

    @property
    def maximises(self) -> bool:
        return self.question.measure != "distance" or self.question.lyapunov == "full"

    def require(self, label: str, extent: Extent, terms: dict[Key, Form]) -> Inequality:
        known = constraints(self.window, extent, label, with_values=self.question.lyapunov == "full")
        self.cones += known.cones
        terms.update({key: form * -1 for key, form in known.forms.items()})
        self.inequalities.append(Inequality(label, extent, terms))
        return self.inequalities[-1]


def _objective(question: Question, window: Window) -> Form:
    """F(p) - F* at the step's estimate p, or with `norm` Theorem 2's upper bound on it."""
    system = question.system
    if question.solution is None or question.point is None:
        raise NoCertificate(
            "unsupported",
            "the objective is bounded only for a sum of terms f(x) and g(Ax)",
        )
    p, total = window.point_of[question.point, 0].x, Form([])
    for name, A in sorted(question.solution["terms"].items()):
        site = p if A is None else window.apply((f"{name}.site", 0), A, False, p)
        own = [window.point_of[call.name, 0] for call in system.oracle_calls if call.of == name]
        point = next((point for point in own if point.x == site), own[0])
        cls, miss = point.cls, add(site, -1, point.x)
        if not isinstance(cls, F):
            raise NoCertificate("classes", f"{name} is an operator, which has no objective value")
        if miss and not cls.is_smooth:
            raise NoCertificate("classes", f"{name} is not smooth, so it may be infinite at the estimate")
        m, L = cls.slopes
        if question.lyapunov == "full":
            if miss:
                point = window.ask(Call(f"{name}.value", "grad", name, False, {}), 0, site, {})
            total += Form([(m / 2, site, site)], {point.name: ONE} if point.has_gap else {})
        elif miss:  # the paper's (22)
            total += Form([(ONE, point.u, site), (L / 2, miss, miss)])
        else:  # (23) and (24)
            total += Form([(ONE, point.u, site), (-reciprocal(L) / 2 if L != 0 else 0, point.u, point.u)])
    return total


def _measure(question: Question, window: Window) -> Form:
    if question.measure == "objective":
        return _objective(question, window)
    moves = [add(after, -1, before) for before, after in zip(window.state(0), window.state(1), strict=True)]
    return squares(moves, 1 / question.residual_scale[0] ** 2)


def _require_norm_decrease(problem: Problem, direction: list[Vec] | None) -> None:
    question, window = problem.question, problem.window
    before, after = squares(window.state(0)), window.state(1)
    if question.measure == "distance":
        terms = {CONSTANT: Form([]), RATE: before}
    else:
        terms = {CONSTANT: before, RATE: _measure(question, window) * -1}
    extent = window.extent()
    if direction is not None:
        # The paper's Schur complement. With s+ = a + lam d, -|lam d|^2 is the least value of
        # |e|^2 + 2 lam <e, d> over a new vector e, and that is linear in lam.
        slopes = [window.at(d, 0) for d in direction]
        after = [add(s, -1, d) for s, d in zip(after, slopes, strict=True)]
        extras = [{extent.variables + i: ONE} for i in range(len(slopes))]
        terms[CONSTANT] += squares(extras)
        terms[RELAXATION] = Form(
            [(2 * ONE, add(e, -1, a), d) for e, a, d in zip(extras, after, slopes, strict=True)]
        )
        problem.extra_variables = len(extras)
    terms[CONSTANT] += squares(after, -ONE)
    problem.require("decrease", extent, terms)


def _searched_function(problem: Problem, shift: int) -> dict[Key, Form]:
    """V at the first step or the second: a quadratic form in the variables, plus their gaps."""
    window = problem.window
    extent, spaces = window.extents[problem.question.history], window.system.spaces
    variables = window.variables[: extent.variables]
    later = {(name, k - shift): value for (name, k), value in window.signals.items()}
    basis = [substitute(variable.definition, later) for variable in variables]
    V: dict[Key, Form] = {
        ("P", i, j): Form([(ONE if i == j else 2 * ONE, basis[i], basis[j])])
        for i, j in combinations_with_replacement(range(len(basis)), 2)
        if spaces[variables[i].home] == spaces[variables[j].home]
    }
    own = {point.name for point in window.points[: extent.points] if point.has_gap}
    for (name, k), point in window.point_of.items():
        if point.name in own:
            V.setdefault(("gap", point.name), Form([], {window.point_of[name, k + shift].name: ONE}))
            own.remove(point.name)
    return V


def _require_full(problem: Problem, scales: list[Number] | None) -> None:
    question, window = problem.question, problem.window
    weights = [min(size, WIDEST_WEIGHT) / size for size in scales or [ONE] * len(window.state(0))]
    norm = Form([(w**2, s, s) for w, s in zip(weights, window.state(0), strict=True)])
    problem.norm_ratio = 1 / min(weights) ** 2
    V, V_next = _searched_function(problem, 0), _searched_function(problem, 1)
    if question.measure == "distance":
        decrease = problem.require("decrease", window.extent(), {key: V_next[key] * -1 for key in V})
        decrease.discounted, floor = V, {RATE: norm * -1}
    else:
        terms = {RATE: _measure(question, window) * -1, **{key: V[key] + V_next[key] * -1 for key in V}}
        problem.require("decrease", window.extent(), terms)
        floor = {}
    extent = window.extents[question.history]
    problem.require("floor", extent, {**V, **floor})
    problem.require("ceiling", extent, {CONSTANT: norm, **{key: form * -1 for key, form in V.items()}})


def build(question: Question, *, balanced: bool = True, direction: list[Vec] | None = None) -> Problem:
    """The LMI of a question.

    `direction` makes a relaxation parameter an unknown: the system was traced with it equal to one,
    and `direction` is how the next state changes with it.
    """
    system, full = question.system, question.lyapunov == "full"
    scales = None if not balanced else state_scales(system) if full else [ONE] * len(system.states)
    steps = question.history + 2 if full else 1
    problem = Problem(
        question, Window(system, steps, tied=question.solution is not None, probes=full, scales=scales)
    )
    if full:
        _require_full(problem, scales)
    else:
        _require_norm_decrease(problem, direction)
    return problem
