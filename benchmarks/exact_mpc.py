"""An MPC's optimal plan in 200-bit arithmetic, from its arguments alone: it shares no code with the product.

With multipliers lam for the limited quantities y, the optimum has y = y_free - K lam, where K is positive
definite. An active set is guessed in floating point, and then changed until the optimality conditions hold.
Hard limits may depend on each other, so each gives way by 1e-35 for a unit of force, which no double can see.
"""

import numpy as np
from flint import arb, arb_mat, ctx
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import linprog, nnls

FIELDS = ("x0", "x_ref", "u_ref", "u_prev", "w")
_HARD = 1e-35
_REFINEMENTS, _SETTLED = 8, 1e-30  # the forces are refined until they change by less than this share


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
        cost, rows, self._limits, self._labels = arb_mat(len(basis), len(basis)), [], [], []
        soft = np.broadcast_to(_with_infinities(get("soft"), np.inf), n + len(C))
        du_soft = np.broadcast_to(_with_infinities(get("du_soft"), np.inf), m)

        def limit(kind: str, t: int, quantities: list, weights) -> None:
            pair = zip(get(f"{kind}_bounds") or (None, None), (-np.inf, np.inf), strict=True)
            ends = [np.broadcast_to(_with_infinities(*side), (N, len(quantities)))[t] for side in pair]
            for entry, (row, lower, upper) in enumerate(zip(quantities, *ends, strict=True)):
                weight = (relaxed or {}).get((kind, t, entry), float(weights[entry]))
                if np.isfinite([lower, upper]).any():
                    rows.append(row)
                    self._labels.append((kind, t, entry))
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
        self._rounded_K = _floats(self._K)
        K = self._rounded_K.copy()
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

    def _forces(self, y_free: arb_mat, active: dict[int, int]) -> arb_mat:
        """Those that hold the active rows at their limits."""
        lam = arb_mat(len(self._limits), 1)
        if active:
            K = arb_mat([[self._rows[i][j] for j in active] for i in active])
            misses = arb_mat([[y_free[i, 0] - self._limits[i][side]] for i, side in active.items()])
            for i, value in zip(active, K.solve(misses, algorithm="approx").entries(), strict=True):
                lam[i, 0] = value
        return lam

    def _refined_forces(self, y_free: arb_mat, active: dict[int, int]) -> arb_mat | None:
        """The same, far sooner: doubles correct them, from residuals in 200 bits. None if that fails."""
        lam, places = arb_mat(len(self._limits), 1), list(active)
        if not active:
            return lam
        try:
            factor = cho_factor(self._rounded_K[np.ix_(places, places)])
        except LinAlgError:
            return None
        values, change, sizes = y_free, np.zeros((len(self._limits), 1)), []
        for _ in range(_REFINEMENTS):
            misses = [float(values[i, 0] - self._limits[i][side]) for i, side in active.items()]
            change[places, 0] = cho_solve(factor, misses)
            sizes.append(np.abs(change).max())
            if sizes[-1] <= _SETTLED * sizes[0]:
                return lam
            lam += _exact(change)
            values = y_free - self._K * lam
        return None

    def _mended(self, y_free: arb_mat, active: dict[int, int], lam: arb_mat) -> dict[int, int]:
        """By Murty's rule, without the first fault. The active set of the optimum stays as it is."""
        for i, y in enumerate((y_free - self._K * lam).entries()):
            lower, upper, _ = self._limits[i]
            if i in active and lam[i, 0] * (2 * active[i] - 1) < 0:
                return {row: side for row, side in active.items() if row != i}
            if i not in active and (y < lower or y > upper):
                return active | {i: int(y > upper)}
        return active

    def _hinted(self, hint: dict) -> dict[int, int]:
        active = {}
        for i, (label, (lower, upper, _)) in enumerate(zip(self._labels, self._limits, strict=True)):
            if label in hint and not lower <= hint[label] <= upper:
                active[i] = int(hint[label] > upper)
        return active

    def __call__(self, parameters: np.ndarray, hint: dict | None = None) -> list[arb]:
        """The inputs of all the blocks, for the `FIELDS` joined in one vector.

        A `hint` only saves time: it has a value beyond the limit for each (kind, step, entry) that is active.
        """
        ctx.prec = 200
        p = _exact([*parameters, 1]).transpose()
        y_free = self._y_free * p
        active = self._hinted(hint or {})  # each row's side: 0 is lower, and 1 upper
        lam = self._refined_forces(y_free, active)
        if lam is not None and self._mended(y_free, active, lam) == active:
            return (self._free * p - self._pull * lam).entries()
        active = self._guess(_floats(y_free).ravel())
        for _ in range(10_000):
            lam = self._forces(y_free, active)
            active, before = self._mended(y_free, active, lam), active
            if active == before:
                return (self._free * p - self._pull * lam).entries()
        raise RuntimeError("the reference found no optimum")


def largest_error(optimum: list[arb], u: np.ndarray) -> float:
    """In the first entries of the plan."""
    return max(float(abs(best - float(own))) for best, own in zip(optimum, u, strict=False))
