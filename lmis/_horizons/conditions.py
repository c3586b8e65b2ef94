"""A fixed point for any problem: vectors that are assumed to meet the conditions of the first step."""

from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

from lmis._horizons.loose import Loose, loosened, tight
from lmis._horizons.schedule import Schedule
from lmis._model import (
    ONE,
    Call,
    InputError,
    NoCertificate,
    Span,
    Vec,
    add,
    fast,
    found_pair,
    map_letter,
    prefixed,
    scaled,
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


def _written(vector: Vec) -> dict[str, str]:
    return {" ".join(word): str(c) for word, c in sorted(vector.items())}


def read_words(formula: dict[str, str]) -> Vec:
    return {tuple(word.split()): fast(Fraction(c)) for word, c in formula.items()}


class Conditions:
    """The equations of a fixed point of the start and the first step, solved as far as they go."""

    def __init__(self, schedule: Schedule) -> None:
        names = schedule.states + schedule.merged.constants
        self.values: dict[str, Vec] = {name: {(name,): Loose(ONE)} for name in names}
        self.calls: list[tuple[Call, Subgradient]] = []
        self.solved: dict[str, Vec] = {}
        self._constants = schedule.merged.constants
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
        self.calls.append((call, Subgradient(call.of, call.image, *found_pair(call, v, out))))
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

    def _require_well_posed(self, subgradients: list[dict[str, Any]], values: dict[str, Vec]) -> None:
        """Each subgradient and each constant is one condition. Few problems meet too many."""
        slots = [
            *(read_words(each[key]) for each in subgradients for key in "xu"),
            *map(values.get, self._constants),
        ]
        uses: dict[tuple[Any, ...], Vec] = defaultdict(dict)
        for slot, vector in enumerate(slots):
            for (*letters, base), c in (vector or {}).items():
                uses[slot, *letters][base] = Loose(tight(c))
        if len(Span(uses.values()).rows) < len(subgradients) + len(self._constants):
            raise InputError(
                "only for special problems can the start be a fixed point, so no bound holds for all; if it "
                "sets a state such as a multiplier to zero or a constant, make that an argument of start"
            )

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
        self._require_well_posed(subgradients, values)
        bases = sorted({word[-1] for vector in vectors for word in vector})
        return {
            "vectors": bases,
            "values": {name: _written(v) for name, v in values.items()},
            "subgradients": subgradients,
        }
