"""The tables that the C stores, each with a bound on what a product with it loses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certify._deployment.deadline.folding import Folded
from certify._deployment.deadline.precision import Format, Precision
from certify._deployment.deadline.ranges import RESOLUTION, Box
from certify._deployment.deadline.rows import Rows
from solvers._splittings import balls, enclosure, plus_diagonal, precisely, scaled_rows

GROUP = 4  # a sum takes this many terms at a time, so every table is padded to a multiple of it
_POWER_STEPS = 30
_SHORTEST = 1e-12  # of a row of the factor beside the longest, so that the search can divide by it


def padded(count: int) -> int:
    return -(-count // GROUP) * GROUP


class StepTables(NamedTuple):
    """The step's matrix in one format: `whole`, or else diagonal + pull factor spectrum factor' pull."""

    whole: np.ndarray | None
    factor: np.ndarray
    diagonal: np.ndarray
    pull: np.ndarray
    spectrum: np.ndarray
    error: float  # a computed product with x is within error |x| of the exact one


@dataclass(frozen=True)
class Tables:
    """Every number is one of its format's."""

    wide: StepTables
    real: StepTables
    unlimited: np.ndarray
    unlimited_error: np.ndarray  # its computed product with p is within unlimited_error'|p| of the exact one
    lengths: np.ndarray  # at least those of the rows of the wide factor
    compliance: np.ndarray
    own_compliance: np.ndarray
    units: np.ndarray
    limits: Box
    first_limits: Box
    change: Box

    @property
    def is_low_rank(self) -> bool:
        return self.wide.whole is None


def lengths(matrix: np.ndarray, axis: int) -> np.ndarray:
    """Euclidean norms, without the squares that could underflow."""
    return np.asarray(np.hypot.reduce(np.abs(matrix), axis=axis))


def _norm_bound(matrix: np.ndarray) -> float:
    """Of a symmetric matrix of positive entries: the most that it multiplies a positive vector by."""
    vector = np.ones(len(matrix))
    for _ in range(_POWER_STEPS):
        vector = matrix @ vector
        vector /= vector.max()
    return float((matrix @ vector / vector).max())


def _step_tables(folded: Folded, number: Format, *, low_rank: bool) -> StepTables:
    (size, rank), lam = map(padded, folded.factor.shape), float(folded.step.lam)
    factor, pull = number.nearest(folded.factor), number.nearest(folded.pull)
    diagonal, spectrum = (
        number.nearest(lam * (0.5 - folded.pull)),
        number.nearest(lam / (1 + folded.spectrum)),
    )
    with precisely():
        if low_rank:
            pulled = scaled_rows(pull.tolist(), balls(factor))
            stored = plus_diagonal(
                pulled * scaled_rows(spectrum.tolist(), pulled.transpose()), diagonal.tolist()
            )
            sizes = pull[:, None] * np.abs(factor)
            whole, magnitudes = None, np.diag(np.abs(diagonal)) + sizes * spectrum @ sizes.T
            roundings = (size + rank) // GROUP + 10
        else:
            lower_half = np.tril(number.nearest(enclosure(folded.matrix).value))
            whole = lower_half + np.tril(lower_half, -1).T
            stored, magnitudes, roundings = balls(whole), np.abs(whole), size // GROUP + 3
        error = (
            number.gamma(roundings) * magnitudes + enclosure(stored - folded.matrix).magnitude + RESOLUTION
        )
    return StepTables(whole, factor, diagonal, pull, spectrum, _norm_bound(np.maximum(error, error.T)))


def tabulate(rows: Rows, folded: Folded, precision: Precision, *, low_rank: bool) -> Tables:
    wide, m = precision.wide, len(rows.change.lower)
    wide.check_sizes(folded.unlimited.value, folded.units, 1 / folded.units)
    unlimited, roundings = (
        wide.nearest(folded.unlimited.value),
        padded(folded.unlimited.value.shape[1]) // GROUP + 3,
    )
    error = wide.gamma(roundings) * np.abs(unlimited) + np.abs(unlimited - folded.unlimited.value)
    wide_step = _step_tables(folded, wide, low_rank=low_rank)
    of_rows = lengths(wide_step.factor, 1) * (1 + 1e-9)
    with np.errstate(over="ignore"):  # a limit that large is stored as the largest number
        limits = wide.nearest(np.array(rows.limits) * np.array(folded.scales, float))
    return Tables(
        wide=wide_step,
        real=_step_tables(folded, precision.real, low_rank=low_rank) if precision.is_mixed else wide_step,
        unlimited=unlimited,
        unlimited_error=lengths(error + folded.unlimited.error + RESOLUTION, 0),
        lengths=precision.real.above(np.maximum(of_rows, _SHORTEST * of_rows.max())),
        compliance=wide.nearest(folded.compliance),
        own_compliance=wide.nearest(folded.own_compliance),
        units=wide.nearest(folded.units),
        limits=Box(*limits),
        first_limits=Box(*wide.inside(np.array(rows.limits)[:, :m])),
        change=Box(*wide.inside(np.array(rows.change))),
    )
