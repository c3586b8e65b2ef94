"""Figure 1: the best objective rate of three-operator splitting, over Lf and Lh."""

from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

import certify
from certify import F
from paper_repro._output import new_figure, save

PER_DECADE = 5
GRID = 10 ** (np.arange(-PER_DECADE, PER_DECADE + 1) / PER_DECADE)
DRAWN = np.geomspace(GRID[0], GRID[-1], 161)


@cache
def _tuned(steps_apart: int) -> certify.Result:
    return certify.tune("tos", f=F(0, 10 ** (steps_apart / PER_DECADE)), h=F(0, 1), measure="objective")


def interpolated(Lf: ArrayLike, Lh: ArrayLike) -> np.ndarray:
    """The best theta between the tuned points. Lh theta is a smooth function of Lf / Lh alone."""
    apart = np.arange(-2 * PER_DECADE, 2 * PER_DECADE + 1)
    spline = CubicSpline(apart / PER_DECADE, np.log([_tuned(n).theta or 0 for n in apart.tolist()]))
    return np.asarray(np.exp(spline(np.log10(np.divide(Lf, Lh)))) / Lh)


def draw(folder: Path) -> dict[str, float]:
    # Multiplying the objective by c divides alpha and theta by c, so one tuning serves each diagonal.
    rows = []
    for (i, Lf), (j, Lh) in product(enumerate(GRID.tolist()), repeat=2):
        best = _tuned(i - j)
        rows.append((Lf, Lh, best.params["alpha"] / Lh, best.params["lam"], (best.theta or 0) / Lh))
    theta = interpolated(*np.meshgrid(DRAWN, DRAWN))

    figure = new_figure(5.6, 4.4)
    axes = figure.subplots()
    levels = np.geomspace(theta.min(), theta.max(), 40)
    filled = axes.contourf(DRAWN, DRAWN, theta, levels=levels, norm=LogNorm(), cmap="YlGnBu_r")
    marked = [0.1, 0.2, 0.5, 1, 2, 5]
    lines = axes.contour(DRAWN, DRAWN, theta, levels=marked, colors="black", linewidths=0.8)
    diagonal = [(L, L) for L in interpolated(1, 1) / marked]
    axes.set(xscale="log", yscale="log", xlabel="$L_f$", ylabel="$L_h$")
    for label in axes.clabel(lines, fmt="%g", inline=False, manual=diagonal):
        label.set(rotation=0, fontsize=8, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})
    bar = figure.colorbar(filled, ticks=marked, format="%g", label=r"best $\theta$")
    bar.minorticks_off()
    axes.set_title(r"least $F(x_B) - F^\star \leq \|z^0 - z^\star\|^2 / (\theta k)$")
    save(figure, folder / "figure1", ("Lf", "Lh", "alpha", "lam", "theta"), rows)
    return {"theta_at_Lf_Lh_1": _tuned(0).theta or 0}
