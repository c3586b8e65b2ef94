"""How every command answers: words or one JSON object, and an exit code."""

import json
import math
from typing import Any, NoReturn, Protocol

import click


class Answer(Protocol):
    """A result whose `str` is its plain output."""

    def to_dict(self) -> dict[str, Any]: ...


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def answer(result: Answer, *, as_json: bool, success: bool) -> NoReturn:
    click.echo(json.dumps(_strict(result.to_dict()), allow_nan=False) if as_json else str(result))
    raise click.exceptions.Exit(0 if success else 1)
