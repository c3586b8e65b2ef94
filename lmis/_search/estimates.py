"""Floating-point estimates of the best rate: what tuning and sweeps compare, and where proofs start."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, wraps
from typing import ParamSpec, TypeVar

import numpy as np

from lmis._builder import RELAXATION, build
from lmis._instances import corner_rate
from lmis._model import Array, NoCertificate, Question, Vec, add
from lmis._search.backends import solve, solve_each
from lmis._search.compiled import Compiled
from lmis._search.refinement import refinements
from lmis._search.sdp import SDP, Block

NEGLIGIBLE = 1e-9  # a scaled theta below this is rounding noise
NOISE, ROOT_TOLERANCE = 1e-9, 2e-7  # of a feasibility margin, and of its root
P = ParamSpec("P")
T = TypeVar("T")


def in_floating_point(search: Callable[P, T]) -> Callable[P, T]:
    """Numbers that floats cannot hold make a refusal, not a crash."""

    @wraps(search)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            with np.errstate(all="ignore"):
                return search(*arguments, **keywords)
        except (OverflowError, np.linalg.LinAlgError):
            raise NoCertificate("solver", "the constants are too far apart for floating point") from None

    return guarded


def optimum(sdp: SDP, backend: str, tolerance: float) -> Array:
    is_small = len(sdp.cost) <= 8  # larger SDPs need the careful settings too often
    answer = solve(sdp, backend, tolerance, careful=not is_small)
    if is_small and answer.status != "solved":
        answer = solve(sdp, backend, tolerance)
    if answer.status == "infeasible":
        raise NoCertificate("parameters", "the LMI is infeasible")
    if answer.z is None:
        raise NoCertificate(
            "solver", "the SDP is unbounded" if answer.status == "unbounded" else answer.status
        )
    if answer.status != "solved" and sdp.violation(answer.z) > 1e-5:
        raise NoCertificate("solver", f"{backend} stopped far from a feasible point")
    return answer.z


def _feasibility_margin(sdp: SDP, backend: str, refined: bool) -> float:
    """By how much the best V of unit size decreases faster than required: negative below the best rate."""
    blocks = [block for block in sdp.blocks if not block.label.startswith("ceiling")]
    floor = [block for block in blocks if block.label.startswith("floor")]
    used = np.asarray(np.concatenate([block.matrix for block in blocks]).any(axis=0))
    used[:2] = True  # the floor's constant is set to zero, and its column holds the margin instead
    size = np.sum([block.identity @ block.matrix for block in floor], axis=0)
    size[:2] = -1, 0
    trimmed = []
    for block in blocks:
        matrix = block.matrix[:, used]
        matrix[:, 1] = -block.identity if block.label == "decrease" else 0
        trimmed.append(Block(block.label, block.order, matrix))
    margin_sdp = SDP(sdp.cost[used[1:]], trimmed, size[None, used])
    z = optimum(margin_sdp, backend, 1e-9)
    if refined:
        z = [z, *refinements(margin_sdp, z, backend)][-1]
    # Noise must not pass for a positive margin.
    return float(z[0]) - (NOISE * 1e-6 if refined else NOISE)


def least_rate(sdp: SDP, backend: str, low: float, accuracy: float) -> float:
    """The root of the feasibility margin between `low` and one; one if there is none.

    `accuracy` is the error in the root that noise may cause, as a share of its distance from one.
    """
    from scipy.optimize import brentq

    margin = cache(lambda rho2, refined: _feasibility_margin(sdp.at(rho2), backend, refined))
    tolerance = min(ROOT_TOLERANCE, (1 - low) / 100)
    low += tolerance
    if margin(low, False) > 0:
        return low
    refined = -1e-7 < margin(1.0, False) < NOISE / accuracy
    if margin(1.0, refined) <= 0:
        return 1.0
    return (
        low if margin(low, refined) > 0 else float(brentq(margin, low, 1, (refined,), tolerance, disp=False))
    )


@in_floating_point
def estimate(question: Question, tolerance: float) -> float:
    """The best rho2 or theta in floating point. It may be useless: rho2 >= 1 or theta <= 0."""
    backend = question.backend
    if question.is_bilinear:
        low = corner_rate(question.system)
        return low if low >= 1 else least_rate(Compiled(build(question)).sdp, backend, low, 1e-3)
    compiled = Compiled(build(question))
    return rate_of(compiled, optimum(compiled.sdp, backend, tolerance))


def rate_of(compiled: Compiled, z: Array) -> float:
    if compiled.problem.question.measure == "distance":
        return max(compiled.estimate(z), 0.0)
    return 0.0 if abs(z[0]) < NEGLIGIBLE else compiled.estimate(z)


@in_floating_point
def estimate_relaxed(
    question: Question, direction: list[Vec], bounds: tuple[float, float]
) -> tuple[float, float]:
    """The best rate over a relaxation parameter, and that parameter, from one SDP."""
    compiled = Compiled(build(question, direction=direction), bounds)
    z = optimum(compiled.sdp, question.backend, 1e-10)
    return rate_of(compiled, z), compiled.estimate(z, RELAXATION)


def estimates_along(question: Question, direction: list[Vec], values: Sequence[float]) -> Iterator[float]:
    """rho2 with `norm` at many values of a relaxation parameter; NaN where the solver fails.

    Only the SDP's constant term depends on that parameter, as a quadratic, so three builds serve all.
    """
    system = question.system

    def compiled_at(lam: int) -> Compiled:
        moved = tuple(add(s, lam - 1, d) for s, d in zip(system.next, direction, strict=True))
        return Compiled(build(question.asking(replace(system, next=moved))))

    samples = [compiled_at(lam) for lam in (-1, 0, 1)]
    sdp = samples[1].sdp
    below, at, above = (np.concatenate([block.matrix[:, 0] for block in each.sdp.blocks]) for each in samples)
    slope, curvature = (above - below) / 2, (above + below) / 2 - at
    constants = (at + lam * (slope + lam * curvature) for lam in values)
    for z in solve_each(sdp, constants, 1e-7):
        yield math.nan if z is None else rate_of(samples[1], z)
