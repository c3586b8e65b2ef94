"""The picture of a worst run: each oracle with the points at which it is asked, and the measure."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull, QhullError

from certify._analysis.worst_runs.runs import Run
from certify._io import label
from lmis._interpolants import ConvexSet
from lmis._model import Array, F

_MOST_STEPS = 60  # that are drawn; more would hide each other
_CURVE, _CONTOURS, _ARROWS = 300, 30, 13  # points along each axis
_ROUNDING = 1e-7  # a width or a value that is this share of the others is zero


def _drawn_steps(N: int) -> list[int]:
    return sorted(set(np.linspace(0, N - 1, min(N, _MOST_STEPS)).round().astype(int).tolist()))


def _last_iterate(run: Run) -> dict[str, Array]:
    """No step asks about it. If it estimates the solution, it is drawn on each term that gives slopes."""
    horizon, state = run.horizon, run.horizon.schedule.states[0]
    if not horizon.anchor.terms or horizon.anchor.values[state] != {("*",): 1}:
        return {}
    calls = horizon.anchor.stages[horizon.N - 1].system.oracle_calls
    asked = {call.of for call in calls if not (call.returns_point or call.dual)}
    x, maps = run.vectors(horizon.N)[state], run.instance.maps
    return {
        name: x if A is None else maps[A] @ x for name, A in horizon.anchor.terms.items() if name in asked
    }


def _visited(run: Run) -> dict[str, Array]:
    """For each oracle, the points in its own space, in order."""
    found: dict[str, list[Array]] = {name: [] for name in run.oracles}
    for k in _drawn_steps(run.horizon.N):
        for call, x, _ in run.visits(k).values():
            found[call.of].append(np.linalg.solve(run.instance.maps[call.image], x) if call.image else x)
    for name, point in _last_iterate(run).items():
        found[name].append(point)
    return {name: np.array(points) for name, points in found.items() if points}


def _spanning(places: Array, count: int, usual_width: float) -> Array:
    """A grid that reaches a little beyond these numbers and zero."""
    low, high = min(places.min(), 0), max(places.max(), 0)
    is_point = high - low <= _ROUNDING * usual_width
    margin = usual_width / 2 if is_point else 0.15 * (high - low)
    return np.linspace(low - margin, high + margin, count)


def _mark(axes: Axes, x: Array, y: Array, is_joined: bool) -> None:
    if is_joined:
        axes.plot(x, y, color="C1", linewidth=0.7, zorder=2)
    axes.scatter(x, y, c=np.arange(len(x)), cmap="autumn", edgecolors="black", linewidths=0.5, zorder=3)
    axes.plot(x[0], y[0], "s", color="none", markeredgecolor="black", markersize=11, label="first call")
    axes.plot(0, 0, "k*", markersize=11, zorder=4, label="solution")


def _on_a_line(axes: Axes, height: Callable[[Array], float], points: Array) -> None:
    grid = _spanning(points, _CURVE, np.abs(points).max() or 1.0)
    axes.plot(grid, [height(x) for x in grid[:, None]], color="C0")
    _mark(axes, points.ravel(), np.array([height(x) for x in points]), is_joined=False)


def _outline(axes: Axes, corners: Array) -> None:
    try:
        corners = corners[ConvexHull(corners).vertices]
    except QhullError:  # they lie on a line
        corners = corners[np.argsort(corners[:, 0])]
    axes.fill(*corners.T, facecolor="C0", edgecolor="C0", alpha=0.3, linewidth=2)


def _in_a_plane(axes: Axes, run: Run, name: str, points: Array, plane: Array) -> None:
    oracle, member, places = run.oracles[name], run.instance.oracles[name], points @ plane.T
    is_function = isinstance(run.horizon.schedule.merged.oracle(name), F)
    count, width = _CONTOURS if is_function else _ARROWS, np.abs(places).max() or 1.0
    x, y = np.meshgrid(*(_spanning(each, count, width) for each in places.T))
    grid = np.column_stack([x.ravel(), y.ravel()]) @ plane
    if isinstance(member, ConvexSet):
        _outline(axes, member.points @ plane.T)
    elif is_function:
        values = np.ma.masked_invalid([oracle.value(point) for point in grid]).reshape(x.shape)
        axes.figure.colorbar(axes.contourf(x, y, values, levels=14, cmap="Blues"), ax=axes, label="value")
    else:
        moves = np.array([_move(run, name, point) for point in grid]) @ plane.T
        axes.quiver(x, y, *moves.T.reshape(2, *x.shape), color="C0", angles="xy")
    across, up = places.T
    _mark(axes, across, up, is_joined=True)


def _move(run: Run, name: str, x: Array) -> Array:
    """What an operator does to a point: minus its value, or if it has none, the move of its resolvent."""
    system = run.horizon.schedule.merged
    steps = [call.step for call in system.calls if call.of == name and call.kind == "prox" and not call.dual]
    if system.oracle(name).is_smooth:
        return -run.oracles[name].grad(x)
    return run.oracles[name].prox(x, float(max(steps, default=1))) - x


def _draw_oracle(axes: Axes, run: Run, name: str, points: Array) -> None:
    dimension, cls = points.shape[1], run.horizon.schedule.merged.oracle(name)
    title = f"{label(name)} on $R^{{{dimension}}}$"
    if dimension == 1 and isinstance(cls, F):
        _on_a_line(axes, run.oracles[name].value, points)
        axes.set(title=title, xlabel="$x$", ylabel="value")
    elif dimension == 1:
        _on_a_line(axes, lambda x: _move(run, name, x).item(), points)
        axes.set(title=title, xlabel="$x$", ylabel="move")
    else:
        plane = np.eye(2) if dimension == 2 else np.linalg.svd(points).Vh[:2]
        _in_a_plane(axes, run, name, points, plane)
        axes.set(title=title if dimension == 2 else f"{title}, in the plane nearest its calls")


def _draw_measure(axes: Axes, run: Run, bound: float | None) -> None:
    horizon = run.horizon
    counts = [k + 1 for k in _drawn_steps(horizon.N)]
    values = np.array([run.measure(k) for k in counts])
    axes.plot(counts, values, "o-", color="C1", markersize=4, label="this run")
    if bound is not None:
        axes.axhline(bound, color="black", linestyle="--", label=f"certified bound for $N$ = {horizon.N}")
    shown = np.append(values[np.isfinite(values)], bound or [])
    is_wide = shown.min() > max(_ROUNDING * run.attained, 0) and shown.max() > 20 * shown.min()
    axes.set(xlabel="steps", title=f"the {horizon.measure}", yscale="log" if is_wide else "linear")
    if not is_wide:
        axes.set_ylim(min(0, 1.1 * shown.min()), 1.1 * shown.max() or 1)
    axes.locator_params(axis="x", integer=True)


def run_figure(run: Run, bound: float | None) -> Figure:
    visited = _visited(run)
    figure = Figure(figsize=(4.3 * (len(visited) + 1), 4.3), layout="constrained")
    *panels, last = np.atleast_1d(figure.subplots(1, len(visited) + 1))
    for axes, (name, points) in zip(panels, visited.items(), strict=True):
        _draw_oracle(axes, run, name, points)
    _draw_measure(last, run, bound)
    figure.suptitle(f"{label(run.horizon.question.name)}: a run that attains {run.attained:.6g}")
    handles = {
        text: h for axes in figure.axes for h, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=4, frameon=False)
    return figure
