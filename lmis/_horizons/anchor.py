"""The one fixed point that all the steps share, from which every vector is measured.

Its vectors are combinations of words, as in `lmis._model.fixed_points`.
"""

import copy
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from lmis._horizons.conditions import Conditions, Subgradient, applied, read_words
from lmis._horizons.loose import Loose, loose_vector, loosened
from lmis._horizons.schedule import Schedule, Stage
from lmis._model import (
    ONE,
    InputError,
    Json,
    NoCertificate,
    OptionError,
    System,
    Vec,
    add,
    as_assumed,
    needs_stationary_point,
    origin_of,
    solution_fixed_point,
    solution_pairs,
    solve,
    substitute,
)


class Moves(Exception):
    """A stage does not leave the fixed point alone."""


class Anchor:
    """A fixed point in the certificate's notation, and each stage as it passes through it."""

    def __init__(self, schedule: Schedule, claim: Json, may_mend: bool) -> None:
        self.claim, self._may_mend = claim, may_mend
        if self.terms:
            values = claim["solution"]["fixed_point"]
            self.subgradients = [
                Subgradient(f, None, *pair) for f, pair in solution_pairs(schedule.merged, self.terms).items()
            ]
        else:
            values, stated = claim["fixed_point"]["values"], claim["fixed_point"]["subgradients"]
            self.subgradients = [
                Subgradient(s["of"], s.get("image"), read_words(s["x"]), read_words(s["u"])) for s in stated
            ]
        self.values = {name: read_words(formula) for name, formula in values.items()}
        equations = claim.get("fixed_point", {}).get("equations", {})
        self._equations = {tuple(word.split()): read_words(formula) for word, formula in equations.items()}
        # The start's vectors are measured from the fixed point, unless the start moves that.
        self.origin = self.values | {name: read_words(f) for name, f in claim.get("origin", {}).items()}
        self.stages: dict[int, Stage] = {}
        self.groups: dict[int, dict[str, int]] = {}
        self.is_mended = self.has_offset = False
        for k, stage in schedule.stages.items():
            is_output = k == schedule.N
            self._pass_through(k, stage, [] if is_output else [self.values[s] for s in schedule.states])

    @property
    def terms(self) -> dict[str, str | None] | None:
        return self.claim.get("solution", {}).get("terms")  # type: ignore[no-any-return]

    def _correction(self, formula: Vec, at: dict[str, Vec], target: Vec) -> Vec | None:
        """What must be added to a formula for it to equal the target, if that is only rounding error."""
        if not (defect := add(substitute(formula, at), -1, target)):
            return {}
        if not self._may_mend or add(substitute(loose_vector(formula), at), Loose(-ONE), target):
            return None
        for names in (list(formula), list(at)):
            words = dict.fromkeys([*defect, *(word for name in names for word in at[name])])
            rows = (
                {n: v[word] for n, v in ((None, defect), *((n, at[n]) for n in names)) if word in v}
                for word in words
            )
            if (weights := solve(rows)) is not None:
                return weights
        return None

    def _pass_through(self, k: int, stage: Stage, still: list[Vec]) -> None:
        system, groups = stage.system, {}
        if not self.values.keys() >= set(system.constants):
            raise Moves(k)
        at = {
            name: (self.origin if k < 0 else self.values)[name] for name in system.states + system.constants
        }
        corrections: dict[str | int, Vec] = {}
        for call in system.calls:
            if call.kind == "map":
                at[call.name] = applied(call.letter, substitute(call.input, at), self._equations)
                continue
            own = (i for i, s in enumerate(self.subgradients) if (s.of, s.image) == (call.of, call.image))
            fits = ((i, self._correction(call.input, at, self.subgradients[i].question(call))) for i in own)
            index, correction = next(((i, c) for i, c in fits if c is not None), (-1, {}))
            if index < 0:
                raise Moves(k)
            if any(substitute(direction, at) for direction in call.directions):
                raise Moves(k)
            groups[call.name], corrections[call.name] = index, correction
            at[call.name] = self.subgradients[index].answer(call)
        for i, (formula, target) in enumerate(zip(system.next, still, strict=False)):
            if (found := self._correction(formula, at, target)) is None:
                raise Moves(k)
            corrections[i] = found
        if not still:  # the output, which may be anything there
            self.has_offset = any(substitute(loose_vector(formula), at) for formula in system.next)
        self.groups[k] = groups
        self.stages[k] = _mended(stage, corrections) if any(corrections.values()) else stage
        self.is_mended |= any(corrections.values())


