"""`worst-case --steps N`: the simplest instance on which a real run comes nearest to the bound."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from certify._analysis.bounds import Bound, certified_bound, read_run
from certify._analysis.worst_runs.quadratics import has_linear_members, worst_quadratic
from certify._analysis.worst_runs.result import TIGHT, WorstRun
from certify._analysis.worst_runs.runs import Run
from certify._io import PathLike, check_picture
from certify._requests import AlgorithmLike, about, require_output
from lmis._chains import (
    PAIRS,
    Optimum,
    all_pairs_are_quick,
    optimum_of,
    surely_allows_all_pairs,
    worst_samples,
)
from lmis._horizons import Horizon
from lmis._interpolants import Instance, interpolated, why_not_interpolated
from lmis._model import NoCertificate, OptionError, choose

_FAILURES = (
    np.linalg.LinAlgError,
    ArithmeticError,
    RuntimeError,
    ValueError,
)  # of floats, on a poor instance


def _run(horizon: Horizon, instance: Instance) -> Run | None:
    """None if floating point fails on the instance."""
    with suppress(*_FAILURES):
        run = Run(horizon, instance)
        if math.isfinite(run.attained):
            return run
    return None


def _attained(run: Run | None) -> float:
    return -math.inf if run is None else run.attained


def _from_the_dual(horizon: Horizon, optimum: Optimum | None) -> Iterator[Run | None]:
    for samples in worst_samples(horizon, optimum) if optimum else ():
        with suppress(np.linalg.LinAlgError):
            yield _run(horizon, interpolated(horizon, samples))


def _from_quadratics(horizon: Horizon) -> Iterator[Run | None]:
    if has_linear_members(horizon.schedule.merged):
        for dimension in (1, 2):
            worst = worst_quadratic(horizon, dimension, lambda instance: _attained(_run(horizon, instance)))
            yield _run(horizon, worst)


def _worst(horizon: Horizon, pairs: str, bound: float | None) -> Run | None:
    """The candidates come simplest first, so a later one must be clearly worse to be preferred."""
    optimum = None
    if bound is not None:
        with suppress(NoCertificate):
            optimum = optimum_of(horizon, pairs)
            bound = min(bound, optimum.bound)  # all pairs may show that a chain's cannot be reached
    best = None
    for run in chain(_from_the_dual(horizon, optimum), _from_quadratics(horizon)):
        if _attained(run) > _attained(best) * (1 + TIGHT / 2):
            best = run
        if bound is not None and _attained(best) >= bound * (1 - TIGHT / 2):
            break
    return best


def _require_members(horizon: Horizon) -> None:
    for name in horizon.schedule.merged.having("M"):
        if not horizon.schedule.merged.oracle(name).is_monotone:
            raise OptionError(
                name, "we can build no Lipschitz function that is not convex; `bound` still applies"
            )


def _caveats(horizon: Horizon, result: Bound, pairs: str) -> Iterator[str]:
    """Why the instance may fall short of the bound."""
    system = horizon.schedule.merged
    for name, cls in system.oracles.items():
        if reason := why_not_interpolated(name, cls):
            yield (
                f"As {reason}, the worst run of the SDP need not be that of any member of its class. "
                "Only linear members were tried."
            )
    for name in dict.fromkeys(call.of for call in system.calls if call.image):
        yield f"{name} is seen through a map, and the bound is for a class that is wider than that."
    for A in system.maps:
        if 0 < system.map(A).min < system.map(A).max:
            yield f"The worst run of the SDP need not be that of any matrix with the min and the max of {A}."
    if system.maps and (system.sets or system.having("M")):
        yield "Beside a map, only instances were tried in which every term is least at the solution."
    if any(call.directions for call in system.calls):
        yield "The SDP knows that a search ends at a right angle, but not that it keeps to its directions."
    if "minimum" in (horizon.solution or ()) and len(system.oracles) > 1:
        yield "Without convexity, only sums were tried in which every term is least at the solution."
    if result.pairs == "near" and pairs == "all":
        yield "The instance is from the SDP that compares all pairs, so the gap is what the chain loses."
    elif pairs == "near":
        advice = "; --pairs all finds the worst" if surely_allows_all_pairs(horizon) else ""
        yield f"The chain's worst runs hold only from step to step, so a worse instance may exist{advice}."


def _beside(result: Bound, horizon: Horizon) -> WorstRun:
    compared = "all" if result.pairs == "all" or all_pairs_are_quick(horizon) else "near"
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning), np.errstate(all="ignore"):
        run = _worst(horizon, compared, result.bound)
    if run is None and result.bound == 0:
        return WorstRun(result=result, notes=("The bound is zero, so every instance attains it.",))
    if run is None:
        return WorstRun(result=result, notes=("No instance could be built and run in floating point.",))
    is_tight = result.bound is None or run.attained >= result.bound * (1 - TIGHT)
    return WorstRun._of(result, run, () if is_tight else tuple(_caveats(horizon, result, compared)))


def worst_run(
    algorithm: AlgorithmLike,
    options: dict[str, object],
    measure: str | None,
    steps: int,
    pairs: str | None,
    plot: PathLike | None,
) -> WorstRun:
    question, changing, _ = read_run(algorithm, options, measure)
    with about("pairs"):
        pairs = None if pairs is None else choose(pairs, PAIRS, "choice of pairs")
    require_output(plot, algorithm)
    if plot is not None:
        check_picture(plot)
    result = certified_bound(question, changing, steps, pairs, False)
    result = replace(result, curve=((steps, result.bound),))
    if not result.certified and result.cause not in ("parameters", "solver"):  # the question has no answer
        return WorstRun(result=result)
    horizon = Horizon(question.asking(measure=result.measure), changing, steps)
    _require_members(horizon)
    found = _beside(result, horizon)
    if plot is not None and found.attained is not None:
        found.plot(plot)
    return found
