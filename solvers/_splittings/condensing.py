"""An MPC's condensed QP without rounding, so that a proof is about the plant that the user gave."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers._control import Given, Model, Situation
from solvers._linalg import Sparse, Vector
from solvers._problems import QP
from solvers._splittings.ball_arithmetic import Balls, balls, enclosure, precisely, sparse_product, stacked
from solvers._splittings.kinds import Data
from solvers._splittings.rows import SeparateRows

MAX_VARIABLES = 600
MAX_SIGNALS = 4000  # the variables and the states
MAX_ENTRIES = 2_000_000  # of a matrix of balls, each of which takes about 100 bytes


@dataclass(frozen=True)
class ExactMPC:
    """Minimise v'Pv / 2 + (q p)'v + r with A v + shift p within the model's bounds, for parameters p.

    The variables v are the moves and then the slacks. The last parameter is the number 1, and r is the
    constant where the others are zero.
    """

    model: Model
    P: Balls
    q: Balls
    r: Balls
    A: Balls
    shift: Balls

    @classmethod
    def at(cls, situation: Situation, model: Model) -> Self:
        """One time step, with no parameter but the 1."""
        _check_size(model, 1)
        given = situation.mpc._given(**situation.keywords)
        return cls._condensed(model, Given(*(part.reshape(-1, 1) for part in given)))

    @classmethod
    def anywhere(cls, situation: Situation) -> Self:
        """Without slacks, and with the parameters x0, x_ref, u_ref, u_prev and w.

        They are the same for all steps, except that with a preview x_ref and w have a row for each.
        """
        mpc, (N, n, m) = situation.mpc, situation.mpc._model.sizes
        model, previewed = mpc._model.without_slacks(), N if mpc._preview else 1
        ends = np.cumsum([n, previewed * n, m, m, previewed * n])
        _check_size(model, ends[-1] + 1)
        x0, x_ref, u_ref, u_prev, w, one = np.split(np.eye(ends[-1] + 1), ends)
        price = mpc._given(0.0, price=situation.keywords.get("price", 0.0)).price.reshape(-1, 1) * one
        x_ref, u_ref, w = (
            np.tile(part, (N * size // len(part), 1)) for part, size in ((x_ref, n), (u_ref, m), (w, n))
        )
        return cls._condensed(model, Given(x0, u_prev, x_ref, u_ref, w, price))

    @classmethod
    def _condensed(cls, model: Model, given: Given) -> Self:
        """Each part of `given` has a column for each parameter."""
        (N, n, m), count, parameters = model.sizes, model.moves + model.slacks, given.x0.shape[1]
        nothing = Given(*(np.zeros((len(part), count)) for part in given))
        goal = np.pad(
            np.vstack([given.u_ref, given.x_ref]), ((0, model.terms.shape[0] - N * (m + n)), (0, 0))
        )
        with precisely():
            by_variables = _signals(model, np.eye(count), nothing)
            by_parameters = _signals(model, np.zeros((count, parameters)), given)
            slopes = sparse_product(model.terms, by_variables)
            misses = sparse_product(model.terms, by_parameters) - balls(goal)
            constant = misses * balls(np.eye(parameters)[:, -1:])
            weighted = (sparse_product(model.weights, slopes) + sparse_product(model.weights.T, slopes)) / 2
            priced = stacked(
                [
                    sparse_product(model.hold.T, balls(given.price)),
                    balls(np.zeros((model.slacks, parameters))),
                ]
            )
            return cls(
                model,
                P=weighted.transpose() * slopes,
                q=weighted.transpose() * misses + priced,
                r=constant.transpose() * sparse_product(model.weights, constant) / 2,
                A=sparse_product(model.rows, by_variables),
                shift=sparse_product(model.rows, by_parameters),
            )

    def rounded(self) -> Data:
        """The QP where every parameter but the last is zero."""
        with precisely():
            P, q, r, A, shift = map(enclosure, (self.P, self.q, self.r, self.A, self.shift))
        bounds = self.model.bounds - shift.value[:, -1]
        qp = QP._checked(Sparse(P.value), Sparse(A.value), q.value[:, -1], None, None, r.value[-1, -1])
        qp.l, qp.u = bounds  # as they are: a shifted limit is finite however large
        rows = SeparateRows(qp, are_bounds=all(label.kind == "u" for label in self.model.labels()))
        return Data(qp, rows, Sparse(P.error), Sparse(A.error), q.error[:, -1], shift.error[:, -1])


def _check_size(model: Model, parameters: int) -> None:
    (N, n, _), count = model.sizes, model.moves + model.slacks
    if count > MAX_VARIABLES or count + N * n > MAX_SIGNALS:
        raise ValueError(
            f"the horizon is too long for rounding to be proved: the plan has {count:,} variables, and "
            f"{count + N * n:,} with the states; the limits are {MAX_VARIABLES} and {MAX_SIGNALS:,}. "
            f"Shorten the horizon{', or give a control_horizon' if N * n < MAX_SIGNALS else ''}"
        )
    entries = max(*model.terms.shape, model.rows.shape[0]) * max(count, parameters)
    if entries > MAX_ENTRIES:
        raise ValueError(
            f"the tables would be too large: the proof needs one of {entries:,} numbers, and the limit is "
            f"{MAX_ENTRIES:,}; shorten the horizon, or do without a preview"
        )


def _signals(model: Model, variables: Vector, given: Given) -> Balls:
    """The plant, run with a matrix in place of each vector."""
    (_, n, m), (A, B, _, _) = model.sizes, model.plant
    inputs, states = model.hold @ variables[: model.moves], [balls(given.x0)]
    for t in range(len(A)):
        pushed = balls(B[t]) * balls(inputs[t * m : (t + 1) * m])
        states.append(balls(A[t]) * states[-1] + pushed + balls(given.w[t * n : (t + 1) * n]))
    last = np.vstack([variables[model.moves :], given.x0, given.u_prev])
    return stacked([balls(variables[: model.moves]), *states[1:], balls(last)])
