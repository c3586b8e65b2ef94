"""The picture of a sweep: a curve or a heat map."""

from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from certify._io import label, new_figure
from lmis._model import LINEAR_MEASURES, InputError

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


def _unevenness(values: np.ndarray) -> float:
    return float(np.ptp(np.diff(values)) / np.ptp(values))


def _is_logarithmic(values: np.ndarray) -> bool:
    if len(values) < 3 or values[0] <= 0:
        return False
    return _unevenness(np.log(values)) < _unevenness(values)


def _edges(values: np.ndarray) -> np.ndarray:
    """Cell borders halfway between the points, on the axis's own scale."""
    is_log = _is_logarithmic(values)
    c = np.log(values) if is_log else values
    edges = np.concatenate([[1.5 * c[0] - c[1] / 2], (c[1:] + c[:-1]) / 2, [1.5 * c[-1] - c[-2] / 2]])
    return np.exp(edges) if is_log else edges


class _Shown(NamedTuple):
    """The points that are drawn: in rising order, without repeats, and along the axes that vary."""

    names: list[str]
    grid: list[np.ndarray]
    values: np.ndarray
    converges: np.ndarray
    status: np.ndarray


def _shown(sweep: Rates) -> _Shown:
    distinct = {}
    for name, axis in sweep.axes.items():
        _, rising = np.unique(axis, return_index=True)
        distinct[name] = rising
    finite = {name: order[np.isfinite(sweep.axes[name][order])] for name, order in distinct.items()}
    names = [name for name, order in finite.items() if len(order) > 1] or list(sweep.axes)[:1]
    if len(names) > 2:
        raise InputError("a plot shows one or two axes, and this sweep has more")
    chosen = np.ix_(*(finite[name] if name in names else distinct[name][:1] for name in sweep.axes))
    grid = [sweep.axes[name][finite[name]] for name in names]
    shape = [len(axis) for axis in grid]
    values, converges, status = (
        a[chosen].reshape(shape) for a in (sweep.values, sweep.converges, sweep.status)
    )
    return _Shown(names, grid, values, converges, status)


def _curve(axes: Axes, sweep: Rates, shown: _Shown) -> list[Artist]:
    (x,), inside = shown.grid, shown.converges
    is_linear_rate = sweep.measure in LINEAR_MEASURES
    limit = 1 if is_linear_rate else 0
    axes.plot(x, shown.values, color="C0", marker="." if len(x) < 40 else "")
    axes.axhline(limit, color="black", linewidth=0.8, linestyle="--")
    if len(x) > 1:
        borders = _edges(x)[np.diff(inside, prepend=True, append=True)]
        for start, stop in borders.reshape(-1, 2):
            axes.axvspan(start, stop, color=_NO_RATE, linewidth=0, zorder=0)
    if inside.any():
        best = shown.values[inside].min() if is_linear_rate else shown.values[inside].max()
        low, high = sorted([limit, best])
        axes.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
    axes.set_ylabel(label(sweep.rate_name))
    return []


def _heat_map(axes: Axes, sweep: Rates, shown: _Shown) -> list[Artist]:
    (_, y_name), (_, y_values) = shown.names, shown.grid
    (x, y), inside = map(_edges, shown.grid), shown.converges
    axes.set_facecolor(_NO_RATE)
    colours = "viridis_r" if sweep.measure in LINEAR_MEASURES else "viridis"
    mesh = axes.pcolormesh(x, y, np.where(inside, shown.values, np.nan).T, cmap=colours, rasterized=True)
    if inside.any():
        axes.figure.colorbar(mesh, label=label(sweep.rate_name))
    i, j = np.nonzero(inside[1:] != inside[:-1])
    axes.vlines(x[i + 1], y[j], y[j + 1], color="red", linewidth=1.3)
    i, j = np.nonzero(inside[:, 1:] != inside[:, :-1])
    axes.hlines(y[j + 1], x[i], x[i + 1], color="red", linewidth=1.3)
    axes.set(ylabel=label(y_name), yscale="log" if _is_logarithmic(y_values) else "linear")
    has_edge = inside.any() and not inside.all()
    return [Line2D([], [], color="red", label="edge of the convergent region")] if has_edge else []


def _mark_failures(axes: Axes, shown: _Shown) -> list[Line2D]:
    """On a curve, which has no value there, they are marked at half height."""
    places = [axis[i] for axis, i in zip(shown.grid, np.nonzero(shown.status == "failed"), strict=True)]
    if len(places) == 1:
        places.append(np.full_like(places[0], np.mean(axes.get_ylim())))
    return axes.plot(*places, "x", color="black", markersize=4, label="failed")


def _mark_best(axes: Axes, best: dict[str, float], rate_name: str, names: list[str]) -> list[Line2D]:
    *_, rate = best.values()
    place = [best[name] for name in names]
    if len(place) == 1:
        place.append(rate)
    where = ", ".join(f"{label(name)} = {best[name]:.4g}" for name in names)
    text = f"best: {label(rate_name)} = {rate:.5g} at {where}"
    return axes.plot(
        *place, "*", label=text, markersize=13, color="white", markeredgecolor="black", clip_on=False
    )


def sweep_figure(sweep: Rates) -> Figure:
    shown = _shown(sweep)
    figure, axes = new_figure()
    draw = _curve if len(shown.names) == 1 else _heat_map
    handles = draw(axes, sweep, shown)
    axes.set(xlabel=label(shown.names[0]), xscale="log" if _is_logarithmic(shown.grid[0]) else "linear")
    if not shown.converges.all():
        handles.append(Patch(color=_NO_RATE, label="no rate"))
    if (shown.status == "failed").any():
        handles += _mark_failures(axes, shown)
    if sweep.best:
        handles += _mark_best(axes, sweep.best, sweep.rate_name, shown.names)
    kind = "floating-point estimates" if (shown.status == "estimate").any() else "certified"
    axes.set_title(f"{label(sweep.algorithm)}, {sweep.measure} ({kind})")
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    return figure
