"""An explanation is a list of lines. Their mathematics is plain text, and is typeset from that."""

from collections.abc import Iterable
from decimal import Context, Decimal, Inexact
from fractions import Fraction
from typing import Literal, NamedTuple

from certify._statements.algebra import bracketed, readable
from certify._statements.digits import Formula
from lmis._model import InputError, Number, Ratio, fraction

MAX_DIGITS = 1000  # of one printed number
Terms = list[tuple[Number, str]]


class Line(NamedTuple):
    """In "prose", mathematics stands between dollar signs. A "formula" is all mathematics.

    A "title" holds the user's label, which may be any text. A formula's `note` is prose.
    """

    kind: Literal["title", "heading", "prose", "formula"]
    text: str
    note: str = ""


def heading(text: str) -> Line:
    return Line("heading", text)


def prose(*sentences: str) -> Line:
    return Line("prose", " ".join(filter(None, sentences)))


def formula(text: str, note: str = "") -> Line:
    return Line("formula", text, note)


def numeral(value: Fraction) -> str:
    """Exactly this number: a small ratio, or else a decimal if it is one."""
    if isinstance(value, Formula):
        return value.text
    if max(abs(value.numerator), value.denominator) >= 10**MAX_DIGITS:
        raise InputError(
            f"this proof is valid, but has a number of over {MAX_DIGITS} digits: too long to read"
        )
    context = Context(prec=MAX_DIGITS)
    digits = context.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize(context)
    decimal = f"{digits:f}" if -5 < digits.adjusted() < 7 else f"{digits:e}".replace("+", "")
    is_small = 1 < value.denominator < 100 and abs(value.numerator) < 1000
    is_ratio = context.flags[Inexact] or len(decimal) > len(str(value)) or is_small
    return str(value) if is_ratio else decimal


def coefficient(x: Number) -> str:
    return readable(str(x)) if isinstance(x, Ratio) else numeral(fraction(x))


def total(terms: Iterable[tuple[Number, str]]) -> str:
    """A weighted sum, such as `a - 1/2 b + (1 + k) c`. A term with no name is a constant."""
    parts = []
    for c, name in terms:
        if c != 0:
            size = bracketed(coefficient(abs(c)), "+-/" if isinstance(c, Ratio) else "")
            factors = [name] if abs(c) == 1 and name else [size, name]
            parts.append(" ".join(["-" if c < 0 else "+", *factors]).rstrip())
    text = " ".join(parts)
    return "0" if not text else text[2:] if text[0] == "+" else "-" + text[2:]
