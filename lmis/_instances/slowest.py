"""Searching the linear instances for the one on which a step is slowest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmis._instances.families import Family, TurnedFamily
from lmis._instances.responses import iteration_matrix
from lmis._model import Array, System

DIVERGES = 1 + 1e-6  # a squared spectral radius that is above one by more than rounding
_SIMPLER_WITHIN = 1e-7  # relative: a larger instance must be slower by more, or the smaller one is kept
_OVERSHOOT = 0.15  # a search runs past the ends of [0, 1], so that extreme slopes are often met
_STILL = 1e-4  # an eigenvalue this near to one belongs to a fixed point, or nearly, and shows no trend


class Slowest(NamedTuple):
    rate: float  # squared
    matrices: dict[str, Array]


class _Effort(NamedTuple):
    sizes: tuple[int, ...]  # of the spaces
    samples: int  # drawn at random
    climbers: int  # the best of them, which are improved
    rounds: int


_QUICK = _Effort(sizes=(3,), samples=600, climbers=2, rounds=15)
_THOROUGH = _Effort(sizes=(3, 4), samples=4000, climbers=8, rounds=100)
_TRIES = 12  # for each climber in each round


def _in_the_plane(system: System, size: int, one_step: bool) -> Slowest:
    from scipy.optimize import differential_evolution

    family = Family(system, size)
    corners = family.corners()
    searched = differential_evolution(
        lambda columns: -family.rates(np.clip(columns.T, 0, 1), one_step),
        [(-_OVERSHOOT, 1 + _OVERSHOOT)] * corners.shape[1],
        maxiter=120,
        tol=1e-9,
        rng=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    points = np.vstack([corners, np.clip(searched.x, 0, 1)])
    rates = family.rates(points, one_step)
    simplest = int(np.argmax(rates >= rates.max() * (1 - 1e-9)))  # of those that differ by rounding
    return Slowest(float(rates[simplest]), family.instance(points[simplest]))


def _promise(family: TurnedFamily, points: Array) -> Array:
    """How near each instance is to diverging; positive if it does.

    Where fixed points are not unique, the rate is one on most instances, and gives a search no direction.
    The eigenvalues that move do: (|z|^2 - 1) / |z - 1| is -2 for a slow creep, and nears 0 for a spiral.
    """
    with np.errstate(all="ignore"):
        steps = iteration_matrix(family.system, family.matrices(points))
    z = np.linalg.eigvals(np.where(np.isfinite(steps), steps, 0))
    growth, motion = np.abs(z) ** 2 - 1, np.abs(z - 1)
    trends = np.where(motion > _STILL, growth / np.maximum(motion, _STILL), -np.inf)
    return np.asarray(trends.max(axis=1))


def _climbed(merit: Callable[[Array], Array], points: Array, rounds: int, rng: np.random.Generator) -> Array:
    """Each point goes to the best of some random moves, of all lengths, again and again.

    All moves of a round are judged in one batch, and the points stay apart: `differential_evolution` would
    gather them on the plateau at a rate of one.
    """
    points, merits = points.copy(), merit(points)
    count, width = points.shape
    for _ in range(rounds):
        lengths = 10 ** rng.uniform(-2.5, 0, (count, _TRIES, 1))
        is_moved = rng.random((count, _TRIES, width)) < 0.3  # most slopes are best left at their ends
        moves = np.where(is_moved, lengths * rng.standard_normal(is_moved.shape), 0)
        tries = np.clip(points[:, None] + moves, 0, 1)
        found = merit(tries.reshape(-1, width)).reshape(count, _TRIES)
        for i, best in enumerate(found.argmax(axis=1)):
            if found[i, best] > merits[i]:
                points[i], merits[i] = tries[i, best], found[i, best]
    return points


def _in_space(system: System, size: int, one_step: bool, effort: _Effort) -> Slowest:
    family, rng = TurnedFamily(system, size), np.random.default_rng(0)

    def rates(points: Array) -> Array:
        return family.rates(points, one_step)

    def climbed_from_the_best(merit: Callable[[Array], Array], points: Array) -> Array:
        best = points[np.argsort(-merit(points))[: effort.climbers]]
        return _climbed(merit, best, effort.rounds, rng)

    points = family.random_points(effort.samples, rng)
    if not one_step:
        promising = climbed_from_the_best(lambda points: _promise(family, points), points)
        points = np.vstack([promising, points])
    points = climbed_from_the_best(rates, points)
    found = rates(points)
    return Slowest(float(found.max()), family.instance(points[found.argmax()]))


def slowest_instance(system: System, *, one_step: bool = False, thorough: bool = False) -> Slowest:
    """The instance with the slowest rate that a search finds, in as few dimensions as will do.

    Two subspaces always lie in planes of their own, but three need not: so with three oracles or maps, a
    step that does not diverge in the plane gets a short search in three dimensions. A `thorough` search
    is longer, goes up to four, and is made for two as well.
    """
    effort, least_classes = (_THOROUGH, 2) if thorough else (_QUICK, 3)
    best = Slowest(-1.0, {})
    for size in (1, 2, *effort.sizes):
        if size <= 2:
            found = _in_the_plane(system, size, one_step)
        elif best.rate <= DIVERGES and len(system.classes) >= least_classes:
            found = _in_space(system, size, one_step, effort)
        else:
            break
        if found.rate > best.rate * (1 + _SIMPLER_WITHIN):
            best = found
    return best
