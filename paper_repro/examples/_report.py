"""What every example hands back: a picture and a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from paper_repro._output import LINE_STYLES, new_figure
from solvers import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Report:
    figure: "Figure"
    header: tuple[str, ...]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        return "\n".join("".join(f"{cell!s:>17}" for cell in row) for row in [self.header, *self.rows])


def panels(count: int) -> tuple["Figure", list["Axes"]]:
    figure = new_figure(4.2 * count, 3.6)
    return figure, list(figure.subplots(1, count))


def compare(figure: "Figure", axes: "Axes", solutions: Sequence[Solution], constant: float = 0.0) -> Report:
    """Draw each method's residuals on `axes`, and tabulate its iterations."""
    for solution, style in zip(solutions, LINE_STYLES, strict=False):
        iterations, residuals = solution.history[:, 0], solution.history[:, 1:].max(axis=1)
        axes.loglog(iterations, residuals, linestyle=style, label=solution.method)
    axes.set(xlabel="iteration", ylabel="larger of the primal and dual residuals")
    axes.legend(fontsize="small")
    rows = [(s.method, s.status, s.iterations, float(f"{s.objective + constant:.8g}")) for s in solutions]
    return Report(figure, ("method", "status", "iterations", "objective"), rows)
