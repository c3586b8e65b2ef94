"""An algorithm as a linear system in feedback with its oracles."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from lmis._model.classes import AnyClass, F, LinearMap, Operator, OracleClass
from lmis._model.linear import ONE, Vec
from lmis._model.numbers import Json, Number


class Call(NamedTuple):
    """One use of an oracle or a linear map, on a combination of states and earlier outputs.

    `C.lmo(v)` is a subgradient of C's conjugate at -v. So an lmo is `dual`, and its `input` is -v.
    """

    name: str
    kind: str  # "prox", "grad", "subgrad", "lmo", "line_search" or "map"
    of: str
    dual: bool  # the conjugate, or the transpose
    input: Vec
    step: Number = 0
    image: str | None = None
    augmented: tuple[str, Number] | None = None
    directions: tuple[Vec, ...] = ()  # of a line search

    @property
    def returns_point(self) -> bool:
        """Whether an oracle answers with the point x, and not with its subgradient."""
        return self.dual != (self.kind in ("prox", "line_search"))

    @property
    def is_single_valued(self) -> bool:
        return self.kind in ("prox", "grad", "map")

    def changed(self, change: Callable[[Vec], Vec]) -> "Call":
        """The call with one change made to each vector that it is given."""
        return self._replace(input=change(self.input), directions=tuple(map(change, self.directions)))

    @property
    def home(self) -> str:
        """A name whose space an oracle's answer shares."""
        return self.image + ".out" if self.image else self.of

    @property
    def letter(self) -> str:
        """A map's name, or that of its transpose."""
        return f"{self.of}.T" if self.dual else self.of


@dataclass(frozen=True)
class System:
    states: tuple[str, ...]
    constants: tuple[str, ...]
    calls: tuple[Call, ...]
    next: tuple[Vec, ...]
    params: dict[str, Number]
    classes: dict[str, AnyClass]
    program: Json = field(repr=False)  # the same step as formulas, for the certificate
    own_names: dict[str, str] = field(default_factory=dict, repr=False)  # of some of those formulas
    # The step before its projections were given other steps, for a stand-in that is no set.
    as_written: "System | None" = field(default=None, repr=False, compare=False)

    @cached_property
    def oracle_calls(self) -> list[Call]:
        return [call for call in self.calls if call.kind != "map"]

    @property
    def maps(self) -> list[str]:
        return [name for name, cls in self.classes.items() if isinstance(cls, LinearMap)]

    @property
    def has_operator(self) -> bool:
        return any(isinstance(cls, Operator) for cls in self.classes.values())

    @property
    def oracles(self) -> dict[str, OracleClass]:
        return {name: cls for name, cls in self.classes.items() if not isinstance(cls, LinearMap)}

    def having(self, *constants: str) -> list[str]:
        """The oracles whose classes state any of these constants."""
        return [
            name for name, cls in self.oracles.items() if not cls.constants().keys().isdisjoint(constants)
        ]

    @property
    def sets(self) -> list[str]:
        return [name for name, cls in self.classes.items() if isinstance(cls, F) and cls.indicator]

    @property
    def scaled_oracles(self) -> list[str]:
        """The oracles whose answers stay as large, however near the state is to the solution."""
        calls = [call for call in self.calls if call.kind in ("subgrad", "lmo")]
        return [call.of for call in calls if call.of not in self.having("qg_upper")]

    @property
    def is_feasibility(self) -> bool:
        """Whether every term is a set. Then a solution lies in them all, and its subgradients are zero."""
        return bool(self.sets) and len(self.sets) == len(self.oracles)

    @property
    def is_plain(self) -> bool:
        """Whether the problem can be a sum of the oracles, with no constraint."""
        return not self.constants and not any(call.image or call.augmented for call in self.calls)

    def map(self, name: str) -> LinearMap:
        found = self.classes[name]
        assert isinstance(found, LinearMap)
        return found

    def oracle(self, name: str) -> OracleClass:
        found = self.classes[name]
        assert not isinstance(found, LinearMap)
        return found

    def class_of(self, call: Call) -> OracleClass:
        own = self.oracle(call.of)
        return own.image(self.map(call.image)) if call.image else own

    def calls_with_probes(self) -> list[Call]:
        """The calls, with each map also applied to the states in its argument, for V to use."""
        calls: dict[str, Call] = {}
        for call in self.calls:
            for state in self.states if call.kind == "map" else ():
                if state in call.input:
                    probe = f"{call.letter}@{state}"
                    calls.setdefault(probe, Call(probe, "map", call.of, call.dual, {state: ONE}))
            calls[call.name] = call
        return list(calls.values())

    @cached_property
    def spaces(self) -> dict[str, str]:
        """A label for the space of each state, call and oracle, and of "A.in" and "A.out" for a map."""
        groups: list[set[str]] = [
            {state, *formula} for state, formula in zip(self.states, self.next, strict=True)
        ]
        for call in self.calls:
            if call.kind == "map":
                source, target = (".out", ".in") if call.dual else (".in", ".out")
                groups += [{call.of + source, *call.input}, {call.of + target, call.name}]
            elif call.image:
                groups += [{call.name, call.image + ".out", *call.input}, {call.of, call.image + ".in"}]
            else:
                groups.append({call.name, call.of, *call.input}.union(*call.directions))
            if call.augmented:
                groups += [{call.name, call.augmented[0] + ".in"}, {call.augmented[0] + ".out"}]
        merged: list[set[str]] = []
        for group in groups:
            touching = [other for other in merged if other & group]
            merged = [other for other in merged if not other & group] + [group.union(*touching)]
        return {name: min(group) for group in merged for name in group}


def callee(line: Json) -> str:
    """What a line of a certificate's iteration calls, as in `g.conj.prox` or `A.T`."""
    if line["call"] == "let":
        return ""
    if line["call"] == "map":
        return f"{line['of']}.T" if line.get("dual") else str(line["of"])
    parts = [line["of"]]
    if "image" in line:
        parts.append(f"image({line['image']})")
    if "augmented" in line:
        parts.append(f"augmented({', '.join(line['augmented'])})")
    if line.get("dual"):
        parts.append("conj")
    return ".".join([*parts, line["call"]])


def describe_line(line: Json) -> str:
    """A line of a certificate's iteration, as it would be written in a step function."""
    name, argument = line["name"], line["input"]
    if line["call"] == "let":
        return f"{name} = {argument}"
    if line["call"] == "map":
        return f"{name} = {callee(line)} @ {argument if argument.isidentifier() else f'({argument})'}"
    arguments = [argument, line["step"]] if "step" in line else [argument, *line.get("directions", ())]
    return f"{name} = {callee(line)}({', '.join(arguments)})"


def describe(program: Json) -> list[str]:
    updates = zip(program["states"], program["next"], strict=True)
    return [*map(describe_line, program["lines"]), *(f"{state}+ = {formula}" for state, formula in updates)]
