"""The claim about N steps, but for its bound; and the windows on which it is proved."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property

from lmis._builder import Form, Window, objective, squares, term_gap
from lmis._horizons.anchor import Anchor, find_anchor
from lmis._horizons.schedule import Changing, Schedule
from lmis._model import (
    ONE,
    F,
    Json,
    NoCertificate,
    Number,
    Question,
    Vec,
    add,
    estimate_call,
    scaled,
    trace_number,
)

BOUND_MEASURES = ("distance", "objective", "residual", "output")


class Horizon:
    def __init__(self, question: Question, changing: Mapping[str, Changing], N: int) -> None:
        self._take(Schedule(question, changing, N), find_anchor)

    @classmethod
    def of(
        cls, schedule: Schedule, anchor_of: Callable[[Schedule], Anchor], like: "Horizon | None" = None
    ) -> "Horizon":
        """For steps that are traced already. With `like`, it measures the same thing as that one."""
        horizon = cls.__new__(cls)
        if like is not None:
            schedule.question = schedule.question.asking(measure=like.measure)
            if like.measure == "objective":
                vars(horizon)["_point"] = like._point
        horizon._take(schedule, anchor_of)
        return horizon

    def _take(self, schedule: Schedule, anchor_of: Callable[[Schedule], Anchor]) -> None:
        self.schedule, self.N = schedule, schedule.N
        self.question = question = schedule.question
        self.measure = question.measure or (
            "output" if question.algorithm.output and not question.is_builtin else ""
        )
        if self.measure == "output":
            schedule.trace_output()
        self.anchor = anchor_of(schedule)
        self.counted = schedule.stages[-1].system.states
        self.measure = self.measure or self._default_measure()

    def _default_measure(self) -> str:
        try:
            _ = self._point
        except NoCertificate:
            is_strong = any(getattr(cls, "is_strong", False) for cls in self.schedule.merged.classes.values())
            return "distance" if is_strong else "residual"
        return "objective"

    def window(self, first: int, last: int) -> Window:
        """Steps `first` to `last` from any state, or with first = -1 from the start."""
        window = Window(self.schedule.merged, balanced=True)
        self.run_on(window, first, last)
        return window

    def run_on(self, window: Window, first: int, last: int) -> None:
        window.begin(self.anchor.stages[first].system.states, first)
        for k in range(first, last + 1):
            window.advance(
                self.anchor.stages[k].system, k, self.schedule.states, self.anchor.groups[k], probes=True
            )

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
    def _point(self) -> str:
        refusal = NoCertificate("unsupported", "the last step has no point at which to take the objective")
        for name, cls in self.schedule.merged.classes.items():
            if name not in self.schedule.merged.maps and not isinstance(cls, F):
                raise NoCertificate("classes", f"{name} is an operator, which has no objective value")
        for name in self._candidates():
            try:
                self._objective(self.window(self.N - 1, self.N - 1), name)
                return name
            except NoCertificate as error:
                refusal = error
        raise refusal

    def _objective(self, window: Window, name: str) -> Form:
        N, state = self.N, name.removeprefix("-")
        if state in self.schedule.states:
            site: Vec = scaled(1 if name == state else -1, window.signals[state, N])
        else:
            site = window.point_of[name, N - 1].u if self.is_dual else window.point_of[name, N - 1].x
        own = [
            [p for p in window.points if p.group == group] for group in range(len(self.anchor.subgradients))
        ]
        if not all(own):
            raise NoCertificate("unsupported", "the last step does not call every term of the objective")
        if self.anchor.terms:
            return objective(window, self.anchor.terms, site, N, range(-1, N), exact=True)
        return sum((term_gap(window, points, site, True, N) for points in own), Form([]))

    @cached_property
    def _residual_scale(self) -> tuple[Number, str]:
        formula = self.question.algorithm.residual_scale
        numbers = self.schedule.params | {
            n: self.anchor.stages[self.N - 1].numbers[n] for n in self.schedule.changing
        }
        return trace_number(formula, numbers) if formula else (ONE, "1")

    def measured(self, window: Window) -> Form:
        """The measure, on a window that ends with the last step. It may add calls to the window."""
        N, last = self.N, [window.signals[state, self.N] for state in self.counted]
        if self.measure == "objective":
            return self._objective(window, self._point)
        if self.measure == "residual":
            moves = [
                add(after, -1, window.signals[s, N - 1]) for s, after in zip(self.counted, last, strict=True)
            ]
            return squares(moves, 1 / self._residual_scale[0] ** 2)
        if self.measure == "output":
            output = self.anchor.stages[N].system
            names = [f"output {i}" for i in range(len(output.next))]
            window.advance(output, N, names, self.anchor.groups[N], probes=True)
            return squares([window.signals[name, N + 1] for name in names])
        return squares(last)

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
            "measure": self.measure,
        }
        if self.measure == "objective":
            claim |= {"point": self._point, **({"dual": True} if self.is_dual else {})}
        elif self.measure == "residual":
            claim["residual_scale"] = self._residual_scale[1]
        elif self.measure == "output":
            claim["output"] = ends[self.N]
        return claim
