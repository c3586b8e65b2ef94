"""A question in which one or two numbers range, traced once for all their values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

from lmis._model.classes import AnyClass, make_class
from lmis._model.errors import InputError
from lmis._model.linear import Vec
from lmis._model.numbers import Json, Number, exact, fast
from lmis._model.own_names import without_names
from lmis._model.question import Question
from lmis._model.ranges.ratios import Ratio, Variables, value_at
from lmis._model.system import System

# Where in a range to look for a value at which the step can be traced. No simple number is among them.
_SAMPLE_SHARES = [Fraction(n, 10_007) for n in (4801, 1009, 8999, 97, 9901, 3, 10_003)]


class Range(NamedTuple):
    """A parameter, or the constant `key` of the class of `owner`, from `low` to `high`."""

    name: str  # in formulas
    low: Fraction
    high: Fraction
    owner: str | None = None
    key: str = ""

    def at(self, share: Fraction) -> Fraction:
        return self.low + share * (self.high - self.low)


def system_at(system: System, values: Sequence[Number]) -> System:
    """A system whose numbers are ratios, with these values for their variables. Its program stays."""

    def vector(combination: Vec) -> Vec:
        numbers = {name: value_at(c, values) for name, c in combination.items()}
        return {name: c for name, c in numbers.items() if c != 0}

    calls = []
    for call in system.calls:
        call = call._replace(input=vector(call.input), step=value_at(call.step, values))
        if call.augmented:
            A, weight = call.augmented
            call = call._replace(augmented=(A, value_at(weight, values)))
        calls.append(call)
    params = {name: exact(value_at(x, values)) for name, x in system.params.items()}
    moved = replace(system, calls=tuple(calls), next=tuple(map(vector, system.next)), params=params)
    vars(moved)["spaces"] = system.spaces
    return moved


@dataclass(frozen=True)
class Family:
    """`question` has all that is fixed. `open_classes` has the fixed settings of each class that ranges."""

    question: Question
    ranges: tuple[Range, ...]
    open_classes: Mapping[str, Mapping[str, object]]

    def asking(self, **settings: object) -> "Family":
        return replace(self, question=replace(self.question, **settings))  # type: ignore[arg-type]

    def _classes(self, values: Sequence[Number]) -> dict[str, AnyClass]:
        settings = {owner: dict(fixed) for owner, fixed in self.open_classes.items()}
        for each, value in zip(self.ranges, values, strict=True):
            if each.owner:
                settings[each.owner][each.key] = value
        return {owner: make_class(own) for owner, own in settings.items()}

    def at(self, values: Sequence[Number]) -> Question:
        """The question at one point, to be traced on its own."""
        pairs = zip(self.ranges, values, strict=True)
        return self.question.at({each.name: x for each, x in pairs if not each.owner}, self._classes(values))

    @cached_property
    def generic(self) -> Question:
        """The question with each range's name as a variable.

        Bad input is bad at every point that is tried.
        """
        errors = []
        for shares in product(_SAMPLE_SHARES, repeat=len(self.ranges)):
            variables = Variables({r.name: r.at(share) for r, share in zip(self.ranges, shares, strict=True)})
            try:
                question = self.at([variables[each.name] for each in self.ranges])
                _ = question.system
                return question
            except InputError as error:
                errors.append(error)
        raise errors[0]

    @property
    def variables(self) -> Variables:
        """Those of the generic question."""
        constants = [x for cls in self.generic.classes.values() for x in cls.constants().values()]
        return next(x.variables for x in (*self.generic.params.values(), *constants) if isinstance(x, Ratio))

    def following(self, values: Sequence[Number]) -> Question:
        """The generic trace at these numbers or ratios.

        Its calls keep their names, even where two coincide.
        """
        values, generic = list(map(fast, values)), self.generic
        question = self.at(list(map(exact, values)))
        classes = {name: question.classes.get(name, cls) for name, cls in generic.system.classes.items()}
        system = system_at(generic.system, values)
        vars(question).update(system=replace(system, classes=classes), solution=generic.solution)
        return question

    def completed(self, claim: Json) -> Json:
        """The generic claim, with the ranged constants that its step reads among the parameters."""
        program, params = (
            without_names(claim["iteration"], [each.name for each in self.ranges]),
            dict(claim["params"]),
        )
        if pinned := program.pop("pinned", None):
            program["pinned"] = {k: v for k, v in pinned.items() if not isinstance(self._param(k), Ratio)}
        formulas = [
            str(line.get(key, "")) for line in program["lines"] for key in ("input", "step", "augmented")
        ]
        words = set(re.findall(r"\w+", " ".join([*formulas, *program["next"]])))
        params |= {each.name: f"={each.name}" for each in self.ranges if each.name in words}
        return claim | {"iteration": program, "params": params}

    def _param(self, name: str) -> Number:
        return self.generic.system.params[name]

    def __reduce__(self) -> tuple[type["Family"], tuple[object, ...]]:
        """A worker traces for itself, as ratios cannot be sent."""
        return Family, (self.question, self.ranges, self.open_classes)
