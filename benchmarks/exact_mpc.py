"""An MPC's optimal plan in 200-bit arithmetic, from its arguments alone: it shares no code with the product.

With multipliers lam for the limited quantities y, the optimum has y = y_free - K lam, where K is positive
definite. An active set is guessed in floating point, and then changed until the optimality conditions hold.
Hard limits may depend on each other, so each gives way by 1e-35 for a unit of force, which no double can see.
"""

import numpy as np
from flint import arb, arb_mat, ctx
from scipy.optimize import linprog, nnls

FIELDS = ("x0", "x_ref", "u_ref", "u_prev", "w")
_HARD = 1e-35


def _exact(array) -> arb_mat:
    return arb_mat(np.atleast_2d(np.asarray(array, float)).tolist())


def _floats(matrix: arb_mat) -> np.ndarray:
    return np.array([[float(entry) for entry in row] for row in matrix.tolist()])


def _weight(value, size: int, t: int = -1) -> arb_mat:
    value = np.asarray(value, float)
    if value.ndim == 3 or (value.ndim == 2 and value.shape != (size, size)):
        value = value[t]
    matrix = _exact(value if value.ndim == 2 else np.diag(np.broadcast_to(value, size)))
    return (matrix + matrix.transpose()) / 2


def _with_infinities(value, absent: float) -> np.ndarray:
    array = np.array(value, float)  # None becomes NaN
    return np.where(np.isnan(array), absent, array)


def _blocks(control_horizon, N: int) -> list[int]:
    """The block of each step."""
    lengths = control_horizon if np.ndim(control_horizon) else [1] * (control_horizon or N)
    steps = [block for block, length in enumerate(lengths) for _ in range(length)]
    return steps + steps[-1:] * (N - len(steps))


class ExactPlans:
    """`arguments` are those of `MPC`, where a list for `soft` covers all states and outputs.

    `relaxed` gives weights to hard limits, by their (kind, step, entry).
    """

    def __init__(self, arguments: dict, price=0.0, relaxed: dict | None = None) -> None:
        ctx.prec = 200
        get, N = arguments.get, arguments["horizon"]
        n, m = np.shape(arguments["B"])[-2:]
        A, B = np.broadcast_to(get("A"), (N, n, n)), np.broadcast_to(get("B"), (N, n, m))
        C = np.array(get("C", np.zeros((0, n))), float)
        D = np.array(get("D", np.zeros((len(C), m))), float)
        block, seen = _blocks(get("control_horizon"), N), N if get("preview") else 1
        sizes = [m] * (block[-1] + 1) + [n] + [n] * seen + [m, m] + [n] * seen
        basis, moves = np.eye(sum(sizes) + 1), m * (block[-1] + 1)
        parts = map(_exact, np.split(basis, np.cumsum(sizes)))
        u, x = [next(parts) for _ in range(block[-1] + 1)], next(parts)
        x_ref, u_ref, last = [next(parts) for _ in range(seen)], next(parts), next(parts)
        *w, one = parts
        cost, rows, self._limits = arb_mat(len(basis), len(basis)), [], []
        soft = np.broadcast_to(_with_infinities(get("soft"), np.inf), n + len(C))
        du_soft = np.broadcast_to(_with_infinities(get("du_soft"), np.inf), m)

        def limit(kind: str, t: int, quantities: list, weights) -> None:
            pair = zip(get(f"{kind}_bounds") or (None, None), (-np.inf, np.inf), strict=True)
            ends = [np.broadcast_to(_with_infinities(*side), (N, len(quantities)))[t] for side in pair]
            for entry, (row, lower, upper) in enumerate(zip(quantities, *ends, strict=True)):
                weight = (relaxed or {}).get((kind, t, entry), float(weights[entry]))
                if np.isfinite([lower, upper]).any():
                    rows.append(row)
                    self._limits.append(
                        (float(lower), float(upper), 1 / arb(weight) if weight < np.inf else arb(_HARD))
                    )

        for t in range(N):
            now = u[block[t]]
            following = _exact(A[t]) * x + _exact(B[t]) * now + w[t % seen]
            Q = get("terminal", get("Q")) if t == N - 1 else get("Q")
            for miss, weight in (
                (following - x_ref[t % seen], Q),
                (now - u_ref, get("R")),
                (now - last, get("R_du", 0)),
            ):
                cost += miss.transpose() * (_weight(weight, miss.nrows(), t) * miss)
            cost += now.transpose() * _exact(np.broadcast_to(price, (N, m))[t]).transpose() * one
            y = [
                _exact(c) * (x if d.any() else following) + _exact(d) * now for c, d in zip(C, D, strict=True)
            ]
            limit("u", t, now.tolist(), [np.inf] * m)
            if t == 0 or block[t] != block[t - 1]:
                limit("du", t, (now - last).tolist(), du_soft)
            limit("x", t, following.tolist(), soft[:n])
            limit("y", t, [each.entries() for each in y], soft[n:])
            x, last = following, now

        plan, given, G = _exact(basis[:moves]), _exact(basis[moves:]).transpose(), arb_mat(rows)
        inverse = (plan * cost * plan.transpose()).inv()
        self._free, self._pull = -inverse * plan * cost * given, inverse * plan * G.transpose()
        self._y_free, self._K = G * (given + plan.transpose() * self._free), G * plan.transpose() * self._pull
        for i, (*_, compliance) in enumerate(self._limits):
            self._K[i, i] += compliance
        self._rows, self._G, self._shift = self._K.tolist(), _floats(G * plan.transpose()), _floats(G * given)
        K = _floats(self._K)
        K[np.diag_indices(len(K))] += 1e-20 * K.max()  # for a limit that no input moves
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

    def can_be_met(self, parameters: np.ndarray) -> bool:
        """Whether some plan keeps the hard limits, by a linear program in doubles."""
        is_hard = np.array([compliance == _HARD for *_, compliance in self._limits])
        lower, upper = np.array([limit[:2] for limit in self._limits]).T - self._shift @ [*parameters, 1]
        rows, ends = (
            np.vstack([self._G[is_hard], -self._G[is_hard]]),
            np.append(upper[is_hard], -lower[is_hard]),
        )
        rows, ends = rows[np.isfinite(ends)], ends[np.isfinite(ends)]
        options = {"primal_feasibility_tolerance": 1e-10}
        return linprog(np.zeros(rows.shape[1]), rows, ends, bounds=(None, None), options=options).status == 0

    def __call__(self, parameters: np.ndarray) -> list[arb]:
        """The inputs of all the blocks, for the `FIELDS` joined in one vector."""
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
            values = (y_free - self._K * lam).entries()
            for i, y in enumerate(values):  # Murty's rule: mend the first fault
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
