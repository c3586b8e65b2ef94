"""A chain's optimum in floating point: what a design compares, and where a worst run is read."""

import copy
from typing import NamedTuple

import numpy as np

from lmis._chains.links import Link
from lmis._chains.pairs import needs_exact_face
from lmis._chains.program import Program
from lmis._chains.search import AFFORDABLE, chain_of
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
    keeps_every_direction: bool = False

    @property
    def links(self) -> list[Link]:
        return self.program.links


def with_every_direction(horizon: Horizon) -> Horizon:
    whole = copy.copy(horizon)
    vars(whole)["unbounded"] = lambda window, first: []
    return whole


@in_floating_point
def optimum_of(horizon: Horizon, pairs: str, accuracy: float = AFFORDABLE) -> Optimum:
    """The least bound, to this share of it, or `NoCertificate`. Failing that, the solver's last answer."""
    horizon.require_finite_bound()
    margin = MARGIN
    if needs_exact_face(horizon) or horizon.start.is_after:
        # A proof must leave out the directions that the start does not bound, or meet equations in them.
        # An estimate can keep them, with their facts, and miss those equations by a little.
        horizon, margin = with_every_direction(horizon), -MARGIN
    chain = chain_of(horizon, pairs, lambda _: None)
    if not chain.program.measure_size:  # the steps reach the fixed point exactly
        height, width = chain.program.matrix.shape
        return Optimum(0.0, chain.program, np.zeros(width), np.zeros(height))
    trial = chain.solve(margin, accuracy)
    for _ in range(_MOST_SOLVES - 1):
        if trial is not None and trial.is_sharp:
            break
        chain = chain.centred(trial)
        trial = chain.solve(margin, accuracy)
    if trial is None or trial.dual is None:
        raise NoCertificate("solver", "it found no bound")
    return Optimum(trial.cost, chain.program, trial.z, trial.dual, keeps_every_direction=margin < 0)
