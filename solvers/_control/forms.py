"""The two QPs of a model: the sparse one keeps the states as variables, the condensed one removes them."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solvers._control.model import Model, block_diagonal
from solvers._linalg import Matrix, Sparse, Vector, as_matrix, is_definite, stack
from solvers._problems import QP

_CONDENSED_LIMIT = 5 * 10**7  # entries of the dense matrices
_TOO_FAST = "the plant grows too fast over this horizon to be condensed; use the sparse form"


class Given(NamedTuple):
    """What changes from one time step to the next. The last four have a row for each step."""

    x0: Vector
    u_prev: Vector
    x_ref: Vector
    u_ref: Vector
    w: Vector
    price: Vector


class Form:
    """The signals are `spread @ variables`, plus what they would be if every variable were zero."""

    def __init__(self, model: Model, condensed: bool) -> None:
        self._model, self._condensed = model, condensed
        N, n, m = model.sizes
        signals, of_states = model.terms.shape[1], slice(model.moves, model.moves + N * n)
        spread = _condensing(model) if condensed else sparse.eye_array(signals, signals - n - m, format="csr")
        terms, rows = model.terms @ spread, model.rows @ spread
        self._terms = terms if condensed else Sparse(terms)
        self._weights = (model.weights + model.weights.T) / 2
        if not condensed:
            states, inputs = spread[of_states], model.hold @ spread[: model.moves]
            earlier = sparse.eye_array(N * n, k=-n) @ states
            moved = block_diagonal(model.plant.A, N) @ earlier + block_diagonal(model.plant.B, N) @ inputs
            rows = stack([rows, states - moved])
        P = self._terms.T @ (self._weights @ self._terms)
        if condensed and not np.abs(P).max() < 1e100:
            raise ValueError(_TOO_FAST)
        self._has_grown = condensed and np.abs(spread[of_states]).max() > 1e4 * np.abs(model.plant.B).max()
        # The weights were checked, and a second check would not know their precision.
        P, rows = as_matrix("P", Sparse((P + P.T) / 2)), as_matrix("A", Sparse(rows))
        self.template = QP._checked(P, rows, 0.0, None, None, 0.0)

    def check_precision(self) -> None:
        """Rounding P makes it another problem once the plant's growth drowns its weakest curvature."""
        if not self._has_grown:
            return
        used = np.flatnonzero(self.template.P.diagonal()[: self._model.moves] > 0)
        P = self.template.P[used][:, used]
        if used.size and not is_definite(P, -1e-13 * P.diagonal()):
            raise ValueError(_TOO_FAST)

    def vectors(self, given: Given) -> dict[str, Any]:
        model, (N, n, m) = self._model, self._model.sizes
        drift = given.w.copy()
        drift[0] += model.plant.A[0] @ given.x0
        signals = np.concatenate([np.zeros(model.moves + N * n + model.slacks), given.x0, given.u_prev])
        if self._condensed:
            for t in range(1, N):  # the states if every input is zero
                drift[t] += model.plant.A[t] @ drift[t - 1]
            signals[model.moves : model.moves + N * n] = drift.ravel()
        misses = model.terms @ signals
        misses[: N * (m + n)] -= np.concatenate([given.u_ref, given.x_ref], axis=None)
        weighted = self._weights @ misses
        q = self._terms.T @ weighted
        q[: model.moves] += model.hold.T @ given.price.ravel()
        bounds = model.bounds - model.rows @ signals
        l, u = bounds if self._condensed else np.hstack([bounds, [drift.ravel()] * 2])
        return {"q": q, "l": l, "u": u, "r": misses @ weighted / 2}


def _condensing(model: Model) -> Matrix:
    """The signals as a dense function of the moves and the slacks."""
    (N, n, m), moves, slacks = model.sizes, model.moves, model.slacks
    if (moves + N * n + slacks) * (moves + slacks) > _CONDENSED_LIMIT:
        raise ValueError(f"a horizon of {N} is too long for the dense condensed form; use the sparse one")
    spread = np.zeros((model.terms.shape[1], moves + slacks))
    np.fill_diagonal(spread[:moves], 1)
    np.fill_diagonal(spread[moves + N * n : moves + N * n + slacks, moves:], 1)
    state = np.zeros((n, moves + slacks))
    for t, block in enumerate(np.repeat(np.arange(len(model.blocks)), model.blocks)):
        # So large a state is refused, and must not overflow.
        state = np.clip(model.plant.A[t] @ state, -1e120, 1e120)
        state[:, block * m : (block + 1) * m] += model.plant.B[t]
        spread[moves + t * n : moves + (t + 1) * n] = state
    return spread
