"""All of a bound's steps as one dense LMI, for a proof that must meet equations exactly."""

import copy
from typing import Self

import numpy as np

from lmis._builder import CONSTANT, RATE, Inequality, Problem
from lmis._horizons import Horizon
from lmis._model import Array
from lmis._search import MARGIN, Compiled, DenseLMI, Document, Tight, Trial, solve, written_multipliers
from lmis.checker import UNIT, least_format

MOST_SHARE = 2e-5  # of the bound, that the margin may cost
_LABEL = "decrease"  # `Compiled` applies the null vectors to the inequality of this name


class ExactBound(DenseLMI):
    def __init__(self, horizon: Horizon) -> None:
        last = horizon.N - 1
        window = horizon.window(-1, last)
        link = horizon.link(window, -1, last, _LABEL)
        known = link.usable(link.known, {UNIT})
        terms = {CONSTANT: link.measure * -1, RATE: link.first}
        terms |= {key: form * -1 for key, form in known.forms.items()}
        problem = Problem(
            horizon.question.asking(measure="distance", lyapunov="norm"),  # its one unknown rate is minimised
            window,
            [Inequality(_LABEL, window.extent(), terms)],
            known.cones,
            unbounded=horizon.unbounded(window, -1),
            from_objective=horizon.start.measure == "objective",
        )
        self._claim, self._assumes, self.backend = horizon.claim, link.assumes, horizon.question.backend
        self._take(Compiled(problem))

    def _take(self, compiled: Compiled) -> None:
        self._compiled, self.sdp = compiled, compiled.sdp
        self.worth = np.append(0, compiled.sdp.cost)  # the bound itself, whose size the centre should share

    def solve_quickly(self) -> Trial | None:
        answer = solve(self.sdp.with_margin(MARGIN), self.backend, MARGIN / 100)
        if answer.z is None:
            return None
        is_sharp = self.sdp.duality_gap(answer.z, answer.dual) <= self.affordable_loss(answer.z)
        return Trial(answer.z, self.worth_at(answer.z), self.sdp.room(answer.z), is_sharp)

    def require_worth_proving(self) -> None:
        """Any bound says something."""

    def narrowed(self, face: list[Tight]) -> Self:
        narrow = copy.copy(self)
        narrow._take(self._compiled.narrowed(face))
        return narrow

    def affordable_loss(self, z: Array) -> float:
        return MOST_SHARE * self.worth_at(z)

    def rounded(self, trial: Trial) -> Document:
        values, window = self._compiled.unknowns(trial.z), self._compiled.problem.window
        claim = self._claim | {"bound": str(values[RATE])}
        link = {
            "from": -1,
            "to": self._claim["steps"] - 1,
            "multipliers": written_multipliers(window, _LABEL, values),
        }
        if self._assumes:
            link["assumes"] = self._assumes
        return {"format": least_format(claim), "claim": claim, "proof": {"links": [link]}}
