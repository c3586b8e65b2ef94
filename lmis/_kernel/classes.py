"""The classes of oracles and linear maps that a claim is about."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from .arithmetic import NOUGHT, Malformed, require
from .reading import number, require_name


class Class(NamedTuple):
    """A function f for which f - m|.|^2/2 and L|.|^2/2 - f are convex; or else an operator.

    An operator is L-Lipschitz. It is m-strongly monotone and cocoercive or, if `cocoercive` is negative,
    only cohypomonotone: <x, u> >= cocoercive |u|^2.
    """

    is_function: bool
    m: Fraction
    L: Fraction | None  # None is infinite
    cocoercive: Fraction  # 1/L for a function
    is_quadratic: bool = False

    @property
    def is_monotone(self) -> bool:
        return self.m >= 0 and self.cocoercive >= 0

    @property
    def is_linear(self) -> bool:
        """Whether u = m x."""
        return self.m == self.L or (not self.is_function and self.m * self.cocoercive == 1)

    @property
    def is_smooth(self) -> bool:
        return self.L is not None or self.cocoercive > 0

    def is_single_valued(self, step: Fraction, dual: bool) -> bool:
        """Whether x + step u, or for a dual call u + step x, determines the pair. A gradient has step 0."""
        if not step:
            return self.m > 0 if dual else self.is_smooth
        if self.is_function:  # the conjugate of a nonconvex function does not invert its subdifferential
            return self.m >= 0 if dual else 1 + step * self.m > 0
        return 1 + step * self.cocoercive > 0 if dual else step + self.cocoercive > 0


class MapBounds(NamedTuple):
    """The least and the greatest eigenvalue of A A^T."""

    low: Fraction
    high: Fraction


def oracle_class(spec: dict[str, Any]) -> Class:
    if spec.keys() - {"quadratic"} == {"m", "L"}:
        m, L = number(spec["m"]), None if spec["L"] == "inf" else number(spec["L"])
        require(spec.get("quadratic", True) is True, "quadratic can only be true", Malformed)
        require(L is None or (m <= L and (m >= 0 or L > 0)), "a class is empty")
        return Class(True, m, L, 1 / L if L else NOUGHT, "quadratic" in spec)
    is_known = spec.keys() - {"cohypomonotone"} == {"monotone", "lipschitz", "cocoercive"}
    require(is_known, "unknown class", Malformed)
    m, L = number(spec["monotone"]), None if spec["lipschitz"] == "inf" else number(spec["lipschitz"])
    cocoercive = number(spec["cocoercive"])
    require(m >= 0 and cocoercive >= 0 and (L is None or m <= L) and m * cocoercive <= 1, "a class is empty")
    if "cohypomonotone" in spec:
        require(m == cocoercive == 0 < number(spec["cohypomonotone"]), "a class contradicts itself")
        cocoercive = -number(spec["cohypomonotone"])
    return Class(False, m, L, cocoercive)


def map_bounds(spec: dict[str, Any]) -> MapBounds:
    low, high = number(spec["min"]), number(spec["max"])
    require(len(spec) == 2 and 0 <= low <= high and high > 0, "a map needs 0 <= min <= max and max > 0")
    return MapBounds(low**2, high**2)


def image_class(f: Class, A: MapBounds) -> Class:
    """The class of y -> min {f(x) : Ax = y}, whose conjugate is f*(A^T .)."""
    require(f.is_monotone, "an image needs a convex function or a monotone operator")
    if f.is_function:
        L = f.L / A.low if f.L is not None and A.low else None
        return Class(True, f.m / A.high, L, 1 / L if L else NOUGHT, f.is_quadratic)
    return Class(False, f.m / A.high, None, A.low * max(f.cocoercive, f.m / f.L**2 if f.L else NOUGHT))


class Classes:
    """A claim's classes, by name."""

    def __init__(self, specs: dict[str, Any]) -> None:
        for name in specs:
            require_name(name)
        self.maps = {name: map_bounds(spec) for name, spec in specs.items() if "max" in spec}
        self.oracles = {name: oracle_class(spec) for name, spec in specs.items() if "max" not in spec}

    def __contains__(self, name: str) -> bool:
        return name in self.maps or name in self.oracles


def needs_format_2(spec: dict[str, Any]) -> bool:
    return "quadratic" in spec or "cohypomonotone" in spec or number(spec.get("m", "0")) < 0
