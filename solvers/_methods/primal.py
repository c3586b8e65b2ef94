"""Methods that keep one vector of the size of x: proximal point, FBS, FISTA, DRS and TOS."""

from typing import ClassVar

import numpy as np

from solvers import steps
from solvers._functions import Function, restarted
from solvers._linalg import Vector
from solvers._methods.base import AT_MOST_ONE, Method, State
from solvers._methods.on_variables import OnVariables, picks_variables, with_slacks
from solvers._methods.options import Options
from solvers._methods.split import Split, smooth_rows
from solvers._problems import Point, Stacked

_NO_ROWS = np.zeros(0)


class ProximalPoint(Method):
    name = "proximal-point"
    needs_quadratic = True
    parameters = ("alpha", "lam")

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = Split(form, equalities=True, smooth=False)
        if len(self._split.rest.lower):
            raise self.refusal("the prox of the whole objective, so no constraints but explicit equalities")
        self.step = steps.proximal_point
        self.keywords = {"f": self._split.quadratic, "alpha": options.alpha or 1e4, "lam": options.lam or 1.0}
        self.expect(self.keywords["lam"] < 2, "0 < lam < 2")

    def start(self, point: Point) -> Vector:
        return point.x

    def estimate(self, state: Vector) -> Point:
        return self._split.complete(Point(state, _NO_ROWS, _NO_ROWS))


def _check_forward_step(method: Method, L: float) -> None:
    alpha, lam = method.keywords["alpha"], method.keywords["lam"]
    method.expect(alpha * L / 2 + lam < 2, f"alpha < (2 - lam) 2 / L, where L = {L:.6g}")


class FBS(Method):
    name = "fbs"
    parameters: ClassVar[tuple[str, ...]] = ("alpha", "lam")
    _length = 1.8  # alpha L

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = split = Split(form, equalities=False, smooth=True)
        f: Function
        if picks_variables(split.rest):
            f = OnVariables(split.rest)
        else:
            self._split = split = Split(form, equalities=True, smooth=True)
            if len(split.rest.lower):
                raise self.refusal("one cheap prox: constraints on single variables only, or equalities only")
            f = split.projection
        lam = options.lam or 1.0
        alpha = self.first_step(options.alpha, self._length * max(2 - lam, 0.01) / (split.h.L or 1.0))
        self.step, self.keywords = steps.fbs, {"f": f, "h": split.h, "alpha": alpha, "lam": lam}
        self._check_steps(split.h.L)

    def _check_steps(self, L: float) -> None:
        _check_forward_step(self, L)

    def start(self, point: Point) -> Vector:
        return point.x

    def estimate(self, state: Vector) -> Point:
        f, alpha = self.keywords["f"], self.keywords["alpha"]
        if isinstance(f, OnVariables):
            return self._split.complete(f.point(state - alpha * self._split.h.grad(state), alpha))
        return self._split.complete(Point(state, _NO_ROWS, _NO_ROWS))


class FISTA(FBS):
    name = "fista"
    parameters = ("alpha",)
    _length = 1.0

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self.step = restarted(steps.fista) if options.restart else steps.fista
        del self.keywords["lam"]

    @property
    def params(self) -> dict[str, float]:
        return super().params | {"lam": 1.0}

    def start(self, point: Point) -> State:
        return point.x, point.x, 1.0

    def estimate(self, state: State) -> Point:
        x, _, _ = state
        return super().estimate(x)

    def _check_steps(self, L: float) -> None:
        self.expect(self.keywords["alpha"] * L <= AT_MOST_ONE, f"alpha <= 1 / L, where L = {L:.6g}")


class DRS(Method):
    """g holds the bounds and terms, which get slack variables unless they act on single variables."""

    name = "drs"
    parameters = ("alpha", "lam")
    _smooth = False

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._lifted, self._slacks = form, np.zeros_like(form.equal)
        if not picks_variables(Split(form, equalities=True, smooth=self._smooth).rest):
            if not form.explicit:
                raise self.refusal("explicit matrices, to project onto the constraints")
            self._slacks = ~form.equal & ~(smooth_rows(form) & self._smooth)
            self._lifted = with_slacks(form, self._slacks)
        self._split = Split(self._lifted, equalities=True, smooth=self._smooth)
        self._g = OnVariables(self._split.rest)
        self._set_up()

    def _set_up(self) -> None:
        alpha, lam = self.options.alpha or 1.0, self.options.lam or 1.6
        self.step = steps.drs
        self.keywords = {"f": self._split.quadratic, "g": self._g, "alpha": alpha, "lam": lam}
        self.expect(lam < 2, "0 < lam < 2")

    def start(self, point: Point) -> Vector:
        padding = (0, int(self._slacks.sum()))
        x = np.concatenate([point.x, point.y[self._slacks]])
        lifted = Point(x, np.pad(point.y, padding), np.pad(point.u, padding))
        x, _, u = self._split.restrict(lifted)
        return np.asarray(x + self.keywords["alpha"] * (self._split.rest.L.T @ u))

    def estimate(self, state: Vector) -> Point:
        x, y, u = self._split.complete(self._g.point(state, self.keywords["alpha"]))
        rows = len(self.form.lower)
        return Point(x[: len(self.form.c)], y[:rows], u[:rows])

    def _retuned_step(self, penalty: float) -> float:
        return 1 / penalty

    def retune(self, state: Vector, iteration: int, primal: float, dual: float) -> Vector | None:
        """1 / alpha is the penalty of the equivalent ADMM."""
        alpha = self.keywords["alpha"]
        x_b = self._g.prox(state, alpha)
        x_a = x_b + (self.step(state, **self.keywords) - state) / self.keywords["lam"]
        primal = float(np.abs(x_a - x_b).max() / (max(np.abs(x_a).max(), np.abs(x_b).max()) or 1.0))
        penalty = self.balanced(1 / alpha, iteration, primal, dual)
        if penalty is None:
            return None
        self.keywords["alpha"] = self._retuned_step(penalty)
        return np.asarray(x_b + (state - x_b) * self.keywords["alpha"] / alpha)


class TOS(DRS):
    name = "tos"
    _smooth = True

    def _set_up(self) -> None:
        h, lam = self._split.h, self.options.lam or 1.0
        self._longest = 1.8 * max(2 - lam, 0.01) / h.L if h.L else np.inf
        alpha = self.first_step(self.options.alpha, self._longest) if h.L else self.options.alpha or 1.0
        self.step = steps.tos
        self.keywords = {"f": self._split.projection, "g": self._g, "h": h, "alpha": alpha, "lam": lam}
        _check_forward_step(self, h.L)

    def _retuned_step(self, penalty: float) -> float:
        return min(1 / penalty, self._longest)
