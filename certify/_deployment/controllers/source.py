"""A design as text: the C header, the C source, and the page that states the guarantee."""

import textwrap
from functools import cache
from typing import Any

import numpy as np

from certify._deployment.controllers.deadline import FIRST_GUESS, GUESSES, STARTS, Design
from certify._deployment.controllers.tables import padded
from lmis._model import describe, rounded, show

_GUESS_ROWS = 96  # a guess keeps half the square of this many numbers on the stack


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(design: Design, kind: str, name: str) -> str:
    """The file of a `kind`, "h", "c" or "md". `name`, a C identifier, is its only text from the user."""
    real, model, certificate = design.real, design.problem.model, design.result.certificate
    assert certificate is not None

    def braces(values: np.ndarray, indent: str = "") -> str:
        if values.ndim == 2:
            return "{\n" + "".join(f"    {braces(row, '    ')},\n" for row in values) + "}"
        text = ", ".join(map(real.literal, values.tolist()))
        return "{" + f"\n{indent}    ".join(textwrap.wrap(text, 100, break_on_hyphens=False)) + "}"

    def numbers(values: np.ndarray) -> str:
        return ", ".join(repr(value).removesuffix(".0") for value in values.tolist())

    on_u, *_, on_change = (limit.bounds[:, 0] for limit in model.limits)
    keeps_change = not model.limits[-1].soft and np.isfinite(on_change).any()
    size, parameters = design.tables.offset.shape
    text: str = (
        _templates()
        .get_template(f"controller.{kind}.jinja")
        .render(
            name=name,
            NAME=name.upper(),
            design=design,
            tables=design.tables,
            real=real,
            literal=real.literal,
            braces=braces,
            sizes=model.sizes,
            rows=size,
            padded_rows=padded(size),
            parameters=parameters,
            padded_parameters=padded(parameters),
            starts=STARTS,
            first_guess=FIRST_GUESS,
            guesses=GUESSES,
            guess_rows=min(size, _GUESS_ROWS),
            claim=certificate.claim,
            traced=describe(certificate.claim["iteration"]),
            tol=show(design.tol),
            floor=f"{float(rounded(design.floor, 2, 1)):g}",
            ranges={field: tuple(map(numbers, ends)) for field, ends in design.ranges.items()},
            u_limits=real.inside(on_u),
            change_limits=real.inside(on_change) if keeps_change else None,
        )
    )
    return text
