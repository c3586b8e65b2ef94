"""Figure 1: the best objective rate of three-operator splitting, over Lf and Lh."""

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm

import certify
from certify import F
from paper_repro._output import new_figure, save

PER_DECADE = 5
GRID = 10 ** (np.arange(-PER_DECADE, PER_DECADE + 1) / PER_DECADE)


@cache
def _tuned(steps_apart: int) -> certify.Result:
    return certify.tune("tos", f=F(0, 10 ** (steps_apart / PER_DECADE)), h=F(0, 1), measure="objective")


def draw(folder: Path) -> dict[str, float]:
    # Multiplying the objective by c divides alpha and theta by c, so one tuning serves each diagonal.
    rows = []
    for (i, Lf), (j, Lh) in product(enumerate(GRID.tolist()), repeat=2):
        best = _tuned(i - j)
        rows.append((Lf, Lh, best.params["alpha"] / Lh, best.params["lam"], (best.theta or 0) / Lh))
    theta = np.array(rows)[:, -1].reshape(len(GRID), len(GRID))

    figure = new_figure(5.6, 4.4)
    axes = figure.subplots()
    levels = np.geomspace(theta.min(), theta.max(), 40)
    filled = axes.contourf(GRID, GRID, theta.T, levels=levels, norm=LogNorm(), cmap="YlGnBu_r")
    marked = [0.1, 0.2, 0.5, 1, 2, 5]
    lines = axes.contour(GRID, GRID, theta.T, levels=marked, colors="black", linewidths=0.8)
    for label in axes.clabel(lines, fmt="%g", inline=False):
        label.set(rotation=0, fontsize=8, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})
    bar = figure.colorbar(filled, ticks=marked, format="%g", label=r"best $\theta$")
    bar.minorticks_off()
    axes.set(xscale="log", yscale="log", xlabel="$L_f$", ylabel="$L_h$")
    axes.set_title(r"least $F(x_B) - F^\star \leq \|z^0 - z^\star\|^2 / (\theta k)$")
    save(figure, folder / "figure1", ("Lf", "Lh", "alpha", "lam", "theta"), rows)
    return {"theta_at_Lf_Lh_1": _tuned(0).theta or 0}
