"""Classes of functions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from lmis._model.classes.constants import LinearMap, Oracle, Products, derived, reciprocal
from lmis._model.errors import InputError
from lmis._model.linear import ONE, Vec, add
from lmis._model.numbers import Number, fast, show

_FROM_BELOW = ("pl", "qg", "rsi")
GROWTH = (*_FROM_BELOW, "qg_upper")  # the constants that say how a function grows from its least value


@dataclass(frozen=True, repr=False, init=False)
class F(Oracle):
    """The closed functions whose curvature lies between m and L, and which have any further properties given.

    With m > 0 they are strongly convex, and with m < 0 weakly convex: f + |m| |x|^2 / 2 is convex. A finite L
    makes them smooth. Below, u is a subgradient at x, and f is least at x*.

    Args:
        mu: A synonym of `m`.
        quadratic: The Hessian is constant.
        M: The function is Lipschitz: |u| <= M.
        indicator: It is zero on a closed convex set, and infinite elsewhere.
        diameter: Of that set.
        pl: Polyak and Lojasiewicz's inequality, |u|^2 >= 2 pl (f(x) - f*).
        qg: Quadratic growth from the one minimiser, f(x) - f* >= qg |x - x*|^2 / 2.
        rsi: The restricted secant inequality, <u, x - x*> >= rsi |x - x*|^2.
        qg_upper: At most quadratic growth, f(x) - f* <= qg_upper |x - x*|^2 / 2.
        relative: Each gradient that a step takes is off by at most this share of its norm.

    >>> F(1, 10), F(m=-0.5), F(1, 10, quadratic=True), F(M=2)
    (F(m=1, L=10), F(m=-0.5, L=inf), F(m=1, L=10, quadratic=True), F(m=0, L=inf, M=2))
    """

    m: Number
    L: Number
    quadratic: bool
    M: Number
    indicator: bool
    diameter: Number
    pl: Number
    qg: Number
    rsi: Number
    qg_upper: Number
    relative: Number

    _FLAGS: ClassVar[tuple[str, ...]] = ("quadratic", "indicator")
    _UPPER_BOUNDS: ClassVar[tuple[str, ...]] = ("L", "M", "diameter", "qg_upper")
    _SILENT: ClassVar[Mapping[str, Number]] = {
        **dict.fromkeys(("M", "diameter", "qg_upper"), math.inf),
        **dict.fromkeys(("pl", "qg", "rsi", "relative"), 0),
    }

    def __init__(
        self,
        m: Number = 0,
        L: Number = math.inf,
        *,
        mu: Number = None,
        quadratic: bool = False,
        M: Number = math.inf,
        indicator: bool = False,
        diameter: Number = math.inf,
        pl: Number = 0,
        qg: Number = 0,
        rsi: Number = 0,
        qg_upper: Number = math.inf,
        relative: Number = 0,
    ) -> None:
        if mu is not None and m != 0:
            raise InputError("m and mu are the same constant; give one")
        vars(self).update(m=m if mu is None else mu, L=L, quadratic=quadratic, M=M, relative=relative)
        vars(self).update(indicator=indicator, diameter=diameter, pl=pl, qg=qg, rsi=rsi, qg_upper=qg_upper)
        is_concrete = self._read()
        vars(self).update(indicator=self.indicator or "diameter" in self.constants())
        if is_concrete:
            self._require_members()
            if self._constants.keys() != {"m", "L"}:  # most classes have only these
                self._require_growth()
                self._require_small_errors()
        vars(self).update(slopes=(fast(self.m), fast(self.L)))

    def _require_members(self) -> None:
        """Some function must have all that is stated."""
        stated = self.constants()
        if self.m > self.L:
            raise InputError(f"m = {show(self.m)} exceeds L = {show(self.L)}; a class needs m <= L")
        if self.m < 0 and self.L == 0:
            raise InputError("with a negative m, L must be positive")
        for name in ("M", "diameter", "qg_upper"):
            if stated.get(name) == 0:
                raise InputError(f"{name} must be positive")
        has_curvature = self.m != 0 or math.inf != self.L or self.quadratic
        if self.indicator and (has_curvature or stated.keys() - {"m", "L", "diameter"}):
            raise InputError("an indicator is zero on its set, so it takes no constant but diameter")
        if "M" in stated and (self.m > 0 or self.quadratic or not stated.keys().isdisjoint(_FROM_BELOW)):
            raise InputError(
                "M bounds the subgradients, so the function cannot also grow like a square; the constant "
                "of a Lipschitz gradient is L"
            )

    def _require_growth(self) -> None:
        stated = self.constants()
        if "pl" in stated and math.inf == self.L:
            raise InputError("pl is about the gradient, so it needs a finite L")
        if "qg_upper" in stated and self.m < 0:
            raise InputError("qg_upper is known only for convex functions; without convexity, give L")
        for low in ("m", *_FROM_BELOW):
            for high in ("L", "qg_upper"):
                if stated.get(low, 0) > stated.get(high, math.inf):
                    raise InputError(f"{low} exceeds {high}, so no function is in this class")

    @property
    def has_subgradients(self) -> bool:
        """At every point, as a function does that is finite everywhere."""
        return self.is_smooth or not self.constants().keys().isdisjoint(("M", "qg_upper"))

    def constraints(self, x: Vec, u: Vec) -> dict[str, Products]:
        m, L = self.slopes
        excess = add(u, -m, x)
        if self.is_linear:
            return {"sector": [(-ONE, excess, excess)]}
        inverse_L = reciprocal(L)
        weight = 1 / (1 + m * inverse_L) if self.is_monotone else ONE  # as in the paper's Q(m, L)
        return {"sector": [(weight, excess, add(x, -inverse_L, u))]}

    def slope_ranges(self) -> list[tuple[Number, Number]]:
        """For each constraint, the real slopes u/x that it admits."""
        return [self.slopes]

    def image(self, A: LinearMap) -> "F":
        """The class of y -> min {f(x) : Ax = y}, the conjugate of f*(A^T .)."""
        L = self.L / A.min**2 if A.min != 0 and self.is_smooth else math.inf
        return derived(F, self.m / A.max**2, L, quadratic=self.quadratic)

    @property
    def conj(self) -> "F":
        """The class of the conjugates."""
        if self.L == 0:
            raise InputError("the conjugate of an affine function is in no class F(m, L)")
        if not self.is_monotone:
            raise InputError("the conjugate of a weakly convex function forgets its nonconvex part")
        return F(reciprocal(self.L), reciprocal(self.m), quadratic=self.quadratic)
