"""A claim's numbers as text. Each is exact, or is rounded so that the claim only weakens."""

from decimal import Decimal
from fractions import Fraction

from lmis._model import rounded


class Formula(Fraction):
    """A number that ranges, which prints as its `text` and equals only itself.

    It has no order, so that no words can depend on a size that it does not have.
    """

    text: str
    may_be_negative: bool

    @classmethod
    def of(cls, text: str, may_be_negative: bool = False) -> "Formula":
        formula = cls()
        formula.text, formula.may_be_negative = text, may_be_negative
        return formula

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.text == other.text

    def __lt__(self, other: object) -> bool:
        raise TypeError(f"{self.text} ranges, so it has no size")

    __le__ = __gt__ = __ge__ = __lt__

    def __bool__(self) -> bool:
        return True

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.text)

    def __str__(self) -> str:
        return self.text

    def __format__(self, _: str) -> str:
        return self.text


def _decimal(value: Fraction) -> str:
    """A value of at most 28 significant digits, with all of them."""
    digits = (Decimal(value.numerator) / Decimal(value.denominator)).normalize()
    return f"{digits:f}" if -5 <= digits.adjusted() < 12 else f"{digits:e}".replace("+", "")


def safe_digits(value: Fraction, direction: int) -> str:
    """Nine digits, rounded up (1) or down (-1); more if a rate below one would read as one."""
    if isinstance(value, Formula):
        return value.text
    shorts = (rounded(value, digits, direction) for digits in (9, 17, 28))
    return next((_decimal(short) for short in shorts if short != 1 or value == 1), str(value))


def exactly(value: Fraction, brief: bool = False) -> str:
    """A short decimal if it is one, else a ratio. `brief` names a binary float by its decimal instead."""
    if isinstance(value, Formula):
        return value.text
    if rounded(value, 20) == value:
        return _decimal(value)
    if not 1e-300 < abs(value) < 1e300 or Fraction(float(value)) != value:
        return str(value)
    return f"float({float(value)!r})" if brief else f"{value} (the float nearest {float(value)!r})"
