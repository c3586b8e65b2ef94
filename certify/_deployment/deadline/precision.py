"""The floating-point formats of the generated C, and the three ways to use them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lmis._model import InputError


@dataclass(frozen=True)
class Format:
    """An IEEE 754 format. Its numbers are held in arrays of doubles."""

    name: str
    c_type: str
    macro: str  # the prefix of its constants in float.h
    dtype: type[np.float32] | type[np.float64]

    @property
    def bits(self) -> int:
        return int(np.finfo(self.dtype).nmant) + 1

    @property
    def unit(self) -> float:
        """The largest relative error of one rounding."""
        return 2.0**-self.bits

    @property
    def tiny(self) -> float:
        """The least normal number, which is the most that an underflow loses, even if flushed to zero."""
        return float(np.finfo(self.dtype).tiny)

    @property
    def huge(self) -> float:
        return float(np.finfo(self.dtype).max)

    def gamma(self, roundings: int) -> float:
        """The largest relative error of that many roundings in a row."""
        return roundings * self.unit / (1 - roundings * self.unit)

    def nearest(self, values: ArrayLike) -> np.ndarray:
        """What is too large becomes the largest number, and what is subnormal zero."""
        stored = np.clip(np.asarray(values), -self.huge, self.huge).astype(self.dtype).astype(float)
        return np.where(np.abs(stored) < self.tiny, 0.0, stored)

    def above(self, values: ArrayLike) -> np.ndarray:
        stored = self.nearest(values)
        with np.errstate(over="ignore"):
            following = np.nextafter(stored.astype(self.dtype), self.dtype(np.inf)).astype(float)
        following = np.where(stored == 0, self.tiny, self.nearest(following))
        return np.where(stored < np.asarray(values), following, stored)

    def below(self, values: ArrayLike) -> np.ndarray:
        return -self.above(-np.asarray(values))

    def inside(self, limits: np.ndarray) -> np.ndarray:
        """Limits (lower, upper) rounded inwards, unless the format has no number between them."""
        lower, upper = self.above(limits[0]), self.below(limits[1])
        return np.where(lower <= upper, [lower, upper], self.nearest(limits))

    def check_sizes(self, *values: ArrayLike) -> None:
        """Sums of squares must not overflow."""
        if not all((np.abs(value) < math.sqrt(self.huge) / 1e3).all() for value in values):
            raise InputError(
                f"numbers may overflow in {self.name} precision; narrow the ranges, or change units"
            )

    def literal(self, value: float) -> str:
        """The shortest C constant that reads back as this number."""
        if abs(value) == self.huge:
            return f"{self.macro}_MAX" if value > 0 else f"-{self.macro}_MAX"
        text = np.format_float_scientific(self.dtype(value + 0.0), trim="0").replace("e+00", "")
        return text + "f" if self.c_type == "float" else text


class Precision(NamedTuple):
    """Proofs are computed in `wide`. The interface, the search and the other iterations use `real`."""

    name: str
    wide: Format
    real: Format

    @property
    def is_mixed(self) -> bool:
        return self.wide != self.real


DOUBLE, SINGLE = Format("double", "double", "DBL", np.float64), Format("single", "float", "FLT", np.float32)
PRECISIONS = {
    "double": Precision("double", wide=DOUBLE, real=DOUBLE),
    "mixed": Precision("mixed", wide=DOUBLE, real=SINGLE),
    "single": Precision("single", wide=SINGLE, real=SINGLE),
}
