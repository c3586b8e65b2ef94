"""A few steps of an iteration, with every vector measured from its value at the fixed point.

Each output is a new variable, unless it is determined by the earlier ones.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

from .arithmetic import HALF, ZERO, Form, Malformed, Vector, inner, require
from .classes import Class, Classes
from .iteration import Iteration, MapCall, OracleCall
from .reading import MAX_VARIABLES


class Signal(NamedTuple):
    """A state or an output at one step, written `v1[0]`. `v1[0]'` is A applied to that output of A^T."""

    name: str
    step: int
    is_primed: bool = False

    @staticmethod
    def read(text: str) -> Signal:
        found = re.fullmatch(r"([^\[]+)\[(-1|0|[1-9][0-9]{0,8})\](')?", text)
        if not found:
            raise Malformed(f"{text!r:.40} names no signal")
        name, step, prime = found.groups()
        return Signal(name, int(step), is_primed=prime is not None)

    def __repr__(self) -> str:
        text = f"{self.name}[{self.step}]"
        return text + "'" if self.is_primed else text


class Point(NamedTuple):
    """u is a subgradient at x. Points of one `group` are measured from the same pair (x*, u*)."""

    function: tuple[str, str | None]  # an oracle, and the map of its image
    group: Hashable
    cls: Class
    x: Vector
    u: Vector
    gap: Vector  # the Bregman gap of the convex function f - m|.|^2/2 from x*, which is nonnegative

    def bregman(self, dual: bool) -> Form:
        """f(x) - f(x*) - <u*, x - x*>; or that of the conjugate, as the two add up to <x - x*, u - u*>."""
        own = Form([(HALF * self.cls.m, self.x, self.x)], self.gap)
        return inner(self.x, self.u).add(-1, own) if dual else own


class Product(NamedTuple):
    """A map, or its transpose, sends `input` to `output`."""

    map: str
    transposed: bool
    input: Vector
    output: Vector


class Window:
    def __init__(self, classes: Classes, inexact: Collection[str] = ()) -> None:
        self.classes, self.inexact = classes, inexact
        self.variables: list[Signal] = []
        self.signals: dict[Signal, Vector] = {}
        self.points: dict[Signal, Point] = {}
        self.products: dict[Signal, Product] = {}
        self.errors: dict[Signal, Vector] = {}
        self._functions: dict[Hashable, tuple[str, str | None]] = {}  # of each group
        # For each map and each transpose: independent inputs, in echelon form, with their images.
        self._spans: dict[tuple[str, bool], list[tuple[Vector, Vector]]] = defaultdict(list)

    def fresh(self, signal: Signal) -> Vector:
        self.variables.append(signal)
        require(
            len(self.variables) <= MAX_VARIABLES, f"it needs more than {MAX_VARIABLES} vectors", Malformed
        )
        return Vector.unit(len(self.variables) - 1)

    def run(
        self, step: Iteration, k: int, state: list[Vector], groups: Mapping[str, Hashable]
    ) -> list[Vector]:
        """Take step k from `state`, and return what it returns."""
        at = dict(zip(step.states, state, strict=True)) | dict.fromkeys(step.constants, ZERO)
        for call in step.calls:
            signal, v = Signal(call.name, k), call.input.substitute(at)
            if isinstance(call, MapCall):
                at[call.name] = self.apply(signal, call.of, call.transposed, v)
                continue
            point = self.ask(call, k, v, groups[call.name])
            at[call.name] = call.answer(point.x, point.u)
            if call.of in self.inexact:
                at[call.name] += self._error(signal)
        self.signals.update({Signal(name, k): vector for name, vector in at.items()})
        return [formula.substitute(at) for formula in step.next]

    def _error(self, call: Signal) -> Vector:
        signal = Signal(call.name + ".error", call.step)
        self.errors[call] = self.signals[signal] = self.fresh(signal)
        return self.errors[call]

    def apply(self, signal: Signal, A: str, transposed: bool, v: Vector) -> Vector:
        """A v: a new vector, unless v is a combination of earlier arguments."""
        low, high = self.classes.maps[A]
        rest, out = v, ZERO
        for known, image in self._spans[A, transposed]:
            pivot = max(known.names)
            c = rest[pivot] / known[pivot]
            rest, out = rest.plus(-c, known), out.plus(c, image)
        is_scaled_isometry = transposed and low == high  # then A A^T = high I
        if not rest.is_zero:
            known_part, out = out, self.fresh(signal)
            self._spans[A, transposed].append((rest, out - known_part))
            if is_scaled_isometry:
                self._spans[A, False].append((out, v * high))
        if is_scaled_isometry:
            self.products[signal._replace(is_primed=True)] = Product(A, False, out, v * high)
        self.products[signal], self.signals[signal] = Product(A, transposed, v, out), out
        return out

    def ask(self, call: OracleCall, k: int, v: Vector, group: Hashable) -> Point:
        """The pair (x, u) that the call finds at the input v."""
        signal, cls, function = Signal(call.name, k), call.cls, (call.of, call.image)
        # Invariant: a group is one function. Its points share a class, and are compared by its inequalities.
        require(self._functions.setdefault(group, function) == function, "a group holds two functions")
        # Invariant: the names of gaps are unique. A gap is named by its call, and one name is one number.
        require(signal not in self.points, f"{signal} is asked twice", Malformed)
        point = self._earlier_answer(call, v, group)
        if point is None:
            x, u = self._pair(call, signal, v)
            has_gap = cls.is_function and not cls.is_linear
            point = Point(function, group, cls, x, u, Vector.unit(signal) if has_gap else ZERO)
        self.points[signal], self.signals[signal] = point, call.answer(point.x, point.u)
        return point

    def _earlier_answer(self, call: OracleCall, v: Vector, group: Hashable) -> Point | None:
        """The call is single-valued, so an earlier point that answers it is the answer."""
        if call.penalty or call.cls.is_linear:
            return None
        for known in self.points.values():
            if known.group == group and call.question(known.x, known.u).equals(v):
                return known
        return None

    def _pair(self, call: OracleCall, signal: Signal, v: Vector) -> tuple[Vector, Vector]:
        """An x and a u that fit the input v, with a new variable for whatever the class leaves open."""
        cls, t = call.cls, call.step
        if call.penalty:  # v = x + t (u + weight A'A x)
            A, x = call.penalty.map, self.fresh(signal)
            Ax = self.apply(Signal(call.name + ".A", signal.step), A, False, x)
            pull = self.apply(Signal(call.name + ".AA", signal.step), A, True, Ax)
            return x, ((v - x) * (1 / t)).plus(-call.penalty.weight, pull)
        if cls.is_linear:  # u = m x, and v = x + t u or for the conjugate u + t x
            x = v * (1 / (cls.m + t) if call.dual else 1 / (1 + t * cls.m))
            return x, x * cls.m
        answer = self.fresh(signal)
        if call.kind == "prox":
            point, slope = answer, (v - answer) * (1 / t)
        else:
            point, slope = v, answer
        return (slope, point) if call.dual else (point, slope)
