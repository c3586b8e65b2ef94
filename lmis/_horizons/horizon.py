"""The claim about N steps, but for its bound; and the windows on which it is proved."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from lmis._builder import (
    Constraints,
    Form,
    Window,
    add_scale_constraints,
    constraints,
    no_longer_than,
    objective,
    sliding_directions,
    squares,
    term_gap,
    unbounded_directions,
)
from lmis._horizons.anchor import Anchor, find_anchor
from lmis._horizons.members import Members
from lmis._horizons.schedule import Changing, Schedule, renamed
from lmis._horizons.starts import find_start
from lmis._model import (
    ONE,
    F,
    Json,
    NoCertificate,
    Number,
    Question,
    Vec,
    add,
    as_assumed,
    estimate_call,
    scaled,
    trace_number,
)
from lmis.checker import BEST, UNIT

BOUND_MEASURES = ("distance", "objective", "residual", "output")


class LinkClaim(NamedTuple):
    """One link must show that `first` times the bound is above `measure`, with the V's that it is handed."""

    first: Form  # zero, except in the first link
    measure: Form  # zero, except in the last
    known: Constraints
    assumes: list[str]  # the facts among those that come from the claim, and not from the classes

    def usable(self, known: Constraints, handed: set[str]) -> Constraints:
        """The facts that a proof can use, if the V before the link bounds these gaps and numbers."""
        limited = handed.union(self.first.gaps)
        known = known.within(limited)
        if not (limited | known.limited_gaps()).issuperset(
            name for name, c in self.measure.gaps.items() if c > 0
        ):
            raise NoCertificate(
                "classes",
                "the objective at the start may be any size, and each later point keeps a share of it; make "
                "the first step a whole one, as 2 / (k + 2) does",
            )
        return known


