"""What all printed results share."""

import html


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
