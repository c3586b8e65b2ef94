"""Alternating minimisation: forward-backward splitting on the dual."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from solvers import steps
from solvers._functions import RestrictedQuadratic, dual_hessian, restarted, strongly_convex
from solvers._linalg import Matrix, Vector, largest_eigenvalue
from solvers._methods.base import AT_MOST_ONE, Keyword, Method, State
from solvers._methods.options import Options
from solvers._methods.split import Split
from solvers._problems import Point, Stacked


def strongly_convex_part(method: Method, split: Split) -> RestrictedQuadratic:
    f = split.quadratic
    if not method.form.once("strongly convex", lambda: strongly_convex(f)):
        raise method.refusal(
            "a strongly convex quadratic part, and Q with any quadratic terms is flat in some direction"
        )
    return f


def _move(state: State, following: State) -> Vector:
    """From the multiplier at which the dual's gradient was taken, to the next."""
    if isinstance(following, tuple):
        (_, origin, _), (u_next, _, _) = state, following
    else:
        (origin,), u_next = state, following
    return np.asarray(u_next - origin)


class Backtracking:
    """`steps.ama` or `steps.fama`, halving alpha until the quadratic model bounds the dual.

    The dual is quadratic, so its Hessian decides that without subtracting nearly equal values (Beck and
    Teboulle 2009).
    """

    def __init__(self, step: Callable[..., State], hessian: Matrix, alpha: float, growth: float) -> None:
        self._step, self._hessian, self.alpha, self._growth = step, hessian, alpha, growth
        self._ceiling = 1e6 * alpha

    def __call__(self, *state: State, **keywords: Keyword) -> State:
        self.alpha = min(self.alpha * self._growth, self._ceiling)
        while True:
            following = self._step(*state, **keywords | {"alpha": self.alpha})
            move = _move(state, following)
            if not self.alpha * (move @ (self._hessian @ move)) > move @ move:
                return following
            self.alpha /= 2


class AMA(Method):
    name = "ama"
    parameters: ClassVar[tuple[str, ...]] = ("alpha", "lam")
    needs_quadratic = True
    _plain: Callable[..., State] = staticmethod(steps.ama)
    _growth = 1.05

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = split = Split(form, equalities=True, smooth=False)
        f, rest = strongly_convex_part(self, split), split.rest
        hessian = form.once("dual hessian", lambda: dual_hessian(f, rest.L))
        L = form.once("dual smoothness", lambda: largest_eigenvalue(hessian) if len(rest.lower) else 0) or 1.0
        # Backtracking can only find a long step if it starts beyond the safe one.
        alpha, lam = options.alpha or (8 if options.adaptive else 1) / L, options.lam or 1.0
        self._search = Backtracking(self._plain, hessian, alpha, self._growth) if options.adaptive else None
        self.step = self._search or self._plain
        self.keywords = {
            "f": f,
            "g": rest.g,
            "A": rest.L,
            "B": steps.MINUS_IDENTITY,
            "c": 0.0,
            "alpha": alpha,
            "lam": lam,
        }
        self._check_steps(1.0 if options.adaptive else alpha * L, L)

    def _check_steps(self, alpha_L: float, L: float) -> None:
        self.expect(
            alpha_L / 2 + self.keywords["lam"] < 2, f"alpha < (2 - lam) 2 / L, where 2 / L = {2 / L:.6g}"
        )

    def start(self, point: Point) -> Vector:
        return self._split.restrict(point).u

    def estimate(self, state: Vector) -> Point:
        if self._search:
            self.keywords["alpha"] = self._search.alpha
        rest, alpha = self._split.rest, self.keywords["alpha"]
        x = self.keywords["f"].conj.grad(-np.asarray(rest.L.T @ state))
        return self._split.complete(rest.point(x, rest.L @ x + state / alpha, alpha))


class FastAMA(AMA):
    name = "fama"
    parameters = ("alpha",)
    _plain = staticmethod(steps.fama)
    _growth = 1.0  # the 1 / k^2 bound needs steps that never grow

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self.step = restarted(self.step) if options.restart else self.step
        del self.keywords["lam"]

    @property
    def params(self) -> dict[str, float]:
        return super().params | {"lam": 1.0}

    def start(self, point: Point) -> State:
        u = super().start(point)
        return u, u, 1.0

    def estimate(self, state: State) -> Point:
        u, _, _ = state
        return super().estimate(u)

    def _check_steps(self, alpha_L: float, L: float) -> None:
        self.expect(alpha_L <= AT_MOST_ONE, f"alpha <= 1 / L = {1 / L:.6g}")
