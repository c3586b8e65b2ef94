"""How every command answers: words or one JSON object, and an exit code."""

import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, Protocol

import click

from certify._cli.wrapping import say


class Answer(Protocol):
    """A result whose `str` is its plain output."""

    def to_dict(self) -> dict[str, Any]: ...


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def _strict(value: object) -> object:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Each warning once, as a line on the error stream, without Python's file and line number."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}", is_error=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def answer(result: Answer, *, as_json: bool, success: bool) -> NoReturn:
    if as_json:
        click.echo(json.dumps(_strict(result.to_dict()), allow_nan=False))
    else:
        say(str(result))
    raise click.exceptions.Exit(0 if success else 1)