class Horizon:
    def __init__(self, question: Question, changing: Mapping[str, Changing], N: int) -> None:
        self._take(Schedule(question, changing, N), find_anchor, follows_sets=True)

    @classmethod
    def of(
        cls, schedule: Schedule, anchor_of: Callable[[Schedule], Anchor], like: "Horizon | None" = None
    ) -> "Horizon":
        """For steps that are traced already. With `like`, it measures the same thing as that one."""
        horizon = cls.__new__(cls)
        if like is not None:
            schedule.question = schedule.question.asking(measure=like.measure)
            if like.measure == "objective":
                vars(horizon)["point"] = like.point
        horizon._take(schedule, anchor_of, follows_sets=False)  # these steps need not follow the start
        if horizon.start.claim() or "origin" in horizon.anchor.claim or schedule.question.iterate == "best":
            raise NoCertificate(
                "unsupported",
                "a bound for every k is for the last iterate, as a multiple of the first squared distance, "
                "from a start that keeps the fixed point; give a number of steps",
            )
        return horizon

    def _take(self, schedule: Schedule, anchor_of: Callable[[Schedule], Anchor], follows_sets: bool) -> None:
        self.schedule, self.N = schedule, schedule.N
        self.question = question = schedule.question
        self.measure = question.measure or (
            "output" if question.algorithm.output and not question.is_builtin else ""
        )
        if self.measure == "output":
            schedule.trace_output()
            if question.iterate == "best":
                schedule.require_one_output()
        self.anchor = anchor_of(schedule)
        self.solution = as_assumed(
            self.anchor.claim.get("solution"), schedule.merged, question.initial == "objective"
        )
        self.counted = schedule.stages[-1].system.states
        self.start = find_start(schedule, self.anchor)
        self._members = Members(schedule.merged, self.anchor, self.N, self.start.inside, follows_sets)
        self.measure = self.measure or self._default_measure()

    @cached_property
    def is_like_quadratics(self) -> bool:
        """Whether runs on quadratics show how large the vectors of a worst run are."""
        system, start = self.schedule.merged, self.start
        is_strong = sum(cls.slopes[0] for cls in system.oracles.values()) > 0
        if start.is_after or (start.measure == "objective" and not is_strong):
            return False
        return all(call.is_single_valued for call in system.calls) and not system.having("M", "diameter")

    def _default_measure(self) -> str:
        try:
            _ = self.point
        except NoCertificate:
            is_strong = any(getattr(cls, "is_strong", False) for cls in self.schedule.merged.classes.values())
            return "distance" if is_strong else "residual"
        return "objective"

    def window(self, first: int, last: int) -> Window:
        """Steps `first` to `last` from any state, or with first = -1 from the start."""
        window = Window(self.schedule.merged, balanced=True)
        window.reach = None if self.is_like_quadratics else self.start.length
        self.run_on(window, first, last)
        return window

    def run_on(self, window: Window, first: int, last: int) -> None:
        states = self.anchor.stages[first].system.states
        window.measure_from(self.solution)
        window.begin(states, first, [self.start.length] * len(states))
        if self.anchor.terms and self.start.measure == "one":
            window.name_lipschitz_slopes(self.anchor.terms)
        self._members.begin(window, first)
        for k in range(first, last + 1):
            window.advance(
                self.anchor.stages[k].system, k, self.schedule.states, self.anchor.groups[k], probes=True
            )
            self._members.follow(window, k)

    @cached_property
    def is_dual(self) -> bool:
        """Whether the terms share one multiplier, and their points add up to the constraint's constant."""
        pairs, balance = self.anchor.subgradients, Vec()
        for sign, vector in [
            *((1, each.x) for each in pairs),
            *((-1, self.anchor.values[c]) for c in self.schedule.merged.constants),
        ]:
            balance = add(balance, sign, vector)
        is_shared = all(each.image and each.u == pairs[0].u for each in pairs)
        return bool(pairs) and is_shared and not balance and len({each.of for each in pairs}) == len(pairs)

    def _candidates(self) -> list[str]:
        """Where the objective may be taken: at the first state, or else at the last step's estimate."""
        state, last = self.schedule.states[0], self.anchor.stages[self.N - 1].system
        still, question = self.anchor.values[state], self.question
        if self.is_dual:
            signs = [
                sign for sign, c in (("", 1), ("-", -1)) if scaled(c, still) == self.anchor.subgradients[0].u
            ]
            return [*(sign + state for sign in signs), *(call.name for call in last.oracle_calls)]
        if not self.anchor.terms:
            raise NoCertificate(
                "unsupported",
                "the objective is bounded for a sum of terms f(x) and g(Ax), and for the dual of a "
                "constrained problem; try --measure residual or distance",
            )
        estimate = estimate_call(last, self.anchor.terms, question.algorithm.estimate, question.is_builtin)
        return [state] * (still == {("*",): ONE}) + ([estimate.name] if estimate else [])

    @cached_property
    def point(self) -> str:
        refusal = NoCertificate("unsupported", "the last step has no point at which to take the objective")
        for name, cls in self.schedule.merged.classes.items():
            if name not in self.schedule.merged.maps and not isinstance(cls, F):
                raise NoCertificate("classes", f"{name} is an operator, which has no objective value")
        for name in self._candidates():
            try:
                self._objective(self.window(self.N - 1, self.N - 1), name, self.N)
                return name
            except NoCertificate as error:
                refusal = error
        raise refusal

    def _objective(self, window: Window, name: str, k: int) -> Form:
        """At the state after k steps, or at the point of a call in the step before."""
        state = name.removeprefix("-")
        if state in self.schedule.states:
            site: Vec = scaled(1 if name == state else -1, window.signals[state, k])
        else:
            site = window.point_of[name, k - 1].u if self.is_dual else window.point_of[name, k - 1].x
        own = [
            [p for p in window.points if p.group == group] for group in range(len(self.anchor.subgradients))
        ]
        if not all(own):
            raise NoCertificate("unsupported", "the last step does not call every term of the objective")
        if self.anchor.terms:
            return objective(window, self.anchor.terms, site, k, range(-1, self.N + 1), exact=True)
        return sum((term_gap(window, points, site, True, k) for points in own), Form([]))

    def residual_scale(self, k: int) -> tuple[Number, str]:
        formula, changing = self.question.algorithm.residual_scale, self.schedule.changing
        numbers = self.schedule.params | {name: self.anchor.stages[k].numbers[name] for name in changing}
        return trace_number(formula, numbers) if formula else (ONE, "1")

    def _counted(self, window: Window, k: int) -> list[Vec]:
        return [window.signals[state, k] for state in self.counted]

    def _output(self, window: Window, k: int) -> Form:
        """Before the last state, the output's calls take names that the steps' calls do not have."""
        output, prefix = self.anchor.stages[self.N].system, "" if k == self.N else "output."
        names = {call.name: prefix + call.name for call in output.calls_with_probes()}
        calls = [
            c.changed(partial(renamed, names))._replace(name=names[c.name])
            for c in output.calls_with_probes()
        ]
        own = replace(output, calls=tuple(calls), next=tuple(renamed(names, each) for each in output.next))
        groups = {names[name]: group for name, group in self.anchor.groups[self.N].items()}
        results = [f"output {i}" for i in range(len(output.next))]
        window.advance(own, k, results, groups, probes=False, is_measure=True)
        return squares([window.signals[name, k + 1] for name in results])

    def _measure_at(self, window: Window, k: int) -> Form:
        if self.measure == "objective":
            return self._objective(window, self.point, k)
        if self.measure == "residual":
            moves = zip(self._counted(window, k - 1), self._counted(window, k), strict=True)
            scale, _ = self.residual_scale(k - 1)
            return squares([add(after, -1, before) for before, after in moves], 1 / scale**2)
        return self._output(window, k) if self.measure == "output" else squares(self._counted(window, k))

    def measured(self, window: Window) -> Form:
        """The measure of the last state, on a window that ends with it. It may add calls to the window."""
        return self._measure_at(window, self.N)

    def _first(self, window: Window) -> Form:
        """What the bound multiplies."""
        start, distance = self.start, squares(self._counted(window, self.start.step))
        if start.point is None:
            return distance if start.measure == "distance" else Form([], {UNIT: ONE})
        assert self.anchor.terms
        p, every_step = window.signals[start.point, start.step], range(-1, self.N + 1)
        gap = objective(window, self.anchor.terms, p, -1, every_step, exact=True, is_finite=True)
        return gap + distance * start.weight if start.weight else gap

    def _is_finite(self, name: str, k: int) -> bool:
        """Whether the objective is known to be finite at a part of state k."""
        window = self.window(-1 if k == 0 else k - 1, min(k, self.N - 1))
        try:
            if k == 0:
                self._first(window)
            self._objective(window, name, k)
        except NoCertificate:
            return False
        return True

    def candidate_states(self, first: int, last: int) -> range:
        """The states that a link offers as the best. Each is offered once, beside the step that made it."""
        if self.measure == "objective":
            is_state = self.point.removeprefix("-") in self.schedule.states
            has_first = first < 0 and is_state and self._is_finite(self.point, 0)
        else:
            has_first = self.measure != "residual"
        earliest = first + 1 if has_first else max(first + 1, 1)
        return range(earliest, self.N + 1 if last == self.N - 1 else last + 1)

    def _assumed(self, window: Window, first: int, last: int) -> Iterator[tuple[str, Form]]:
        start, N = self.start, self.N
        if first < 0 and start.radius is not None:
            yield "radius", no_longer_than(start.radius, self._counted(window, start.step))
        for k in self.candidate_states(first, last) if self.question.iterate == "best" else ():
            yield f"best {k}", self._measure_at(window, k) + Form([], {BEST: -ONE})
        is_nonconvex_sum = self.solution and "minimum" in self.solution and len(self.solution["terms"]) > 1
        if last == N - 1 and is_nonconvex_sum and start.point and self._is_finite(start.point, N):
            yield f"minimum {N}", self._objective(window, start.point, N)

    def add_measures(self, window: Window, first: int, last: int) -> tuple[Form, dict[str, Form], Form]:
        """What the bound multiplies, what is assumed, and what is bounded, in the checker's order."""
        upper = self._first(window) if first < 0 else Form([])
        assumed = dict(self._assumed(window, first, last))
        if last < self.N - 1:
            return upper, assumed, Form([])
        return (
            upper,
            assumed,
            Form([], {BEST: ONE}) if self.question.iterate == "best" else self.measured(window),
        )

    def link(self, window: Window, first: int, last: int, label: str) -> LinkClaim:
        upper, assumed, measure = self.add_measures(window, first, last)
        valued = {name for form in (upper, measure, *assumed.values()) for name in form.gaps}
        known = constraints(window, window.extent(), label, with_values=True, measured=valued)
        if self.start.measure == "one":
            add_scale_constraints(known, label, window)
        for key, form in assumed.items():
            known.include((label, key), form)
        return LinkClaim(upper, measure, known, list(assumed))

    def unbounded(self, window: Window, first: int) -> list[Vec]:
        """The directions of a link's window on which the start sets no limit."""
        start, has_search = self.start, bool(window.searches)
        has_idle_slope = start.measure == "objective" and bool(window.system.having("M"))  # M is not used
        if start.bounds_distance and not (start.is_after or has_search or has_idle_slope):
            return []
        if first >= 0 and not start.bounds_distance:  # the whole run may slide, as a fixed point may
            return sliding_directions(window)
        bounded = self._counted(window, start.step) if first < 0 else window.state(first)
        return unbounded_directions(
            window, bounded if start.bounds_distance else [], start.measure == "objective"
        )

    def require_finite_bound(self) -> None:
        """The measure must not grow in a direction on which the start sets no limit."""
        if self.start.bounds_distance or self.measure != "distance":
            return
        window = self.window(-1, 0)
        if sliding_directions(window):
            raise NoCertificate(
                "classes",
                "without strong convexity or growth, a point whose objective is nearly least may be any "
                "distance from the solution; measure the objective, the residual or a gradient",
            )

    @property
    def shared_numbers(self) -> list[str]:
        """The nonnegative numbers that are the same in every link."""
        is_used = {UNIT: self.start.measure == "one", BEST: self.question.iterate == "best"}
        return [name for name in is_used if is_used[name]]

    def _steps(self) -> Json:
        """Steps with the same formulas share them, and a short number that never changes is written in."""
        kinds = defaultdict(list)
        for k in range(self.N):
            kinds[repr(self.anchor.stages[k].system.program)].append(k)
        programs, entries = [], {}
        for index, ks in enumerate(kinds.values()):
            stages = [self.anchor.stages[k] for k in ks]
            first = {n: v for n, v in stages[0].numbers.items() if n not in self.schedule.changing}
            same = [
                n for n, v in first.items() if len(str(v)) < 10 and all(s.numbers[n] == v for s in stages)
            ]
            programs.append(stages[0].inlined(same))
            for k, stage in zip(ks, stages, strict=True):
                entries[k] = {
                    "iteration": index,
                    "numbers": {n: str(v) for n, v in stage.numbers.items() if n not in same},
                }
        return {"iterations": programs, "schedule": [entries[k] for k in range(self.N)]}

    @cached_property
    def claim(self) -> Json:
        ends = {
            k: stage.inlined(list(stage.numbers))
            for k, stage in self.anchor.stages.items()
            if k in (-1, self.N)
        }
        claim = {
            "algorithm": self.question.name,
            "params": {name: str(value) for name, value in self.schedule.params.items()},
            "classes": {name: cls.to_json() for name, cls in self.schedule.merged.classes.items()},
            "steps": self.N,
            "start": ends[-1],
            **self._steps(),
            **self.anchor.claim,
            **self.start.claim(),
            "measure": self.measure,
        }
        if self.solution:
            claim["solution"] = self.solution
        if self.question.iterate == "best":
            claim["iterate"] = "best"
        if self.measure == "objective":
            claim |= {"point": self.point, **({"dual": True} if self.is_dual else {})}
        elif self.measure == "residual":
            claim["residual_scale"] = self.residual_scale(self.N - 1)[1]
        elif self.measure == "output":
            claim["output"] = ends[self.N]
        return claim
