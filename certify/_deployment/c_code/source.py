"""A design as text: the C header, the C source, and the page that states the guarantee."""

from functools import cache
from typing import TYPE_CHECKING

from certify._deployment.c_code.literals import initialiser, numbers, settings
from certify._deployment.c_code.prose import limit_lines, operations_in_words, short, work_in_words
from certify._deployment.deadline import Design, most_operations, padded
from lmis._model import describe, rounded, show

if TYPE_CHECKING:
    from jinja2 import Environment

_CAPS = (10, 30, 100, 300, 1000, 3000, 10_000)  # for which the page states the work


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(design: Design, kind: str, name: str, sample: str = "") -> str:
    """The file of a `kind`, "h", "c" or "md". `name`, a C identifier, is its only text from the user."""
    precision, certificate, named = design.precision, design.result.certificate, numbers(design)
    assert certificate is not None
    claim, caps = certificate.claim, [cap for cap in _CAPS if cap < design.iterations]
    template = _templates().get_template(f"controller.{kind}.jinja")
    return template.render(
        name=name,
        NAME=name.upper(),
        design=design,
        precision=precision,
        settings=settings(design),
        wide=lambda key: initialiser(named.get(key), precision.wide),
        real=lambda key: initialiser(named.get(key), precision.real),
        sizes=design.rows.problem.model.sizes,
        padded_rows=padded(len(design.rows.kept)),
        preview=design.situation.mpc._preview,
        fallback=design.rows.has_fallback,
        method=claim["algorithm"],
        parameters=" and ".join(f"{key} = {value}" for key, value in claim["params"].items()),
        traced=describe(claim["iteration"]),
        tol=show(design.tol),
        threshold=precision.real.literal(design.threshold),
        floor=f"{float(rounded(design.course.floor, 2, 1)):g}",
        ranges={
            field: [", ".join(map(short, end)) for end in ends] for field, ends in design.ranges.named.items()
        },
        limit_lines=limit_lines(design),
        work=work_in_words(design),
        capped={cap: operations_in_words(design, most_operations(design, cap)) for cap in caps},
        sample=sample,
    )
