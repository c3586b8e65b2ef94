"""Short rationals inside a set of proofs that has a margin.

Round the centre of the set lies an ellipsoid of proofs. The free unknowns are rounded one at a time, each as
coarsely as the ellipsoid allows, and those that are still free move to make up for it.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from lmis._model import Array, simplest_near
from lmis._symbolic.margins import Equation, Proofs
from lmis._symbolic.rationals import echelon

_RADII = (3, 2, 1.4, 1, 0.7, 0.5, 0.3, 0.1, 0.03)  # of the ellipsoid; every point within one is a proof
_NEWTON_STEPS = 40
_PULL = 1.0  # towards zero, of each scaled unknown, so that the centre is near even if the set is unbounded
Near = Callable[[float, float], Fraction]


def _round_decimal(value: float, tolerance: float) -> Fraction:
    """The multiple of the coarsest step, among 1, 1/2, 1/10, 1/20 and so on, that is near enough."""
    step = Fraction(10) ** math.ceil(math.log10(abs(value) + tolerance))
    while True:
        for each in (step, step / 2):
            if abs((near := round(Fraction(value) / each) * each) - value) <= tolerance:
                return near
        step /= 10


def _ellipsoid(proofs: Proofs) -> tuple[Array, Array]:
    """The scaled unknowns at the least of a logarithmic barrier, and a matrix whose columns are the axes."""
    assert proofs.centre is not None
    y, rows = proofs.centre, proofs.numbers[1]
    for _ in range(_NEWTON_STEPS):
        effects, targets = (
            [rows / (rows @ y)[:, None], _PULL * proofs.basis],
            [np.ones(len(rows)), -_PULL * proofs.basis @ y],
        )
        for part in proofs.parts:
            root = np.linalg.inv(np.linalg.cholesky(part.terms @ y))
            effects.append((root @ np.moveaxis(part.terms, 2, 0) @ root.T).reshape(len(y), -1).T)
            targets.append(np.eye(len(root)).ravel())
        Q, R = np.linalg.qr(np.vstack(effects)[:, 1:])
        step = Q.T @ np.concatenate(targets)
        if (length := np.linalg.norm(step)) < 0.1:
            break
        y = y + np.append(0, np.linalg.solve(R, step) / (1 + length))
    return proofs.basis @ y, proofs.basis[:, 1:] @ np.linalg.inv(R)


def _solved(proofs: Proofs, order: list[int]) -> dict[int, Equation] | None:
    """The first unknowns in this order as exact combinations of the others. None if that says 1 = 0."""
    columns = [*order, 0]
    rows = echelon([[each.get(i, Fraction(0)) for i in columns] for each in proofs.equations])
    if len(order) in rows:
        return None
    return {
        columns[place]: {i: -c for i, c in zip(columns, row, strict=True) if c and i != columns[place]}
        for place, row in rows.items()
    }


def _rounded(centre: Array, axes: Array, free: list[int], near: Near, radius: float) -> Equation:
    values = {0: Fraction(1)}
    for i in free:
        width = float(np.linalg.norm(axes[i]))
        values[i] = near(centre[i], max(radius * width, 1e-13 * abs(centre[i]), 1e-200))
        if width:
            direction = axes[i] / width
            centre = centre + axes @ direction * (float(values[i]) - centre[i]) / width
            axes = axes - np.outer(axes @ direction, direction)
    return values


def roundings(proofs: Proofs) -> Iterator[Equation]:
    """Exact values of the unknowns, by column, that meet the equations and seem to be proofs."""
    units, unknowns, seen = proofs.space.units, proofs.space.unknowns, []
    centre, axes = (units * each.T for each in _ellipsoid(proofs))
    axes = axes.T
    widths = np.linalg.norm(axes, axis=1) / np.maximum(np.abs(centre), 1e-200)
    # The equations fix the first columns. What is claimed stays free, and is rounded first.
    order = sorted(
        proofs.used, key=lambda i: (unknowns[i].part == "claim", unknowns[i].part == "V", -widths[i])
    )
    if (solved := _solved(proofs, order)) is None:
        return
    free = [i for i in reversed(order) if i not in solved]
    ways = product(_RADII, (free, free[::-1]), (_round_decimal, simplest_near))
    for radius, sequence, near in ways:
        values = _rounded(centre, axes, sequence, near, radius)
        if values in seen:
            continue
        seen.append(dict(values))
        values |= {i: sum((c * values[j] for j, c in row.items()), Fraction(0)) for i, row in solved.items()}
        point = np.zeros(len(units))
        point[list(values)] = list(values.values())
        point /= units
        matrices = (each.terms @ point for each in proofs.space.matrices if len(each.names) > 1)
        if (proofs.space.rows @ point > -1e-13).all() and all(
            np.linalg.eigvalsh(each)[0] > -1e-13 for each in matrices
        ):
            yield values