def _mended(stage: Stage, corrections: dict[str | int, Vec]) -> Stage:
    """The stage with corrections added to its calls' inputs, by name, and to what it returns, by position."""
    system, numbers = stage.system, dict(stage.numbers)
    program = copy.deepcopy(system.program)

    def terms(place: str | int, sign: str = "+") -> str:
        text = ""
        for name, weight in corrections.get(place, {}).items():
            numbers[label := f"rounding_{len(numbers) - len(stage.numbers) + 1}"] = weight
            text += f" {sign} {label}*{name}"
        return text

    for line in program["lines"]:
        line["input"] += terms(line["name"], "-" if line["call"] == "lmo" else "+")  # see `Call`
    program["next"] = [text + terms(i) for i, text in enumerate(program["next"])]
    calls = tuple(
        call._replace(input=add(call.input, 1, corrections.get(call.name, {}))) for call in system.calls
    )
    returned = tuple(add(formula, 1, corrections.get(i, {})) for i, formula in enumerate(system.next))
    return Stage(replace(system, calls=calls, next=returned, program=program), numbers)


def _deciding_steps(schedule: Schedule) -> list[System]:
    """A few steps fix the fixed point. It is then held against them all."""
    N = schedule.N
    return [schedule.stages[k].system for k in sorted({0, min(1, N - 1), min(2, N - 1), N - 1})]


def _solutions(schedule: Schedule, start: list[System]) -> Iterator[tuple[Json, bool]]:
    """Fixed points from a solution, and whether each may need mending. `start` may be left empty."""
    exact = start + _deciding_steps(schedule)
    loose = list(map(loosened, exact))
    for steps, may_mend in ((exact, False), (loose, True), (loose[: len(start) + 1], True)):
        if solution := solution_fixed_point(schedule.merged, steps):
            yield solution, may_mend


def _from_solution(schedule: Schedule) -> Iterator[tuple[Json, bool]]:
    for solution, may_mend in _solutions(schedule, [schedule.stages[-1].system]):
        yield {"solution": solution}, may_mend


def _from_origin(schedule: Schedule) -> Iterator[tuple[Json, bool]]:
    """The start moves the fixed point. It may still make it from the solution, or from another vector."""
    start = schedule.stages[-1].system
    for solution, may_mend in _solutions(schedule, []):
        yield {"solution": solution, "origin": {name: {"*": "1"} for name in start.states}}, may_mend
        fixed = [read_words(solution["fixed_point"][state]) for state in schedule.states]
        if origin := origin_of(start, schedule.merged, solution["terms"], fixed):
            yield {"solution": solution, "origin": origin}, may_mend


def _first_that_holds(schedule: Schedule, claims: Iterable[tuple[Json, bool]]) -> Anchor | None:
    """None if there are no claims; `Moves` if none holds."""
    moves = None
    for claim, may_mend in claims:
        try:
            return Anchor(schedule, claim, may_mend)
        except Moves as error:
            moves = error
    if moves:
        raise moves
    return None


def _needs_solution(schedule: Schedule) -> bool:
    """Whether the question is one that an assumed fixed point could not answer."""
    question, system = schedule.question, schedule.merged
    is_special = bool(system.sets or system.having("M")) or needs_stationary_point(system)
    return is_special or "objective" in (question.initial, question.measure)


def _anchor(schedule: Schedule) -> Anchor:
    if anchor := _first_that_holds(schedule, _from_solution(schedule)):
        return anchor
    with suppress(Moves):
        anchor = _first_that_holds(schedule, _from_origin(schedule))
    if anchor and _needs_solution(schedule):
        return anchor
    if needs_stationary_point(schedule.merged):
        as_assumed(None, schedule.merged, starts_from_objective=False)  # it says why that is refused
    try:
        return Anchor(schedule, {"fixed_point": Conditions(schedule).claim()}, may_mend=True)
    except (Moves, InputError, NoCertificate):
        if anchor is None:
            raise
        return anchor


def find_anchor(schedule: Schedule) -> Anchor:
    """The fixed point that a solution gives if there is one, and otherwise any of the first step."""
    try:
        return _anchor(schedule)
    except Moves as moves:
        (moved_at,) = moves.args
    if moved_at == schedule.N:
        raise OptionError(
            "measure", "at the fixed point, the output must call the oracles where the step does"
        )
    raise InputError(
        f"at k = {max(moved_at, 0)}: the fixed point moves with k, so there is no one point to measure from; "
        "keep fixed any parameter on which it depends, and make an anchor a state that starts as x"
    )
