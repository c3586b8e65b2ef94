"""Solving a problem once, or again and again as its vectors change."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers._linalg import Given, as_vector
from solvers._methods import METHODS, STEP_PARAMETERS, checked_options, known
from solvers._problems import QP, SETTLED, Problem, Solution
from solvers._runs.loop import Run
from solvers._runs.presolve import pattern


class Solver:
    """A problem and a method. Scalings and factorisations are kept from one solve to the next.

    Options: `tol`, `max_iterations`, `time_limit` (seconds for each solve); the steps `alpha`, `beta`,
    `lam`, `theta`; `scaling` ("equilibrate", "optimal" or "none"), `adaptive`, `restart` and `polish`.

    >>> solver = Solver(QP([[2, 0], [0, 2]], [-4, -6], A=[[1, 1]], u=[2]))
    >>> solver.solve().x.round(4).tolist()
    [0.5, 1.5]
    """

    def __init__(self, problem: QP | Problem, method: str = "admm", **options: Given) -> None:
        if not isinstance(problem, QP | Problem):
            raise ValueError(f"a {type(problem).__name__} is no problem to solve: give a QP or a Problem")
        self.problem = problem
        self._method = METHODS[known("method", method, METHODS)]
        self._options = checked_options(options)
        self._form = problem._stacked()
        self._pattern = pattern(self._form)
        for name in STEP_PARAMETERS:
            if getattr(self._options, name) is not None and name not in self._method.parameters:
                takes = " and ".join(self._method.parameters)
                raise ValueError(f"method {self._method.name} has no parameter {name}; it takes {takes}")

    def update(self, **vectors: Given) -> None:
        """Replace q, l, u or r of a QP, or c, b or offsets of a Problem.

        Nothing is factored again, unless a row becomes or ceases to be an equality or unbounded.
        """
        self.problem = self.problem.updated(**vectors)
        form = self.problem._stacked()
        before, self._pattern = self._pattern, pattern(form)
        self._form = replace(form, memory=self._form.memory) if self._pattern == before else form

    def solve(self, start: Solution | ArrayLike | None = None) -> Solution:
        """Start from zero, from a guess at x, or from an earlier solution with its multipliers and step."""
        form, options = self._form, self._options
        guess: ArrayLike = 0.0
        multipliers: ArrayLike = 0.0
        if not isinstance(start, Solution):
            guess = 0.0 if start is None else start
        elif start.status in SETTLED:
            guess, multipliers = start.x, start.dual
            if options.adaptive and options.beta is None and start.method == self._method.name:
                options = options._replace(alpha=start.params["alpha"])
        x = as_vector("start", guess, len(form.c))
        u = as_vector("the multipliers of start", multipliers, len(form.lower))
        # Overflow is reported as "diverged".
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return Run(form, self._method, options).solve(x, u, warm=start is not None)

    def __repr__(self) -> str:
        return f"Solver({self.problem!r}, {self._method.name!r})"
