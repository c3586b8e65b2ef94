"""The classes of oracles and linear maps that a claim is about."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from .arithmetic import NOUGHT, Malformed, require
from .reading import Section, number, only_keys, require_name


class Class(NamedTuple):
    """A function f for which f - m|.|^2/2 and L|.|^2/2 - f are convex; or else an operator.

    For a difference x of two points and the difference u of its values there, an operator has |u| <= L |x|.
    It also has <x, u> >= m |x|^2 and <x, u> >= cocoercive |u|^2; or, if `cohypomonotone` is not zero, only
    <x, u> >= -cohypomonotone |u|^2.
    """

    is_function: bool
    m: Fraction
    L: Fraction | None  # None is infinite
    cocoercive: Fraction = NOUGHT  # of an operator
    cohypomonotone: Fraction = NOUGHT  # of an operator
    is_quadratic: bool = False

    @property
    def inverse_L(self) -> Fraction:
        """1/L. With L = 0 it is zero too, which only weakens each inequality that uses it."""
        return NOUGHT if self.L is None or self.L == 0 else 1 / self.L

    @property
    def is_monotone(self) -> bool:
        """Convex, for a function."""
        return self.m >= 0 and self.cohypomonotone == 0

    @property
    def is_linear(self) -> bool:
        """Whether u = m x."""
        return self.m == self.L or self.m * self.cocoercive == 1

    @property
    def is_smooth(self) -> bool:
        return self.L is not None or self.cocoercive > 0

    def has_gradient(self, dual: bool) -> bool:
        """Whether x determines u; or for the conjugate, u determines x."""
        return self.m > 0 if dual else self.is_smooth

    def has_prox(self, step: Fraction, dual: bool) -> bool:
        """Whether x + step u, or for the conjugate u + step x, determines both x and u."""
        if self.is_function and dual:  # the conjugate of a nonconvex function does not invert its gradient
            return self.m >= 0
        if self.is_function:
            return 1 + step * self.m > 0
        if dual:
            return step * self.cohypomonotone < 1
        return step > self.cohypomonotone


class MapBounds(NamedTuple):
    """The least and the greatest eigenvalue of A A^T."""

    low: Fraction
    high: Fraction


def _upper_bound(text: Any) -> Fraction | None:
    return None if text == "inf" else number(text)


def _function_class(spec: Section) -> Class:
    only_keys(spec, {"m", "L", "quadratic"})
    m, L = number(spec["m"]), _upper_bound(spec["L"])
    require(spec.get("quadratic", True) is True, "quadratic can only be true", Malformed)
    if L is not None:
        require(m <= L, "a class is empty")
        require(m >= 0 or L > 0, "with a negative m, L must be positive")
    return Class(True, m, L, is_quadratic="quadratic" in spec)


def _operator_class(spec: Section) -> Class:
    only_keys(spec, {"monotone", "lipschitz", "cocoercive", "cohypomonotone"})
    m, L, cocoercive = number(spec["monotone"]), _upper_bound(spec["lipschitz"]), number(spec["cocoercive"])
    require(m >= 0 and cocoercive >= 0, "a class has a negative constant")
    require(m * cocoercive <= 1 and (L is None or m <= L), "a class is empty")
    cohypomonotone = number(spec.get("cohypomonotone", "0"))
    if "cohypomonotone" in spec:
        require(m == 0 and cocoercive == 0 and cohypomonotone > 0, "a class contradicts itself")
    return Class(False, m, L, cocoercive, cohypomonotone)


def oracle_class(spec: Section) -> Class:
    require("m" in spec or "monotone" in spec, "unknown class", Malformed)
    return _function_class(spec) if "m" in spec else _operator_class(spec)


def map_bounds(spec: Section) -> MapBounds:
    low, high = number(spec["min"]), number(spec["max"])
    require(len(spec) == 2 and 0 <= low <= high and high > 0, "a map needs 0 <= min <= max and max > 0")
    return MapBounds(low * low, high * high)


def image_class(f: Class, A: MapBounds) -> Class:
    """The class of y -> min {f(x) : Ax = y}, whose conjugate is f*(A^T .)."""
    require(f.is_monotone, "an image needs a convex function or a monotone operator")
    if f.is_function:
        L = f.L / A.low if f.L is not None and A.low > 0 else None
        return Class(True, f.m / A.high, L, is_quadratic=f.is_quadratic)
    implied = f.m * f.inverse_L * f.inverse_L  # <x, u> >= m |x|^2 >= m |u|^2 / L^2
    return Class(False, f.m / A.high, None, A.low * max(f.cocoercive, implied))


class Classes:
    """A claim's classes, by name."""

    def __init__(self, specs: Section) -> None:
        for name in specs:
            require_name(name)
        self.maps = {name: map_bounds(spec) for name, spec in specs.items() if "max" in spec}
        self.oracles = {name: oracle_class(spec) for name, spec in specs.items() if "max" not in spec}

    def __contains__(self, name: str) -> bool:
        return name in self.maps or name in self.oracles


def needs_format_2(spec: Section) -> bool:
    return "quadratic" in spec or "cohypomonotone" in spec or number(spec.get("m", "0")) < 0
