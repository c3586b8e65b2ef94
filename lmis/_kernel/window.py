"""A few steps of an iteration, with every vector measured from its value at the fixed point.

Each output is a new variable, unless it is determined by the earlier ones.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from fractions import Fraction
from typing import NamedTuple

from .arithmetic import HALF, NOUGHT, ZERO, Form, Malformed, Vector, inner, require
from .classes import Class, Classes
from .fixed_points import FixedPoint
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
    gap: Vector  # the Bregman gap from x* of f - `base` |.|^2/2, which is nonnegative
    u_star: Vector | None = None  # u* itself, if it is zero or a vector of the window
    minimises: bool = False  # whether x* minimises this function. Then u* = 0

    @property
    def base(self) -> Fraction:
        """f - m|.|^2/2 is convex, so its gap is nonnegative. From a minimiser, so is the gap of f itself."""
        return NOUGHT if self.minimises and not self.cls.is_monotone else self.cls.m

    @property
    def is_stationary(self) -> bool:
        """Whether u* = 0, so that u is the subgradient itself."""
        return self.u_star is not None and self.u_star.is_zero

    def bregman(self, dual: bool) -> Form:
        """f(x) - f(x*) - <u*, x - x*>; or that of the conjugate, as the two add up to <x - x*, u - u*>."""
        own = Form([(HALF * self.base, self.x, self.x)], self.gap)
        return inner(self.x, self.u).add(-1, own) if dual else own


class Product(NamedTuple):
    """A map, or its transpose, sends `input` to `output`."""

    map: str
    transposed: bool
    input: Vector
    output: Vector


class Window:
    def __init__(
        self, classes: Classes, inexact: Collection[str] = (), fixed: FixedPoint | None = None
    ) -> None:
        """With `fixed`, each group is the index of one of its subgradients."""
        self.classes, self.inexact, self.fixed = classes, inexact, fixed
        self.variables: list[Signal] = []
        self.signals: dict[Signal, Vector] = {}
        self.points: dict[Signal, Point] = {}
        self.products: dict[Signal, Product] = {}
        self.errors: dict[Signal, Vector] = {}
        self.noises: dict[Signal, Vector] = {}  # the relative errors of gradients
        self.searched: dict[Signal, list[Vector]] = {}  # each line search's move, and then its directions
        # Points where a function is finite, but need have no subgradient. Their u means nothing.
        self.values: dict[Signal, Point] = {}
        self.assumed: dict[str, Form] = {}  # what the claim itself makes nonnegative
        self._u_stars: dict[Hashable, Vector] = {}
        for group, each in enumerate(fixed.subgradients if fixed else ()):
            if each.u.is_zero:
                self._u_stars[group] = ZERO
        self._functions: dict[Hashable, tuple[str, str | None]] = {}  # of each group
        # For each map and each transpose: independent inputs, in echelon form, with their images.
        self._spans: dict[tuple[str, bool], list[tuple[Vector, Vector]]] = defaultdict(list)

    def fresh(self, signal: Signal) -> Vector:
        self.variables.append(signal)
        require(
            len(self.variables) <= MAX_VARIABLES, f"it needs more than {MAX_VARIABLES} vectors", Malformed
        )
        return Vector.unit(len(self.variables) - 1)

    def name_lipschitz_slopes(self, solution: FixedPoint) -> None:
        """A Lipschitz bound is on u* + u. So each such term's u* is a vector, the same in every window."""
        for group, each in enumerate(solution.subgradients):
            if self.classes.oracles[each.of].M is not None and group not in self._u_stars:
                signal = Signal(f"{each.of}.star", 0)
                self._u_stars[group] = self.signals[signal] = self.fresh(signal)
                for other, opposed in enumerate(solution.subgradients):
                    if (each.u + opposed.u).is_zero:
                        self._u_stars[other] = self.signals[signal] * -1

    def run(
        self,
        step: Iteration,
        k: int,
        state: list[Vector],
        groups: Mapping[str, Hashable],
        prefix: str = "",
        is_measure: bool = False,
    ) -> list[Vector]:
        """Take step k from `state`, and return what it returns. Its signals' names begin with `prefix`.

        The gradients that a measure takes have no relative errors.
        """
        at = dict(zip(step.states, state, strict=True)) | dict.fromkeys(step.constants, ZERO)
        for call in step.calls:
            signal, v = Signal(prefix + call.name, k), call.input.substitute(at)
            if isinstance(call, MapCall):
                at[call.name] = self.apply(signal, call.of, call.transposed, v)
                continue
            point = self.ask(call._replace(name=signal.name), k, v, groups[call.name])
            at[call.name] = call.answer(point.x, point.u)
            if call.kind == "line_search":
                self.searched[signal] = [point.x - v, *(each.substitute(at) for each in call.directions)]
            if call.cls.relative is not None and call.kind in ("grad", "subgrad") and not is_measure:
                self.noises[signal] = self._part(signal, "noise")
                at[call.name] += self.noises[signal]
            if call.of in self.inexact:
                self.errors[signal] = self._part(signal, "error")
                at[call.name] += self.errors[signal]
        self.signals.update({Signal(prefix + name, k): vector for name, vector in at.items()})
        return [formula.substitute(at) for formula in step.next]

    def _part(self, call: Signal, name: str) -> Vector:
        """A new vector that comes with a call."""
        signal = Signal(f"{call.name}.{name}", call.step)
        self.signals[signal] = self.fresh(signal)
        return self.signals[signal]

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

    def _new_point(
        self, signal: Signal, function: tuple[str, str | None], group: Hashable, cls: Class
    ) -> Point:
        """A point with a gap of its own, whose x and u are still to be given."""
        u_star = self._u_stars.get(group)
        minimises = self.fixed is not None and isinstance(group, int) and self.fixed.minimises(group, cls)
        is_flat = cls.is_linear or (cls.is_indicator and minimises)  # then the gap is zero
        gap = Vector.unit(signal) if cls.is_function and not is_flat else ZERO
        return Point(function, group, cls, ZERO, ZERO, gap, u_star, minimises)

    def _require_new(self, signal: Signal, function: tuple[str, str | None], group: Hashable) -> None:
        # Invariant: a group is one function. Its points share a class, and are compared by its inequalities.
        require(self._functions.setdefault(group, function) == function, "a group holds two functions")
        # Invariant: the names of gaps are unique. A gap is named by its call, and one name is one number.
        require(
            signal not in self.points and signal not in self.values, f"{signal} is asked twice", Malformed
        )

    def ask(self, call: OracleCall, k: int, v: Vector, group: Hashable) -> Point:
        """The pair (x, u) that the call finds at the input v."""
        signal, function = Signal(call.name, k), (call.of, call.image)
        self._require_new(signal, function, group)
        point = self._earlier_answer(call, v, group)
        if point is None:
            x, u = self._pair(call, signal, v)
            point = self._new_point(signal, function, group, call.cls)._replace(x=x, u=u)
        self.points[signal], self.signals[signal] = point, call.answer(point.x, point.u)
        return point

    def finite_at(
        self, signal: Signal, f: str, group: Hashable, x: Vector, gap: Vector | None = None
    ) -> Point:
        """A point at which the caller knows f to be finite, and perhaps knows its gap too."""
        self._require_new(signal, (f, None), group)
        point = self._new_point(signal, (f, None), group, self.classes.oracles[f])._replace(x=x)
        self.values[signal] = point if gap is None else point._replace(gap=gap)
        return self.values[signal]

    def point_or_value(self, signal: Signal) -> Point:
        """For whatever uses only an x and a gap."""
        return self.values[signal] if signal in self.values else self.points[signal]

    def _earlier_answer(self, call: OracleCall, v: Vector, group: Hashable) -> Point | None:
        """If the call is single-valued, an earlier point that answers it is the answer."""
        if call.penalty or call.cls.is_linear or not call.is_single_valued:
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
        if call.kind == "lmo":
            return self.fresh(signal), v * -1
        if call.kind == "line_search":  # u is the subgradient that shows x to be least
            x = self.fresh(signal)
            return x, x * cls.m if cls.is_linear else self._part(signal, "slope")
        if cls.is_linear:  # u = m x, and v = x + t u or for the conjugate u + t x
            x = v * (1 / (cls.m + t) if call.dual else 1 / (1 + t * cls.m))
            return x, x * cls.m
        answer = self.fresh(signal)
        if call.kind == "prox":
            point, slope = answer, (v - answer) * (1 / t)
        else:
            point, slope = v, answer
        return (slope, point) if call.dual else (point, slope)
