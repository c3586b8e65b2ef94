"""The one stopping loop, which serves every method."""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from time import monotonic

import numpy as np

from solvers._linalg import Singular, Vector, clip, largest
from solvers._methods import ADMM, Method, Options, State
from solvers._problems import Point, Solution, Stacked, Status
from solvers._runs.active_set import on_active_set
from solvers._runs.interior import interior_guesses
from solvers._runs.optimality import StoppingTest, Verdict
from solvers._runs.presolve import Presolved
from solvers._runs.rays import descent_ray, farkas_ray

_POLISH_AT = 300  # iterations, which cost about as much as the interior steps that follow them
_INFINITE_VALUE = (
    "a term's value is infinite at a point that its own prox returned, so the objective is unknown; "
    "check the prox, and let the value of a set forgive rounding"
)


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
        self._form, self._kind, self._options = form, method, options
        self._deadline = monotonic() + (options.time_limit or math.inf)
        self._limit = options.max_iterations or form.once("iteration limit", lambda: _iteration_limit(form))
        fold = method.needs_quadratic or options.scaling == "optimal"
        self._presolved = form.once("presolved", lambda: Presolved(form, options.scaling, fold=fold))
        self._test = StoppingTest(form, options.tol, self._presolved.natural, self._presolved.working)
        automatic = options.polish and options.adaptive and options.scaling != "none"
        self._polishes = automatic and method is ADMM and form.explicit and not form.terms
        self._history: list[tuple[int, float, float]] = []
        self._iteration = self._polish_steps = 0
        self._anchor: Point | None = None
        self._search_at = 0

    @cached_property
    def _method(self) -> Method:
        """Set up only when needed, as that takes longer than a polished warm start does."""
        return self._kind(self._presolved.scaled(self._form), self._options)

    def solve(self, x: Vector, u: Vector, *, warm: bool) -> Solution:
        form, presolved = self._form, self._presolved
        if warm and self._polishes:
            slack = self._options.tol / 10 * self._test.row_floor
            if solution := self._polished(on_active_set(form, presolved.natural, x, u, slack)):
                return solution
        start, method = Point(x, clip(form.L @ x, form.lower, form.upper), u), self._method
        ray = presolved.contradiction(form, self._options.tol)
        if ray is not None:
            return self._finish("infeasible", start, self._test(start), ray)
        state = method.start(presolved.forward(start))
        count = 1 if warm else _interval(0)
        polish_at = _POLISH_AT if self._polishes else math.inf
        while True:
            state = self._advance(state, min(count, self._limit - self._iteration))
            scaled = method.estimate(state)
            point = presolved.back(form, scaled)
            verdict = self._test(point)
            if verdict.optimal:
                return self._finish("solved", point, verdict)
            if not math.isfinite(verdict.primal + verdict.dual):
                return self._finish("diverged", point, verdict)
            if solution := self._disproved(scaled, point, verdict):
                return solution
            if self._iteration >= self._limit:
                return self._finish("max_iterations", point, verdict)
            if monotonic() >= self._deadline:
                return self._finish("time_limit", point, verdict)
            self._history.append((self._iteration, verdict.primal, verdict.dual))
            if self._iteration >= polish_at:
                polish_at = math.inf
                guesses = (presolved.back(form, guess) for guess in interior_guesses(method.form))
                if solution := self._polished(guesses):
                    return solution
            retuned = method.retune(state, self._iteration, verdict.relative_primal, verdict.relative_dual)
            if retuned is not None:
                state = retuned
            count = _interval(self._iteration)

    def _polished(self, guesses: Iterator[Point | None]) -> Solution | None:
        """The first guess that passes the test. Each is an iteration; the last allowed is the method's."""
        with suppress(Singular):  # the method goes on alone
            for point in islice(guesses, self._limit - self._iteration - 1):
                self._iteration, self._polish_steps = self._iteration + 1, self._polish_steps + 1
                if point is not None and (verdict := self._test(point)).optimal:
                    return self._finish("solved", point, verdict)
                if monotonic() >= self._deadline:
                    break
        return None

    def _advance(self, state: State, count: int) -> State:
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
        form, scaling = self._method.form, presolved.scaling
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
        return Run(flat, ADMM, options).solve(flat.c, np.zeros(len(form.lower)), warm=False)

    def _params(self) -> dict[str, float]:
        if self._iteration and self._iteration == self._polish_steps:
            return ADMM.first_params(self._options)
        return self._method.params

    def _finish(self, status: Status, point: Point, verdict: Verdict, ray: Vector | None = None) -> Solution:
        objective = {"infeasible": math.inf, "unbounded": -math.inf}.get(status, verdict.objective)
        if status == "solved" and math.isinf(objective):
            warnings.warn(_INFINITE_VALUE, RuntimeWarning, stacklevel=4)
            objective = math.nan
        return Solution(
            status=status,
            method=self._kind.name,
            objective=objective,
            iterations=self._iteration,
            primal_residual=verdict.primal,
            dual_residual=verdict.dual,
            x=point.x,
            dual=point.u,
            history=np.array([*self._history, (self._iteration, verdict.primal, verdict.dual)]),
            params=self._params(),
            polish_steps=self._polish_steps,
            ray=None if ray is None else ray / largest(ray),
        )
