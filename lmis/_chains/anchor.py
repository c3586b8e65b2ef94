"""The one fixed point that all the steps share, from which every vector is measured.

Its vectors are combinations of words, as in `lmis._model.fixed_points`.
"""

import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from lmis._chains.loose import Loose, loose_vector, loosened, tight
from lmis._chains.schedule import Schedule, Stage
from lmis._model import (
    ONE,
    Call,
    InputError,
    NoCertificate,
    OptionError,
    System,
    Vec,
    add,
    fast,
    map_letter,
    prefixed,
    scaled,
    solution_fixed_point,
    solution_pairs,
    solve,
    substitute,
)


class Subgradient(NamedTuple):
    of: str
    image: str | None
    x: Vec
    u: Vec

    def question(self, call: Call) -> Vec:
        """The input at which the call finds this subgradient."""
        u = self.u
        if call.augmented:
            A, weight = call.augmented
            u = add(u, weight, prefixed(A + ".T", prefixed(A, self.x)))
        return add(u, call.step, self.x) if call.dual else add(self.x, call.step, u)

    def answer(self, call: Call) -> Vec:
        return self.x if call.dual != (call.kind == "prox") else self.u


class Moves(Exception):
    """A stage does not leave the fixed point alone."""


def _written(vector: Vec) -> dict[str, str]:
    return {" ".join(word): str(c) for word, c in sorted(vector.items())}


def _read(formula: dict[str, str]) -> Vec:
    return {tuple(word.split()): fast(Fraction(c)) for word, c in formula.items()}


class Anchor:
    """A fixed point in the certificate's notation, and each stage as it passes through it."""

    def __init__(self, schedule: Schedule, claim: dict[str, Any], may_mend: bool) -> None:
        self.claim, self._may_mend = claim, may_mend
        if self.terms:
            values = claim["solution"]["fixed_point"]
            self.subgradients = [
                Subgradient(f, None, *pair) for f, pair in solution_pairs(self.terms).items()
            ]
        else:
            values, stated = claim["fixed_point"]["values"], claim["fixed_point"]["subgradients"]
            self.subgradients = [
                Subgradient(s["of"], s.get("image"), _read(s["x"]), _read(s["u"])) for s in stated
            ]
        self.values = {name: _read(formula) for name, formula in values.items()}
        self.stages: dict[int, Stage] = {}
        self.groups: dict[int, dict[str, int]] = {}
        self.is_mended = self.has_offset = False
        for k, stage in schedule.stages.items():
            self._pass_through(k, stage, [self.values[s] for s in schedule.states] * (k < schedule.N))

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
        at = {name: self.values[name] for name in system.states + system.constants}
        corrections: dict[str | int, Vec] = {}
        for call in system.calls:
            if call.kind == "map":
                at[call.name] = prefixed(map_letter(call), substitute(call.input, at))
                continue
            own = (i for i, s in enumerate(self.subgradients) if (s.of, s.image) == (call.of, call.image))
            fits = ((i, self._correction(call.input, at, self.subgradients[i].question(call))) for i in own)
            index, correction = next(((i, c) for i, c in fits if c is not None), (-1, {}))
            if index < 0:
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

    def terms(place: str | int) -> str:
        text = ""
        for name, weight in corrections.get(place, {}).items():
            numbers[label := f"rounding_{len(numbers) - len(stage.numbers) + 1}"] = weight
            text += f" + {label}*{name}"
        return text

    for line in program["lines"]:
        line["input"] += terms(line["name"])
    program["next"] = [text + terms(i) for i, text in enumerate(program["next"])]
    calls = tuple(
        call._replace(input=add(call.input, 1, corrections.get(call.name, {}))) for call in system.calls
    )
    returned = tuple(add(formula, 1, corrections.get(i, {})) for i, formula in enumerate(system.next))
    return Stage(replace(system, calls=calls, next=returned, program=program), numbers)


