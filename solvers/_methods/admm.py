"""The ADMM family, on f(x) + g(y) subject to Lx = y."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers import steps
from solvers._functions import Function, Image, Step, next_momentum
from solvers._linalg import Matrix, Vector, selection
from solvers._methods.base import Method
from solvers._methods.options import Options
from solvers._methods.split import Split
from solvers._problems import Point, Stacked

_HEAVIEST = 1e3  # weight of a row; the lightest is its inverse
_PROXIMAL_WEIGHT = 1e-3
_DECAY = 0.999  # FADMM's eta


class ADMM(Method):
    """Relaxed ADMM with a penalty for each row, which is the same as scaling the rows (Algorithm 8).

    As in OSQP (Stellato et al. 2020), equalities weigh more, and a proximal term keeps the linear
    system regular: here it is a light, unbounded row for each variable without a row of its own.
    """

    name = "admm"
    parameters: ClassVar[tuple[str, ...]] = ("alpha", "lam")

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._rows = rows = form.extended("proximal", self._proximal_rows, -math.inf, math.inf)
        self._penalty, lam = options.alpha or 0.1, options.lam or 1.6
        weighted = options.scaling != "none" and form.explicit
        self._weights = np.where(rows.equal & weighted, _HEAVIEST, 1.0)
        self._inequalities = ~rows.equal & (np.isfinite(rows.lower) | np.isfinite(rows.upper)) & weighted
        self._reweigh_at = 0
        self.step = self._advance
        self.keywords = {"f": rows.quadratic(), "g": rows.g, "A": rows.L, "B": steps.MINUS_IDENTITY, "c": 0.0}
        self.keywords |= {"alpha": self._penalty * self._weights, "lam": lam}
        self.expect(lam < 2, "0 < lam < 2")

    @property
    def params(self) -> dict[str, float]:
        return {"alpha": self._penalty, "lam": self.keywords["lam"]}

    def _proximal_rows(self) -> Matrix:
        L, bare = self.form.L, np.ones(len(self.form.c), dtype=bool)
        if self.form.explicit:
            bare[L.indices[L.indptr[:-1][np.diff(L.indptr) == 1]]] = False
        return selection(np.flatnonzero(bare), len(bare), _PROXIMAL_WEIGHT)

    def start(self, point: Point) -> Vector:
        y, u = self._rows.L @ point.x, np.zeros(len(self._weights))
        y[: len(point.y)], u[: len(point.u)] = point.y, point.u
        if self.options.adaptive and point.x.any():  # a warm start knows its active bounds
            self._weights = np.where(self._inequalities, np.where(u != 0, 100, 0.01), self._weights)
            self.keywords["alpha"] = self._penalty * self._weights
        return np.asarray(u + self.keywords["alpha"] * y)

    def _advance(self, z: Vector, **keywords: Any) -> Any:
        self._before = z
        return steps.admm(z, **keywords)

    def estimate(self, state: Vector) -> Point:
        if self.keywords["lam"] != 1:  # the overshoot of the last step would pass for infeasibility
            state = self._before + (state - self._before) / self.keywords["lam"]
        image: Image = self.keywords["f"].image(self._rows.L)
        alpha, count = self.keywords["alpha"], len(self.form.lower)
        self._latest = x, y, u = self._rows.point(image.x, state / alpha, alpha)
        return Point(x, y[:count], u[:count])

    def retune(self, state: Vector, iteration: int, primal: float, dual: float) -> Vector | None:
        _, y, u = self._latest
        penalty = self.balanced(self._penalty, iteration, primal, dual)
        if not self._reweigh(u, iteration) and penalty is None:
            return None
        self._penalty = penalty or self._penalty
        self.keywords["alpha"] = self._penalty * self._weights
        return np.asarray(u + self.keywords["alpha"] * y)

    def _reweigh(self, u: Vector, iteration: int) -> bool:
        """An active bound acts as an equality, and wants its weight; an inactive one only drags."""
        if not self.options.adaptive or iteration < self._reweigh_at or not self._inequalities.any():
            return False
        self._reweigh_at = int(1.15 * iteration)  # ever more rarely, as each costs a factorisation
        moved = (self._weights * np.where(u != 0, 10, 0.1)).clip(1 / _HEAVIEST, _HEAVIEST)
        before, self._weights = self._weights, np.where(self._inequalities, moved, self._weights)
        return bool((self._weights != before).any())


@dataclass(frozen=True)
class _Pinned:
    """Stands in for g, so that `steps.admm` takes y as given."""

    y: Vector

    def image(self, B: Matrix) -> "_Pinned":
        return self

    def prox(self, v: Vector, step: float) -> Vector:
        return -self.y


class ExtrapolatedADMM:
    """`steps.admm` for Ax = y from extrapolated y and u (Goldstein, O'Donoghue, Setzer, Baraniuk 2014).

    With `restart`, the momentum is dropped whenever the combined residual fails to fall.
    """

    def __init__(self, *, restart: bool) -> None:
        self._restart = restart
        self._t, self._combined = 1.0, math.inf
        self._last: tuple[Vector, Vector] | None = None

    def __call__(self, z: Vector, *, g: Function, alpha: Step, **keywords: Any) -> Vector:
        def split(z: Vector) -> tuple[Vector, Vector]:
            y = g.prox(z / alpha, 1 / alpha)
            return y, z - alpha * y

        if self._last is None:
            self._last = self._ahead = split(z)
        (y_last, u_last), (y_hat, u_hat) = self._last, self._ahead
        z = steps.admm(u_hat + alpha * y_hat, g=_Pinned(y_hat), alpha=alpha, **keywords)
        self._last = y, u = split(z)
        combined = float(np.sum((u - u_hat) ** 2 / alpha + alpha * (y - y_hat) ** 2))
        if self._restart and not combined < _DECAY * self._combined:
            self._t, weight, self._combined = 1.0, 0.0, self._combined / _DECAY
        else:
            (self._t, weight), self._combined = next_momentum(self._t), combined
        self._ahead = y + weight * (y - y_last), u + weight * (u - u_last)
        return np.asarray(z)


class FastADMM(ADMM):
    name = "fadmm"
    parameters = ("alpha",)

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self.step, self.keywords["lam"] = ExtrapolatedADMM(restart=options.restart), 1.0

    def retune(self, state: Vector, iteration: int, primal: float, dual: float) -> Vector | None:
        retuned = super().retune(state, iteration, primal, dual)
        if retuned is not None:
            self.step = ExtrapolatedADMM(restart=self.options.restart)
        return retuned


class ProximalADMM(Method):
    name = "proximal-admm"
    parameters = ("alpha", "beta")
    _plain = staticmethod(steps.proximal_admm)

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = split = Split(form, equalities=True, smooth=False)
        self.step = self._plain
        self.keywords = {"f": split.quadratic, "g": split.rest.g, "A": split.rest.L, "c": 0.0}
        self._set_steps(options.alpha or 1.0, options.beta)

    def _set_steps(self, alpha: float, beta: float | None) -> None:
        self.keywords.update(alpha=alpha, beta=beta or 1e3 / alpha, gamma=1e3 / alpha)

    def start(self, point: Point) -> tuple[Vector, ...]:
        return tuple(self._split.restrict(point))

    def estimate(self, state: tuple[Vector, ...]) -> Point:
        (x, y, u), alpha = state, self.keywords["alpha"]
        return self._split.complete(self._split.rest.point(x, y + u / alpha, alpha))

    def retune(self, state: Any, iteration: int, primal: float, dual: float) -> Any:
        alpha = self.balanced(self.keywords["alpha"], iteration, primal, dual)
        if alpha is None:
            return None
        self._set_steps(alpha, None)
        return state


class LinearizedADMM(ProximalADMM):
    name = "linearized-admm"
    _plain = staticmethod(steps.linearized_admm)

    def _set_steps(self, alpha: float, beta: float | None) -> None:
        norm2 = self._split.norm2 or 1.0
        beta = beta or 0.99 / (alpha * norm2)
        self.keywords.update(alpha=alpha, beta=beta)
        self.expect(alpha * beta * self._split.norm2 <= 1, f"alpha beta <= 1 / |A|^2 = {1 / norm2:.6g}")
