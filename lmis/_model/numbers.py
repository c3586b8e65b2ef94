"""Exact numbers: reading them, and rounding them in a chosen direction."""

import math
import numbers
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from gmpy2 import mpq

from lmis._model.errors import InputError

# A rational (Fraction in the interface, the faster mpq inside), math.inf, or a SymPy expression.
Number: TypeAlias = Any
Json: TypeAlias = dict[str, Any]  # a part of a certificate or of a result, as it is written in a file

MAX_EXPONENT, MAX_LENGTH = 100, 120
_LARGEST = 10**MAX_EXPONENT
_DECIMAL = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_OUT_OF_RANGE = f"is outside the supported sizes, 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}"
_CONCRETE = (Fraction, type(mpq()), float, int)


class Formula:
    """A number that stands for a whole range of values: see `ranges`."""

    @property
    def formula(self) -> str:
        raise NotImplementedError


def is_symbolic(value: object) -> bool:
    return type(value) not in _CONCRETE and hasattr(value, "free_symbols")


def _read(original: str) -> Fraction | float:
    if len(original) > MAX_LENGTH:
        raise InputError(f"a number has at most {MAX_LENGTH} characters")
    text = re.sub(r"\s*/\s*", "/", original.strip().lower().replace("\N{MINUS SIGN}", "-"))
    if text.removeprefix("+") in ("inf", "infinity", "\N{INFINITY}"):
        return math.inf
    if re.fullmatch(r"[+-]?[0-9]*,[0-9]+(e[+-]?[0-9]+)?", text):
        raise InputError(f"{original!r} has a decimal comma; write a point, as in {text.replace(',', '.')}")
    if not re.fullmatch(f"{_DECIMAL}(/{_DECIMAL})?", text):
        raise InputError(f"{original!r} is not a number; write one such as 0.1, 100/7 or 1e-3")
    if any(abs(int(exponent)) > 3 * MAX_EXPONENT for exponent in re.findall(r"e([+-]?[0-9]+)", text)):
        raise InputError(f"{original.strip()} {_OUT_OF_RANGE}")
    top, _, bottom = text.partition("/")
    if not Fraction(bottom or 1):
        raise InputError(f"{original!r} divides by zero")
    return Fraction(top) / Fraction(bottom or 1)


def exact(value: Any) -> Number:
    """A Fraction or math.inf. Text is read as written, and a float is its exact binary value."""
    if type(value) in (int, float) and 1e-99 < value < 1e99:  # the common case, without the costly checks
        return Fraction(*value.as_integer_ratio())
    if isinstance(value, Formula):
        return value
    if is_symbolic(value):
        if not value.is_Number:
            from sympy import Float, Rational

            return value.xreplace({number: Rational(number) for number in value.atoms(Float)})
        value = Fraction(value.p, value.q) if value.is_Rational else float(value)
    if getattr(value, "ndim", None) == 0:  # a NumPy scalar
        value = value.item()
    if isinstance(value, str | Decimal):
        value = _read(str(value))
    if isinstance(value, bool) or not isinstance(value, float | int | Fraction | numbers.Real):
        raise InputError(f"{value!r:.60} is not a number")
    if isinstance(value, float) or not isinstance(value, numbers.Rational):
        if value == math.inf:
            return math.inf
        if not math.isfinite(value):
            raise InputError(f"{value} is not a usable number")
        top, bottom = value.as_integer_ratio()  # type: ignore[union-attr]
    else:
        top, bottom = int(value.numerator), int(value.denominator)
    if top and (abs(top) > bottom * _LARGEST or abs(top) * _LARGEST < bottom):
        raise InputError(f"the number {_OUT_OF_RANGE}")
    if bottom.bit_length() > 1200:
        raise InputError("the number has too many digits; round it")
    return Fraction(top, bottom)


def fast(value: Number) -> Number:
    """The same number in the type that the builder computes with."""
    return mpq(value.numerator, value.denominator) if type(value) is Fraction else value


def fraction(value: Number) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def rounded(value: Number, digits: int, direction: int = 0) -> Fraction:
    """`digits` significant decimals, rounded up (1), down (-1) or to the nearest (0)."""
    top, bottom = value.as_integer_ratio()
    context = Context(prec=digits, rounding=(ROUND_HALF_EVEN, ROUND_CEILING, ROUND_FLOOR)[direction])
    return Fraction(context.divide(Decimal(int(top)), Decimal(int(bottom))))


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The rational of least denominator from `low` to `high`, by continued fractions."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest(-high, -low)
    whole = math.ceil(low)
    if whole <= high:
        return Fraction(whole)
    return whole - 1 + 1 / simplest(1 / (high - whole + 1), 1 / (low - whole + 1))


def simplest_near(value: float | Fraction, tolerance: float | Fraction) -> Fraction:
    if abs(round(value) - value) <= tolerance:
        return Fraction(round(value))
    return simplest(Fraction(value) - Fraction(tolerance), Fraction(value) + Fraction(tolerance))


def tidy_bound(value: Number, direction: int) -> Fraction:
    """A 12-digit decimal beyond the value whose nearest float is beyond it too, so that both read alike."""
    context = Context(prec=12, rounding=ROUND_CEILING if direction > 0 else ROUND_FLOOR)
    bound = context.divide(*(Decimal(int(part)) for part in value.as_integer_ratio()))
    for _ in range(20):
        if bound.compare(Decimal(float(bound))) != direction:
            break
        bound = bound.next_plus(context) if direction > 0 else bound.next_minus(context)
    return Fraction(bound)


def root_above(square: Number) -> Fraction:
    """A 12-digit decimal that is not below the square root."""
    return (
        tidy_bound(math.nextafter(math.sqrt(directed_float(fraction(square), 1)), math.inf), 1)
        if square > 0
        else Fraction(0)
    )


def directed_float(value: Fraction, direction: int) -> float:
    """A float that is not below (1) or not above (-1) the value, and whose printed form is not either."""
    near, bound = float(value), mpq(value)
    while any(
        direction * (seen - bound) < 0 for seen in (mpq(near), mpq(*Decimal(repr(near)).as_integer_ratio()))
    ):
        near = math.nextafter(near, direction * math.inf)
    return near


def show(value: Number) -> str:
    """Short text: a decimal where that is exact or names a float, else a ratio."""
    if isinstance(value, Formula):
        return value.formula
    if is_symbolic(value) or value == math.inf:
        return str(value)
    text = repr(float(value)).removesuffix(".0")
    return text if fraction(value) in (Fraction(text), Fraction(float(value))) else str(value)


def power_of_two(size: float) -> Number:
    """The power of two nearest to a positive size: scaling by it adds no digits."""
    return mpq(2) ** round(math.log2(size)) if 0 < size < math.inf else mpq(1)
