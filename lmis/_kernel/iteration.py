"""A claim's step, read as linear combinations: its calls in order, and what it returns."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from .arithmetic import NOUGHT, Invalid, Malformed, Vector, require, spend
from .classes import Class, Classes, image_class
from .reading import Section, listed, number, only_keys, parse, require_name, value

MAX_LINES = 100
FORMAT_3_CALLS = ("subgrad", "lmo", "line_search")
_CALL_KEYS = {"name", "call", "input", "of", "dual"}


class MapCall(NamedTuple):
    name: str
    of: str
    transposed: bool
    input: Vector

    @property
    def letter(self) -> str:
        return f"{self.of}.T" if self.transposed else self.of


class Penalty(NamedTuple):
    """The weight |Ax|^2 / 2 that an augmented prox adds to its function."""

    map: str
    weight: Fraction


class OracleCall(NamedTuple):
    """A call of an oracle or, if `dual`, of its conjugate. Only a prox has a `step` other than zero."""

    name: str
    kind: str  # "prox", "grad", or one of `FORMAT_3_CALLS`
    of: str
    dual: bool
    input: Vector
    step: Fraction
    cls: Class
    image: str | None = None
    penalty: Penalty | None = None
    directions: tuple[Vector, ...] = ()  # of a line search

    @property
    def is_single_valued(self) -> bool:
        return self.kind in ("prox", "grad")

    def question(self, x: Vector, u: Vector) -> Vector:
        """The input at which this call finds the subgradient u at x."""
        if self.kind == "lmo":  # x minimises <v, .> on a set exactly when -v is normal to the set at x
            return u * -1
        return u.plus(self.step, x) if self.dual else x.plus(self.step, u)

    def answer(self, x: Vector, u: Vector) -> Vector:
        """A prox returns the point and a gradient the slope; a conjugate exchanges the two."""
        if self.kind in ("prox", "lmo", "line_search"):
            return u if self.dual else x
        return x if self.dual else u


class Iteration:
    def __init__(self, program: Section, params: Section, classes: Classes, probes: bool) -> None:
        """With `probes`, each map is also applied to the states in its argument, for V to use."""
        only_keys(program, {"states", "constants", "pinned", "lines", "next"})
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
            self.define(name, Vector.unit(name))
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

    def read(self, line: Section) -> None:
        name, kind, v = line["name"], line["call"], self.vector(line["input"])
        if kind == "let":
            only_keys(line, {"name", "call", "input"})
            self.define(name, v)
            return
        require(line["of"] in self.classes, "a call names no class", Malformed)
        require(isinstance(line.get("dual", False), bool), "dual is neither true nor false", Malformed)
        if kind == "map":
            self._read_map(line, v)
        else:
            self.calls.append(self._oracle_call(line, v))
        self.define(name, Vector.unit(name))

    def _read_map(self, line: Section, v: Vector) -> None:
        only_keys(line, _CALL_KEYS)
        call = MapCall(line["name"], line["of"], line.get("dual", False), v)
        if self.probes:  # a state inside the argument lies in the map's domain, so its image exists
            for state in self.states:
                probe = f"{call.letter}@{state}"
                if state in v.names and all(earlier.name != probe for earlier in self.calls):
                    self.calls.append(call._replace(name=probe, input=Vector.unit(state)))
        self.calls.append(call)

    def _oracle_call(self, line: Section, v: Vector) -> OracleCall:
        kind, of, dual = line["call"], line["of"], line.get("dual", False)
        require(kind in ("prox", "grad", *FORMAT_3_CALLS), f"unknown call {kind!r:.40}", Malformed)
        cls = self.classes.oracles[of]
        if "image" in line:
            cls = image_class(cls, self.classes.maps[line["image"]])
        call = OracleCall(line["name"], kind, of, dual, v, NOUGHT, cls, line.get("image"))
        if kind in FORMAT_3_CALLS:
            return self._many_valued_call(line, call)
        if kind == "grad":
            only_keys(line, _CALL_KEYS | {"image"})
            require(cls.has_gradient(dual), f"a gradient of {of} need not exist")
            is_own = not dual and "image" not in line
            require(is_own or self.classes.oracles[of].relative is None, f"only {of}'s own gradient may err")
            return call
        only_keys(line, _CALL_KEYS | {"image", "step", "augmented"})
        call = call._replace(step=self.positive(line["step"]))
        require(cls.has_prox(call.step, dual), f"a prox of {of} need not exist")
        if "augmented" not in line:
            return call
        require(not dual and "image" not in line, "only a plain prox can be augmented", Malformed)
        require(cls.cohypomonotone == 0, "a cohypomonotone operator cannot be augmented")
        matrix, weight = listed(line["augmented"])
        return call._replace(penalty=Penalty(matrix, self.positive(weight)))

    def _many_valued_call(self, line: Section, call: OracleCall) -> OracleCall:
        """Any answer may come: any subgradient, or any minimiser."""
        cls, keys = call.cls, {"name", "call", "input", "of"}
        if call.kind == "lmo":
            only_keys(line, keys)
            require(cls.diameter is not None, f"{call.of} is no bounded set, so its lmo need not exist")
            return call
        require(cls.has_subgradients, f"a subgradient of {call.of} need not exist")
        if call.kind == "subgrad":
            only_keys(line, keys)
            return call
        only_keys(line, keys | {"directions"})
        require(cls.is_smooth or cls.is_monotone, "a line search needs a smooth or a convex function")
        require(len(listed(line["directions"])) <= MAX_LINES, "a search has too many directions", Malformed)
        return call._replace(directions=tuple(map(self.vector, line["directions"])))
