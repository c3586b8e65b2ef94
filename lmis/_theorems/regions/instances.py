"""The simplest extreme instances of the classes, exactly and for a whole range: each oracle has one slope.

A slope of an operator may be complex, which is a rotation and a scaling of the plane. An infinite slope is
the indicator of a point.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

from lmis._builder import Window
from lmis._model import (
    ONE,
    AnyClass,
    Call,
    F,
    LinearMap,
    Number,
    Operator,
    Ratio,
    Span,
    System,
    Vec,
    add,
    fast,
    rounded,
    scaled,
    substitute,
    value_at,
)

MOST_INSTANCES = 100
_GROWTH = ("pl", "qg", "rsi")  # a quadratic has each of these if its curvature is at least that constant
_KNOWN_KEYS = {
    *("m", "L", "M", "diameter", "qg_upper", "relative", *_GROWTH),
    *("monotone", "lipschitz", "cocoercive", "cohypomonotone"),
    *("min", "max"),
}


class Complex(NamedTuple):
    real: Number
    imag: Number = 0

    def plus(self, x: Number) -> "Complex":
        return Complex(self.real + x, self.imag)

    def times(self, x: Number) -> "Complex":
        return Complex(self.real * x, self.imag * x)

    @property
    def squared_size(self) -> Number:
        return self.real * self.real + self.imag * self.imag

    @property
    def inverse(self) -> "Complex":
        return Complex(self.real, -self.imag).times(ONE / self.squared_size)


INFINITE = Complex(math.inf)


def _operator_slopes(cls: Operator, step: Number) -> Iterator[Complex]:
    m, L, beta, r = map(fast, (cls.monotone, cls.lipschitz, cls.cocoercive, cls.cohypomonotone))
    yield Complex(m)
    if cls.skew:
        turn = 1 / step if math.inf == L else L
        yield from (Complex(0, turn), Complex(0, -turn))
        return
    if beta != 0:
        yield from (Complex(1 / beta), Complex(1 / (2 * beta), 1 / (2 * beta)))
    if r != 0:
        yield Complex(-1 / r)
    if math.inf == L:
        yield from (INFINITE, Complex(m, 1 / step), Complex(m, -1 / step))
        return
    yield Complex(L)
    if m == 0 or not isinstance(L * L - m * m, Ratio):
        turn = L if m == 0 else fast(rounded(math.sqrt(L * L - m * m) * (1 - 1e-9), 7, -1))
        yield from (Complex(m, turn), Complex(m, -turn))


def _curvature_limits(cls: F) -> tuple[list[Number], list[Number]]:
    """What a quadratic's curvature may not be below, and what it may not be above."""
    stated, (low, high) = cls.constants(), cls.slopes
    if "M" in stated or "diameter" in stated:  # only a flat function is Lipschitz; only a point is bounded
        only = 0 * ONE if "M" in stated else math.inf
        return [only], [only]
    lows = [low, *(fast(stated[key]) for key in _GROWTH if key in stated)]
    return lows, [high, fast(stated["qg_upper"])] if "qg_upper" in stated else [high]


def _function_conditions(cls: F, curvature: Number) -> list[Number]:
    lows, highs = _curvature_limits(cls)
    if len(lows) == len(highs) == 1:  # its slopes are the class's own ends, which are in order
        return []
    finite = [high for high in highs if high != math.inf]
    if curvature == math.inf:
        return [-ONE] * len(finite)
    return [curvature - low for low in lows] + [high - curvature for high in finite]


def _operator_conditions(cls: Operator, slope: Complex) -> list[Number]:
    if slope == INFINITE:
        return [-ONE] if cls.is_smooth else []
    size, L = slope.squared_size, fast(cls.lipschitz)
    found = [] if math.inf == L else [L * L - size]
    if cls.cohypomonotone != 0:
        found.append(slope.real + fast(cls.cohypomonotone) * size)
    else:
        found += [slope.real - fast(cls.monotone), slope.real - fast(cls.cocoercive) * size]
    return found


def _conditions(cls: AnyClass, slope: Complex) -> list[Number] | None:
    """What must be nonnegative for an oracle of this slope to be in the class; None if it never is."""
    if isinstance(cls, LinearMap):
        return []
    found = _function_conditions(cls, slope.real) if isinstance(cls, F) else _operator_conditions(cls, slope)
    return None if any(not isinstance(x, Ratio) and x < 0 for x in found) else found


def _slopes(system: System, name: str) -> list[Complex]:
    cls = system.classes[name]
    if isinstance(cls, LinearMap):
        return list(dict.fromkeys([Complex(fast(cls.max)), Complex(fast(cls.min))]))
    if isinstance(cls, F):
        slopes = [Complex(limit) for limits in _curvature_limits(cls) for limit in limits]
    else:
        step = next((call.step for call in system.calls if call.of == name and call.kind == "prox"), ONE)
        slopes = list(_operator_slopes(cls, step))
    return [slope for slope in dict.fromkeys(slopes) if _conditions(cls, slope) is not None]


