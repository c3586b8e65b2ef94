"""Claims about the last of N steps: measure <= bound * (the squared distance at the start).

The proof is a chain, bound * distance >= V_1 >= V_2 >= ... >= measure. Each link is proved on a window of
a few steps, from any state. A signal such as `v1[7]` is the same vector of the run in every window that
holds it, so the links add up. The start is step -1, and the measure is taken at step N.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from .arithmetic import MAX_SIZE, MAX_WORK, ZERO, Form, Malformed, Vector, allow, require, squares
from .classes import Classes
from .fixed_points import FixedPoint, from_conditions, from_solution
from .inequalities import Obligation
from .iteration import Iteration
from .measures import objective, of_group, searched_function, term_gap
from .reading import listed, number, only_keys, whole
from .window import Signal, Window

MAX_STEPS = 10_000
_OWN_KEYS = {"distance": "", "residual": "residual_scale", "objective": "point dual", "output": "output"}


class _Stage(NamedTuple):
    step: Iteration
    groups: dict[str, int]


class _Run:
    """The claim's start, steps and output, each checked against the one fixed point."""

    def __init__(self, claim: dict[str, Any], classes: Classes) -> None:
        self.claim, self.N = claim, whole(claim["steps"], 1, MAX_STEPS, "number of steps")
        allow(MAX_WORK + self.N * MAX_WORK // 2500)
        programs, schedule, params = listed(claim["iterations"]), listed(claim["schedule"]), claim["params"]
        require(len(schedule) == self.N, "the schedule does not have one entry for each step", Malformed)

        def read(program: dict[str, Any], numbers: dict[str, Any]) -> Iteration:
            require(not numbers.keys() & params.keys(), "a name is used twice", Malformed)
            return Iteration(program, params | numbers, classes, probes=True)

        steps = []
        for entry in schedule:
            only_keys(entry, "iteration numbers")
            steps.append(
                read(programs[whole(entry["iteration"], 0, len(programs) - 1, "iteration")], entry["numbers"])
            )
        used = {entry["iteration"] for entry in schedule}  # what is never read must not be printed as proved
        require(len(used) == len(programs), "an iteration is not in the schedule", Malformed)
        self.states, start = steps[0].states, read(claim["start"], {})
        require(
            all(step.states == self.states for step in steps), "the steps have different states", Malformed
        )
        require(set(start.states) <= set(self.states), "the start is not made of states", Malformed)
        outputs = [read(claim["output"], {})] if claim["measure"] == "output" else []
        require(
            all(each.states == self.states for each in outputs), "the output is not of the state", Malformed
        )
        constants = {name for each in (*steps, start, *outputs) for name in each.constants}
        require(constants.isdisjoint(self.states), "a name is both a constant and a state", Malformed)
        require(("solution" in claim) != ("fixed_point" in claim), "it must state one fixed point", Malformed)
        self.fixed: FixedPoint = (
            from_solution(claim["solution"], classes, [*steps, start, *outputs])
            if "solution" in claim
            else from_conditions(claim["fixed_point"], classes)
        )
        still = [self.fixed.values[state] for state in self.states]
        self.stages = {
            k: _Stage(step, self.fixed.groups(step, still)) for k, step in enumerate([start, *steps], -1)
        }
        for output in outputs:  # it is measured from its value at the fixed point, whatever that is
            self.stages[self.N] = _Stage(output, self.fixed.run(output)[1])
        self.counted = [self.states.index(name) for name in start.states]

    def site(self, window: Window, last: list[Vector], dual: bool) -> tuple[Vector, Vector]:
        """The objective's point, and what it is at the fixed point: a last state, or a last call's point."""
        name, final = self.claim["point"], self.stages[self.N - 1]
        if name.removeprefix("-") in self.states:
            sign, state = -1 if name.startswith("-") else 1, name.removeprefix("-")
            return last[self.states.index(state)] * sign, self.fixed.values[state] * sign
        point, star = window.points[Signal(name, self.N - 1)], self.fixed.subgradients[final.groups[name]]
        return (point.u, star.u) if dual else (point.x, star.x)

    def dual_objective(self, window: Window, last: list[Vector]) -> Form:
        """G(w) - G(w*) for G(w) = sum of f*(A'w) - <c, w>: the conjugates' gaps, as c = sum of Ax*."""
        (w, w_star), total, balance = self.site(window, last, dual=True), Form(), ZERO
        for group, each in enumerate(self.fixed.subgradients):
            require(each.image and each.u.equals(w_star), "the point is not a multiplier of the terms")
            total.add(1, term_gap(window, of_group(window, group), w, True, self.N))
            balance = balance.plus(1, each.x)
        require(
            len({each.of for each in self.fixed.subgradients}) == len(self.fixed.subgradients),
            "a term is repeated",
        )
        for constant in self.fixed.values.keys() - self.states:
            balance -= self.fixed.values[constant]
        require(not balance.top, "the fixed point does not meet the constraint")
        return total

    def measure(self, window: Window, before: list[Vector], last: list[Vector]) -> Form:
        claim, N = self.claim, self.N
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
        require(p_star.equals(Vector({"*": 1})), "the point is not a primal one")
        return objective(window, claim["solution"]["terms"], p, N, range(-1, N), exact=True)


def bound_obligations(claim: dict[str, Any], proof: dict[str, Any], classes: Classes) -> Iterator[Obligation]:
    require(claim["measure"] in _OWN_KEYS, f"unknown measure {claim['measure']!r:.40}", Malformed)
    shared = "algorithm params classes steps start iterations schedule solution fixed_point measure bound "
    only_keys(claim, shared + _OWN_KEYS[claim["measure"]])
    only_keys(proof, "links")
    run, bound, links = _Run(claim, classes), number(claim["bound"]), listed(proof["links"])
    require(0 <= bound < MAX_SIZE, "the bound is not between 0 and 1e300")
    require(1 <= len(links) <= run.N, "a chain has one link for each step at most", Malformed)
    for index, link in enumerate(links):
        is_first, is_last = index == 0, index == len(links) - 1
        only_keys(link, "from to multipliers" + " V" * (not is_last))
        first = whole(link["from"], *((-1, -1) if is_first else (0, run.N - 1)), "first step of a link")
        final = whole(link["to"], run.N - 1 if is_last else max(first, 0), run.N - 1, "last step of a link")
        allow(30 * MAX_WORK // len(links) + MAX_WORK // 50)
        window = Window(classes)
        state = before = [window.fresh(Signal(name, first)) for name in run.stages[first].step.states]
        goal = Form().add(bound, squares(state))
        for k in range(first, final + 1):
            before, state = state, window.run(run.stages[k].step, k, state, run.stages[k].groups)
        if not is_first:
            goal = searched_function(window, links[index - 1]["V"], lambda signal: signal)
        if is_last:
            goal.add(-1, run.measure(window, before, state))
        else:
            only_keys(link["V"], "basis matrix gaps")
            goal.add(-1, searched_function(window, link["V"], lambda signal: signal))
        yield Obligation(f"link {index + 1}", goal, window, link["multipliers"])
