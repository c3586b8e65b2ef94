"""A fixed point for any problem: vectors that are assumed to meet the conditions of the first step."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from lmis._horizons.loose import Loose, loosened, tight
from lmis._horizons.schedule import Schedule
from lmis._model import (
    ONE,
    Call,
    InputError,
    Json,
    NoCertificate,
    Span,
    Vec,
    add,
    fast,
    found_pair,
    prefixed,
    scaled,
    substitute,
)

Word: TypeAlias = tuple[str, ...]  # some maps, and the vector that they are applied to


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
        return self.x if call.returns_point else self.u


def applied(letter: str, vector: Vec, equations: Mapping[Word, Vec]) -> Vec:
    """A map applied to a vector. `equations` give some words in terms of others, as for the checker."""
    image = prefixed(letter, vector)
    return (
        substitute(image, {word: equations.get(word, {word: ONE}) for word in image}) if equations else image
    )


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
        self.assumed: dict[Word, Vec] = {}  # equations that cannot be solved for a vector
        self._constants = schedule.merged.constants
        self._rank = {name: int(name not in schedule.states) for name in names}
        equations = []
        for k in (-1, 0):
            system, at = loosened(schedule.stages[k].system), dict(self.values)
            for call in system.calls:
                v = substitute(call.input, at)
                at[call.name] = prefixed(call.letter, v) if call.kind == "map" else self._ask(call, v, k)
            equations += [
                add(substitute(f, at), -1, at[s]) for s, f in zip(schedule.states, system.next, strict=True)
            ]
        if self._unsolved(equations):
            self._assume_simplest(equations)

    def _unsolved(self, equations: list[Vec]) -> list[Vec]:
        """Solve for as many vectors as can be, and return the equations that are left."""
        while equations := [e for e in map(self.reduced, equations + self._equal_answers()) if e]:
            if not any(map(self._eliminate, equations)):
                break
        return equations

    def _degree(self, word: Word) -> int:
        """How many maps it holds. A constant counts as one, as the b of Ax - b stands beside A."""
        return len(word) if word[-1] in self._constants else len(word) - 1

    def _assume_simplest(self, equations: list[Vec]) -> None:
        """Assume the parts of least degree that imply the equations.

        Extragradient on a game is at rest if A'y + t A'A x = 0 and Ax - t AA'y = 0. The simplest reason
        for that is the game's own: A'y = 0 and Ax = 0.
        """
        for degree in range(1, 1 + max(self._degree(word) for each in equations for word in each)):
            self.solved, self.assumed = {}, {}
            parts = [
                {word: c for word, c in each.items() if self._degree(word) <= degree} for each in equations
            ]
            longest_first = Span(self._unsolved(parts), lambda word, _: (len(word), word))
            for word, row in longest_first.rows.items():
                self.assumed[word] = {other: -c for other, c in row.items() if other != word}
            if not any(map(self.reduced, equations)):
                return
        raise NoCertificate(
            "unsupported",
            "the step's fixed points cannot be written down from its maps; put terms such as "
            "|Ax - b|^2 / 2 into an oracle",
        )

    def _ask(self, call: Call, v: Vec, k: int) -> Vec:
        out: Vec = {(f"{call.name}_at_start" if k < 0 else call.name,): Loose(ONE)}
        self.calls.append((call, Subgradient(call.of, call.image, *found_pair(call, v, out))))
        return out

    def _equal_answers(self) -> list[Vec]:
        return [
            add(own.answer(call), -1, other.answer(call))
            for i, (call, own) in enumerate(self.calls)
            for _, other in self.calls[:i]
            if (own.of, own.image) == (other.of, other.image)
            and not self.reduced(add(own.question(call), -1, other.question(call)))
        ]

    def reduced(self, vector: Vec) -> Vec:
        total: Vec = {}
        for (*letters, base), c in vector.items():
            meaning = self.reduced(self.solved[base]) if base in self.solved else {(base,): ONE}
            for letter in reversed(letters):
                meaning = applied(letter, meaning, self.assumed)
            total = add(total, c, meaning)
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

    def _require_well_posed(self, subgradients: list[Json], values: dict[str, Vec]) -> None:
        """Each subgradient and each constant is one condition. Few problems meet too many."""
        slots = [
            *(read_words(each[key]) for each in subgradients for key in "xu"),
            *map(values.get, self._constants),
        ]
        uses: dict[tuple[int | str, ...], Vec] = defaultdict(dict)
        for slot, vector in enumerate(slots):
            for (*letters, base), c in (vector or {}).items():
                uses[slot, *letters][base] = Loose(tight(c))
        if len(Span(uses.values()).rows) < len(subgradients) + len(self._constants):
            raise InputError(
                "only for special problems can the start be a fixed point, so no bound holds for all; if it "
                "sets a state such as a multiplier to zero or a constant, make that an argument of start"
            )

    def claim(self) -> Json:
        values, subgradients = {name: self.reduced(v) for name, v in self.values.items()}, list[Json]()
        vectors = list(values.values())
        for _, each in self.calls:
            vectors += [x := self.reduced(each.x), u := self.reduced(each.u)]
            stated = {
                "of": each.of,
                **({"image": each.image} if each.image else {}),
                "x": _written(x),
                "u": _written(u),
            }
            if stated not in subgradients:
                subgradients.append(stated)
        self._require_well_posed(subgradients, values)
        bases = sorted({word[-1] for vector in (*vectors, self.assumed) for word in vector})
        equations = {" ".join(word): _written(vector) for word, vector in self.assumed.items()}
        return {
            "vectors": bases,
            "values": {name: _written(v) for name, v in values.items()},
            "subgradients": subgradients,
            **({"equations": equations} if equations else {}),
        }
