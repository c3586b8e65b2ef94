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
        signals = model.terms.shape[1]
        spread = _condensing(model) if condensed else sparse.eye_array(signals, signals - n - m, format="csr")
        terms, rows = model.terms @ spread, model.rows @ spread
        self._terms = terms if condensed else Sparse(terms)
        self._weights = (model.weights + model.weights.T) / 2
        if not condensed:
            states = spread[N * m : N * (m + n)]
            earlier = sparse.eye_array(N * n, k=-n) @ states
            moved = block_diagonal(model.A, N) @ earlier + block_diagonal(model.B, N) @ spread[: N * m]
            rows = stack([rows, states - moved])
        P = self._terms.T @ (self._weights @ self._terms)
        if condensed and not np.abs(P).max() < 1e100:
            raise ValueError(_TOO_FAST)
        self._has_grown = (
            condensed and np.abs(spread[N * m : N * (m + n)]).max() > 1e4 * np.abs(model.B).max()
        )
        # The weights were checked, and a second check would not know their precision.
        P, rows = as_matrix("P", Sparse((P + P.T) / 2)), as_matrix("A", Sparse(rows))
        self.template = QP._checked(P, rows, 0.0, None, None, 0.0)

    def check_precision(self) -> None:
        """Rounding P makes it another problem once the plant's growth drowns its weakest curvature."""
        if not self._has_grown:
            return
        N, _, m = self._model.sizes
        used = np.flatnonzero(self.template.P.diagonal()[: N * m] > 0)
        P = self.template.P[used][:, used]
        if used.size and not is_definite(P, -1e-13 * P.diagonal()):
            raise ValueError(_TOO_FAST)

    def vectors(self, given: Given) -> dict[str, Any]:
        model, (N, n, m) = self._model, self._model.sizes
        drift = given.w.copy()
        drift[0] += model.A[0] @ given.x0
        signals = np.concatenate([np.zeros(N * (m + n) + model.slacks), given.x0, given.u_prev])
        if self._condensed:
            for t in range(1, N):  # the states if every input is zero
                drift[t] += model.A[t] @ drift[t - 1]
            signals[N * m : N * (m + n)] = drift.ravel()
        misses = model.terms @ signals
        misses[: N * (m + n)] -= np.concatenate([given.u_ref, given.x_ref], axis=None)
        weighted = self._weights @ misses
        q = self._terms.T @ weighted
        q[: N * m] += given.price.ravel()
        bounds = model.bounds - model.rows @ signals
        l, u = bounds if self._condensed else np.hstack([bounds, [drift.ravel()] * 2])
        return {"q": q, "l": l, "u": u, "r": misses @ weighted / 2}


def _condensing(model: Model) -> Matrix:
    """The signals as a dense function of the inputs and the slacks."""
    (N, n, m), slacks = model.sizes, model.slacks
    if (N * (n + m) + slacks) * (N * m + slacks) > _CONDENSED_LIMIT:
        raise ValueError(f"a horizon of {N} is too long for the dense condensed form; use the sparse one")
    spread = np.zeros((model.terms.shape[1], N * m + slacks))
    np.fill_diagonal(spread[: N * m], 1)
    np.fill_diagonal(spread[N * (m + n) : N * (m + n) + slacks, N * m :], 1)
    state = np.zeros((n, N * m + slacks))
    for t in range(N):
        state = np.clip(
            model.A[t] @ state, -1e120, 1e120
        )  # so large a state is refused, and must not overflow
        state[:, t * m : (t + 1) * m] = model.B[t]
        spread[N * m + t * n : N * m + (t + 1) * n] = state
    return spread
