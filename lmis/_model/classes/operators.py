"""Classes of operators."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar

from lmis._model.classes.constants import LinearMap, Oracle, Products, derived, reciprocal
from lmis._model.errors import InputError
from lmis._model.linear import ONE, Vec, add
from lmis._model.numbers import Number, fast


@dataclass(frozen=True, repr=False)
class Operator(Oracle):
    """The maximal monotone operators that are strongly monotone, Lipschitz and cocoercive as stated.

    `cohypomonotone=r` replaces monotonicity by <x - y, Tx - Ty> >= -r |Tx - Ty|^2. `skew` says that
    T is linear, up to a constant, with <x, Tx> = 0, as in a bilinear game. With `relative`, each value that a
    step takes is off by at most that share of its norm.

    >>> Operator(monotone=1, lipschitz=5)
    Operator(monotone=1, lipschitz=5, cocoercive=0)
    """

    monotone: Number = 0
    lipschitz: Number = math.inf
    cocoercive: Number = 0
    cohypomonotone: Number = 0
    skew: bool = field(default=False, kw_only=True)
    relative: Number = field(default=0, kw_only=True)

    _FLAGS: ClassVar[tuple[str, ...]] = ("skew",)
    _UPPER_BOUNDS: ClassVar[tuple[str, ...]] = ("lipschitz",)
    _SILENT: ClassVar[Mapping[str, Number]] = {"cohypomonotone": 0, "relative": 0}

    def __post_init__(self) -> None:
        concrete = self._read()
        if self.cohypomonotone != 0 and (self.monotone != 0 or self.cocoercive != 0):
            raise InputError(
                "cohypomonotone drops monotonicity, so it goes with neither monotone nor cocoercive"
            )
        if self.skew and any(value != 0 for value in (self.monotone, self.cocoercive, self.cohypomonotone)):
            raise InputError(
                "a skew operator has <x, Tx> = 0, so it takes no constant but lipschitz and relative"
            )
        if concrete:
            self._require_small_errors()
        bounds = [bound for bound in (self.lipschitz, reciprocal(self.cocoercive)) if bound != math.inf]
        steepest = min(bounds, default=math.inf) if concrete else next(iter(bounds), math.inf)
        if concrete and self.monotone > steepest:
            raise InputError("no operator is in this class: monotone exceeds lipschitz or 1/cocoercive")
        object.__setattr__(self, "slopes", (fast(self.monotone), fast(steepest)))

    def constraints(self, x: Vec, u: Vec) -> dict[str, Products]:
        excess, L = add(u, -fast(self.monotone), x), fast(self.lipschitz)
        if self.is_linear:
            return {"sector": [(-ONE, excess, excess)]}
        found: dict[str, Products] = {}
        if self.cohypomonotone != 0:
            found["cohypomonotone"] = [(ONE, u, add(x, fast(self.cohypomonotone), u))]
        elif self.monotone != 0 or self.cocoercive == 0:  # cocoercivity implies plain monotonicity
            found["monotone"] = [(ONE, excess, x)]
        if self.cocoercive != 0:
            found["cocoercive"] = [(ONE, u, add(x, -fast(self.cocoercive), u))]
        if math.inf != L:
            found["lipschitz"] = [(-ONE, add(u, L, x), add(u, -L, x))]
        return found

    def slope_ranges(self) -> list[tuple[Number, Number]]:
        return [(self.slopes[0], math.inf), (0 * ONE, self.slopes[1])]

    def image(self, A: LinearMap) -> "Operator":
        """The class of the inverse of A T^-1 A^T."""
        implied = self.monotone / self.lipschitz**2 if self.lipschitz not in (0, math.inf) else Fraction(0)
        cocoercive = A.min**2 * (max(self.cocoercive, implied) if implied != 0 else self.cocoercive)
        return derived(Operator, self.monotone / A.max**2, math.inf, cocoercive)