class _Conditions:
    """The equations of a fixed point of the start and the first step, solved as far as they go."""

    def __init__(self, schedule: Schedule) -> None:
        names = schedule.states + schedule.merged.constants
        self.values: dict[str, Vec] = {name: {(name,): Loose(ONE)} for name in names}
        self.calls: list[tuple[Call, Subgradient]] = []
        self.solved: dict[str, Vec] = {}
        self._rank = {name: int(name not in schedule.states) for name in names}
        equations = []
        for k in (-1, 0):
            system, at = loosened(schedule.stages[k].system), dict(self.values)
            for call in system.calls:
                v = substitute(call.input, at)
                at[call.name] = prefixed(map_letter(call), v) if call.kind == "map" else self._ask(call, v, k)
            equations += [
                add(substitute(f, at), -1, at[s]) for s, f in zip(schedule.states, system.next, strict=True)
            ]
        while equations := [e for e in map(self.reduced, equations + self._equal_answers()) if e]:
            if not any(map(self._eliminate, equations)):
                raise NoCertificate(
                    "unsupported",
                    "the step's fixed points cannot be written down from its maps; put terms such as "
                    "|Ax - b|^2 / 2 into an oracle",
                )

    def _ask(self, call: Call, v: Vec, k: int) -> Vec:
        out: Vec = {(call.name + "_at_start" * (k < 0),): Loose(ONE)}
        p, s = (out, scaled(1 / call.step, add(v, -1, out))) if call.kind == "prox" else (v, out)
        if call.augmented:
            A, weight = call.augmented
            s = add(s, -weight, prefixed(A + ".T", prefixed(A, out)))
        self.calls.append((call, Subgradient(call.of, call.image, *((s, p) if call.dual else (p, s)))))
        return out

    def _equal_answers(self) -> list[Vec]:
        return [
            add(own.answer(call), -1, other.answer(call))
            for i, (call, own) in enumerate(self.calls)
            for _, other in self.calls[:i]
            if own[:2] == other[:2] and not self.reduced(add(own.question(call), -1, other.question(call)))
        ]

    def reduced(self, vector: Vec) -> Vec:
        total: Vec = {}
        for (*letters, base), c in vector.items():
            meaning = self.reduced(self.solved[base]) if base in self.solved else {(base,): ONE}
            total = add(total, c, {(*letters, *word): d for word, d in meaning.items()})
        return total

    def _eliminate(self, equation: Vec) -> bool:
        """Solve for a vector that stands alone in it: a call's output if possible, else a constant."""
        bases = [word[-1] for word in equation]
        alone = [word[0] for word in equation if len(word) == 1 and bases.count(word[0]) == 1]
        if alone:
            name = max(reversed(alone), key=lambda name: self._rank.get(name, 2))
            self.solved[name] = scaled(
                -(1 / Loose(tight(equation[(name,)]))), {w: c for w, c in equation.items() if w != (name,)}
            )
        return bool(alone)

    def claim(self) -> dict[str, Any]:
        values, subgradients = {name: self.reduced(v) for name, v in self.values.items()}, []
        vectors = list(values.values())
        for _, each in self.calls:
            vectors += [x := self.reduced(each.x), u := self.reduced(each.u)]
            stated = {
                "of": each.of,
                **({"image": each.image} if each.image else {}),
                "x": _written(x),
                "u": _written(u),
            }
            subgradients += [stated] * (stated not in subgradients)
        bases = sorted({word[-1] for vector in vectors for word in vector})
        return {
            "vectors": bases,
            "values": {name: _written(v) for name, v in values.items()},
            "subgradients": subgradients,
        }


def find_anchor(schedule: Schedule) -> Anchor:
    """The fixed point that a solution gives if there is one, and otherwise any of the first step."""
    N, merged = schedule.N, schedule.merged
    deciding: list[System] = [
        schedule.stages[k].system for k in sorted({-1, 0, min(1, N - 1), min(2, N - 1), N - 1})
    ]
    attempts = [(deciding, False), ([*map(loosened, deciding)], True), ([*map(loosened, deciding[:2])], True)]
    moved_at = None
    for steps, may_mend in attempts:
        if solution := solution_fixed_point(merged, steps):
            try:
                return Anchor(schedule, {"solution": solution}, may_mend)
            except Moves as moves:
                (moved_at,) = moves.args
    if moved_at is None:
        try:
            return Anchor(schedule, {"fixed_point": _Conditions(schedule).claim()}, may_mend=True)
        except Moves as moves:
            (moved_at,) = moves.args
    if moved_at == N:
        raise OptionError(
            "measure", "at the fixed point, the output must call the oracles where the step does"
        )
    raise InputError(
        f"at k = {max(moved_at, 0)}: the fixed point moves with k, so there is no one point to measure from; "
        "keep fixed the parameters on which it depends, as that of Douglas-Rachford does on alpha"
    )
