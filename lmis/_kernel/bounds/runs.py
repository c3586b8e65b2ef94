"""The run that a bound is about: a start, N steps and an output, which all leave one fixed point alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..arithmetic import MAX_WORK, NOUGHT, Malformed, Vector, allow, require
from ..classes import Classes
from ..fixed_points import from_conditions, from_solution, solution_words
from ..iteration import Iteration
from ..reading import Section, listed, only_keys, whole
from ..window import Signal, Window

MAX_STEPS = 10_000
START = -1  # the start's place among the steps


class Stage(NamedTuple):
    step: Iteration
    groups: dict[str, int]


class Member(NamedTuple):
    """A state or an answer that lies in the set of an indicator."""

    name: str
    set: str

    def at(self, k: int) -> Signal:
        return Signal(f"{self.name}.in.{self.set}", k)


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


def _is_mean(formula: Vector, of: set[str]) -> bool:
    """Whether it is a convex combination of these names."""
    weights = [formula[name] for name in formula.names]
    return of.issuperset(formula.names) and all(w > 0 for w in weights) and sum(weights, NOUGHT) == 1


class Run:
    """`stages[k]` is step k. `members[k]` are the states that are known to lie in sets before it."""

    def __init__(self, claim: Section, classes: Classes, follows_sets: bool = True) -> None:
        """`follows_sets` must be false if the steps are late, and do not come just after the start."""
        self.claim, self.classes = claim, classes
        self.N = whole(claim["steps"], 1, MAX_STEPS, "number of steps")
        allow(MAX_WORK + self.N * MAX_WORK // 2500)  # reading a long schedule takes longer
        steps = _read_steps(claim, classes)
        start = Iteration(claim["start"], claim["params"], classes, probes=True)
        outputs = []
        if claim["measure"] == "output":
            outputs.append(Iteration(claim["output"], claim["params"], classes, probes=True))
        self.states, self.counted, parts = steps[0].states, start.states, [*steps, start, *outputs]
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
        # The start's vectors are measured from an origin that it sends to the fixed point: mostly that point.
        self.origin = self.fixed.values
        if "origin" in claim:
            require(claim["origin"].keys() == set(self.counted), "the origin is not the start's", Malformed)
            self.origin = solution_words(claim["origin"], claim["solution"]["terms"])
        still = [self.fixed.values[state] for state in self.states]
        self.stages = {START: Stage(start, self.fixed._replace(values=self.origin).groups(start, still))}
        self.stages |= {k: Stage(step, self.fixed.groups(step, still)) for k, step in enumerate(steps)}
        for output in outputs:  # it is measured from its value at the fixed point, whatever that is
            _, groups = self.fixed.run(output)
            self.stages[self.N] = Stage(output, groups)
        # With a solution, each term is one group.
        terms = enumerate(self.fixed.subgradients if "solution" in claim and follows_sets else ())
        self._sets = {each.of: group for group, each in terms if classes.oracles[each.of].is_indicator}
        self.members = {START: list(self._assumed_members())}
        for k in range(START, self.N):
            self.members[k + 1] = list(self._members_after(k))

    def _assumed_members(self) -> Iterator[Member]:
        for name, C in self.claim.get("inside", {}).items():
            is_point = self.origin[name].equals(self.fixed.subgradients[self._sets[C]].x)
            require(name in self.counted and is_point, f"{name} is not a point of {C} at the solution")
            yield Member(name, C)

    def _members_after(self, k: int) -> Iterator[Member]:
        """A set holds the answers of its prox and its lmo; and, being convex, the means of its points."""
        step = self.stages[k].step
        for C in self._sets:
            inside = {member.name for member in self.members[k] if member.set == C}
            inside |= {call.name for call in step.oracle_calls.values() if call.of == C and not call.dual}
            for state, formula in zip(self.states, step.next, strict=True):
                if _is_mean(formula, inside):
                    yield Member(state, C)

    def _gap_of_mean(self, window: Window, member: Member, k: int) -> Vector:
        """Of a state after step k. On its set an indicator's gap is -<u*, x - x*>, which is linear in x."""
        step = self.stages[k].step
        formula = step.next[self.states.index(member.name)]
        signals = {name: Signal(name, k) for name in step.oracle_calls}
        signals |= {name: Member(name, member.set).at(k) for name in step.states}
        return formula.substitute({name: window.point_or_value(signals[name]).gap for name in formula.names})

    def window(self, steps: range) -> tuple[Window, dict[int, dict[str, Vector]]]:
        """These steps from any state that the run may be in; and the states before and after them."""
        window, first = Window(self.classes, fixed=self.fixed), steps.start
        states = {first: {name: window.fresh(Signal(name, first)) for name in self.stages[first].step.states}}
        if "solution" in self.claim:
            window.name_lipschitz_slopes(self.fixed)
        for member in self.members[first]:
            window.finite_at(member.at(first), member.set, self._sets[member.set], states[first][member.name])
        for k in steps:
            returned = window.run(self.stages[k].step, k, list(states[k].values()), self.stages[k].groups)
            states[k + 1] = dict(zip(self.states, returned, strict=True))
            for member in self.members[k + 1]:
                x, gap = states[k + 1][member.name], self._gap_of_mean(window, member, k)
                window.finite_at(member.at(k + 1), member.set, self._sets[member.set], x, gap)
        return window, states
