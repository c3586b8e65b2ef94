import json

import control
import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are

from solvers import MPC, Solver, optimal_diagonal

A, B, C = np.array([[1, 0.2], [0, 1]]), np.array([[0.02], [0.2]]), np.array([[1.0, 1]])
Q, R, x0 = np.diag([4.0, 1]), np.array([[0.1]]), np.array([-2.0, 0])


@pytest.mark.parametrize("horizon", [1, 8])
@pytest.mark.parametrize("condensed", [False, True])
def test_both_forms_match_a_direct_model(condensed, horizon):
    bounds = {"u_bounds": (-1, 1), "x_bounds": (None, [None, 0.6]), "C": C, "y_bounds": (None, -0.9)}
    mpc = MPC(A, B, Q, R, horizon, terminal=3 * Q, condensed=condensed, **bounds)
    x_ref, w = np.array([0.5, 0]), np.outer(np.arange(horizon), [0.01, -0.005])
    solution = Solver(mpc.qp(x0, x_ref=x_ref, u_ref=0.1, w=w, price=0.3), tol=1e-8).solve()

    x, u = cp.Variable((horizon + 1, 2)), cp.Variable((horizon, 1))
    cost = sum(cp.quad_form(x[t] - x_ref, 3 * Q if t == horizon else Q) for t in range(1, horizon + 1)) / 2
    cost += 0.05 * cp.sum_squares(u - 0.1) + 0.3 * cp.sum(u)
    dynamics = [x[0] == x0, x[1:] == x[:-1] @ A.T + u @ B.T + w]
    model = cp.Problem(cp.Minimize(cost), [*dynamics, cp.abs(u) <= 1, x[1:, 1] <= 0.6, x[1:] @ C.T <= -0.9])
    assert solution.objective == pytest.approx(model.solve(cp.CLARABEL), rel=1e-6)
    assert_allclose(mpc.inputs(solution), u.value, atol=1e-4)


def test_without_bounds_it_is_the_lqr_of_a_statespace():
    plant = control.ss([[0, 1], [0, 0]], [[0], [1]], C, 0)
    gain = control.dlqr(A, B, Q, R)[0]
    for system, dt in ((plant, 0.2), (plant.sample(0.2), None)):
        mpc = MPC.from_statespace(system, Q, R, 4, dt=dt, terminal=solve_discrete_are(A, B, Q, R))
        assert_allclose(mpc.inputs(Solver(mpc.qp(x0)).solve())[0], -gain @ x0, rtol=1e-4)
    with pytest.raises(ValueError, match="give the sampling period"):
        MPC.from_statespace(plant, Q, R, 4)


def test_the_sparse_form_grows_linearly():
    short, long = (MPC(A, B, Q, R, horizon, u_bounds=(-1, 1)).qp(x0) for horizon in (100, 1000))
    assert (long.A.nnz + long.P.nnz) / (short.A.nnz + short.P.nnz) == pytest.approx(10, rel=0.01)


def test_an_infeasible_step_has_no_plan_and_spoils_no_later_one():
    mpc = MPC(A, B, Q, R, 5, u_bounds=(-1, 1), x_bounds=(-3, 3))
    solver = Solver(mpc.qp([10, 0]))
    failed = solver.solve()
    with pytest.raises(ValueError, match="infeasible"):
        mpc.inputs(failed)
    solver.update(**mpc.vectors(x0))
    assert mpc.inputs(solver.solve(failed))[0] == pytest.approx(1, abs=1e-5)


def test_the_boeing_747_has_its_known_condition_numbers(shared):
    model = json.loads((shared / "data/boeing747.json").read_text())
    mpc = MPC(*(model[key] for key in "ABQRN"), terminal=model["P"], condensed=True)
    H = mpc.qp(model["x0"]).P.toarray()
    d = optimal_diagonal(H)
    assert np.linalg.cond(H) == pytest.approx(4.7e5, rel=0.02)
    assert np.linalg.cond(d[:, None] * H * d) < 1.7e4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MPC(A, np.ones((3, 1)), Q, R, 5), "B has the wrong shape"),
        (lambda: MPC(A, B, -Q, R, 5), "Q has a negative eigenvalue"),
        (lambda: MPC(A, B, Q, R, 0), "horizon must be a positive"),
        (lambda: MPC(A, B, Q, R, 5, u_bounds=1), "must be a pair"),
        (lambda: MPC(A, B, Q, R, 5, y_bounds=(0, 1)), "needs the output matrix"),
        (lambda: MPC(A, B, Q, R, 10**4, condensed=True), "use the sparse one"),
        (lambda: MPC(A, B, Q, R, 5).qp([1, 2, 3]), "x0 has the wrong shape"),
        (lambda: MPC(A, B, Q, R, 5).qp(x0, x_ref=np.ones((4, 2))), "x_ref has the wrong shape"),
    ],
)
def test_misuse_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
