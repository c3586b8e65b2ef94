"""The floating-point search. It proposes documents, and keeps one only if the checker accepts it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from lmis import checker
from lmis._backends import Answer, solve
from lmis._builder import RATE, RELAXATION, build
from lmis._face import fixed_point_directions
from lmis._instances import corner_rate
from lmis._linear import Vec
from lmis._numbers import rounded
from lmis._proof import document
from lmis._question import NoCertificate, Question
from lmis._sdp import SDP, Array, Block, Compiled, unpack
from lmis._window import Window

# (margin, tolerance, careful). A margin costs about its own size in the rate, so the least comes first.
LINEAR_ATTEMPTS = ((1e-8, 1e-8, False), (1e-8, 1e-10, True), (1e-7, 1e-9, True), (1e-6, 1e-9, True), (1e-5, 1e-8, True))
FINE_ATTEMPTS = ((1e-12, 1e-14, True), (1e-10, 1e-12, True), (1e-9, 1e-11, True), *LINEAR_ATTEMPTS[1:])
OFFSETS = (2e-6, 1e-5, 5e-5, 1e-3, 1e-2)  # how far above the root to claim rho2, for a searched V
NEGLIGIBLE = 1e-9  # a scaled theta below this is rounding noise
P, T = ParamSpec("P"), TypeVar("T")


class Proved(NamedTuple):
    status: str  # the checker's own word
    document: dict[str, Any]


def _in_floating_point(search: Callable[P, T]) -> Callable[P, T]:
    """Numbers that floats cannot hold make a refusal, not a crash."""

    @wraps(search)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            with np.errstate(all="ignore"):
                return search(*arguments, **keywords)
        except (OverflowError, np.linalg.LinAlgError):
            raise NoCertificate("solver", "the constants are too far apart for floating point") from None

    return guarded


def require_unique_fixed_point(question: Question) -> None:
    window = Window(question.system, 1, tied=question.solution is not None, probes=True, scales=None)
    if fixed_point_directions(window):
        raise NoCertificate(
            "classes",
            "they hold problems with many fixed points, so the distance need not shrink linearly; "
            "that takes both strong convexity and smoothness",
        )


def optimum(sdp: SDP, backend: str, tolerance: float) -> Array:
    is_small = len(sdp.cost) <= 8  # larger SDPs need the careful settings too often
    answer = solve(sdp, backend, tolerance, careful=not is_small)
    if is_small and answer.status != "solved":
        answer = solve(sdp, backend, tolerance)
    if answer.status == "infeasible":
        raise NoCertificate("parameters", "the LMI is infeasible")
    if answer.z is None:
        raise NoCertificate("solver", "the SDP is unbounded" if answer.status == "unbounded" else answer.status)
    if answer.status != "solved" and _violation(sdp, answer.z) > 1e-5:
        raise NoCertificate("solver", f"{backend} stopped far from a feasible point")
    return answer.z


def _violation(sdp: SDP, z: Array) -> float:
    values = [(block.order, block.matrix[:, 0] + block.matrix[:, 1:] @ z) for block in sdp.blocks]
    return -min(float((np.linalg.eigvalsh(unpack(v, order)) if order else v).min()) for order, v in values)


def _feasibility_margin(sdp: SDP, backend: str) -> float:
    """By how much the best V of unit size decreases faster than required: negative below the best rate."""
    blocks = [block for block in sdp.blocks if not block.label.startswith("ceiling")]
    floor = [block for block in blocks if block.label.startswith("floor")]
    used = np.concatenate([block.matrix for block in blocks]).any(axis=0)
    used[:2] = True  # the floor's constant is set to zero, and its column holds the margin instead
    size = sum(block.identity @ block.matrix for block in floor)
    size[:2] = -1, 0
    trimmed = []
    for block in blocks:
        matrix = block.matrix[:, used]
        matrix[:, 1] = -block.identity if block.label == "decrease" else 0
        trimmed.append(Block(block.label, block.order, matrix))
    return float(optimum(SDP(sdp.cost[used[1:]], trimmed, size[None, used]), backend, 1e-9)[0])


def _least_rate(sdp: SDP, backend: str, low: float, tolerance: float, high: float = 1.0) -> float:
    """The root of the feasibility margin between `low` and `high`; `high` if there is none."""
    from scipy.optimize import brentq

    # The small shift keeps noise from passing for a positive margin.
    margin = cache(lambda rho2: _feasibility_margin(sdp.at(rho2), backend) - 1e-9)
    low += min(tolerance, (high - low) / 100)
    if margin(low) > 0:
        return low
    return float(brentq(margin, low, high, xtol=tolerance, disp=False)) if margin(high) > 0 else high


@_in_floating_point
def estimate(question: Question, backend: str, tolerance: float = 1e-7) -> float:
    """The best rho2 or theta in floating point. It may be useless: rho2 >= 1 or theta <= 0."""
    if question.lyapunov == "full" and question.measure == "distance":
        low = corner_rate(question.system)
        return low if low >= 1 else _least_rate(Compiled(build(question)).sdp, backend, low, tolerance * 10)
    compiled = Compiled(build(question))
    return _rate(compiled, optimum(compiled.sdp, backend, tolerance))


def _rate(compiled: Compiled, z: Array) -> float:
    if compiled.problem.question.measure == "distance":
        return max(compiled.estimate(z), 0.0)
    return 0.0 if abs(z[0]) < NEGLIGIBLE else compiled.estimate(z)


@_in_floating_point
def estimate_relaxed(
    question: Question, direction: list[Vec], bounds: tuple[float, float], backend: str
) -> tuple[float, float]:
    """The best rate over a relaxation parameter, and that parameter, from one SDP."""
    compiled = Compiled(build(question, direction=direction), bounds)
    z = optimum(compiled.sdp, backend, 1e-9)
    return _rate(compiled, z), compiled.estimate(z, RELAXATION)


def _direct_proposals(question: Question, backend: str) -> Iterator[dict[str, Any]]:
    """For LMIs in which the rate is an unknown."""
    compiled = Compiled(build(question))
    linear = question.measure == "distance"

    def attempt(margin: float, tolerance: float, careful: bool) -> Answer:
        return solve(compiled.sdp.with_margin(margin), backend, tolerance, careful)

    if linear:
        z = attempt(*LINEAR_ATTEMPTS[0]).z
        if z is not None and compiled.estimate(z) < 1 - 1e-5:
            yield document(compiled.problem, compiled.unknowns(z))
        require_unique_fixed_point(question)
    best = _rate(compiled, optimum(compiled.sdp, backend, 1e-12))
    if (best >= 1 - 1e-11) if linear else (best <= 0):
        needed = "below 1" if linear else "positive"
        raise NoCertificate("parameters", f"the best {question.rate_name} is about {best:.7g}, not {needed}", best)
    for settings in LINEAR_ATTEMPTS[1:] if linear and best < 1 - 1e-5 else FINE_ATTEMPTS:
        z = attempt(*settings).z
        if z is not None:
            yield document(compiled.problem, compiled.unknowns(z))
    raise NoCertificate("solver", f"no answer of {backend} passed the exact check", best)


def _searched_proposals(question: Question, backend: str) -> Iterator[dict[str, Any]]:
    """For a linear rate with a searched V, where rho2 multiplies unknowns."""
    require_unique_fixed_point(question)
    low = corner_rate(question.system)
    if low >= 1:
        raise NoCertificate("parameters", f"a quadratic instance has rho2 = {low:.7g}, not below 1", low)
    compiled = Compiled(build(question))

    def attempt(root: float, offset: float) -> Iterator[dict[str, Any]]:
        offset = min(offset, (1 - root) * math.sqrt(offset) * 5)
        rho2 = rounded(root + offset, 12, 1)
        sdp = compiled.sdp.at(float(rho2)).seeking_margin(offset / 10 * float(compiled.unit(RATE)))
        z = solve(sdp, backend, offset / 1000).z
        if z is not None and z[0] > 0 and z[-2] > 0:
            yield document(compiled.problem, compiled.unknowns(z[:-2]), rho2)

    yield from attempt(low, OFFSETS[0])  # quadratics are often the worst case, and then one solve does
    root = _least_rate(compiled.sdp, backend, low, 2e-7)
    if root >= 1:
        raise NoCertificate("parameters", "no Lyapunov function of this form shrinks at any rate")
    for offset in OFFSETS:
        yield from attempt(root, offset)
    raise NoCertificate("solver", f"no answer of {backend} passed the exact check", root)


def _first_accepted(question: Question, backend: str) -> Proved:
    searched = question.lyapunov == "full" and question.measure == "distance"
    proposals = (_searched_proposals if searched else _direct_proposals)(question, backend)
    while True:  # the proposals end by raising NoCertificate
        try:
            proposal = next(proposals)
            return Proved(checker.check(proposal), proposal)
        except checker.Invalid:
            continue
        except checker.Malformed as error:
            raise NoCertificate("unsupported", f"the proof is beyond the checker's limits: {error}") from None


def _merit(proved: Proved) -> Any:
    claim = proved.document["claim"]
    return -checker.number(claim["rho2"]) if "rho2" in claim else checker.number(claim["theta"])


@_in_floating_point
def prove(question: Question, backend: str) -> Proved:
    """A document that the checker has accepted, or `NoCertificate`."""
    if question.lyapunov == "norm":
        return _first_accepted(question, backend)
    # |s|^2 is one of the searched functions, and is proved more finely on its own.
    proofs, refusals = [], []
    for variant in (replace(question, lyapunov="norm"), question):
        try:
            proofs.append(_first_accepted(variant, backend))
        except NoCertificate as refusal:
            refusals.append(refusal)
    if not proofs:
        raise refusals[-1]
    return max(proofs, key=_merit)
