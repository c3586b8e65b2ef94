import json

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import certify
import solvers
from solvers import MPC, QP
from solvers._splittings.enclosures import spectrum


def box_minimiser(P, q, lower, upper):
    """By SciPy's active-set method, which shares nothing with ours."""
    root = np.linalg.cholesky(P)
    return lsq_linear(
        root.T, -np.linalg.solve(root, q), (lower, upper), method="bvls", tol=1e-15, max_iter=2000
    ).x


def assert_bounds_hold(solution, minimiser, tol):
    assert solution.status == "solved"
    assert solution.iterations <= solution.iteration_bound
    assert np.linalg.norm(solution.x - minimiser) <= solution.error_bound <= tol


def test_every_step_of_the_boeing_747(shared):
    model = {
        key: np.array(value)
        for key, value in json.loads((shared / "data/boeing747.json").read_text()).items()
    }
    limits = model["u_min"], model["u_max"]
    mpc = MPC(*(model[key] for key in "ABQR"), 5, terminal=model["P"], u_bounds=limits, condensed=True)
    budget = certify.budget(mpc, 1e-5)
    assert budget.iterations <= 800
    assert certify.verify(budget.certificate)
    for k in range(195):
        qp = mpc.qp(
            model["x_closed_loop"][:, k], x_ref=model["x_target"][:, k], u_ref=model["u_target"][:, k]
        )
        assert_bounds_hold(budget.solve(qp, 1e-5), box_minimiser(qp.P.toarray(), qp.q, qp.l, qp.u), 1e-5)


@pytest.mark.parametrize("index", range(3))
def test_bounds_written_as_rows_are_recognised(shared, cli, index):
    path = shared / f"data/qp/WHLIPBAL{index}.npz"
    data = np.load(path)
    assert cli(f"budget {path} --json").json["method"] == "drs"
    answer = cli(f"solve {path} --certified --tol 1e-7 --json").json
    error = np.linalg.norm(answer["x"] - box_minimiser(data["P"], data["q"], -data["h"][0], data["h"][0]))
    assert error <= answer["error_bound"] <= 1e-7
    assert answer["iterations"] <= answer["iteration_bound"]


def test_two_sided_rows_and_zero_rows(shared):
    path = shared / "data/qp/LIPMWALK0.npz"
    assert certify.budget(path).method == "admm"
    assert_bounds_hold(certify.solve(path, certified=True, tol=1e-5), certify.solve(path, tol=1e-11).x, 1e-5)


def known_problem(seed, general):
    """A badly scaled QP built backwards from its solution, with each constraint split into scaled rows."""
    rng = np.random.default_rng(seed)
    n, count = 6, rng.integers(0, 7)
    units, root = 10 ** rng.uniform(-2, 2, n), rng.standard_normal((n, n))
    P = (root @ root.T + 0.05 * np.eye(n)) * np.outer(units, units)
    A = (
        rng.standard_normal((count, n)) * units
        if general
        else np.eye(n)[:count] * rng.choice([-3, 0.7], (count, 1))
    )
    x, y = rng.standard_normal(n) / units, rng.standard_normal(count) * (rng.random(count) < 0.6)
    upper, lower = A @ x + (y <= 0), A @ x - (y >= 0)
    rows = np.vstack([A, -A, np.zeros(n)])
    return QP(P, -P @ x - A.T @ y, rows, None, np.concatenate([upper, -lower, [-1e-17]])), x


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1e-2, 1e-5]))
def test_the_error_bound_holds_in_the_users_units(seed, general, tol):
    qp, x = known_problem(seed, general)
    solution = certify.solve(qp, certified=True, tol=tol)
    assert_bounds_hold(solution, x, tol)
    assert tol > 1e-5 or solution.dual_residual < 1e-3 * np.abs(qp.q).max()


def test_the_budget_suffices_for_any_linear_term():
    rng = np.random.default_rng(0)
    root = rng.standard_normal((8, 8))
    P = root @ root.T + 0.01 * np.eye(8)
    budget = certify.budget(QP(P, None, np.eye(8), -1, 1), 1e-4)
    d, shares = budget.scaling, []
    for size in (0.01, 1, 100):
        f, g = solvers.Quadratic(P * np.outer(d, d), d * rng.normal(0, size, 8)), solvers.Box(-1 / d, 1 / d)
        run = solvers.iterate(solvers.steps.drs, np.zeros(8), f=f, g=g, **budget.params)
        z = [next(run) for _ in range(4 * budget.iterations)]
        shares.append(np.linalg.norm(z[budget.iterations - 1] - z[-1]) / np.linalg.norm(z[-1]))
    assert 1e-6 < max(shares) <= 1e-4


@given(st.integers(0, 10**6), st.integers(0, 17))
def test_eigenvalue_bounds_hold_in_high_precision(seed, decades):
    basis = np.linalg.qr(np.random.default_rng(seed).standard_normal((5, 5)))[0]
    H = basis * np.logspace(0, -decades, 5) @ basis.T
    H = (H + H.T) / 2
    with mpmath.workdps(60):
        true = mpmath.eigsy(mpmath.matrix(H.tolist()), eigvals_only=True)
        low, high = spectrum(H, 0)
        assert min(true) - 1e-12 <= low <= min(true) <= max(true) <= high <= max(true) + 1e-12


