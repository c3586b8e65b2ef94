"""An MPC's optimal plan in 200-bit arithmetic, from its arguments alone: it shares no code with the product.

With multipliers lam for the limited quantities y, the optimum has y = y_free - K lam, where K is positive
definite. An active set is guessed in floating point, and then changed until the optimality conditions hold.
"""

import numpy as np
from flint import arb, arb_mat, ctx
from scipy.optimize import nnls

FIELDS = ("x0", "x_ref", "u_ref", "u_prev", "w")


def _exact(array) -> arb_mat:
    return arb_mat(np.atleast_2d(np.asarray(array, float)).tolist())


def _floats(matrix: arb_mat) -> np.ndarray:
    return np.array([[float(entry) for entry in row] for row in matrix.tolist()])


def _weight(value, size: int) -> arb_mat:
    matrix = _exact(value if np.ndim(value) == 2 else np.diag(np.broadcast_to(value, size)))
    return (matrix + matrix.transpose()) / 2


class ExactPlans:
    """`arguments` are those of `MPC`, with infinities and not None in the bounds."""

    def __init__(self, arguments: dict, price=0.0) -> None:
        ctx.prec = 200
        get, N = arguments.get, arguments["horizon"]
        n, m = np.shape(arguments["B"])[-2:]
        A, B = np.broadcast_to(get("A"), (N, n, n)), np.broadcast_to(get("B"), (N, n, m))
        C = np.array(get("C", np.zeros((0, n))), float)
        D = np.array(get("D", np.zeros((len(C), m))), float)
        basis = np.eye(N * m + 3 * n + 2 * m + 1)
        *u, x, x_ref, u_ref, last, w, one = map(_exact, np.split(basis, np.cumsum([m] * N + [n, n, m, m, n])))
        cost, rows, self._limits = arb_mat(len(basis), len(basis)), [], []

        def limit(name: str, t: int, quantities: list, soft: float | None) -> None:
            ends = [np.broadcast_to(end, (N, len(quantities)))[t] for end in get(name, (-np.inf, np.inf))]
            for row, lower, upper in zip(quantities, *ends, strict=True):
                if np.isfinite([lower, upper]).any():
                    rows.append(row)
                    self._limits.append((float(lower), float(upper), 1 / arb(soft) if soft else arb(0)))

        for t in range(N):
            following = _exact(A[t]) * x + _exact(B[t]) * u[t] + w
            Q = get("terminal", get("Q")) if t == N - 1 else get("Q")
            for miss, weight in (
                (following - x_ref, Q),
                (u[t] - u_ref, get("R")),
                (u[t] - last, get("R_du", 0)),
            ):
                cost += miss.transpose() * _weight(weight, miss.nrows()) * miss
            cost += u[t].transpose() * _exact(np.broadcast_to(price, (N, m))[t]).transpose() * one
            y = [
                _exact(c) * (x if d.any() else following) + _exact(d) * u[t]
                for c, d in zip(C, D, strict=True)
            ]
            limit("u_bounds", t, u[t].tolist(), None)
            limit("du_bounds", t, (u[t] - last).tolist(), get("du_soft"))
            limit("x_bounds", t, following.tolist(), get("soft"))
            limit("y_bounds", t, [each.entries() for each in y], get("soft"))
            x, last = following, u[t]

        plan, given, G = _exact(basis[: N * m]), _exact(basis[N * m :]).transpose(), arb_mat(rows)
        inverse = (plan * cost * plan.transpose()).inv()
        self._free, self._pull = -inverse * plan * cost * given, inverse * plan * G.transpose()
        self._y_free, self._K = G * (given + plan.transpose() * self._free), G * plan.transpose() * self._pull
        for i, (*_, compliance) in enumerate(self._limits):
            self._K[i, i] += compliance
        self._rows = self._K.tolist()
        K = _floats(self._K)
        self._units = np.tile(1 / np.sqrt(K.diagonal()), 2)
        both = np.block([[K, -K], [-K, K]]) * np.outer(self._units, self._units)
        self._root = np.linalg.cholesky(both + 1e-11 * np.eye(len(both))).T
        self._inverse_root = np.linalg.inv(self._root.T)

    def _guess(self, y: np.ndarray) -> dict[int, int]:
        lower, upper = np.array([limit[:2] for limit in self._limits]).T
        excess = np.concatenate([y - upper, lower - y]) * self._units
        excess = np.maximum(excess, -1e3 * max(excess.max(), 1e-9))
        lam = nnls(self._root, self._inverse_root @ excess, maxiter=10**5)[0].reshape(2, -1)
        return {int(i): int(lam[0, i] > lam[1, i]) for i in np.flatnonzero(lam.any(axis=0))}

    def __call__(self, parameters: np.ndarray) -> list[arb]:
        """All the inputs, for the `FIELDS` joined in one vector."""
        ctx.prec = 200
        p = _exact([*parameters, 1]).transpose()
        y_free = self._y_free * p
        active = self._guess(_floats(y_free).ravel())  # each row's side: 0 is lower, and 1 upper
        for _ in range(10_000):
            lam = arb_mat(len(self._limits), 1)
            if active:
                K = arb_mat([[self._rows[i][j] for j in active] for i in active])
                misses = arb_mat([[y_free[i, 0] - self._limits[i][side]] for i, side in active.items()])
                for i, value in zip(active, K.solve(misses, algorithm="approx").entries(), strict=True):
                    lam[i, 0] = value
            for i, y in enumerate((y_free - self._K * lam).entries()):  # Murty's rule: mend the first fault
                lower, upper, _ = self._limits[i]
                if i in active and lam[i, 0] * (2 * active[i] - 1) < 0:
                    del active[i]
                    break
                if i not in active and (y < lower or y > upper):
                    active[i] = int(y > upper)
                    break
            else:
                return (self._free * p - self._pull * lam).entries()
        raise RuntimeError("the reference found no optimum")


def largest_error(optimum: list[arb], u: np.ndarray) -> float:
    """In the first entries of the plan."""
    return max(float(abs(best - float(own))) for best, own in zip(optimum, u, strict=False))
