from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from paper_repro._control_problem import control_problem
from solvers import iterate, steps


@pytest.mark.parametrize("seed", [0, 1])
def test_tos_finds_what_cvxpy_finds(seed):
    problem = control_problem(seed)
    oracles = {"f": problem.f, "g": problem.g, "h": problem.h}
    states = iterate(steps.tos, np.zeros(problem.size), **oracles, alpha=1 / problem.L, lam=1)
    w = problem.g.prox(next(islice(states, 1000, None)), 1)

    # The model (18) is written afresh from the first blocks of the data.
    dynamics, E = problem.g.C.toarray(), problem.h.P.toarray()
    A, B, Q, R = -dynamics[20:40, :20], -dynamics[20:40, 420:425], E[:20, :20], E[-5:, -5:]
    x, u = cp.Variable((21, 20)), cp.Variable((20, 5))
    cost = (cp.sum_squares(x @ np.linalg.cholesky(Q)) + cp.sum_squares(u @ np.linalg.cholesky(R))) / 2
    constraints = [x[0] == problem.g.b[:20], x[1:] == x[:-1] @ A.T + u @ B.T, cp.abs(u) <= 1]
    assert problem.h.value(w) == pytest.approx(cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL))
    assert_allclose(w, np.concatenate([x.value.ravel(), u.value.ravel()]), atol=1e-3)
    assert np.abs(u.value).max() == pytest.approx(1)
    assert np.abs(np.linalg.eigvals(A)).max() == pytest.approx(1)
    assert np.linalg.norm(E, 2) == pytest.approx(problem.L)