@pytest.mark.parametrize(
    ("problem", "obstacle"),
    [
        ({"P": [[1, 1], [1, 1]], "q": [1, 0], "A": [[1, 0], [0, 1]], "l": [0, 0], "u": [1, 1]}, "singular"),
        ({"P": [[1, 0], [0, 1]], "q": [1, 0], "A": [[1, 0], [0, 1], [1, 1]], "u": [1, 1, 1]}, "outnumber"),
        ({"P": [[1, 0], [0, 1]], "q": [1, 0], "A": [[1, 3], [3, 9]], "u": [1, 1]}, "dependent"),
    ],
)
def test_without_a_linear_rate_the_obstacle_is_named(cli, tmp_path, problem, obstacle):
    (path := tmp_path / "qp.json").write_text(json.dumps(problem))
    found = cli(f"budget {path} --reduce 0.01 --json")
    assert (found.code, found.json["measure"], found.json["rho2"]) == (0, "residual", None)
    assert found.json["iterations"] == pytest.approx(1e4 / found.json["theta"], abs=1)
    assert obstacle in found.json["obstacle"]
    refusal = cli(f"solve {path} --certified --json")
    assert (refusal.code, refusal.json["status"], refusal.json["error_bound"]) == (1, "no_certificate", None)
    assert obstacle in refusal.json["reason"]


def test_refusals():
    qp, _ = known_problem(1, general=False)
    with pytest.raises(ValueError, match="out of reach"):
        certify.solve(qp, certified=True, tol=1e-15)
    with pytest.raises(ValueError, match="takes no method"):
        certify.solve(qp, "pdhg", certified=True)
    with pytest.raises(ValueError, match="between 0 and 1"):
        certify.budget(qp, 2)
    with pytest.raises(ValueError, match="other matrices"):
        certify.budget(qp).solve(known_problem(2, general=False)[0])
    assert (
        certify.solve(QP(np.eye(2), None, [[1, 0], [-2, 0]], None, [1, -4]), certified=True).status
        == "infeasible"
    )


def test_the_aircraft_stays_under_its_budget(tmp_path):
    from paper_repro import _figure6

    _figure6.draw(tmp_path)
    _, real, budget, solved, bound = np.loadtxt(tmp_path / "figure6.csv", delimiter=",", skiprows=1).T
    assert (real <= budget).all()
    assert (solved <= bound).all()
    assert real.max() > 0.8 * budget[0]


def test_editing_a_result_changes_no_later_solve():
    qp = QP([[4, 1], [1, 2]], [1, -9], np.eye(2), [0, 0], [1, 3])
    budget = certify.budget(qp)
    for params in (budget.params, budget.result.params, budget.solve(qp).params):
        params["alpha"] = 1e-9
    assert_bounds_hold(budget.solve(qp), [0, 3], 1e-6)
    assert certify.budget(qp).to_dict()["params"]["alpha"] > 1e-3


def test_the_tolerance_that_a_refusal_suggests_is_reached():
    qp = QP([[1, 0.999], [0.999, 1]], [1, -1])
    with pytest.raises(ValueError, match="try") as refusal:
        certify.solve(qp, certified=True, tol=1e-15)
    assert certify.solve(qp, certified=True, tol=str(refusal.value).split()[-3]).status == "solved"


def test_tiny_rows_are_not_taken_for_dependent_ones():
    assert certify.budget(QP(np.eye(2), [1, 2], [[1e-13, 1e-13], [1, -1]], 0, 0)).iterations < 5


def test_saving_does_not_replace_the_problem(cli, tmp_path):
    (path := tmp_path / "qp.json").write_text('{"P": [[1]], "q": [1]}')
    assert cli(f"budget {path} --save {path}").code == 2
    assert "P" in json.loads(path.read_text())


@pytest.mark.parametrize(
    "P",
    [
        [[1e9, 1e9], [1e9, 999999999]],
        [[1, 0], [0, -1e-17]],
        [[1, 1e-20], [1e-20, 0]],
        np.outer(np.float32([0.1, 0.7, 0.3]), np.float32([0.1, 0.7, 0.3])),
    ],
)
def test_a_slightly_indefinite_problem_gets_no_certificate(P):
    qp = QP(P)
    budget, solution = certify.budget(qp), certify.solve(qp, certified=True)
    assert (budget.status, budget.iterations, budget.certificate) == ("no_certificate", None, None)
    assert (solution.status, solution.certificate) == ("no_certificate", None)
    assert "negative eigenvalue" in str(budget) and "negative eigenvalue" in solution.reason


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_at_the_rounding_floor_the_bound_holds_for_the_problem_as_given(seed, general):
    qp, x = known_problem(seed, general)
    with pytest.raises(ValueError, match="out of reach") as refusal:
        certify.solve(qp, certified=True, tol=1e-18)
    solution = certify.solve(qp, certified=True, tol=str(refusal.value).split()[-3])
    active = np.flatnonzero(np.abs(qp.A @ x - qp.u)[:-1] < 1e-6)
    A = qp.A.toarray()[active]
    system = np.block([[qp.P.toarray(), A.T], [A, np.zeros((len(A), len(A)))]])
    with mpmath.workdps(60):
        exact = mpmath.lu_solve(mpmath.matrix(system.tolist()), [*-qp.q, *qp.u[active]])
        assert mpmath.norm(exact[: len(x)] - mpmath.matrix(solution.x.tolist())) <= solution.error_bound


def test_a_sparse_mpc_without_a_linear_rate_gets_that_of_its_condensed_form():
    arguments = {"A": [[1, 0.1], [0, 1]], "B": [0.005, 0.1], "Q": [1, 0], "R": 0.1, "horizon": 4}
    sparse, condensed = (MPC(**arguments, u_bounds=(-1, 1), condensed=each) for each in (False, True))
    budget = certify.budget(sparse)
    assert budget.iterations == certify.budget(condensed).iterations < 20 and "condensed" in str(budget)
    assert budget.solve(condensed.qp([1, 0])).status == "solved"
    assert "condensed=True" in budget.solve(sparse.qp([1, 0])).reason
