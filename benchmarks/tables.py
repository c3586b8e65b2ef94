"""What a benchmark yields: a table with one figure in each cell, and the plot that compares its columns."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import certify

ROOT = Path(__file__).resolve().parents[1]
PAGE, PICTURES = ROOT / "docs" / "benchmarks.md", ROOT / "figures" / "benchmarks"
MARKERS = "osD^v"
Row = Sequence[str | float | None]  # its label comes first; None is a figure that was not measured


class Plot(NamedTuple):
    """`series` gives each column that is drawn a name in the legend. `rows` may be more than the table's."""

    axis: str
    series: dict[str, str]
    is_log: bool = True
    rows: Sequence[Row] | None = None


class Table(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Sequence[Row]
    plot: Plot | None = None


def _cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def markdown(table: Table) -> str:
    is_text = [any(isinstance(row[i], str) for row in table.rows) for i in range(len(table.columns))]
    lines = [table.columns, ["---" if each else "--:" for each in is_text]]
    lines += [list(map(_cell, row)) for row in table.rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def draw(table: Table, plot: Plot, path: Path) -> None:
    """A line for each row, and on it a dot for each series."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    rows = plot.rows or table.rows
    figure = Figure(figsize=(7.5, 1.2 + 0.28 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for marker, (column, name) in zip(MARKERS, plot.series.items(), strict=False):
        values = [row[table.columns.index(column)] for row in rows]
        values = [math.nan if value is None else value for value in values]
        face = {} if marker == MARKERS[0] else {"markerfacecolor": "none", "markeredgewidth": 1.5}
        axes.plot(values, range(len(rows)), marker, label=name, markersize=7, clip_on=False, **face)
    axes.set_yticks(range(len(rows)), [str(row[0]).replace("`", "") for row in rows], fontsize=9)
    axes.set(xlabel=plot.axis, xscale="log" if plot.is_log else "linear", ylim=(len(rows) - 0.5, -0.5))
    if plot.is_log:
        low, high = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper right", ncols=len(plot.series), frameon=False)
    certify.save_figure(figure, path)


def write(table: Table) -> None:
    """Put the table, and its plot, between its two marks in the manual's page."""
    text, marks = markdown(table), (f"<!-- {table.name} -->", "<!-- end -->")
    if table.plot:
        PICTURES.mkdir(exist_ok=True)
        draw(table, table.plot, PICTURES / f"{table.name}.png")
        text += f"\n\n![{table.plot.axis}](../figures/benchmarks/{table.name}.png)"
    pattern = f"(?s){re.escape(marks[0])}.*?{re.escape(marks[1])}"
    page, count = re.subn(pattern, lambda _: "\n\n".join((marks[0], text, marks[1])), PAGE.read_text())
    if count != 1:
        raise ValueError(f"{PAGE.name} needs the marks {' and '.join(marks)}, once")
    PAGE.write_text(page)