@dataclass(frozen=True, eq=False)
class Instance:
    """`slopes` has each oracle's slope and each map's factor. Each of `conditions` must be nonnegative.

    `errors` has the factor by which an oracle with a relative error is off.
    """

    system: System
    slopes: dict[str, Complex]
    conditions: tuple[Number, ...]
    errors: dict[str, Number]

    def slope_of(self, oracle: str, image: str | None) -> Complex:
        slope = self.slopes[oracle]
        if image is None or slope == INFINITE:
            return slope
        a = self.slopes[image].real
        return INFINITE if a == 0 else slope.times(ONE / (a * a))

    def _gain(self, call: Call) -> Complex:
        """What a call multiplies its input by."""
        if call.kind == "map":
            return self.slopes[call.of]
        slope = self.slope_of(call.of, call.image)
        if slope == INFINITE:
            return Complex(ONE if call.dual and call.kind == "prox" else 0)
        if call.augmented:
            A, weight = call.augmented
            slope = slope.plus(weight * self.slopes[A].real ** 2)
        if call.kind == "grad":
            slope = slope.times(self.errors.get(call.of, ONE))
            return slope.inverse if call.dual else slope
        if call.dual:
            return slope.plus(call.step).inverse.times(-call.step).plus(ONE)
        return slope.times(call.step).plus(ONE).inverse

    def _step(self) -> list[Vec]:
        """The rows of one step's matrix. With a rotation each vector has two coordinates."""
        system, gains = self.system, {call.name: self._gain(call) for call in self.system.calls}
        count, turns = len(system.states), any(gain.imag != 0 for gain in gains.values())
        x: dict[str, Vec] = {name: {} for name in system.constants}
        y = x | {state: {count + i: ONE} if turns else {} for i, state in enumerate(system.states)}
        x |= {state: {i: ONE} for i, state in enumerate(system.states)}
        for call in system.calls:
            (a, b), p, q = gains[call.name], substitute(call.input, x), substitute(call.input, y)
            x[call.name], y[call.name] = add(scaled(a, p), -b, q), add(scaled(a, q), b, p)
        return [substitute(formula, part) for part in ([x, y] if turns else [x]) for formula in system.next]

    @cached_property
    def polynomial(self) -> tuple[Number, ...]:
        """The characteristic polynomial of one step, from its constant term up (Faddeev and LeVerrier)."""
        step = self._step()
        found, power = [ONE], {i: dict[int, Number]() for i in range(len(step))}
        for order in range(1, len(step) + 1):
            shifted = {i: add(row, found[-1], {i: ONE}) for i, row in power.items()}
            power = {i: substitute(row, shifted) for i, row in enumerate(step)}
            found.append(-sum(row.get(i, 0) for i, row in power.items()) / (ONE * order))
        return tuple(reversed(found))


def corner_instances(system: System) -> list[Instance]:
    """One for each different characteristic polynomial. None for classes or calls that we cannot imitate."""
    if any(cls.constants().keys() - _KNOWN_KEYS for cls in system.classes.values()):
        return []
    if any(call.kind not in ("prox", "grad", "map") for call in system.calls):
        return []
    found: dict[tuple[Number, ...], Instance] = {}
    shares = {name: fast(system.oracle(name).constants()["relative"]) for name in system.having("relative")}
    choices = islice(product(*(_slopes(system, name) for name in system.classes)), MOST_INSTANCES)
    for choice, sign in product(choices, (1, -1) if shares else (1,)):
        slopes = dict(zip(system.classes, choice, strict=True))
        conditions = (x for name, s in slopes.items() for x in _conditions(system.classes[name], s) or ())
        errors = {name: 1 + sign * share for name, share in shares.items()}
        instance = Instance(system, slopes, tuple(x for x in conditions if isinstance(x, Ratio)), errors)
        try:
            found.setdefault(instance.polynomial, instance)
        except ZeroDivisionError:  # its prox does not exist
            continue
    return list(found.values())


class Mode(NamedTuple):
    """A real instance, and an eigenvalue of its step. A proof of that very rate is tight on its run."""

    instance: Instance
    eigenvalue: Number

    def runs(self, window: Window, values: Sequence[Number]) -> list[Vec]:
        """The run, as values of the variables of a window that has these `values` for the names."""
        z = value_at(self.eigenvalue, values)
        equations = [add(b, -z, a) for a, b in zip(window.state(0), window.state(1), strict=True)]
        for point in window.points:
            slope = self.instance.slope_of(point.oracle, point.image)
            equations.append(
                point.x if slope == INFINITE else add(point.u, -value_at(slope.real, values), point.x)
            )
        for _, point, error in window.noises:
            equations.append(add(error, 1 - value_at(self.instance.errors[point.oracle], values), point.u))
        for (A, _), pairs in window.pairs.items():
            a = value_at(self.instance.slopes[A].real, values)
            equations += [add(pair.output, -a, pair.input) for pair in pairs]
        return Span(equations).null_space(range(len(window.variables)))
