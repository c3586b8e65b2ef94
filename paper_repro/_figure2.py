"""Figure 2: the best linear rate at each step size, with its dual. Figure 4: the same with a searched V."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import certify
from certify import F
from paper_repro._output import new_figure, save

# The classes of f, g and h from the paper's captions, and the step sizes drawn.
PANELS: dict[str, tuple[dict[str, Any], tuple[float, float]]] = {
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
    def text(value: Any) -> str:
        return (
            r"\infty"
            if value == math.inf
            else str(value)
            if value.denominator in (7, 9)
            else f"{float(value):g}"
        )

    parts = (rf"${name} \in F({text(cls.m)}, {text(cls.L)})$" for name, cls in PANELS[panel][0].items())
    return f"({panel}) {', '.join(parts)}"


def _draw(
    stem: Path, header: tuple[str, ...], rows: list[tuple[Any, ...]], styles: list[dict[str, Any]]
) -> None:
    figure = new_figure(11, 6.2)
    grid = figure.subplots(2, 3, sharey=True)
    for axes, (panel, (_, limits)) in zip(grid.flat, PANELS.items(), strict=True):
        alpha, _, *curves = np.array([row[1:] for row in rows if row[0] == panel]).T
        for curve, style in zip(curves, styles, strict=True):
            axes.plot(alpha, curve, **style)
        axes.set(xscale="log", xlim=limits, ylim=(0, 1.03), xlabel=r"step size $\alpha$")
        axes.set_title(_caption(panel), fontsize=9)
        axes.grid(alpha=0.3)
    for axes in grid[:, 0]:
        axes.set_ylabel(r"$\rho^2$")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    save(figure, stem, header, rows)


def draw(folder: Path) -> dict[str, float]:
    rows: list[tuple[Any, ...]] = []
    for panel, (classes, _) in PANELS.items():
        for result in _curve(panel):
            options: dict[str, Any] = classes | result.params
            dual = certify.lmi("tos", measure="distance", **options).to_cvxpy(dual=True)
            rows.append(
                (
                    panel,
                    result.params["alpha"],
                    result.params["lam"],
                    result.rho2,
                    float(dual.solve("CLARABEL")),
                )
            )
    styles: list[dict[str, Any]] = [
        {"color": "tab:red", "linewidth": 2, "label": r"certified rate (17), with the best $\lambda$"},
        {
            "color": "black",
            "linestyle": "",
            "marker": "o",
            "markersize": 4,
            "fillstyle": "none",
            "label": "dual SDP (26)",
        },
    ]
    _draw(folder / "figure2", ("panel", "alpha", "lam", "rho2", "dual"), rows, styles)
    return {"largest_duality_gap": max(abs(row[3] - row[4]) for row in rows)}


def draw_searched(folder: Path) -> dict[str, float]:
    rows: list[tuple[Any, ...]] = []
    for panel, (classes, _) in PANELS.items():
        for result in _curve(panel):
            params: dict[str, Any] = {name: str(value) for name, value in result.params.items()}
            full = certify.rate("tos", measure="distance", lyapunov="full", **classes, **params)
            rows.append((panel, result.params["alpha"], result.params["lam"], result.rho2, full.rho2))
    styles: list[dict[str, Any]] = [
        {
            "color": "tab:red",
            "linewidth": 2,
            "label": r"norm: $V = \|z - z^\star\|^2$, with its best $\lambda$",
        },
        {"color": "black", "linestyle": "--", "label": r"full: a searched $V$, at the same $\lambda$"},
    ]
    _draw(folder / "figure4", ("panel", "alpha", "lam", "norm", "full"), rows, styles)
    return {"largest_improvement": max(row[3] - row[4] for row in rows)}
