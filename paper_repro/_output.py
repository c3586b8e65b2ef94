"""What the figures share: their look, and how they are saved."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import certify

LINE_STYLES: list[Any] = [
    "-",
    "--",
    "-.",
    ":",
    (0, (5, 1, 1, 1, 1, 1)),
]  # so that grey print tells curves apart


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, stem: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    certify.save_table(stem.with_suffix(".csv"), header, rows)
    for suffix in (".png", ".pdf"):
        certify.save_figure(figure, stem.with_suffix(suffix))
