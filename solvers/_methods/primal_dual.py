"""Primal-dual methods on f(x) + h(x) + g(Lx), with primal step alpha and dual step beta."""

import math
from typing import ClassVar

from solvers import steps
from solvers._functions import dual_hessian
from solvers._linalg import Vector, identity, largest_eigenvalue
from solvers._methods.ama import strongly_convex_part
from solvers._methods.base import AT_MOST_ONE, Keyword, Method, State
from solvers._methods.options import Options
from solvers._methods.split import Split
from solvers._problems import Point, Stacked

_SAFETY = 0.99


class _PrimalDual(Method):
    parameters: ClassVar[tuple[str, ...]] = ("alpha", "beta")
    _split: Split
    _L = 0.0  # the smoothness of h
    _share = 0.0  # of alpha L, in the condition on alpha beta |A|^2
    _longest = 1.9  # alpha L

    def _set_up(self, **oracles: Keyword) -> None:
        rest, alpha, beta = self._split.rest, self.options.alpha, self.options.beta
        self._norm2 = self._split.norm2 or 1e-12
        self._adaptivity = 0.5
        self.keywords = dict(oracles, g=rest.g, A=rest.L)
        if alpha is None:
            alpha = _SAFETY / (beta * self._norm2 + self._share * self._L) if beta else self._norm2**-0.5
            alpha = min(alpha, self._limit)
        alpha = self.first_step(alpha, self._limit)
        self._set_steps(alpha, beta)
        load = alpha * self.keywords["beta"] * self._norm2 + self._share * alpha * self._L
        condition = "alpha beta |A|^2 + alpha L / 2 < 1" if self._share else "alpha beta |A|^2 <= 1"
        constants = f"|A|^2 = {self._norm2:.6g}"
        if self._L:
            constants += f" and L = {self._L:.6g}"
            if not self._share:
                condition += " and alpha L < 2"
        self.expect(load <= AT_MOST_ONE and alpha * self._L < 2, f"{condition}, where {constants}")

    @property
    def _limit(self) -> float:
        return self._longest / self._L if self._L else 1e8

    def _set_steps(self, alpha: float, beta: float | None = None) -> None:
        room = max(1 - self._share * alpha * self._L, 0.01)
        self.keywords.update(alpha=alpha, beta=self.first_step(beta, _SAFETY * room / (alpha * self._norm2)))

    def start(self, point: Point) -> tuple[Vector, Vector]:
        return point.x, self._split.restrict(point).u

    def estimate(self, state: tuple[Vector, Vector]) -> Point:
        (x, u), rest, beta = state, self._split.rest, self.keywords["beta"]
        return self._split.complete(rest.point(x, rest.L @ x + u / beta, beta))

    def retune(self, state: State, iteration: int, primal: float, dual: float) -> State:
        """Adaptive PDHG (Goldstein, Li, Yuan, Esser and Baraniuk 2015): its changes die away."""
        is_balanced = 0.5 * dual <= primal <= 2 * dual
        has_died_away = self._adaptivity < 1e-3
        if not self.options.adaptive or has_died_away or is_balanced:
            return None
        factor = 1 - self._adaptivity if primal > dual else 1 / (1 - self._adaptivity)
        alpha = min(self.keywords["alpha"] * factor, self._limit)
        if alpha == self.keywords["alpha"]:
            return None
        self._adaptivity *= 0.95
        self._set_steps(alpha)
        return state


class PDHG(_PrimalDual):
    name = "pdhg"
    parameters = ("alpha", "beta", "theta")

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split, self.step = Split(form, equalities=True, smooth=False), steps.pdhg
        self._set_up(f=self._split.quadratic, theta=1.0 if options.theta is None else options.theta)
        self.expect(self.keywords["theta"] == 1, "theta = 1")


class PD3O(_PrimalDual):
    name = "pd3o"

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = split = Split(form, equalities=True, smooth=True)
        self.step, self._L = steps.pd3o, split.h.L
        self._set_up(f=split.projection, h=split.h)


class CondatVu(PD3O):
    name = "condat-vu"
    _share, _longest = 0.5, 1.5

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self.step = steps.condat_vu


class PAPC(_PrimalDual):
    name = "papc"

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = Split(form, equalities=False, smooth=True)
        self.step, self._L = steps.papc, self._split.h.L
        self._set_up(h=self._split.h)


class FastPDA(_PrimalDual):
    name = "fpda"
    needs_quadratic = True

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = Split(form, equalities=True, smooth=False)
        f = strongly_convex_part(self, self._split)
        inverse = form.once(
            "inverse curvature", lambda: largest_eigenvalue(dual_hessian(f, identity(len(f.q))))
        )
        m = 1 / (inverse or 1.0)
        self.step, self._residual, self._restarted_at = steps.fpda, math.inf, 0
        self._set_up(f=f, m=m)
        if options.alpha is None and options.beta is None:
            self._set_steps(min(1 / m, 100 * self.keywords["alpha"]))

    def start(self, point: Point) -> State:
        return *super().start(point), 1.0

    def estimate(self, state: State) -> Point:
        x, u, _ = state
        return super().estimate((x, u))

    def retune(self, state: State, iteration: int, primal: float, dual: float) -> State:
        """Steps that shrink for ever give only 1 / k, so they start afresh after each good gain."""
        residual = max(primal, dual)
        is_too_soon = residual > 0.2 * self._residual and iteration < 2 * self._restarted_at
        if not self.options.restart or is_too_soon:
            return None
        self._residual, self._restarted_at = residual, iteration
        x, u, _ = state
        return x, u, 1.0
