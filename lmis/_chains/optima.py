"""A chain's optimum in floating point: what a design compares, and where a worst run is read."""

from typing import NamedTuple

import numpy as np

from lmis._chains.links import Link
from lmis._chains.program import Program
from lmis._chains.search import chain_of
from lmis._horizons import Horizon
from lmis._model import Array, NoCertificate
from lmis._search import MARGIN, in_floating_point

_MOST_SOLVES = 4  # each in the bases that the one before suggests; one or two nearly always do


class Optimum(NamedTuple):
    """It is unproved. `z` are the program's unknowns, and `dual` has an entry for each of its rows."""

    bound: float
    program: Program
    z: Array
    dual: Array

    @property
    def links(self) -> list[Link]:
        return self.program.links


@in_floating_point
def optimum_of(horizon: Horizon, pairs: str) -> Optimum:
    """The least bound, or `NoCertificate`. If the solver cannot sharpen it, this is its last answer."""
    chain = chain_of(horizon, pairs, lambda _: None)
    if not chain.program.measure_size:  # the steps reach the fixed point exactly
        height, width = chain.program.matrix.shape
        return Optimum(0.0, chain.program, np.zeros(width), np.zeros(height))
    trial = chain.solve(MARGIN)
    for _ in range(_MOST_SOLVES - 1):
        if trial is not None and trial.is_sharp:
            break
        chain = chain.centred(trial)
        trial = chain.solve(MARGIN)
    if trial is None or trial.dual is None:
        raise NoCertificate("solver", "it found no bound")
    return Optimum(trial.cost, chain.program, trial.z, trial.dual)
