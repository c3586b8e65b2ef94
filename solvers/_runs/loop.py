"""The one stopping loop, which serves every method."""

import math
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from solvers._linalg import Vector, largest
from solvers._methods import METHODS, Method, Options
from solvers._problems import Point, Solution, Stacked, Status
from solvers._runs.optimality import StoppingTest, Verdict
from solvers._runs.presolve import Presolved
from solvers._runs.rays import descent_ray, farkas_ray


def _iteration_limit(form: Stacked) -> int:
    """Large problems get fewer iterations, so that a hopeless run ends in minutes."""
    work = len(form.c) + len(form.lower) + (form.Q.nnz + form.L.nnz if form.explicit else 0)
    return int(min(max(2e9 / work, 5_000), 200_000))


def _interval(iteration: int) -> int:
    """A test costs a few iterations, so tests are spaced in proportion to the work done."""
    return min(max(10, iteration // 20), 100)


class Run:
    """One solve, from one starting point."""

    def __init__(self, form: Stacked, method: type[Method], options: Options) -> None:
        self._form, self._options = form, options
        self._deadline = monotonic() + (options.time_limit or math.inf)
        fold = method.needs_quadratic or options.scaling == "optimal"
        self._presolved = presolved = Presolved(form, options.scaling, fold=fold)
        self._method = method(presolved.scaled, options)
        self._test = StoppingTest(form, options.tol, presolved.natural, presolved.working)
        self._history: list[tuple[int, float, float]] = []
        self._iteration = 0
        self._anchor: Point | None = None
        self._search_at = 0

    def solve(self, start: Point, *, warm: bool) -> Solution:
        method, presolved = self._method, self._presolved
        ray = presolved.contradiction(self._options.tol)
        if ray is not None:
            return self._finish("infeasible", start, self._test(start), ray)
        limit = self._options.max_iterations or _iteration_limit(self._form)
        state = method.start(presolved.forward(start))
        while True:
            count = 1 if warm and not self._iteration else _interval(self._iteration)
            state = self._advance(state, min(count, limit - self._iteration))
            scaled = method.estimate(state)
            point = presolved.back(scaled)
            verdict = self._test(point)
            if verdict.optimal:
                return self._finish("solved", point, verdict)
            if not math.isfinite(verdict.primal + verdict.dual):
                return self._finish("diverged", point, verdict)
            solution = self._disproved(scaled, point, verdict)
            if solution:
                return solution
            if self._iteration >= limit:
                return self._finish("max_iterations", point, verdict)
            if monotonic() >= self._deadline:
                return self._finish("time_limit", point, verdict)
            self._history.append((self._iteration, verdict.primal, verdict.dual))
            retuned = method.retune(state, self._iteration, verdict.relative_primal, verdict.relative_dual)
            state = state if retuned is None else retuned

    def _advance(self, state: Any, count: int) -> Any:
        """The state after `count` more iterations, or after fewer if the time is up."""
        step = partial(self._method.step, **self._method.keywords)
        for _ in range(count):
            state = step(*state) if isinstance(state, tuple) else step(state)
            self._iteration += 1
            if monotonic() >= self._deadline:
                break
        return state

    def _disproved(self, scaled: Point, point: Point, verdict: Verdict) -> Solution | None:
        """Looks, ever more rarely, for a ray in the drift since the test before."""
        anchor, self._anchor = self._anchor, scaled
        if anchor is None or self._iteration < self._search_at or not self._form.explicit:
            return None
        self._search_at = max(self._iteration + 30, int(1.2 * self._iteration))
        presolved, tol = self._presolved, self._options.tol / 2
        form, scaling = presolved.scaled, presolved.scaling
        tolerance = tol * self._test.row_floor[presolved.kept] * scaling.E
        # Where f holds the equalities their multipliers do not drift, but the residual shows the ray.
        for drift in (scaled.u - anchor.u, form.L @ scaled.x - scaled.y):
            ray = farkas_ray(form, drift, tolerance, tol)
            if ray is not None:
                return self._finish("infeasible", point, verdict, presolved.spread(ray * scaling.E))
        ray = descent_ray(form, scaled.x - anchor.x)
        if ray is None:
            return None
        # A descent ray means "unbounded" only if there is a feasible point to follow it from.
        feasible = self._feasibility()
        if feasible.status == "solved":
            return self._finish("unbounded", point, verdict, ray * scaling.D)
        return self._finish(feasible.status, point, verdict, feasible.ray)

    def _feasibility(self) -> Solution:
        form = self._form
        flat = replace(form, Q=0 * form.Q, c=np.zeros_like(form.c), r=0.0, memory={})
        left = max(self._deadline - monotonic(), 1e-9)
        options = Options(tol=self._options.tol, max_iterations=self._options.max_iterations, time_limit=left)
        zeros = np.zeros(len(form.lower))
        return Run(flat, METHODS["admm"], options).solve(Point(flat.c, zeros, zeros), warm=False)

    def _finish(self, status: Status, point: Point, verdict: Verdict, ray: Vector | None = None) -> Solution:
        return Solution(
            status=status,
            method=self._method.name,
            objective={"infeasible": math.inf, "unbounded": -math.inf}.get(status, verdict.objective),
            iterations=self._iteration,
            primal_residual=verdict.primal,
            dual_residual=verdict.dual,
            x=point.x,
            dual=point.u,
            history=np.array([*self._history, (self._iteration, verdict.primal, verdict.dual)]),
            params=self._method.params,
            ray=None if ray is None else ray / largest(ray),
        )
