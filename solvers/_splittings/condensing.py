"""An MPC's condensed QP without rounding, so that a proof is about the plant that the user gave."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers._control import Given, Model, Situation
from solvers._linalg import Sparse
from solvers._problems import QP
from solvers._splittings.balls import Balls, balls, enclosure, precisely, stacked
from solvers._splittings.kinds import Data
from solvers._splittings.rows import SeparateRows

MAX_VARIABLES, MAX_SIGNALS = 600, 1600


@dataclass(frozen=True)
class ExactMPC:
    """Minimise v'Pv / 2 + (q p)'v + p'r p with A v + shift p within the model's bounds, for parameters p.

    The variables v are the inputs and then the slacks. The last parameter is the number 1.
    """

    model: Model
    P: Balls
    q: Balls
    r: Balls
    A: Balls
    shift: Balls

    @classmethod
    def at(cls, situation: Situation) -> Self:
        """One time step, with no parameter but the 1."""
        given = situation.mpc._given(**situation.keywords)
        return cls._condensed(situation.mpc._model, Given(*(part.reshape(-1, 1) for part in given)))

    @classmethod
    def anywhere(cls, situation: Situation) -> Self:
        """With the parameters x0, x_ref, u_ref, u_prev and w, each the same for all steps."""
        mpc, (N, n, m) = situation.mpc, situation.mpc._model.sizes
        x0, x_ref, u_ref, u_prev, w, one = np.split(np.eye(3 * n + 2 * m + 1), np.cumsum([n, n, m, m, n]))
        price = mpc._given(0.0, price=situation.keywords.get("price", 0.0)).price.reshape(-1, 1) * one
        x_ref, u_ref, w = (np.tile(part, (N, 1)) for part in (x_ref, u_ref, w))
        return cls._condensed(mpc._model, Given(x0, u_prev, x_ref, u_ref, w, price))

    @classmethod
    def _condensed(cls, model: Model, given: Given) -> Self:
        """Each part of `given` has a column for each parameter."""
        (N, n, m), parameters = model.sizes, given.x0.shape[1]
        count = N * m + model.slacks
        if count > MAX_VARIABLES or count + N * n > MAX_SIGNALS:
            raise ValueError(
                f"the horizon is too long for rounding to be proved: {count:,} inputs and soft limits, "
                f"and {count + N * n:,} with the states; the limits are {MAX_VARIABLES} and {MAX_SIGNALS:,}"
            )
        # Every signal is a row of weights: of the variables, and then of the parameters.
        variables, of_parameters = np.split(np.eye(count + parameters), [count])
        x0, u_prev, x_ref, u_ref, w, _ = (np.pad(part, ((0, 0), (count, 0))) for part in given)
        with precisely():
            states = [balls(x0)]
            for t in range(N):
                pushed = balls(model.B[t]) * balls(variables[t * m : (t + 1) * m])
                states.append(balls(model.A[t]) * states[-1] + pushed + balls(w[t * n : (t + 1) * n]))
            last = np.vstack([variables[N * m :], x0, u_prev])
            signals = stacked([balls(variables[: N * m]), *states[1:], balls(last)])
            goal = np.pad(np.vstack([u_ref, x_ref]), ((0, model.terms.shape[0] - N * (m + n)), (0, 0)))
            misses, weights = balls(model.terms) * signals - balls(goal), balls(model.weights)
            left, right = balls(variables.T), balls(of_parameters.T)
            cost = misses.transpose() * ((weights + weights.transpose()) * misses) / 2
            slope, constant = left.transpose() * cost, right.transpose() * cost * right / 2
            rows, price = balls(model.rows) * signals, balls(np.pad(given.price, ((0, model.slacks), (0, 0))))
            return cls(model, slope * left, slope * right + price, constant, rows * left, rows * right)

    def rounded(self) -> Data:
        """The QP where every parameter but the last is zero."""
        with precisely():
            P, q, r, A, shift = map(enclosure, (self.P, self.q, self.r, self.A, self.shift))
        bounds = self.model.bounds - shift.value[:, -1]
        qp = QP._checked(Sparse(P.value), Sparse(A.value), q.value[:, -1], None, None, r.value[-1, -1])
        qp.l, qp.u = bounds  # as they are: a shifted limit is finite however large
        are_bounds = not any(np.isfinite(limit.bounds).any() for limit in self.model.limits[1:])
        rows = SeparateRows(qp, are_bounds=are_bounds)
        return Data(qp, rows, Sparse(P.error), Sparse(A.error), q.error[:, -1], shift.error[:, -1])
