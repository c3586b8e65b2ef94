"""Guessing the active set finds what Clarabel finds, and only the stopping test says so."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from solvers import QP, Solver, read_qp
from solvers._runs import active_set, loop


@pytest.mark.parametrize("dense_size", [0, 450])
def test_a_warm_start_needs_no_step_of_the_method(dense_size, random_qp, reference, monkeypatch):
    monkeypatch.setattr(active_set, "_DENSE_SIZE", dense_size)
    solver, rng = Solver(random_qp()), np.random.default_rng(0)
    solution = solver.solve()
    for _ in range(10):
        solver.update(q=solver.problem.q + 0.3 * rng.standard_normal(8))
        solution = solver.solve(solution)
        assert solution.iterations == solution.polish_steps > 0
        assert_allclose(solution.x, reference(solver.problem)[2], atol=1e-6)
    assert "to polish" in str(solution)


@pytest.mark.parametrize("off", [{"polish": False}, {"adaptive": False}, {"method": "fadmm"}])
def test_polishing_can_be_turned_off(off, random_qp):
    solver = Solver(random_qp(), **off)
    assert solver.solve(solver.solve()).polish_steps == 0


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(0, 12), st.booleans())
def test_no_guess_gives_a_false_status(reference, seed, n, m, warm):
    rng = np.random.default_rng(seed)
    A, root = rng.integers(-2, 3, (m, n)), rng.standard_normal((rng.integers(n + 1), n))
    middle, width = (
        A @ rng.standard_normal(n) + rng.choice([0, 1]) * rng.standard_normal(m),
        rng.integers(3, size=m),
    )
    l, u = (np.where(rng.random(m) < 0.4, sign * np.inf, middle + sign * width) for sign in (-1, 1))
    qp = QP(root.T @ root, rng.standard_normal(n), A, l, u)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loop, "_POLISH_AT", 0)
        solution = Solver(qp).solve(rng.standard_normal(n) if warm else None)
    status, objective, _ = reference(qp)
    if status == "Solved":
        assert (solution.status, solution.objective) == (
            "solved",
            pytest.approx(objective, rel=1e-4, abs=1e-4),
        )
    else:
        assert solution.status in ("infeasible", "unbounded")


def test_a_convex_fit_that_admm_alone_does_not_finish(reference):
    n = 500
    data = np.sqrt(np.linspace(0, 1, n)) + 0.1 * np.sin(np.arange(n))
    qp = QP(
        sparse.eye_array(n), -data, sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n)), 0
    )
    alone, polished = (Solver(qp, max_iterations=400, polish=polish).solve() for polish in (False, True))
    assert (alone.status, polished.status) == ("max_iterations", "solved")
    assert polished.objective == pytest.approx(reference(qp)[1], rel=1e-5)
    assert Solver(qp, max_iterations=305).solve().iterations == 305


def test_a_hard_problem(shared, reference):
    qp = read_qp(shared / "data/qp/hard/LISWET3.mat")
    solution = Solver(qp, max_iterations=500).solve()
    assert (solution.status, solution.objective) == ("solved", pytest.approx(reference(qp)[1], rel=1e-5))
