"""The picture of a sweep: a curve or a heat map."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from certify._io import label, new_figure
from lmis._model import InputError

_NO_RATE = "#e8e8e8"


class Rates(NamedTuple):
    """What is drawn of a sweep."""

    algorithm: str
    measure: str
    rate_name: str
    axes: dict[str, np.ndarray]
    values: np.ndarray
    converges: np.ndarray
    status: np.ndarray
    best: dict[str, float] | None


def _is_logarithmic(values: np.ndarray) -> bool:
    if len(values) < 3 or values[0] <= 0:
        return False
    return bool(
        np.ptp(np.diff(np.log(values))) / np.ptp(np.log(values)) < np.ptp(np.diff(values)) / np.ptp(values)
    )


def _edges(values: np.ndarray) -> np.ndarray:
    """Cell borders halfway between the points, on the axis's own scale."""
    is_log = _is_logarithmic(values)
    c = np.log(values) if is_log else values
    edges = np.concatenate([[1.5 * c[0] - c[1] / 2], (c[1:] + c[:-1]) / 2, [1.5 * c[-1] - c[-2] / 2]])
    return np.exp(edges) if is_log else edges


def _curve(axes: Any, sweep: Rates, x: np.ndarray, values: np.ndarray, inside: np.ndarray) -> list[Any]:
    limit = 1 if sweep.measure == "distance" else 0
    axes.plot(x, values, color="C0", marker="." if len(x) < 40 else "")
    axes.axhline(limit, color="black", linewidth=0.8, linestyle="--")
    edges = _edges(x) if len(x) > 1 else x
    for i in np.flatnonzero(np.diff(np.r_[0, ~inside, 0])).reshape(-1, 2) if len(x) > 1 else ():
        axes.axvspan(*edges[i], color=_NO_RATE, linewidth=0, zorder=0)
    if inside.any():
        low, high = sorted([limit, values[inside].min() if limit else values[inside].max()])
        axes.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
    axes.set_ylabel(label(sweep.rate_name))
    return []


def _heat_map(
    axes: Any, sweep: Rates, grid: list[np.ndarray], values: np.ndarray, inside: np.ndarray
) -> list[Any]:
    x, y = map(_edges, grid)
    axes.set_facecolor(_NO_RATE)
    colours = "viridis_r" if sweep.measure == "distance" else "viridis"
    mesh = axes.pcolormesh(x, y, np.where(inside, values, np.nan).T, cmap=colours, rasterized=True)
    if inside.any():
        axes.figure.colorbar(mesh, label=label(sweep.rate_name))
    i, j = np.nonzero(inside[1:] != inside[:-1])
    axes.vlines(x[i + 1], y[j], y[j + 1], color="red", linewidth=1.3)
    i, j = np.nonzero(inside[:, 1:] != inside[:, :-1])
    axes.hlines(y[j + 1], x[i], x[i + 1], color="red", linewidth=1.3)
    axes.set_yscale("log" if _is_logarithmic(grid[1]) else "linear")
    has_edge = inside.any() and not inside.all()
    return [Line2D([], [], color="red", label="edge of the convergent region")] if has_edge else []


def sweep_figure(sweep: Rates) -> Any:
    names = [name for name, axis in sweep.axes.items() if len(np.unique(axis[np.isfinite(axis)])) > 1]
    names = names or list(sweep.axes)[:1]
    if len(names) > 2:
        raise InputError("a plot shows one or two axes, and this sweep has more")
    orders = [np.unique(axis, return_index=True)[1] for axis in sweep.axes.values()]
    orders = [
        order[np.isfinite(axis[order])] if name in names else order[:1]
        for (name, axis), order in zip(sweep.axes.items(), orders, strict=True)
    ]
    grid = [
        axis[order] for (name, axis), order in zip(sweep.axes.items(), orders, strict=True) if name in names
    ]
    values, inside, status = (
        a[np.ix_(*orders)].reshape([len(g) for g in grid])
        for a in (sweep.values, sweep.converges, sweep.status)
    )
    figure, axes = new_figure()
    if len(names) == 1:
        handles = _curve(axes, sweep, grid[0], values, inside)
    else:
        handles = _heat_map(axes, sweep, grid, values, inside)
        axes.set_ylabel(label(names[1]))
    axes.set(xlabel=label(names[0]), xscale="log" if _is_logarithmic(grid[0]) else "linear")
    if not inside.all():
        handles.append(Patch(color=_NO_RATE, label="no rate"))
    if (failed := np.nonzero(status == "failed"))[0].size:
        heights = grid[1][failed[1]] if len(names) == 2 else np.full(failed[0].size, sum(axes.get_ylim()) / 2)
        handles += axes.plot(grid[0][failed[0]], heights, "x", color="black", markersize=4, label="failed")
    if best := sweep.best:
        *_, rate = best.values()
        where = ", ".join(f"{label(name)} = {best[name]:.4g}" for name in names)
        point = [*(best[name] for name in names), rate][:2]
        style: dict[str, Any] = {
            "markersize": 13,
            "color": "white",
            "markeredgecolor": "black",
            "clip_on": False,
        }
        handles += axes.plot(
            *point, "*", label=f"best: {label(sweep.rate_name)} = {rate:.5g} at {where}", **style
        )
    kind = "floating-point estimates" if (status == "estimate").any() else "certified"
    axes.set_title(f"{label(sweep.algorithm)}, {sweep.measure} ({kind})")
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure
