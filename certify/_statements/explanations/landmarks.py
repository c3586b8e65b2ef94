"""The vectors of a window that have names, such as x[1] and f.grad(y[0]), and a short way to write any.

A window is a few steps of the iteration. Each of its vectors is a combination of its variables, by index.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from certify._statements.claims import Conditions, Solution, StepsBound
from certify._statements.explanations.wording import Worded, Wording
from lmis._model import ONE, Number, Vec, add, fast, scaled, substitute
from lmis.checker import Signal, Vector, Window, formula_value

NumbersAt: TypeAlias = Callable[[int], Mapping[str, Number]]  # what the formulas of each step name
_MOST_NESTED = 3  # maps and gradients in one name


def _multiple(vector: Vec, of: Vec) -> Number | None:
    c = vector[max(vector)] / of[max(of)]
    return c if vector.keys() == of.keys() and scaled(c, of) == vector else None


class Landmarks:
    """`free` are independent, and each of the `others` is a combination of them. No name has two meanings."""

    def __init__(
        self,
        window: Window,
        worded: Worded,
        numbers_at: NumbersAt,
        number: Callable[[Any], Number],
        steps: int,
    ) -> None:
        """`number` reads a number of the checker. A bound's last state is that after these `steps`."""
        self._window, self._worded, self._numbers_at, self._number = window, worded, numbers_at, number
        self._last, self._named = steps, dict[str, Vec]()
        self._kept: dict[str, str] = {}  # for each name, the first that its vector got
        self._name_states_and_points()
        for _ in range(_MOST_NESTED):
            self._name_gradients()
            self._name_products()
        self._free_names = [self._free_name(i) for i in range(len(window.variables))]
        self.free = {name: self._named[name] for name in self._free_names}
        self._name_the_rest()
        self.others = {name: self.coordinates(v) for name, v in self._named.items() if name not in self.free}

    def vec(self, vector: Vector) -> Vec:
        return {i: self._number(vector[i]) for i in vector.names}

    def name_of(self, vector: Vec) -> str | None:
        return next((name for name, known in self._named.items() if known == vector), None)

    def _name(self, name: str, vector: Vec) -> None:
        """The first name that a vector gets is the one that it keeps."""
        if vector and name not in self._kept:
            self._kept[name] = self.name_of(vector) or name
            self._named.setdefault(self._kept[name], vector)

    def _wording(self, signal: Signal) -> Wording | None:
        worded, k = self._worded, signal.step
        if not isinstance(worded.claim, StepsBound):
            return worded.iterations[0]
        if k < 0 or k >= self._last or signal.name.startswith("output."):
            return worded.start if k < 0 else worded.output
        return worded.iterations[worded.claim.schedule[k].iteration if len(worded.iterations) > 1 else 0]

    def plain_name(self, signal: Signal) -> str:
        """The checker's own name, with the step's in the place of v1."""
        prefix, head, rest = re.findall(r"^(output\.(?=.)|)([^.@]*)(.*)", signal.name)[0]
        if prefix and not (self._worded.output and head in self._worded.output.names):
            prefix, head, rest = "", "output", f".{head}{rest}"
        wording = self._wording(signal._replace(name=prefix + head))
        return repr(
            signal._replace(name=prefix + (wording.names.get(head, head) if wording else head) + rest)
        )

    def _value(self, formula: str, wording: Wording, k: int) -> Vec:
        """A formula is linear, so a vector's weight is its value where that one is 1 and the others 0."""
        vectors = {*wording.lines, *wording.program.states, *wording.program.constants}
        names, total = vectors.intersection(re.findall(r"\w+", formula)), Vec()
        for name in names:
            line = wording.lines.get(name)
            if line and line["call"] == "let":
                vector = self._value(line["input"], wording, k)
            else:
                vector = self.vec(self._window.signals[Signal(name, k)])
            ones = {each: ONE * (each == name) for each in names}
            total = add(total, fast(formula_value(f"={formula}", {**self._numbers_at(k), **ones})), vector)
        return total

    def _name_states_and_points(self) -> None:
        signals, states = self._window.signals, self._worded.claim.states
        taken = sorted({each.step for each in signals if each.name in states})
        wordings = {k: wording for k in taken if (wording := self._wording(Signal("", k)))}
        for k, wording in wordings.items():
            for state in states if k >= 0 else ():
                self._name(f"{state}[{k}]", self.vec(signals[Signal(state, k)]))
            for state, formula in zip(states, wording.written["next"], strict=False):
                if wording is not self._worded.output:
                    self._name(f"{state}[{k + 1}]", self._value(formula, wording, k))
        for k, wording in wordings.items():
            for state in wording.program.states if k < 0 else ():
                self._name(f"{state}[{k}]", self.vec(signals[Signal(state, k)]))
            own = {wording.names[name]: name for name in wording.lines if name in wording.own}
            for name, formula in (own | wording.points).items():
                self._name(f"{name}[{k}]", self._value(formula, wording, k))

    def is_one_function(self, oracle: str) -> bool:
        """Whether all its calls are measured from one pair at the fixed point."""
        claim = self._worded.claim
        if isinstance(claim.fixed_point, Conditions):
            return sum(each.of == oracle for each in claim.fixed_point.subgradients) == 1
        calls = [line for line in claim.iterations[0].lines if line.of == oracle]
        return isinstance(claim.fixed_point, Solution) or len(calls) == 1

    def _name_gradients(self) -> None:
        """A smooth function has one subgradient at a point, whichever call found it."""
        for point in self._window.points.values():
            (f, image), u = point.function, self.vec(point.u)
            is_variable = list(u.values()) == [1]
            at = is_variable and not image and point.cls.is_smooth and self.name_of(self.vec(point.x))
            if at and self.is_one_function(f):
                self._name(f"{f}.grad({at})" if point.cls.is_function else f"{f}({at})", u)

    def _name_products(self) -> None:
        """A map is linear, so its image of any combination of its arguments is known."""
        spans: dict[str, list[tuple[Vec, Vec]]] = {}
        for product in self._window.products.values():
            span = spans.setdefault(f"{product.map}.T" if product.transposed else product.map, [])
            rest, image = _reduced(self.vec(product.input), span)
            if rest:
                span.append((rest, add(self.vec(product.output), -1, image)))
        for A, span in spans.items():
            for name, vector in list(self._named.items()):
                rest, image = _reduced(vector, span)
                if not rest and image and not any(_multiple(image, each) for each in self._named.values()):
                    self._name(f"{A}@{name}", image)

    def _free_name(self, index: int) -> str:
        """Where a map's answer has no name, the image of a named point takes its place."""
        signal, unit = self._window.variables[index], {index: ONE}
        if name := self.name_of(unit):
            return name
        images = (name for name, v in self._named.items() if "@" in name and max(v) == index)
        if signal in self._window.products and (name := next(images, None)):
            return name
        if signal.name.endswith(".value") and signal in self._window.points:  # a call of the measure's own
            part = "slope" if self.vec(self._window.points[signal].u) == unit else "at"
            signal = signal._replace(name=signal.name.removesuffix("value") + part)
        is_inexact = signal in self._window.errors or signal in self._window.noises
        name = self.plain_name(signal._replace(name=signal.name + ".exact" * is_inexact))
        while name in self._kept:
            name += "'"
        self._name(name, unit)
        return name

    def _name_the_rest(self) -> None:
        """The answers, and the points at which calls find their subgradients."""
        window = self._window
        for signal in (*window.errors, *window.noises):
            self._name(self.plain_name(signal), self.vec(window.signals[signal]))
        points = window.points | window.values
        counts = Counter((point.function[0], signal.step) for signal, point in points.items())
        for signal, point in points.items():
            owner = point.function[0] if counts[point.function[0], signal.step] == 1 else signal.name
            self._name(self.plain_name(signal._replace(name=f"{owner}.at")), self.vec(point.x))

    def coordinates(self, vector: Vec) -> Vec:
        """Its weights on the free vectors, by index. The last variable of each is its own."""
        found = {}
        free = list(self.free.values())
        while vector:
            i = max(vector)
            found[i] = vector[i] / free[i][i]
            vector = add(vector, -found[i], free[i])
        return dict(sorted(found.items()))

    def on_free(self, coordinates: Vec) -> Vec:
        return {self._free_names[i]: c for i, c in sorted(coordinates.items())}

    def _ways(self, rest: Vec) -> Iterator[tuple[Vec, Vec]]:
        """A named part that takes the newest variable of one of the others, and what it leaves."""
        for name, other in self.others.items():
            if max(other) in rest:
                c = rest[max(other)] / other[max(other)]
                left = add(rest, -c, other)
                yield {name: c}, left
                for second, vector in self.others.items():
                    if (
                        left
                        and second != name
                        and max(vector) == max(left)
                        and (d := _multiple(left, vector))
                    ):
                        yield {second: d, name: c}, {}

    def shortest(self, vector: Vec) -> Vec:
        """Its weights on few named vectors, from the oldest."""

        def size(way: tuple[Vec, Vec]) -> tuple[int, int]:
            part, left = way
            return len(part) + len(left), len(str(part | self.on_free(left)))

        rest, taken = self.coordinates(vector), Vec()
        while len(rest) > 1:
            part, left = min([({}, rest), *self._ways(rest)], key=size)
            if not part:
                break
            taken, rest = add(taken, 1, part), left
        terms = self.on_free(rest) | taken
        return {name: terms[name] for name in sorted(terms, key=lambda name: max(self._named[name]))}

    def shifted(self, terms: Vec, steps: int, vector: Vec) -> Vec | None:
        """The same combination some steps later, if that has names and is this vector."""
        later = Vec()
        for name, c in terms.items():
            moved = re.sub(r"(?<=\[)\d+(?=\])", lambda step: str(int(step[0]) + steps), name)
            if moved not in self._kept:
                return None
            later = add(later, c, {self._kept[moved]: ONE})
        return later if substitute(later, self._named) == vector else None

    def used_in(self, texts: Iterable[str]) -> list[str]:
        """The others that these texts name."""
        text = " ".join(texts)
        return [name for name in self.others if re.search(rf"(?<![\w.@]){re.escape(name)}(?!')", text)]


def _reduced(vector: Vec, span: list[tuple[Vec, Vec]]) -> tuple[Vec, Vec]:
    """What is left of a vector beside a map's arguments, and the image of what is not."""
    image = Vec()
    for argument, answer in span:
        c = vector.get(pivot := max(argument), 0) / argument[pivot]
        vector, image = add(vector, -c, argument), add(image, c, answer)
    return vector, image
