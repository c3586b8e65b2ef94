"""Methods of multipliers, for problems whose only constraints are equalities."""

import numpy as np

from solvers import steps
from solvers._functions import RestrictedQuadratic
from solvers._linalg import Sparse, Vector
from solvers._methods.base import Method, State
from solvers._methods.options import Options
from solvers._methods.split import Split
from solvers._problems import Point, Stacked


class _OnEqualities(Method):
    needs_quadratic = True
    _smooth = False

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self._split = split = Split(form, equalities=False, smooth=self._smooth)
        if not split.rest.equal.all():
            raise self.refusal("a problem with equality constraints only, and no other terms")
        self.keywords = {"f": form.quadratic(), "A": split.rest.L, "b": split.rest.lower}

    def start(self, point: Point) -> State:
        return point.x, self._split.restrict(point).u

    def estimate(self, state: State) -> Point:
        x, u = state
        return self._split.complete(Point(x, self.keywords["b"], u))


class Multipliers(_OnEqualities):
    name = "mm"

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        self.step, self.keywords["alpha"] = steps.mm, options.alpha or 1e3

    def start(self, point: Point) -> Vector:
        return point.u

    def estimate(self, state: Vector) -> Point:
        return super().estimate((self.keywords["f"].image(self.keywords["A"]).x, state))


class LinearizedMultipliers(_OnEqualities):
    name = "linearized-mm"
    parameters = ("alpha", "beta")

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        norm2 = self._split.norm2 or 1e-12
        alpha = options.alpha or (0.99 / (options.beta * norm2) if options.beta else norm2**-0.5)
        beta = self.first_step(options.beta, 0.99 / (alpha * norm2))
        self.step = steps.linearized_mm
        self.keywords.update(alpha=alpha, beta=beta)
        self.expect(alpha * beta * norm2 < 1, f"alpha beta < 1 / |A|^2 = {1 / norm2:.6g}")


class ProximalMultipliers(_OnEqualities):
    name = "proximal-mm"
    _smooth = True

    def __init__(self, form: Stacked, options: Options) -> None:
        super().__init__(form, options)
        h, n = self._split.h, len(form.c)
        zero = form.once("zero", lambda: RestrictedQuadratic(Sparse((n, n)), np.zeros(n)))
        self.step = steps.proximal_mm
        self.keywords.update(f=zero, h=h, alpha=self.first_step(options.alpha, 1.8 / (h.L or 1.0)))
        self.expect(self.keywords["alpha"] * h.L < 2, f"alpha < 2 / L, where L = {h.L:.6g}")
