"""The ADMM family, on f(x) + g(y) subject to Lx = y."""

import math
from typing import ClassVar

import numpy as np

from solvers import steps
from solvers._functions import Image, Step
from solvers._linalg import ACCURATE, Sparse, Vector, selection
from solvers._methods.base import Keyword, Method, State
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
    _relaxation = 1.6

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._rows = rows = form.extended("proximal", self._proximal_rows, -math.inf, math.inf)
        first = self.first_params(options)
        self._penalty, self._lam = first["alpha"], first["lam"]
        weighted = options.scaling != "none" and form.explicit
        self._weights = np.where(rows.equal & weighted, _HEAVIEST, 1.0)
        self._inequalities = ~rows.equal & (np.isfinite(rows.lower) | np.isfinite(rows.upper)) & weighted
        self._reweigh_at = 0
        self.step = self._advance
        self.keywords = {"f": rows.quadratic(), "g": rows.g, "A": rows.L, "B": steps.MINUS_IDENTITY, "c": 0.0}
        self.keywords |= {"alpha": self._penalty * self._weights, "lam": self._lam}
        self.keywords["f"]._accuracy = max(options.tol / 100, ACCURATE)  # refining doubles the cost of a step
        self.expect(self._lam < 2, "0 < lam < 2")

    @classmethod
    def first_params(cls, options: Options) -> dict[str, float]:
        return {"alpha": options.alpha or 0.1, "lam": options.lam or cls._relaxation}

    @property
    def params(self) -> dict[str, float]:
        return {"alpha": self._penalty, "lam": self._lam}

    def _proximal_rows(self) -> Sparse:
        L, bare = self.form.L, np.ones(len(self.form.c), dtype=bool)
        if self.form.explicit:
            has_one_entry = np.diff(L.indptr) == 1
            bare[L.indices[L.indptr[:-1][has_one_entry]]] = False
        return selection(np.flatnonzero(bare), len(bare), _PROXIMAL_WEIGHT)

    def start(self, point: Point) -> State:
        y, u = self._rows.L @ point.x, np.zeros(len(self._weights))
        y[: len(point.y)], u[: len(point.u)] = point.y, point.u
        if self.options.adaptive and point.x.any():  # a warm start knows its active bounds
            self._weights = np.where(self._inequalities, np.where(u != 0, 100, 0.01), self._weights)
            self.keywords["alpha"] = self._penalty * self._weights
        return self._state(y, u)

    def _state(self, y: Vector, u: Vector) -> State:
        return u + self.keywords["alpha"] * y

    def _advance(self, z: Vector, **keywords: Keyword) -> State:
        self._before = z
        return steps.admm(z, **keywords)

    def estimate(self, state: Vector) -> Point:
        if self._lam != 1:  # the overshoot of the last step would pass for infeasibility
            state = self._before + (state - self._before) / self._lam
        image: Image = self.keywords["f"].image(self._rows.L)
        alpha, count = self.keywords["alpha"], len(self.form.lower)
        self._latest = x, y, u = self._rows.point(image.x, state / alpha, alpha)
        return Point(x, y[:count], u[:count])

    def retune(self, state: Vector, iteration: int, primal: float, dual: float) -> State:
        _, y, u = self._latest
        penalty = self.balanced(self._penalty, iteration, primal, dual)
        if not self._reweigh(u, iteration) and penalty is None:
            return None
        self._penalty = penalty or self._penalty
        self.keywords["alpha"] = self._penalty * self._weights
        return self._state(y, u)

    def _reweigh(self, u: Vector, iteration: int) -> bool:
        """An active bound acts as an equality, and wants its weight; an inactive one only drags."""
        if not self.options.adaptive or iteration < self._reweigh_at or not self._inequalities.any():
            return False
        self._reweigh_at = int(1.15 * iteration)  # ever more rarely, as each costs a factorisation
        moved = (self._weights * np.where(u != 0, 10, 0.1)).clip(1 / _HEAVIEST, _HEAVIEST)
        before, self._weights = self._weights, np.where(self._inequalities, moved, self._weights)
        return bool((self._weights != before).any())


class RestartedADMM:
    """`steps.fadmm`, whose momentum is dropped whenever the combined residual fails to fall."""

    def __init__(self) -> None:
        self._combined = math.inf

    def __call__(
        self,
        u: Vector,
        By: Vector,
        u_hat: Vector,
        By_hat: Vector,
        t: float,
        *,
        alpha: Step,
        **keywords: Keyword,
    ) -> State:
        following = steps.fadmm(u, By, u_hat, By_hat, t, alpha=alpha, **keywords)
        u, By, *_ = following
        combined = float(np.sum((u - u_hat) ** 2 / alpha + alpha * (By - By_hat) ** 2))
        if combined < _DECAY * self._combined:
            self._combined = combined
            return following
        self._combined /= _DECAY
        return u, By, u, By, 1.0


class FastADMM(ADMM):
    name = "fadmm"
    parameters = ("alpha",)
    _relaxation = 1.0

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        del self.keywords["lam"]

    def _state(self, y: Vector, u: Vector) -> State:
        self.step = RestartedADMM() if self.options.restart else steps.fadmm
        return u, -y, u, -y, 1.0

    def estimate(self, state: State) -> Point:
        u, By, *_ = state
        return super().estimate(u - self.keywords["alpha"] * By)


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

    def retune(self, state: State, iteration: int, primal: float, dual: float) -> State:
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
        beta = self.first_step(beta, 0.99 / (alpha * norm2))
        self.keywords.update(alpha=alpha, beta=beta)
        self.expect(alpha * beta * self._split.norm2 <= 1, f"alpha beta <= 1 / |A|^2 = {1 / norm2:.6g}")
