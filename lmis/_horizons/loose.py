"""Exact numbers in which a sum that is only rounding error counts as zero."""

from dataclasses import replace

from lmis._model import Number, System, Vec

ROUNDING = 2.0**-44  # of the terms of a sum


def tight(number: object) -> Number:
    return number.value if isinstance(number, Loose) else number


class Loose:
    """In floats, w + (1 - w) need not be 1. With these, linear algebra sees that it was meant to be."""

    __slots__ = ("value",)

    def __init__(self, value: Number) -> None:
        self.value = value

    def __add__(self, other: object) -> "Loose":
        total = self.value + tight(other)
        return Loose(total if abs(total) > ROUNDING * abs(self.value) else 0 * total)

    def __mul__(self, other: object) -> "Loose":
        return Loose(self.value * tight(other))

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: object) -> "Loose":
        return Loose(tight(other) / self.value)

    def __neg__(self) -> "Loose":
        return Loose(-self.value)

    def __abs__(self) -> Number:
        return abs(self.value)

    def __eq__(self, other: object) -> bool:
        return bool(self.value == tight(other))

    def __str__(self) -> str:
        """A weight that was meant to be whole is written so."""
        return str(whole if Loose(whole := round(self.value)) + -self.value == 0 else self.value)


def loose_vector(vector: Vec) -> Vec:
    return {key: Loose(tight(c)) for key, c in vector.items()}


def loosened(system: System) -> System:
    calls = tuple(call.changed(loose_vector)._replace(step=Loose(call.step)) for call in system.calls)
    return replace(system, calls=calls, next=tuple(map(loose_vector, system.next)))
