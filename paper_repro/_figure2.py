"""Figure 2: the best linear rate at each step size, with its dual. Figure 4: the same with a searched V."""

import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

import certify
from certify import F
from paper_repro._output import Options, new_figure, save

# The classes of f, g and h from the paper's captions, and the step sizes drawn.
PANELS: dict[str, tuple[Options, tuple[float, float]]] = {
    "a": ({"f": F(1, "100/7"), "g": F(4, 50), "h": F(0, "1/9")}, (1e-3, 1e1)),
    "b": ({"f": F(1, 7), "g": F("0.03", 2), "h": F("0.01", "0.05")}, (1e-2, 1e2)),
    "c": ({"f": F(1), "g": F(0, 5), "h": F(0, "1/9")}, (1e-2, 1e2)),
    "d": ({"f": F(), "g": F(1, 10), "h": F(0, 20)}, (1e-3, 1e0)),
    "e": ({"f": F(20, 20), "g": F(), "h": F(0, 70)}, (1e-3, 1e0)),
    "f": ({"f": F(0, 50), "g": F(), "h": F(2, 30)}, (1e-3, 1e0)),
}
POINTS = 33


def _curve(panel: str) -> Iterator[certify.Result]:
    """lam is tuned at each alpha. Step sizes that no lam makes contractive are left out."""
    classes, (low, high) = PANELS[panel]
    best = certify.tune("tos", **classes).params["alpha"]
    for alpha in sorted({best, *(float(f"{a:.4g}") for a in np.geomspace(low, high, POINTS))}):
        if (result := certify.tune("tos", alpha=str(alpha), **classes)).certified:
            yield result


def _caption(panel: str) -> str:
    def text(value: Fraction | float) -> str:
        if value == math.inf:
            return r"\infty"
        decimal = f"{float(value):g}"
        return decimal if Fraction(decimal) == value else str(value)

    classes, _ = PANELS[panel]
    parts = (rf"${name} \in F({text(cls.m)}, {text(cls.L)})$" for name, cls in classes.items())
    return f"({panel}) {', '.join(parts)}"


class _Row(NamedTuple):
    panel: str
    alpha: float
    lam: float
    rho2: float
    other: float  # what is drawn beside it


def _row(panel: str, result: certify.Result, other: float | None) -> _Row:
    assert result.rho2 is not None and other is not None
    return _Row(panel, result.params["alpha"], result.params["lam"], result.rho2, other)


def _draw(stem: Path, names: tuple[str, str], rows: list[_Row], label: str, other_style: Options) -> None:
    figure = new_figure(11, 6.2)
    grid = figure.subplots(2, 3, sharey=True)
    for axes, (panel, (_, limits)) in zip(grid.flat, PANELS.items(), strict=True):
        alpha, rho2, other = np.array([(r.alpha, r.rho2, r.other) for r in rows if r.panel == panel]).T
        axes.plot(alpha, rho2, color="tab:red", linewidth=2, label=label)
        axes.plot(alpha, other, color="black", **other_style)
        axes.set(xscale="log", xlim=limits, ylim=(0, 1.03), xlabel=r"step size $\alpha$")
        axes.set_title(_caption(panel), fontsize=9)
        axes.grid(alpha=0.3)
    for axes in grid[:, 0]:
        axes.set_ylabel(r"$\rho^2$")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    save(figure, stem, ("panel", "alpha", "lam", *names), rows)


def draw(folder: Path) -> dict[str, float]:
    rows = []
    for panel, (classes, _) in PANELS.items():
        for result in _curve(panel):
            options: Options = classes | result.params
            dual = certify.lmi("tos", measure="distance", **options).to_cvxpy(dual=True)
            rows.append(_row(panel, result, float(dual.solve("CLARABEL"))))
    circles = {"linestyle": "", "marker": "o", "markersize": 4, "fillstyle": "none", "label": "dual SDP (26)"}
    _draw(
        folder / "figure2", ("rho2", "dual"), rows, r"certified rate (17), with the best $\lambda$", circles
    )
    return {"largest_duality_gap": max(abs(row.rho2 - row.other) for row in rows)}


def draw_searched(folder: Path) -> dict[str, float]:
    rows = []
    for panel, (classes, _) in PANELS.items():
        for result in _curve(panel):
            params: Options = {name: str(value) for name, value in result.params.items()}
            full = certify.rate("tos", measure="distance", lyapunov="full", **classes, **params)
            rows.append(_row(panel, result, full.rho2))
    dashes = {"linestyle": "--", "label": r"full: a searched $V$, at the same $\lambda$"}
    label = r"norm: $V = \|z - z^\star\|^2$, with its best $\lambda$"
    _draw(folder / "figure4", ("norm", "full"), rows, label, dashes)
    return {"largest_improvement": max(row.rho2 - row.other for row in rows)}
