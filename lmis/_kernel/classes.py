"""The classes of oracles and linear maps that a claim is about."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from .arithmetic import NOUGHT, Malformed, require
from .reading import Section, number, only_keys, require_name

_FORMAT_3_FUNCTION_KEYS = {"indicator", "diameter", "lipschitz", "relative", "pl", "qg", "rsi", "qg_upper"}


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
    is_skew: bool = False  # an operator that is linear, up to a constant, with <x, u> = 0
    is_indicator: bool = False  # a function that is zero on a closed convex set, and infinite elsewhere
    diameter: Fraction | None = None  # of that set
    M: Fraction | None = None  # no subgradient is longer
    relative: Fraction | None = None  # a step's gradients are off by this share of their norm at most
    # How a function grows from its least value f*. In `qg` and `rsi`, x* is its one minimiser.
    pl: Fraction | None = None  # |u|^2 >= 2 pl (f(x) - f*)
    qg: Fraction | None = None  # f(x) - f* >= qg |x - x*|^2 / 2
    rsi: Fraction | None = None  # <u, x - x*> >= rsi |x - x*|^2
    qg_upper: Fraction | None = None  # f(x) - f* <= qg_upper |x - x*|^2 / 2, for every minimiser x*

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
        return self.m == self.L or (not self.is_function and self.m * self.cocoercive == 1)

    @property
    def is_smooth(self) -> bool:
        return self.L is not None or self.cocoercive > 0

    def has_gradient(self, dual: bool) -> bool:
        """Whether x determines u; or for the conjugate, u determines x."""
        return self.m > 0 if dual else self.is_smooth

    @property
    def has_subgradients(self) -> bool:
        """At every point, as a function does that is finite everywhere."""
        return self.is_function and (self.is_smooth or self.M is not None or self.qg_upper is not None)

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


def _optional(spec: Section, key: str) -> Fraction | None:
    """A constant that may be left out."""
    if key not in spec:
        return None
    require(number(spec[key]) >= 0, f"{key} is negative")
    return number(spec[key])


def _flag(spec: Section, key: str) -> bool:
    require(spec.get(key, True) is True, f"{key} can only be true", Malformed)
    return key in spec


def _function_class(spec: Section) -> Class:
    only_keys(spec, {"m", "L", "quadratic"} | _FORMAT_3_FUNCTION_KEYS)
    cls = Class(
        is_function=True,
        m=number(spec["m"]),
        L=_upper_bound(spec["L"]),
        is_quadratic=_flag(spec, "quadratic"),
        is_indicator=_flag(spec, "indicator"),
        diameter=_optional(spec, "diameter"),
        M=_optional(spec, "lipschitz"),
        relative=_optional(spec, "relative"),
        pl=_optional(spec, "pl"),
        qg=_optional(spec, "qg"),
        rsi=_optional(spec, "rsi"),
        qg_upper=_optional(spec, "qg_upper"),
    )
    if cls.L is not None:
        require(cls.m <= cls.L, "a class is empty")
        require(cls.m >= 0 or cls.L > 0, "with a negative m, L must be positive")
    if cls.is_indicator:
        only_keys(spec, {"m", "L", "indicator", "diameter"})
        require(cls.m == 0 and cls.L is None, "an indicator has m = 0 and no L")
    require(cls.diameter is None or cls.is_indicator, "only a set has a diameter")
    require(cls.M is None or cls.m <= 0, "a strongly convex function is not Lipschitz")
    require(cls.pl is None or cls.is_smooth, "pl needs a gradient")
    if cls.qg_upper is not None:
        require(cls.is_monotone and cls.qg_upper > 0, "qg_upper must be positive, and the function convex")
    return cls


def _operator_class(spec: Section) -> Class:
    only_keys(spec, {"monotone", "lipschitz", "cocoercive", "cohypomonotone", "skew", "relative"})
    cls = Class(
        is_function=False,
        m=number(spec["monotone"]),
        L=_upper_bound(spec["lipschitz"]),
        cocoercive=number(spec["cocoercive"]),
        cohypomonotone=number(spec.get("cohypomonotone", "0")),
        is_skew=_flag(spec, "skew"),
        relative=_optional(spec, "relative"),
    )
    require(cls.m >= 0 and cls.cocoercive >= 0, "a class has a negative constant")
    require(cls.m * cls.cocoercive <= 1 and (cls.L is None or cls.m <= cls.L), "a class is empty")
    require("cohypomonotone" not in spec or cls.cohypomonotone > 0, "cohypomonotone must be positive")
    if cls.is_skew or "cohypomonotone" in spec:
        require(cls.m == 0 and cls.cocoercive == 0, "a class contradicts itself")
    require(not (cls.is_skew and "cohypomonotone" in spec), "a skew operator is monotone")
    return cls


def oracle_class(spec: Section) -> Class:
    require("m" in spec or "monotone" in spec, "unknown class", Malformed)
    return _function_class(spec) if "m" in spec else _operator_class(spec)


def map_bounds(spec: Section) -> MapBounds:
    low, high = number(spec["min"]), number(spec["max"])
    require(len(spec) == 2 and 0 <= low <= high and high > 0, "a map needs 0 <= min <= max and max > 0")
    return MapBounds(low * low, high * high)


def image_class(f: Class, A: MapBounds) -> Class:
    """The class of y -> min {f(x) : Ax = y}, whose conjugate is f*(A^T .). It keeps only the curvatures."""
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


def needs_format_3(spec: Section) -> bool:
    return not spec.keys().isdisjoint(_FORMAT_3_FUNCTION_KEYS if "m" in spec else {"skew", "relative"})
