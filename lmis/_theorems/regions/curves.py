"""Where something can change: a class, a prox, or whether an instance diverges. It is found by algebra.

An eigenvalue crosses the circle |z|^2 = R only where the characteristic polynomial q(z) and its reflection
z^n q(R/z) share a root, which is where their resultant vanishes. Between two such points nothing changes,
so one point decides for a whole stretch, however narrow.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from lmis._model import (
    ONE,
    F,
    LinearMap,
    Number,
    Polynomial,
    Ratio,
    System,
    Variables,
    coefficients,
    fast,
    fraction,
    to_flint,
    value_at,
)
from lmis._theorems.regions.instances import Instance


def irreducible_parts(numbers: Iterable[Number]) -> list[Ratio]:
    """The factors of their numerators and denominators, each once."""
    found: dict[Ratio, None] = {}
    for x in numbers:
        for part in (x.top, x.bottom) if isinstance(x, Ratio) else ():
            _, factors = part.factor()
            found |= dict.fromkeys(x.variables.ratio(factor) for factor, _ in factors)
    return list(found)


def cases(system: System) -> list[Ratio]:
    """The curves across which a class or a call changes its kind, or ceases to exist."""
    numbers = [c for call in system.calls for c in (call.step, *call.input.values())]
    poles = [
        1 / x.variables.ratio(x.bottom) for each in system.next for x in each.values() if isinstance(x, Ratio)
    ]
    poles += [x.variables.ratio(x.bottom) for x in numbers if isinstance(x, Ratio)]
    signs = [call.step for call in system.calls]
    for cls in system.classes.values():
        constants = [fast(x) for x in cls.constants().values() if x != math.inf]
        low, high = (fast(cls.min), fast(cls.max)) if isinstance(cls, LinearMap) else cls.slopes
        signs += constants if high == math.inf else [*constants, high - low]
    signs += [1 - fast(system.oracle(name).constants()["relative"]) for name in system.having("relative")]
    for call in system.oracle_calls:
        cls = system.class_of(call)
        if isinstance(cls, F):
            signs.append(1 + call.step * cls.slopes[0])
        elif cls.cohypomonotone != 0:
            signs += [call.step - fast(cls.cohypomonotone), 1 - call.step * fast(cls.cohypomonotone)]
    return irreducible_parts([*poles, *signs])


class Eigenvalues:
    """The factors of an instance's characteristic polynomial, as polynomials in z and the names."""

    def __init__(self, instance: Instance, names: Variables) -> None:
        self._names = [names[name] for name in names.names]
        self._ring = ring = Variables({" z": ONE} | dict(zip(names.names, names.sample, strict=True)))
        z, lifted = ring[" z"], [ring[name] for name in names.names]
        whole: Number = sum(value_at(c, lifted) * z**i for i, c in enumerate(instance.polynomial))
        _, factors = whole.top.factor()
        self._factors = [factor for factor, _ in factors if factor.degrees()[0]]
        self.poles = self._in_names(whole.bottom)

    def _in_names(self, p: Polynomial) -> Number:
        return value_at(self._ring.ratio(p), [ONE, *self._names])

    def _by_power(self, q: Polynomial) -> list[Number]:
        parts: list[dict[tuple[int, ...], object]] = [{} for _ in range(q.degrees()[0] + 1)]
        for (power, *others), c in q.to_dict().items():
            parts[power][0, *others] = c
        return [self._in_names(self._ring.ring.from_dict(part)) for part in parts]

    def crossings(self, R: Number) -> Iterator[Number]:
        for q in self._factors:
            n = q.degrees()[0]
            terms = {(n - i, *others): to_flint(c * R**i) for (i, *others), c in coefficients(q).items()}
            shared = q.resultant(self._ring.ring.from_dict(terms), 0)
            # A factor that is its own reflection has its roots on the circle, until two of them meet.
            yield self._in_names(q.resultant(q.derivative(0), 0) if shared.is_zero() else shared)

    def rational_rates(self) -> Iterator[tuple[Number, Number | None]]:
        """Each squared modulus that may be a ratio, and the eigenvalue if that is real."""
        for q in self._factors:
            constant, *_, leading = parts = self._by_power(q)
            if len(parts) == 2:
                yield (constant / leading) ** 2, -constant / leading
            elif len(parts) == 3:  # where its roots are complex
                yield constant / leading, None


def is_slower(instance: Instance, point: Sequence[Number], R: Number) -> bool:
    """Whether, at this point, the instance is in its classes and surely has an eigenvalue with |z|^2 > R."""
    from flint import fmpq_poly

    try:
        if any(value_at(x, point) < 0 for x in instance.conditions):
            return False
        q = fmpq_poly([to_flint(value_at(c, point)) for c in instance.polynomial])
    except ZeroDivisionError:
        return False
    return any(abs(root) ** 2 > to_flint(R) for root, _ in q.complex_roots())  # on balls, true means surely


class Cut(NamedTuple):
    """A point of a line at which a curve meets it. If it is irrational, `value` is the nearest float."""

    value: Fraction
    is_exact: bool = True
    curve: Ratio | None = None


def cuts(curves: Iterable[Ratio], fixed: Sequence[Number], low: Fraction, high: Fraction) -> list[Cut]:
    """Where the curves meet a line: the last name runs from `low` to `high`, and the others are fixed."""
    from flint import fmpq_poly

    t, found = Variables({"t": ONE})["t"], {}
    for curve in curves:
        if not isinstance(on_line := curve.at([*map(fast, fixed), t]), Ratio):
            continue
        for part in irreducible_parts([on_line]):
            own = coefficients(part.top)
            degree = max(power for (power,) in own)
            if degree == 1:
                value = fraction(-own.get((0,), 0) / own[1,])
                found[value] = Cut(value, True, curve)
                continue
            roots = fmpq_poly([to_flint(own.get((i,), 0)) for i in range(degree + 1)]).complex_roots()
            for value in (Fraction(float(root.real)) for root, _ in roots if root.imag.is_zero()):
                found[value] = Cut(value, False, curve)
    return [found[value] for value in sorted(found) if low < value < high]
