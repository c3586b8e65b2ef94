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
        (lambda: MPC([A] * 4, B, Q, R, 5), "each of the 5 steps"),
        (lambda: MPC(A, B, Q, R, 5, u_bounds=([0] * 4, 1)), "u_bounds has the wrong shape"),
        (lambda: MPC(A, B, Q, R, 5, C=C, D=[1, 2]), "D has the wrong shape"),
        (lambda: MPC(A, B, Q, R, 5, soft=-1), "soft must be"),
        (lambda: MPC(A, B, Q, R, 5, x0_range=(1, 0)), "must not exceed"),
        (lambda: MPC(9 * A, B, Q, R, 400, condensed=True), "grows too fast"),
        (lambda: MPC(1.5, 1, 1, 0.1, 45, condensed=True), "grows too fast"),
        (lambda: MPC(A, B, Q, R, 5).qp([1, 2, 3]), "x0 has the wrong shape"),
        (lambda: MPC(A, B, Q, R, 5).qp(x0, x_ref=np.ones((4, 2))), "x_ref has the wrong shape"),
    ],
)
def test_misuse_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("soft", [None, 40])
@pytest.mark.parametrize("condensed", [False, True])
def test_every_feature_at_once_matches_a_direct_model(condensed, soft):
    N, rng = 5, np.random.default_rng(0)
    As, Bs = A + 0.05 * rng.standard_normal((N, 2, 2)), rng.standard_normal((N, 2, 2))
    Cs, D, tops = np.array([[1.0, 1], [0, 1]]), np.array([[0.5, 0], [0, 0]]), np.linspace(1, 0.4, N)
    mpc = MPC(
        *(As, Bs, Q, 0.1, N),
        C=Cs,
        D=D,
        y_bounds=([-1.9, None], [None, 0.1]),
        soft=soft,
        condensed=condensed,
        u_bounds=(-1, [[top, None] for top in tops]),
        x_bounds=(None, [*[None] * 4, [-1.2, None]]),
        du_bounds=(-0.5, [0.4, 0.5]),
        du_soft=soft and 7,
        R_du=[0.3, 2],
        u_prev=9,
    )
    solution = Solver(mpc.qp(x0, u_prev=[0.2, -0.1]), tol=1e-9).solve()

    x, u = cp.Variable((N + 1, 2)), cp.Variable((N, 2))
    change = u - cp.vstack([np.array([[0.2, -0.1]]), u[:-1]])
    cost = cp.sum_squares(x[1:] @ np.sqrt(Q)) + 0.1 * cp.sum_squares(u) + cp.sum(change**2 @ [0.3, 2])
    constraints = [x[0] == x0, u >= -1, u[:, 0] <= tops]
    constraints += [x[t + 1] == As[t] @ x[t] + Bs[t] @ u[t] for t in range(N)]
    on_states = [-1.9 - x[:-1] @ Cs[0] - u @ D[0], x[1:, 1] - 0.1, x[N, 0] + 1.2]
    on_changes = [-0.5 - change, change[:, 0] - 0.4, change[:, 1] - 0.5]
    for excess, weight in [*((each, soft) for each in on_states), *((each, 7) for each in on_changes)]:
        cost += weight * cp.sum_squares(cp.pos(excess)) if soft else 0
        constraints += [] if soft else [excess <= 0]
    assert solution.objective == pytest.approx(
        cp.Problem(cp.Minimize(cost / 2), constraints).solve(cp.CLARABEL)
    )
    assert_allclose(mpc.inputs(solution), u.value, atol=1e-4)


def test_a_statespace_brings_its_feedthrough():
    mpc = MPC.from_statespace(control.ss(0.5, 1, 1, 2, dt=1), 0, 1, 3, y_bounds=(None, 1.5))
    assert mpc.inputs(Solver(mpc.qp(1, u_ref=5), tol=1e-9).solve())[0] <= 0.25 + 1e-8  # y_0 = x_0 + 2 u_0


@pytest.mark.parametrize("dt", [None, 0.2])
def test_an_unspecified_time_base_is_not_guessed(dt):
    with pytest.raises(ValueError, match="unspecified"):
        MPC.from_statespace(control.ss(A, B, C, 0, dt=None), Q, R, 4, dt=dt)


def test_the_steady_state_is_the_nearest_and_then_the_cheapest():
    mpc = MPC(0.5, [[1, 1]], 1, [1, 3], 20, u_bounds=(-1, 1))  # at rest, x = 2 (u_1 + u_2 + w)
    for y_ref, w, x_ref, u_ref in ((2, 0, 2, [0.75, 0.25]), (4, 0.5, 4, [1, 0.5]), (9, 0, 4, [1, 1])):
        target = mpc.steady_state(y_ref, w=w)
        assert_allclose([*target["x_ref"], *target["u_ref"]], [x_ref, *u_ref], atol=1e-7)
    assert Solver(mpc.qp(2, **mpc.steady_state(2))).solve().objective == pytest.approx(0, abs=1e-6)
    with pytest.raises(ValueError, match="no steady state"):
        MPC(1, 1, 1, 1, 3, u_bounds=(-1, 1)).steady_state(0, w=2)


def test_an_unfinished_plan_is_taken_only_on_request():
    mpc = MPC(A, B, Q, R, 8, u_bounds=(-1, 1), du_bounds=(-0.1, 0.1))
    solution = Solver(mpc.qp(x0, u_prev=-1), max_iterations=1).solve()
    with pytest.raises(ValueError, match="best_inputs"):
        mpc.inputs(solution)
    with pytest.raises(ValueError, match="give u_prev"):
        mpc.best_inputs(solution)
    assert -1 <= mpc.best_inputs(solution, -1)[0] <= -0.9
