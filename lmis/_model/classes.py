"""What is known of an oracle or a linear map, and the quadratic constraints that follow.

A constraint is a list of weighted inner products (c, a, b) whose sum is nonnegative, written for the
difference x of two points and the difference u of the oracle's values at them.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

from lmis._model.errors import InputError, choose, plain_spelling
from lmis._model.linear import ONE, Vec, add
from lmis._model.numbers import Json, Number, exact, fast, is_symbolic, show

T = TypeVar("T")
Products: TypeAlias = list[tuple[Number, Vec, Vec]]


def reciprocal(value: Number) -> Number:
    return math.inf if value == 0 else 0 * ONE if value == math.inf else 1 / value


class _Constants:
    """Exact constants, of which only m may be negative and only an upper bound infinite."""

    def _read(self, *, may_be_infinite: str) -> bool:
        """Whether all constants are numbers rather than symbols."""
        concrete = True
        for name, given in self.constants().items():
            try:
                value = exact(given)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            object.__setattr__(self, name, value)
            if is_symbolic(value):
                concrete = False
            elif value < 0 and name != "m":
                hint = "; for a nonmonotone operator, give cohypomonotone" * (
                    name in ("monotone", "cocoercive")
                )
                raise InputError(f"{name} = {show(value)} is negative{hint}")
            elif value == math.inf and name != may_be_infinite:
                raise InputError(f"{name} must be finite")
        return concrete

    def constants(self) -> dict[str, Number]:
        """A constant that format 1 lacks is left out while it says nothing."""
        found = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {k: v for k, v in found.items() if k != "quadratic" and (k != "cohypomonotone" or v != 0)}

    def to_json(self) -> Json:
        written: Json = {name: str(value) for name, value in self.constants().items()}
        return written | {"quadratic": True} if getattr(self, "quadratic", False) else written

    def __repr__(self) -> str:
        parts = [f"{k}={show(v)}" for k, v in self.constants().items()]
        parts += ["quadratic=True"] * ("quadratic" in self.to_json())
        return f"{type(self).__name__}({', '.join(parts)})"


class _Oracle(_Constants):
    slopes: tuple[Number, Number]

    @cached_property
    def is_linear(self) -> bool:
        """The oracle is a multiple of the identity, up to a constant."""
        return bool(self.slopes[0] == self.slopes[1])

    @property
    def is_smooth(self) -> bool:
        return bool(self.slopes[1] != math.inf)

    @property
    def is_strong(self) -> bool:
        return bool(self.slopes[0] != 0) and self.is_monotone

    @property
    def is_monotone(self) -> bool:
        """Convex, for a function. A symbol is taken to be nonnegative."""
        return (
            bool(is_symbolic(self.slopes[0]) or self.slopes[0] >= 0)
            and getattr(self, "cohypomonotone", 0) == 0
        )


@dataclass(frozen=True, repr=False, init=False)
class F(_Oracle):
    """The closed functions whose curvature lies between m and L.

    With m > 0 they are strongly convex, and with m < 0 weakly convex: f + |m| |x|^2 / 2 is convex. A finite L
    makes them smooth. `quadratic` says that the Hessian is constant. `mu` is a synonym of `m`.

    >>> F(1, 10), F(m=-0.5), F(1, 10, quadratic=True)
    (F(m=1, L=10), F(m=-0.5, L=inf), F(m=1, L=10, quadratic=True))
    """

    m: Number
    L: Number
    quadratic: bool

    def __init__(
        self, m: Number = 0, L: Number = math.inf, *, mu: Number = None, quadratic: bool = False
    ) -> None:
        if mu is not None and m != 0:
            raise InputError("m and mu are the same constant; give one")
        object.__setattr__(self, "m", m if mu is None else mu)
        object.__setattr__(self, "L", L)
        object.__setattr__(self, "quadratic", _truth(quadratic))
        if self._read(may_be_infinite="L"):
            if self.m > self.L:
                raise InputError(f"m = {show(self.m)} exceeds L = {show(self.L)}; a class needs m <= L")
            if self.m < 0 == self.L:
                raise InputError("with a negative m, L must be positive")
        object.__setattr__(self, "slopes", (fast(self.m), fast(self.L)))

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

    def image(self, A: "LinearMap") -> "F":
        """The class of y -> min {f(x) : Ax = y}, the conjugate of f*(A^T .)."""
        L = self.L / A.min**2 if A.min != 0 and self.is_smooth else math.inf
        return _derived(F, self.m / A.max**2, L, quadratic=self.quadratic)

    @property
    def conj(self) -> "F":
        """The class of the conjugates."""
        if self.L == 0:
            raise InputError("the conjugate of an affine function is in no class F(m, L)")
        if not self.is_monotone:
            raise InputError("the conjugate of a weakly convex function forgets its nonconvex part")
        return F(reciprocal(self.L), reciprocal(self.m), quadratic=self.quadratic)


@dataclass(frozen=True, repr=False)
class Operator(_Oracle):
    """The maximal monotone operators that are strongly monotone, Lipschitz and cocoercive as stated.

    `cohypomonotone=r` replaces monotonicity by <x - y, Tx - Ty> >= -r |Tx - Ty|^2.

    >>> Operator(monotone=1, lipschitz=5)
    Operator(monotone=1, lipschitz=5, cocoercive=0)
    """

    monotone: Number = 0
    lipschitz: Number = math.inf
    cocoercive: Number = 0
    cohypomonotone: Number = 0

    def __post_init__(self) -> None:
        concrete = self._read(may_be_infinite="lipschitz")
        if self.cohypomonotone != 0 and (self.monotone != 0 or self.cocoercive != 0):
            raise InputError(
                "cohypomonotone drops monotonicity, so it goes with neither monotone nor cocoercive"
            )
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

    def image(self, A: "LinearMap") -> "Operator":
        """The class of the inverse of A T^-1 A^T."""
        implied = self.monotone / self.lipschitz**2 if self.lipschitz not in (0, math.inf) else Fraction(0)
        cocoercive = A.min**2 * (max(self.cocoercive, implied) if implied != 0 else self.cocoercive)
        return _derived(Operator, self.monotone / A.max**2, math.inf, cocoercive)


@dataclass(frozen=True, repr=False, kw_only=True)
class LinearMap(_Constants):
    """The matrices A with min^2 I <= A A^T <= max^2 I."""

    min: Number = 0
    max: Number

    def __post_init__(self) -> None:
        if self._read(may_be_infinite=""):
            if self.max == 0:
                raise InputError("max must be positive")
            if self.min > self.max:
                raise InputError(f"min = {show(self.min)} exceeds max = {show(self.max)}")


OracleClass: TypeAlias = F | Operator
AnyClass: TypeAlias = F | Operator | LinearMap
_KINDS: dict[str, Any] = {field.name: kind for kind in (F, Operator, LinearMap) for field in fields(kind)}
_BARE_WORDS = {
    "convex": "m=0",
    "monotone": "monotone=0",
    "quadratic": "quadratic=true",
}
_NEED_VALUES = {
    "smooth": "L=10",
    "strongly-convex": "m=1",
    "weakly-convex": "m=-1",
    "strongly-monotone": "monotone=1",
    "lipschitz": "lipschitz=5",
    "cocoercive": "cocoercive=0.1",
    "cohypomonotone": "cohypomonotone=0.1",
}


def _truth(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"quadratic is true or false, not {value!r:.40}")
    return word in ("true", "yes", "1")


def _derived(kind: Callable[..., T], *constants: Number, **flags: bool) -> T:
    try:
        return kind(*constants, **flags)
    except InputError as error:
        raise InputError(f"the class of a function through its map cannot be used: {error}") from None


def class_key(word: str) -> str:
    return "m" if word.lower() in ("mu", "\N{GREEK SMALL LETTER MU}") else choose(word, _KINDS, "key")


def is_class_text(text: str) -> bool:
    """Whether the text is meant as a class, rightly written or not, and not as a number."""
    first = re.split(r"[,;\s]+", text.strip()[:1000])[0]
    return "=" in text or plain_spelling(first) in (*_BARE_WORDS, *_NEED_VALUES, "maximal", "strongly")


def _with_values(text: str) -> str:
    """Write out each word that stands alone, as `monotone` does for monotone=0."""
    text = re.sub(r"(?i)\bmaximal(ly)?[-_ ]monotone\b", "monotone", text)
    text = re.sub(r"(?i)\bstrongly ", "strongly-", text)

    def written_out(found: re.Match[str]) -> str:
        word = plain_spelling(found[0])
        if word in _NEED_VALUES:
            raise InputError(f"{word} needs its constant, as in {_NEED_VALUES[word]}")
        return _BARE_WORDS.get(word, found[0])

    return re.sub(r"(?<![^\s,;])[\w-]+(?![^\s,;])", written_out, text)


def class_settings(text: str) -> dict[str, str]:
    """Split `m=1, L=10` into its keys, spelled properly, and their unread values."""
    text = _with_values(re.sub(r"\s*=\s*", "=", re.sub(r"^\w*\((.*)\)$", r"\1", text.strip()[:1000])))
    settings: dict[str, str] = {}
    for part in re.split(r"[,;\s]+(?=[^\s,;=]+=)", text.strip(",; ")):
        word, equals, value = part.partition("=")
        if not equals:
            raise InputError(f"{text[:60]!r} is not a class; write one such as m=1,L=10")
        key = class_key(word)
        if key in settings:
            raise InputError(f"{key} is given twice")
        settings[key] = value
    return settings


def make_class(settings: Mapping[str, object]) -> AnyClass:
    kinds = {_KINDS[key] for key in settings}
    if len(kinds) != 1:
        raise InputError(
            "use the keys of one kind: m, L, quadratic (function); monotone, lipschitz, cocoercive, "
            "cohypomonotone (operator); min, max (linear map)"
        )
    (kind,) = kinds
    if kind is LinearMap and "max" not in settings:
        raise InputError("a linear map needs max, a bound on its norm")
    made: AnyClass = kind(**settings)
    return made
