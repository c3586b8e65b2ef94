import control
import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import certify
from solvers import MPC, Solver

A, B, x0, N = np.array([[1, 0.2], [0, 1]]), np.array([[0.02], [0.2]]), np.array([-2.0, 0]), 6


@pytest.mark.parametrize("form", ["sparse", "condensed", "certified"])
@pytest.mark.parametrize(("control_horizon", "held"), [(3, [3, 4, 5]), ([1, 2, 2], [2, 4, 5])])
def test_blocks_and_weights_match_a_direct_model(form, control_horizon, held):
    Q, R, tops = np.outer(np.arange(1, N + 1), [4, 1]), np.linspace(0.1, 0.6, N), np.linspace(3, 0.2, N)
    mpc = MPC(
        *(A, B, Q, R, N),
        R_du=R[::-1],
        u_bounds=(-1, tops),
        du_bounds=(-0.5, 0.9),
        du_soft=[20],
        x_bounds=(None, [-1.7, 0.3]),
        soft=[50, 7],
        control_horizon=control_horizon,
        condensed=form == "condensed",
    )
    solution = certify.solve(mpc, x0=x0, price=R, tol=1e-8, certified=form == "certified")

    x, u = cp.Variable((N + 1, 2)), cp.Variable(N)
    change = u - cp.hstack([0, u[:-1]])
    cost = cp.sum(cp.multiply(Q, x[1:] ** 2)) + R @ u**2 + R[::-1] @ change**2 + 2 * R @ u
    excesses = (x[1:, 0] + 1.7, 50), (x[1:, 1] - 0.3, 7), (change - 0.9, 20), (-0.5 - change, 20)
    cost += sum(weight * cp.sum_squares(cp.pos(excess)) for excess, weight in excesses)
    constraints = [x[0] == x0, u >= -1, u <= tops, change[held] == 0]
    constraints += [x[t + 1] == A @ x[t] + B[:, 0] * u[t] for t in range(N)]
    assert solution.objective == pytest.approx(
        cp.Problem(cp.Minimize(cost / 2), constraints).solve(cp.CLARABEL)
    )
    assert_allclose(solution.inputs[:, 0], u.value, atol=1e-4)


def test_an_unfinished_plan_keeps_its_blocks():
    mpc = MPC(A, B, 1, 0.1, N, du_bounds=(-0.1, 0.1), control_horizon=[2, 4])
    plan = mpc.best_inputs(Solver(mpc.qp(x0, u_prev=-1), max_iterations=1).solve(), -1)[:, 0]
    assert_allclose(plan, [-0.9] * 2 + [-0.8] * 4)


def test_the_riccati_terminal_cost_gives_the_lqr():
    mpc = MPC(A, B, [4, 1], 0.1, 2, terminal="LQR")
    gain = control.dlqr(A, B, np.diag([4, 1]), 0.1)[0]
    assert_allclose(certify.solve(mpc, x0=x0, tol=1e-10).inputs[0], -gain @ x0)


@pytest.mark.parametrize("soft", [[3, 5], [None, 3, 5], [9, 3, 5]])
def test_soft_covers_the_limited_quantities_or_all(soft):
    mpc = MPC(A, B, 1, 1, 1, x_bounds=(None, [None, 1]), C=[[1, 1]], y_bounds=(0, 1), soft=soft)
    assert mpc.qp(x0).P.diagonal()[-2:].tolist() == [3, 5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control_horizon": 7}, "longer than the horizon: it is 7 steps"),
        ({"control_horizon": [4, 0]}, "positive whole number"),
        ({"control_horizon": 1.5}, "positive whole number"),
        ({"control_horizon": 2, "du_bounds": (0.1, 1)}, "holds the input"),
        ({"control_horizon": 1, "u_bounds": (np.arange(N), np.arange(N) + 1)}, "can be held"),
        ({"Q": np.ones((5, 2, 2))}, "each of the 6 steps"),
        ({"R": [1, 1, 1, -1, 1, 1]}, r"R\[3\] has a negative eigenvalue"),
        ({"soft": [1, 2, 3], "x_bounds": (0, 1)}, "soft has 3 weights"),
        ({"terminal": "dare"}, 'or "lqr"'),
        ({"terminal": "lqr", "A": 2 * np.eye(2)}, "stabilising solution"),
        ({"fallback": "yes"}, "fallback must be"),
    ],
)
def test_misuse_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        MPC(**{"A": A, "B": B, "Q": 1, "R": 1, "horizon": N} | changes)


def test_matlabs_true_is_not_a_weight_of_one(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "absent")
    cart = {"A": A, "B": B, "Q": 1, "R": 1, "horizon": 3, "terminal": "lqr", "control_horizon": [1, 2]}
    cart |= {"u_bounds": [-1, 1], "x_bounds": [-1, 1], "x0_range": [-1, 1], "fallback": True, "preview": True}
    savemat(tmp_path / "cart.mat", cart)
    budgets = [certify.budget(each, tol=1e-3).iterations for each in (tmp_path / "cart.mat", MPC(**cart))]
    assert budgets[0] == budgets[1] > certify.budget(MPC(**cart | {"fallback": 1}), tol=1e-3).iterations


@pytest.mark.parametrize("word", ["<U3", ">U8"])
def test_an_npz_file_may_ask_for_the_riccati_cost(tmp_path, word):
    np.savez(tmp_path / "cart.npz", A=A, B=B, Q=1, R=1, horizon=N, x0=x0, terminal=np.array("lqr", word))
    gain = control.dlqr(A, B, np.eye(2), 1)[0]
    assert_allclose(certify.solve(tmp_path / "cart.npz", tol=1e-10).inputs[0], -gain @ x0, atol=1e-6)
