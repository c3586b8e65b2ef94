"""Long lines are broken to fit a terminal. In a pipe they stay whole, for programs that search them."""

import shutil
import sys

import click

HANGING = "    "
NARROWEST = 40  # columns; with fewer, the indent would crowd out the words


def wrapped(text: str, width: int) -> str:
    """Each line broken at spaces, with the rest indented under its start."""
    import textwrap

    lines = []
    for line in text.split("\n"):
        indent = " " * (len(line) - len(line.lstrip())) + HANGING
        parts = textwrap.wrap(
            line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
        lines += parts if len(line) > width else [line]
    return "\n".join(lines)


def say(text: str, *, is_error: bool = False) -> None:
    if (sys.stderr if is_error else sys.stdout).isatty():
        text = wrapped(text, max(shutil.get_terminal_size().columns, NARROWEST))
    click.echo(text, err=is_error)
