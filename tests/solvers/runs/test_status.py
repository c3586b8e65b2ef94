"""The status is the truth: solved, infeasible and unbounded each come with their evidence."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from solvers import QP, Solver


def check_evidence(qp, solution):
    ray = solution.ray
    if solution.status == "infeasible":
        assert (np.abs(qp.A.T @ ray) <= 1e-9 * (abs(qp.A.T) @ np.abs(ray))).all()
        assert ray[ray > 0] @ qp.u[ray > 0] + ray[ray < 0] @ qp.l[ray < 0] < 0
    elif solution.status == "unbounded":
        slack = 1e-9 * (abs(qp.A) @ np.abs(ray))
        assert qp.q @ ray < 0
        assert (np.abs(qp.P @ ray) <= 1e-9 * (abs(qp.P) @ np.abs(ray))).all()
        assert ((qp.A @ ray <= slack) | np.isinf(qp.u)).all()
        assert ((qp.A @ ray >= -slack) | np.isinf(qp.l)).all()
    else:
        Ax = qp.A @ solution.x
        assert (np.maximum(qp.l - Ax, Ax - qp.u) <= 1.01e-6 * (1 + np.abs(Ax))).all()


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(0, 16), st.sampled_from([0, 3]))
@example(seed=9985, n=11, m=5, decades=0)
def test_random_problems_in_any_units(reference, seed, n, m, decades):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.6)
    root, q = rng.standard_normal((rng.integers(n + 1), n)), rng.standard_normal(n)
    middle = A @ rng.standard_normal(n) + rng.choice([0, 1]) * rng.standard_normal(m)
    width = rng.random(m) * (rng.random(m) < 0.8)
    l, u = (np.where(rng.random(m) < 0.4, sign * np.inf, middle + sign * width) for sign in (-1, 1))
    status, objective, _ = reference(QP(root.T @ root, q, A, l, u))
    D, E = (10 ** rng.uniform(-decades, decades, size) for size in (n, m))
    qp = QP((root * D).T @ (root * D), D * q, E[:, None] * A * D, E * l, E * u)
    solution = Solver(qp).solve()
    check_evidence(qp, solution)
    if status == "Solved" and objective < -1e8 and solution.status == "unbounded":
        return  # Clarabel has stopped far along the ray that was just checked
    if status == "Solved":
        assert (solution.status, solution.objective) == (
            "solved",
            pytest.approx(objective, rel=1e-4, abs=1e-4),
        )
    else:
        feasible = reference(QP(np.eye(n), 0 * q, A, l, u))[0] == "Solved"
        assert solution.status == ("unbounded" if feasible else "infeasible")


HARD_TO_TELL = {
    "an empty row": (QP(np.eye(2), [1, 1], [[0, 0]], 1, 2), "infeasible"),
    "clashing equalities": (QP(np.eye(2), [1, 1], [[1, 1], [2, 2]], [1, 3], [1, 3]), "infeasible"),
    "a narrow clash": (QP(np.eye(2), [0, 0], [[1, 1], [1, 1]], [1e-4, None], [None, 0]), "infeasible"),
    "a clash beside a huge row": (
        QP(np.eye(2), [0, 0], [[1, 0], [1, 0], [0, 1]], [0.1, None, 1e7], [None, 0, None]),
        "infeasible",
    ),
    "a clash beside a descent": (QP(None, [0, -1], [[1, 0], [1, 0]], [1, None], [None, 0]), "infeasible"),
    "no constraints": (QP(None, [1]), "unbounded"),
    "a gentle slope": (QP(np.diag([1, 0]), [1, -1e-9], [[0, 1]], 0), "unbounded"),
    "a tiny cost": (QP(None, [-1e-9], [[1]], 0), "unbounded"),
    "a flat valley": (QP([[1, -1], [-1, 1]], [-1, -1]), "unbounded"),
}


@pytest.mark.parametrize("method", ["admm", "pd3o"])
@pytest.mark.parametrize("name", HARD_TO_TELL)
def test_no_solution(name, method):
    qp, status = HARD_TO_TELL[name]
    solution = Solver(qp, method).solve()
    assert solution.status == status
    check_evidence(qp, solution)


@pytest.mark.parametrize(
    ("qp", "x"),
    [
        (QP(np.diag([1, 1e-10]), [0, -1]), [0, 1e10]),
        (QP(None, [-1], [[1]], 0, 1e9), [1e9]),
        (QP(1e-10 * np.eye(2), [-1e-10, 2e-10], np.eye(2), -1, 5), [1, -1]),
        (QP(np.eye(1), [0], [[1e-9]], 1e-9), [1]),
        (QP(np.eye(2), [0, 0], [[1, 1e-4], [1, 0]], [1, None], [None, 0]), [0, 1e4]),
    ],
)
def test_a_far_or_faint_solution_is_found(qp, x):
    solution = Solver(qp).solve()
    assert solution.status == "solved"
    assert_allclose(solution.x, x, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-3, 1e9])
def test_the_size_of_the_solution_does_not_matter(unit, random_qp, reference):
    qp = random_qp()
    solution = Solver(QP(qp.P, unit * qp.q, qp.A, unit * qp.l, unit * qp.u), max_iterations=500).solve()
    assert solution.status == "solved"
    assert_allclose(solution.x / unit, reference(qp)[2], atol=1e-3)


def test_an_unfinished_run_says_so(random_qp):
    solution = Solver(random_qp(), max_iterations=3).solve()
    assert (solution.status, solution.iterations) == ("max_iterations", 3)
    assert "not a solution" in str(solution)


@pytest.mark.parametrize("size", [1e-4, 1e-6, 1e-9])
def test_small_vectors_are_solved_to_their_own_scale(size):
    qp = QP([[4, 1], [1, 2]], [size, -9 * size], [[1, 0], [0, 2], [1, 1]], 0, [size, 3 * size, size])
    assert Solver(qp).solve().x / size == pytest.approx([0, 1], abs=1e-3)
    clash = QP(np.eye(2), [0, 0], [[1, 0], [1, 0]], [2 * size, None], [None, size])
    assert Solver(clash).solve().status == "infeasible"


def test_a_run_out_of_time_ends_at_its_last_iterate(random_qp):
    late = Solver(random_qp(), time_limit=1e-9).solve()
    assert (late.status, late.iterations) == ("time_limit", 1)
    assert "Allow more time" in str(late)
    assert_allclose(late.x, Solver(random_qp(), max_iterations=1).solve().x)
    assert Solver(random_qp(), time_limit=1e3).solve(late).status == "solved"
