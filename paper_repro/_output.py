"""What the figures share: their look, and how they are saved."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import certify

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These tell curves apart in grey print.
LINE_STYLES: list[Any] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]


def new_figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save(figure: "Figure", stem: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    certify.save_table(stem.with_suffix(".csv"), header, rows)
    for suffix in (".png", ".pdf"):
        certify.save_figure(figure, stem.with_suffix(suffix))
