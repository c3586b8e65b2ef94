"""What all classes share: exact constants, checked as they are read. A linear map has nothing more."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import ClassVar, TypeAlias, TypeVar

from lmis._model.errors import InputError
from lmis._model.linear import ONE, Vec
from lmis._model.numbers import Json, Number, exact, is_symbolic, show

T = TypeVar("T")
Products: TypeAlias = list[tuple[Number, Vec, Vec]]


def reciprocal(value: Number) -> Number:
    if value == 0:
        return math.inf
    return 0 * ONE if value == math.inf else 1 / value


def _truth(name: str, value: object) -> bool:
    if isinstance(value, bool):
        return value
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{name} is true or false, not {value!r:.40}")
    return word in ("true", "yes", "1")


def derived(kind: Callable[..., T], *constants: Number, **flags: bool) -> T:
    try:
        return kind(*constants, **flags)
    except InputError as error:
        raise InputError(f"the class of a function through its map cannot be used: {error}") from None


@cache
def _field_names(kind: type) -> list[str]:
    return [each.name for each in fields(kind)]


@dataclass(frozen=True, repr=False)
class Constants:
    """Exact constants, of which only m may be negative and only an upper bound infinite."""

    _FLAGS: ClassVar[tuple[str, ...]] = ()  # the fields that are true or false
    _UPPER_BOUNDS: ClassVar[tuple[str, ...]] = ()
    _SILENT: ClassVar[Mapping[str, Number]] = {}  # a constant is left out while it has this value

    def _read(self) -> bool:
        """Whether all constants are numbers rather than symbols."""
        for name in self._FLAGS:
            object.__setattr__(self, name, _truth(name, getattr(self, name)))
        for name, given in self._stated().items():
            try:
                value = exact(given)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            object.__setattr__(self, name, value)
            if is_symbolic(value):
                continue
            if name != "m" and value < 0:
                is_monotony = name in ("monotone", "cocoercive")
                hint = "; for a nonmonotone operator, give cohypomonotone" if is_monotony else ""
                raise InputError(f"{name} = {show(value)} is negative{hint}")
            if name not in self._UPPER_BOUNDS and value == math.inf:
                raise InputError(f"{name} must be finite")
        return not any(map(is_symbolic, self._constants.values()))

    @cached_property
    def _constants(self) -> dict[str, Number]:
        return self._stated()

    def constants(self) -> dict[str, Number]:
        return dict(self._constants)

    def _stated(self) -> dict[str, Number]:
        kind: type = type(self)
        found = {name: getattr(self, name) for name in _field_names(kind) if name not in self._FLAGS}
        return {k: v for k, v in found.items() if k not in self._SILENT or v != self._SILENT[k]}

    def _set_flags(self) -> list[str]:
        return [name for name in self._FLAGS if getattr(self, name)]

    def to_json(self) -> Json:
        # A file's keys are read in any letter case, so M needs a name that is not m's.
        written = {"lipschitz" if k == "M" else k: str(value) for k, value in self.constants().items()}
        return written | dict.fromkeys(self._set_flags(), True)

    def __repr__(self) -> str:
        parts = [f"{name}={show(value)}" for name, value in self.constants().items()]
        return (
            f"{type(self).__name__}({', '.join([*parts, *(f'{name}=True' for name in self._set_flags())])})"
        )


class Oracle(Constants):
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

    def _require_small_errors(self) -> None:
        if (share := self.constants().get("relative", 0)) >= 1:
            raise InputError(
                f"with relative = {show(share)} a gradient may be answered by zero; keep it below 1"
            )


@dataclass(frozen=True, repr=False, kw_only=True)
class LinearMap(Constants):
    """The matrices A with min^2 I <= A A^T <= max^2 I."""

    min: Number = 0
    max: Number

    def __post_init__(self) -> None:
        if self._read():
            if self.max == 0:
                raise InputError("max must be positive")
            if self.min > self.max:
                raise InputError(f"min = {show(self.min)} exceeds max = {show(self.max)}")
