"""The one LMI builder: W + sum of sigma Q <= 0, for every algorithm, class and measure.

An inequality is kept as its negative, a form that must be nonnegative. With `norm` there is one, the
decrease of V = |s|^2. With `full`, V's coefficients are unknowns too, and a floor and a ceiling tie V
to |s|^2.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement

from lmis._builder.cost import require_affordable
from lmis._builder.face import fixed_point_directions, unbounded_directions
from lmis._builder.facts import constraints
from lmis._builder.forms import EPSILON, Cone, Form, Key, squares
from lmis._builder.measures import measured, objective_before_and_after
from lmis._builder.window import Extent, Window
from lmis._model import (
    LINEAR_MEASURES,
    LINEAR_OBJECTIVE,
    ONE,
    Number,
    Question,
    Vec,
    add,
    fast,
    state_scales,
    substitute,
)

CONSTANT: Key = ()
RATE: Key = ("rate",)  # rho2 or theta; for a searched V at a fixed rho2, the floor's constant 1/C; or gain^2
CEILING: Key = ("C",)  # an unknown only beside a gain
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
    norm_ratio: Number = ONE  # |s|^2 is at most this times the floor's norm, and at least the ceiling's
    extra_variables: int = 0
    unbounded: list[Vec] | None = None  # for a bound: the directions on which its start sets no limit
    from_objective: bool = False  # whether the first objective is all that is known of the start

    @property
    def maximises(self) -> bool:
        question = self.question
        return question.measure not in LINEAR_MEASURES or (
            question.lyapunov == "full" and not question.inexact
        )

    def at(self, rho2: Number) -> "Problem":
        """The problem with a value for the rho2 that multiplies unknowns."""
        fixed = []
        for each in self.inequalities:
            terms = dict(each.terms)
            for key, form in each.discounted.items():
                terms[key] = terms.get(key, Form([])) + form * fast(rho2)
            fixed.append(Inequality(each.label, each.extent, terms))
        return replace(self, inequalities=fixed)

    def directions(self) -> list[Vec]:
        """What the matrix of the decrease must annihilate."""
        if self.unbounded is not None:
            return self.unbounded
        if self.from_objective:
            return unbounded_directions(self.window, [], from_objective=True)
        return [] if self.question.measure == "distance" else fixed_point_directions(self.window)

    def require(self, label: str, extent: Extent, terms: dict[Key, Form]) -> Inequality:
        valued = {name for key in (CONSTANT, RATE) if key in terms for name in terms[key].gaps}
        known = constraints(
            self.window, extent, label, with_values=self.question.uses_values, measured=valued
        )
        self.cones += known.cones
        terms.update({key: form * -1 for key, form in known.forms.items()})
        self.inequalities.append(Inequality(label, extent, terms))
        return self.inequalities[-1]


def _require_norm_decrease(problem: Problem, direction: list[Vec] | None) -> None:
    question, window = problem.question, problem.window
    before, after = squares(window.state(0)), window.state(1)
    if question.measure == "distance":
        terms = {CONSTANT: Form([]), RATE: before}
    else:
        terms = {CONSTANT: before, RATE: measured(question, window) * -1}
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


def _require_objective_decrease(problem: Problem) -> None:
    window = problem.window
    before, after = objective_before_and_after(problem.question, window)
    problem.require("decrease", window.extent(), {CONSTANT: after * -1, RATE: before})
    problem.from_objective = True


def _require_norm_gain(problem: Problem) -> None:
    """V = |s|^2 - gain^2 epsilon^2 shrinks by rho2."""
    window, epsilon = problem.window, Form([], {EPSILON: ONE})
    decrease = problem.require(
        "decrease", window.extent(), {CONSTANT: squares(window.state(1), -ONE), RATE: epsilon}
    )
    decrease.discounted = {CONSTANT: squares(window.state(0)), RATE: epsilon * -1}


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
    own = {point.name for point in window.points[: extent.points] if point.has_gap and not point.is_quadratic}
    for (name, k), point in window.point_of.items():
        if point.name in own:
            V.setdefault(("gap", point.name), Form([], {window.point_of[name, k + shift].name: ONE}))
            own.remove(point.name)
    if window.errors:
        V[(EPSILON,)] = Form([], {EPSILON: ONE})
    return V


def state_weights(scales: list[Number]) -> list[Number]:
    """At most one each, and such that the weighted states are of about one size."""
    return [min(size, WIDEST_WEIGHT) / size for size in scales]


def _require_full(problem: Problem, scales: list[Number] | None, with_ceiling: bool) -> None:
    question, window = problem.question, problem.window
    weights = state_weights(scales or [ONE] * len(window.state(0)))
    norm = least = Form([(w**2, s, s) for w, s in zip(weights, window.state(0), strict=True)])
    if question.inexact or question.accuracy:  # then the constants matter, and the floor is the true norm's
        least = squares(window.state(0), min(weights) ** 2)
    problem.norm_ratio = 1 / min(weights) ** 2
    V, V_next = _searched_function(problem, 0), _searched_function(problem, 1)
    if question.measure == "distance":
        decrease = problem.require("decrease", window.extent(), {key: V_next[key] * -1 for key in V})
        decrease.discounted = V
        floor = (
            {CONSTANT: least * -1, RATE: Form([], {EPSILON: ONE})} if question.inexact else {RATE: least * -1}
        )
    else:
        terms = {RATE: measured(question, window) * -1, **{key: V[key] + V_next[key] * -1 for key in V}}
        problem.require("decrease", window.extent(), terms)
        floor = {}
    extent, ceiling = window.extents[question.history], CEILING if question.inexact else CONSTANT
    problem.require("floor", extent, {**V, **floor})
    if with_ceiling:
        problem.require("ceiling", extent, {ceiling: norm, **{key: form * -1 for key, form in V.items()}})


def build(
    question: Question,
    *,
    balanced: bool = True,
    direction: list[Vec] | None = None,
    with_ceiling: bool = True,
) -> Problem:
    """The LMI of a question.

    `direction` makes a relaxation parameter an unknown: the system was traced with it equal to one,
    and `direction` is how the next state changes with it. The ceiling decides C, but not rho2.
    """
    system, full = question.system, question.lyapunov == "full"
    scales = None if not balanced else state_scales(system) if full else [ONE] * len(system.states)
    window = Window(system, balanced=balanced, inexact=question.inexact)
    return build_on(question, window, scales, direction, with_ceiling)


def build_on(
    question: Question,
    window: Window,
    scales: list[Number] | None,
    direction: list[Vec] | None = None,
    with_ceiling: bool = True,
) -> Problem:
    """The same on an empty window, which chooses the variables. `scales` are the sizes of the states."""
    full = question.lyapunov == "full"
    window.run(question, question.history + 2 if full else 1, full, scales)
    problem = Problem(question, window)
    require_affordable(problem.window, question)
    if full:
        _require_full(problem, scales, with_ceiling)
    elif question.inexact:
        _require_norm_gain(problem)
    elif question.measure == LINEAR_OBJECTIVE:
        _require_objective_decrease(problem)
    else:
        _require_norm_decrease(problem, direction)
    return problem
