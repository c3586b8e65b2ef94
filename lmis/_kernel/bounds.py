"""Claims about the last of N steps: measure <= bound * (the squared distance at the start).

The proof is a chain, bound * distance >= V_1 >= V_2 >= ... >= measure. Each link is proved on a window of
a few steps, from any state. A signal such as `v1[7]` is the same vector of the run in every window that
holds it, so the links add up. The start is step -1, and the measure is taken at step N.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from .arithmetic import MAX_SIZE, MAX_WORK, ZERO, Form, Malformed, Vector, allow, require, squares
from .classes import Classes
from .fixed_points import SOLUTION, from_conditions, from_solution
from .inequalities import Obligation
from .iteration import Iteration
from .measures import objective, of_group, searched_function, term_gap
from .reading import Section, listed, number, only_keys, whole
from .window import Signal, Window

MAX_STEPS = 10_000
START = -1  # the start's place among the steps
_CLAIM_KEYS = {
    *("algorithm", "params", "classes", "steps", "start", "iterations", "schedule"),
    *("solution", "fixed_point", "measure", "bound"),
}
MEASURE_KEYS = {
    "distance": set(),
    "residual": {"residual_scale"},
    "objective": {"point", "dual"},
    "output": {"output"},
}


class _Stage(NamedTuple):
    step: Iteration
    groups: dict[str, int]


class Stretch(NamedTuple):
    """Some steps on a window: the vectors that they are given, and the last two states."""

    window: Window
    given: list[Vector]
    before: list[Vector]
    last: list[Vector]


def _read_steps(claim: Section, classes: Classes) -> list[Iteration]:
    programs, schedule, params = listed(claim["iterations"]), listed(claim["schedule"]), claim["params"]
    require(len(schedule) == claim["steps"], "the schedule does not have one entry for each step", Malformed)
    steps = []
    for entry in schedule:
        only_keys(entry, {"iteration", "numbers"})
        program = programs[whole(entry["iteration"], 0, len(programs) - 1, "iteration")]
        require(entry["numbers"].keys().isdisjoint(params), "a name is used twice", Malformed)
        steps.append(Iteration(program, params | entry["numbers"], classes, probes=True))
    used = {entry["iteration"] for entry in schedule}  # what is never read must not be printed as proved
    require(len(used) == len(programs), "an iteration is not in the schedule", Malformed)
    return steps


class Run:
    """The claim's start, steps and output, each checked against the one fixed point."""

    def __init__(self, claim: Section, classes: Classes) -> None:
        self.claim, self.classes = claim, classes
        self.N = whole(claim["steps"], 1, MAX_STEPS, "number of steps")
        allow(MAX_WORK + self.N * MAX_WORK // 2500)  # reading a long schedule takes longer
        steps = _read_steps(claim, classes)
        start = Iteration(claim["start"], claim["params"], classes, probes=True)
        outputs = []
        if claim["measure"] == "output":
            outputs.append(Iteration(claim["output"], claim["params"], classes, probes=True))
        self.states, parts = steps[0].states, [*steps, start, *outputs]
        for part in (*steps, *outputs):
            require(part.states == self.states, "the steps and the output have different states", Malformed)
        require(set(start.states) <= set(self.states), "the start is not made of states", Malformed)
        constants = {name for part in parts for name in part.constants}
        require(constants.isdisjoint(self.states), "a name is both a constant and a state", Malformed)
        require(("solution" in claim) != ("fixed_point" in claim), "it must state one fixed point", Malformed)
        if "solution" in claim:
            self.fixed = from_solution(claim["solution"], classes, parts)
        else:
            self.fixed = from_conditions(claim["fixed_point"], classes)
        still = [self.fixed.values[state] for state in self.states]
        self.stages = {
            k: _Stage(step, self.fixed.groups(step, still)) for k, step in enumerate([start, *steps], START)
        }
        for output in outputs:  # it is measured from its value at the fixed point, whatever that is
            _, groups = self.fixed.run(output)
            self.stages[self.N] = _Stage(output, groups)
        self.counted = [self.states.index(name) for name in start.states]

    def stretch(self, steps: range) -> Stretch:
        """These steps, from any state; or from the start, which is given any vectors."""
        window = Window(self.classes)
        given = [window.fresh(Signal(name, steps.start)) for name in self.stages[steps.start].step.states]
        state = before = given
        for k in steps:
            before, state = state, window.run(self.stages[k].step, k, state, self.stages[k].groups)
        return Stretch(window, given, before, state)

    def site(self, window: Window, last: list[Vector], dual: bool) -> tuple[Vector, Vector]:
        """The objective's point, and what it is at the fixed point: a last state, or a last call's point."""
        name, final = self.claim["point"], self.stages[self.N - 1]
        if (state := name.removeprefix("-")) in self.states:
            sign = 1 if state == name else -1
            return last[self.states.index(state)] * sign, self.fixed.values[state] * sign
        point, star = window.points[Signal(name, self.N - 1)], self.fixed.subgradients[final.groups[name]]
        return (point.u, star.u) if dual else (point.x, star.x)

    def dual_objective(self, window: Window, last: list[Vector]) -> Form:
        """G(w) - G(w*) for G(w) = sum of f*(A'w) - <c, w>: the conjugates' gaps, as c = sum of Ax*."""
        w, w_star = self.site(window, last, dual=True)
        terms, total, balance = self.fixed.subgradients, Form(), ZERO
        require(len({each.of for each in terms}) == len(terms), "a term is repeated")
        for group, each in enumerate(terms):
            require(each.image and each.u.equals(w_star), "the point is not a multiplier of the terms")
            total.add(1, term_gap(window, of_group(window, group), w, True, self.N))
            balance += each.x
        for constant in self.fixed.values.keys() - self.states:
            balance -= self.fixed.values[constant]
        require(balance.is_zero, "the fixed point does not meet the constraint")
        return total

    def measure(self, stretch: Stretch) -> Form:
        """On a stretch that ends with the last step."""
        claim, N, window, before, last = self.claim, self.N, stretch.window, stretch.before, stretch.last
        if claim["measure"] == "distance":
            return squares(last[i] for i in self.counted)
        if claim["measure"] == "residual":
            scale = self.stages[N - 1].step.positive(claim["residual_scale"])
            return squares((last[i] - before[i]) * (1 / scale) for i in self.counted)
        if claim["measure"] == "output":
            return squares(window.run(self.stages[N].step, N, last, self.stages[N].groups))
        require(claim.get("dual", True) is True, "dual can only be true", Malformed)
        if "dual" in claim:
            return self.dual_objective(window, last)
        p, p_star = self.site(window, last, dual=False)
        require(p_star.equals(SOLUTION), "the point is not a primal one")
        return objective(window, claim["solution"]["terms"], p, N, range(START, N), exact=True)


def _link_steps(link: Section, N: int, is_first: bool, is_last: bool) -> range:
    """The first link holds the start, and the last one the last step. Only the last hands on no V."""
    if is_last:
        only_keys(link, {"from", "to", "multipliers"})
    else:
        only_keys(link, {"from", "to", "multipliers", "V"})
        only_keys(link["V"], {"basis", "matrix", "gaps"})
    earliest, latest = (START, START) if is_first else (0, N - 1)
    first = whole(link["from"], earliest, latest, "first step of a link")
    final = whole(link["to"], N - 1 if is_last else max(first, 0), N - 1, "last step of a link")
    return range(first, final + 1)


def bound_obligations(claim: Section, proof: Section, classes: Classes) -> Iterator[Obligation]:
    require(claim["measure"] in MEASURE_KEYS, f"unknown measure {claim['measure']!r:.40}", Malformed)
    only_keys(claim, _CLAIM_KEYS | MEASURE_KEYS[claim["measure"]])
    only_keys(proof, {"links"})
    run, bound, links = Run(claim, classes), number(claim["bound"]), listed(proof["links"])
    require(0 <= bound < MAX_SIZE, "the bound is not between 0 and 1e300")
    require(1 <= len(links) <= run.N, "a chain has one link for each step at most", Malformed)
    for index, link in enumerate(links):
        is_first, is_last = index == 0, index == len(links) - 1
        steps = _link_steps(link, run.N, is_first, is_last)
        allow(30 * MAX_WORK // len(links) + MAX_WORK // 50)  # a share of the whole, and enough for two steps
        stretch = run.stretch(steps)
        window = stretch.window
        if is_first:
            upper = Form().add(bound, squares(stretch.given))
        else:
            upper = searched_function(window, links[index - 1]["V"])
        lower = run.measure(stretch) if is_last else searched_function(window, link["V"])
        yield Obligation(f"link {index + 1}", upper.add(-1, lower), window, link["multipliers"])
