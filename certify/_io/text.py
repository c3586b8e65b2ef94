"""What all printed results share."""

import html
from decimal import ROUND_CEILING, Context


class Displayed:
    """A result that a notebook shows as its plain output."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def printable(text: str) -> str:
    """Text from a file, kept to one line and free of terminal controls."""
    return "".join(c if c.isprintable() else "?" for c in text[:300])


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def indented(headline: str, lines: list[str]) -> str:
    return "\n".join([headline, *(f"  {line}" for line in lines)])


_UNMISTAKABLE = set(
    "\u03b1\u03b2\u03b3\u03b4\u03b5\u03b6\u03b7\u03b8\u03bb\u03bc\u03be\u03c0\u03c1\u03c3\u03c4\u03c6\u03c9"
)


def unmistakable(text: str) -> str:
    """A Cyrillic x looks like a Latin one, so all but ASCII and distinctive Greek letters are escaped."""
    return "".join(
        c if (c.isascii() and c.isprintable()) or c in _UNMISTAKABLE else c.encode("unicode_escape").decode()
        for c in text
    )


def count(number: int) -> str:
    """A count for people: whole up to a million, and then rounded up, as in 9e12."""
    if number <= 10**6:
        return f"{number:,}"
    short = Context(prec=2 if number < 10**9 else 1, rounding=ROUND_CEILING).create_decimal(number)
    return f"{short.normalize():e}".replace("+", "")
