"""The most iterations that the C code can need, anywhere in the ranges.

The code proves its own error as it runs. Here each number of that proof is bounded from above, in advance.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from certify._analysis import Result
from certify._deployment.controllers.precision import PRECISIONS, Precision
from certify._deployment.controllers.tables import ROOT_EXCESS, Tables, padded, tabulate
from certify._deployment.controllers.traced import traced_step
from lmis._model import OptionError, directed_float, rounded
from solvers._splittings import ExactMPC, Splitting, Step, fold

MAX_ITERATIONS = 20_000_000
STARTS = 3  # each costs an iteration: the plan without limits, the last solution, and the cold start
# After 16, 32, 64, ... steps, the code tries a few guesses at the active limits, each for an iteration.
FIRST_GUESS, GUESSES = 16, 4
_QUICKER = "a shorter horizon, a smaller soft or a larger R"


@dataclass(frozen=True)
class Design:
    """A controller: within `ranges`, it proves an error of at most `tol` in at most `iterations`."""

    problem: ExactMPC
    result: Result
    step: Step
    real: Precision
    tables: Tables
    ranges: dict[str, np.ndarray]
    tol: Fraction
    threshold: float  # tol, rounded down to the format
    floor: float  # the part of tol that is set aside for rounding
    iterations: int
    guesses: int  # how many of the iterations may be guesses


def _worst_case(tables: Tables, ends: np.ndarray, real: Precision) -> tuple[float, float, float]:
    """After n steps of the loop, the error bound is at most first * rate^n + floor; these three."""
    count = sum(map(padded, tables.offset.shape)) + 32
    over = 1 + real.gamma(count) + 1e-9  # for the roundings of any one line, here or in the C
    # The ends may themselves be rounded on their way into the code.
    largest = np.abs(ends).max(axis=0) * (1 + 2 * real.unit)
    centre, half = ends.mean(axis=0), np.ptp(ends, axis=0) / 2 + 4 * real.unit * largest

    def computed_norm(true: float) -> float:
        return over * ROOT_EXCESS * tables.norm_margin * (true + tables.norm_floor)

    cold = np.clip(0, *tables.limits)  # its own reflection, so that its residual is affine in the parameters
    moved = (tables.keep - 1) * cold + tables.step @ cold + tables.offset @ centre
    terms = 2 * np.abs(cold) + np.abs(tables.step) @ np.abs(cold) + np.abs(tables.offset) @ largest
    moved = np.abs(moved) + np.abs(tables.offset) @ half + PRECISIONS["double"].gamma(count) * terms
    real.check_sizes(largest, terms, np.abs(tables.from_p) @ largest)

    size, given_noise = computed_norm(math.hypot(*cold)), over * float(tables.step_noise @ largest)
    first_noise = given_noise + tables.step_growth * size
    distance = over * tables.amplify * (computed_norm(math.hypot(*moved) + first_noise) + first_noise)
    reach = over * (size + distance)
    noise = over * (given_noise + tables.step_growth * reach)
    rate = tables.rate * (1 + 4 * real.unit)
    if rate >= 1:
        raise OptionError("precision", f"this problem converges too slowly for {real.name} precision")
    settled = over * noise / (1 - rate)
    real.check_sizes(reach + distance + settled, tables.gain * (reach + distance + settled))
    floor = tables.gain * settled + over * float(tables.input_noise @ largest) + tables.input_growth * reach
    return over * tables.gain * distance, rate, over * floor


def design(
    problem: ExactMPC,
    splitting: Splitting,
    result: Result,
    ranges: dict[str, np.ndarray],
    tol: Fraction,
    real: Precision,
) -> Design:
    assert result._system is not None and result.rho is not None
    step, (_, n, m) = traced_step(result._system), problem.model.sizes
    u_prev = slice(2 * n + m, 2 * n + 2 * m)
    tables = tabulate(fold(problem, splitting, step), step, result.rho, u_prev, real)
    first, rate, floor = _worst_case(tables, np.hstack([*ranges.values(), np.ones((2, 1))]), real)
    # The largest number stands for "no bound", so it must never pass for a proof.
    threshold = -float(real.above(-min(directed_float(tol, -1), real.huge / 2)))
    # This is clear of both refusals below: fewer than 100 of the iterations are starts and guesses.
    workable = float(rounded(1.5 * (floor + first * rate ** (MAX_ITERATIONS - 100)), 1, 1))
    if threshold <= 1.001 * floor:
        other = "narrower ranges" + (", or double precision" if real.name == "single" else "")
        raise OptionError(
            "tol",
            f"rounding in {real.name} precision puts {float(tol):g} out of reach somewhere in the ranges; "
            f"try {workable:g} or more, or {_QUICKER if workable > 10 * floor else other}",
        )
    # `first` is zero if no limit bears on the first input.
    shrink = (math.log(threshold - floor) - math.log(max(first, real.tiny))) / math.log(rate)
    steps = max(math.ceil(shrink * (1 + 1e-9) + 1e-3), 1)
    guesses = GUESSES * ((steps - 1) // FIRST_GUESS).bit_length()
    iterations = STARTS + steps + guesses
    if iterations > MAX_ITERATIONS:
        raise OptionError(
            "tol",
            f"it may take {iterations:.1e} iterations, and the limit is {MAX_ITERATIONS:.0e}; "
            f"try {workable:g} or more, or {_QUICKER}",
        )
    return Design(problem, result, step, real, tables, ranges, tol, threshold, floor, iterations, guesses)
