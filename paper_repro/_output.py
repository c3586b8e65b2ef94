"""What the figures share: their look, and how they are saved."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import certify

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.typing import LineStyleType

Options: TypeAlias = dict[str, Any]  # keywords for certify or for Matplotlib, which may be anything
Traced: TypeAlias = Any  # an argument of a step: an array, a number or an oracle, or a symbol in a proof
Step: TypeAlias = Callable[..., object]

# These tell curves apart in grey print.
LINE_STYLES: list["LineStyleType"] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save(figure: "Figure", stem: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    certify.save_table(stem.with_suffix(".csv"), header, rows)
    for suffix in (".png", ".pdf"):
        certify.save_figure(figure, stem.with_suffix(suffix))
