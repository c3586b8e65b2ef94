"""A claim's step, read as linear combinations: its calls in order, and what it returns."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from .arithmetic import NOUGHT, Invalid, Malformed, Vector, require, spend
from .classes import Class, Classes, image_class
from .reading import listed, number, only_keys, parse, require_name, value

MAX_LINES = 100


class MapCall(NamedTuple):
    name: str
    of: str
    transposed: bool
    input: Vector


class Penalty(NamedTuple):
    """The weight |Ax|^2 / 2 that an augmented prox adds to its function."""

    map: str
    weight: Fraction


class OracleCall(NamedTuple):
    """A prox, or with step 0 a gradient; if `dual`, of the conjugate."""

    name: str
    of: str
    dual: bool
    input: Vector
    step: Fraction
    cls: Class
    image: str | None = None
    penalty: Penalty | None = None

    def question(self, x: Vector, u: Vector) -> Vector:
        """The input at which this call finds the subgradient u at x."""
        return u.plus(self.step, x) if self.dual else x.plus(self.step, u)

    def answer(self, x: Vector, u: Vector) -> Vector:
        """A prox returns the point and a gradient the slope; a conjugate exchanges the two."""
        return x if self.dual != bool(self.step) else u


class Iteration:
    def __init__(
        self, program: dict[str, Any], params: dict[str, Any], classes: Classes, probes: bool
    ) -> None:
        """With `probes`, each map is also applied to the states in its argument, for V to use."""
        only_keys(program, "states constants pinned lines next")
        require(len(params) <= 10 * MAX_LINES, "it has too many parameters", Malformed)
        self.classes, self.probes = classes, probes
        self.names: dict[str, Fraction | Vector] = {}
        for name, text in params.items():
            self.define(name, number(text))
        for key, pinned in program.get("pinned", {}).items():
            require(self.names[key] == number(pinned), f"the iteration was traced for another {key}")
        self.states, self.constants = listed(program["states"]), listed(program.get("constants", []))
        size = len(self.states) + len(self.constants) + len(program["lines"])
        require(self.states and size <= MAX_LINES, f"an iteration has 1 to {MAX_LINES} lines", Malformed)
        for name in self.states + self.constants:
            self.define(name, Vector({name: 1}))
        self.calls: list[MapCall | OracleCall] = []
        for line in listed(program["lines"]):
            self.read(line)
        self.next = [self.vector(formula) for formula in listed(program["next"])]
        self.oracle_calls = {call.name: call for call in self.calls if isinstance(call, OracleCall)}

    def define(self, name: str, meaning: Fraction | Vector) -> None:
        require_name(name)
        spend(8, 0)
        require(name not in self.names and name not in self.classes, f"{name} is used twice", Malformed)
        self.names[name] = meaning

    def vector(self, formula: str) -> Vector:
        found = value(parse(formula), self.names)
        if not isinstance(found, Vector):
            raise Malformed(f"{formula} is not a vector")
        return found

    def positive(self, formula: str) -> Fraction:
        found = value(parse(formula), self.names)
        if isinstance(found, Vector) or found <= 0:
            raise Invalid(f"{formula} is not a positive number")
        return found

    def read(self, line: dict[str, Any]) -> None:
        name, kind, v = line["name"], line["call"], self.vector(line["input"])
        if kind == "let":
            only_keys(line, "name call input")
            return self.define(name, v)
        of, dual = line["of"], line.get("dual", False)
        require(of in self.classes and isinstance(dual, bool), "bad call", Malformed)
        if kind == "map":
            only_keys(line, "name call input of dual")
            # A state inside the argument lies in the map's domain, so its image exists.
            for state in self.states if self.probes else ():
                probe = f"{of}{'.T' * dual}@{state}"
                if state in v.top and all(call.name != probe for call in self.calls):
                    self.calls.append(MapCall(probe, of, dual, Vector({state: 1})))
            self.calls.append(MapCall(name, of, dual, v))
        else:
            require(kind in ("prox", "grad"), f"unknown call {kind!r:.40}", Malformed)
            only_keys(line, "name call input of dual image" + " step augmented" * (kind == "prox"))
            cls, penalty = self.classes.oracles[of], None
            if "image" in line:
                cls = image_class(cls, self.classes.maps[line["image"]])
            if "augmented" in line:
                require(not dual and "image" not in line, "only a plain prox can be augmented", Malformed)
                require(cls.cocoercive >= 0, "a cohypomonotone operator cannot be augmented")
                matrix, weight = listed(line["augmented"])
                penalty = Penalty(matrix, self.positive(weight))
            step = self.positive(line["step"]) if kind == "prox" else NOUGHT
            what = "prox" if step else "gradient"
            require(cls.is_single_valued(step, dual), f"a {what} of {of} need not exist")
            self.calls.append(OracleCall(name, of, dual, v, step, cls, line.get("image"), penalty))
        self.define(name, Vector({name: 1}))
