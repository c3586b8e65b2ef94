"""Every method against Clarabel, with its steps, scalings, warm starts and refusals."""

import sys
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import solvers as s
from solvers import QP, Problem, Solver

pytestmark = pytest.mark.filterwarnings("error")

GENERAL = ["admm", "fadmm", "proximal-admm", "linearized-admm", "ama", "fama", "pdhg", "condat-vu", "fpda"]
GENERAL += ["pd3o", "papc", "drs", "tos"]
BOUNDS_ONLY = ["fbs", "fista"]
EQUALITIES_ONLY = ["proximal-point", "mm", "linearized-mm", "proximal-mm"]
EVERY = GENERAL + BOUNDS_ONLY + EQUALITIES_ONLY
SHAPES = {"general": (4, 2, True), "bounds": (0, 0, True), "equalities": (0, 3, False), "free": (0, 0, False)}
SUITED = {"general": GENERAL, "bounds": GENERAL + BOUNDS_ONLY, "equalities": EVERY, "free": EVERY}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", EVERY)
def test_it_solves_or_says_what_it_needs(method, shape, random_qp, reference):
    qp = random_qp(*SHAPES[shape])
    if method not in SUITED[shape]:
        with pytest.raises(ValueError, match=f"method {method} needs"):
            Solver(qp, method).solve()
        return
    solver = Solver(qp, method, tol=1e-8)
    solution, (_, objective, x) = solver.solve(), reference(qp)
    assert (solution.status, solution.method) == ("solved", method)
    assert solution.objective == pytest.approx(objective, abs=1e-6)
    assert_allclose(solution.x, x, atol=1e-5)
    assert_allclose(qp.P @ solution.x + qp.q + qp.A.T @ solution.dual, 0, atol=1e-6)
    assert tuple(solution.history[-1]) == (
        solution.iterations,
        solution.primal_residual,
        solution.dual_residual,
    )
    assert solver.solve(solution).iterations <= max(11, solution.iterations / 3)

    moved = qp.A @ np.full(8, 0.05)
    solver.update(q=-qp.q, l=qp.l + moved, u=qp.u + moved)
    assert_allclose(solver.solve(solution).x, reference(solver.problem)[2], atol=1e-5)


@pytest.mark.parametrize("method", EVERY)
def test_each_iteration_runs_a_certified_step(method, random_qp):
    certified, calls = {getattr(s.steps, name).__code__ for name in s.steps.__all__}, []
    solver = Solver(random_qp(*SHAPES["equalities"]), method, max_iterations=7, adaptive=False)
    sys.setprofile(
        lambda frame, event, _: event == "call" and frame.f_code in certified and calls.append(frame)
    )
    try:
        solver.solve()
    finally:
        sys.setprofile(None)
    inner = {"fama": ["ama"], "fpda": ["pdhg"]}.get(method, [])
    assert [frame.f_code.co_name for frame in calls] == 7 * [method.replace("-", "_"), *inner]


@pytest.mark.parametrize("scaling", ["none", "equilibrate", "optimal"])
@pytest.mark.parametrize("method", ["admm", "fadmm", "fama", "pda", "pdhg", "papc", "drs", "tos"])
def test_the_surveys_problem(method, scaling):
    rng = np.random.default_rng(3)
    L, K, A, (c, l) = (
        rng.standard_normal((4, 6)),
        rng.standard_normal((3, 6)),
        np.ones((1, 6)),
        rng.random((2, 6)),
    )
    L, Q = L * [[3], [1], [0.3], [1]], np.diag([1.0, 2, 3, 4, 5, 6])
    terms = [
        (s.L2Ball(0.5), L, l[:4] / 5),
        s.L1Norm(0.2),
        (s.Huber(0.1), K, 1),
        (s.Box(upper=0.3), None, l / 10),
    ]
    solution = Solver(Problem(Q, -5 * c, terms, A, [1]), method, scaling=scaling).solve()
    z = cp.Variable(6)
    cost = cp.quad_form(z, Q) / 2 - 5 * c @ z + 0.2 * cp.norm1(z) + cp.sum(cp.huber(K @ z + 1, 0.1)) / 2
    constraints = [cp.norm(L @ z + l[:4] / 5) <= 0.5, z + l / 10 <= 0.3, A @ z == 1]
    assert solution.objective == pytest.approx(
        cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL), abs=1e-4
    )
    assert solution.status == "solved"
    assert_allclose(solution.x, z.value, atol=1e-3)
    assert solution.dual[-1] == pytest.approx(constraints[-1].dual_value[0], abs=1e-2)


@pytest.mark.parametrize("kind", [np.asarray, sparse.coo_matrix, aslinearoperator])
@pytest.mark.parametrize("method", ["admm", "pdhg", "pd3o", "fista", "tos", "linearized-admm"])
def test_a_lasso_from_the_users_own_objects(method, kind):
    rng = np.random.default_rng(4)
    A, b = rng.standard_normal((12, 5)), 2 * rng.standard_normal(12)
    shrink = SimpleNamespace(prox=lambda v, t: np.sign(v) * np.maximum(np.abs(v) - 3 * t, 0))
    square = SimpleNamespace(grad=lambda r: r, L=1)
    solver = Solver(Problem(terms=[(square, kind(A), -b), shrink]), method)
    if kind is aslinearoperator and method in ("fista", "tos"):
        with pytest.raises(ValueError, match="needs"):
            solver.solve()
        return
    x = cp.Variable(5)
    cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + 3 * cp.norm1(x))).solve(cp.CLARABEL)
    assert_allclose(solver.solve().x, x.value, atol=1e-4)
    solver.update(offsets=[b, 0])
    assert_allclose(solver.solve().x, -x.value, atol=1e-4)


@pytest.mark.parametrize("method", ["admm", "fama", "pdhg", "condat-vu"])
def test_a_qp_of_linear_operators(method, random_qp, reference):
    qp = random_qp()
    solution = Solver(QP(aslinearoperator(qp.P), qp.q, aslinearoperator(qp.A), qp.l, qp.u), method).solve()
    assert_allclose(solution.x, reference(qp)[2], atol=1e-4)


@pytest.mark.parametrize(
    ("method", "inside", "outside", "stated"),
    [
        ("admm", {"lam": 1.99}, {"lam": 2}, "lam < 2"),
        ("drs", {"lam": 1.99}, {"lam": 2.1}, "lam < 2"),
        ("fbs", {"alpha": 0.49}, {"alpha": 0.51}, "L = 4"),
        ("tos", {"alpha": 0.24, "lam": 1.5}, {"alpha": 0.26, "lam": 1.5}, "L = 4"),
        ("fista", {"alpha": 0.25}, {"alpha": 0.26}, "alpha <= 1 / L"),
        ("ama", {"alpha": 0.49}, {"alpha": 0.51}, "2 / L = 0.5"),
        ("fama", {"alpha": 0.25}, {"alpha": 0.26}, "1 / L = 0.25"),
        ("pdhg", {"alpha": 1, "beta": 0.25}, {"alpha": 1, "beta": 0.26}, r"\|A\|\^2 = 4"),
        ("pdhg", {"theta": 1}, {"theta": 0}, "theta = 1"),
        ("pda", {"alpha": 0.25, "beta": 0.49}, {"alpha": 0.25, "beta": 0.51}, "alpha L / 2 < 1"),
        ("pd3o", {"alpha": 0.49}, {"alpha": 0.51}, "alpha L < 2"),
        ("linearized-admm", {"alpha": 1, "beta": 0.25}, {"alpha": 1, "beta": 0.26}, "= 0.25"),
    ],
)
def test_a_step_out_of_range_is_told_the_range(method, inside, outside, stated):
    qp = QP(np.diag([1, 4]), [1, 1], 2 * np.eye(2), -1, 1)
    Solver(qp, method, max_iterations=1, **inside).solve()
    with pytest.warns(RuntimeWarning, match=stated):
        Solver(qp, method, max_iterations=1, **outside).solve()


def test_divergence_is_reported():
    with pytest.warns(RuntimeWarning, match="only known to converge"):
        assert Solver(QP(np.eye(2), [1, 1]), "fbs", alpha=100).solve().status == "diverged"


@pytest.mark.parametrize(("method", "alpha"), [("admm", 1e3), ("pdhg", 1e-3), ("ama", 1e-4), ("drs", 1e-4)])
def test_adaptation_mends_a_poor_step(method, alpha, random_qp):
    fixed, adapted = (
        Solver(random_qp(), method, alpha=alpha, adaptive=adaptive, max_iterations=1500).solve()
        for adaptive in (False, True)
    )
    assert (fixed.status, fixed.params["alpha"], adapted.status) == ("max_iterations", alpha, "solved")


def test_backtracking_finds_a_safe_step(random_qp):
    assert Solver(random_qp(), "fama", alpha=1e4, adaptive=True).solve().status == "solved"


@pytest.mark.parametrize("scaling", ["equilibrate", "optimal"])
@pytest.mark.parametrize("method", ["admm", "ama", "pda"])
def test_preconditioning_mends_poor_units(method, scaling, random_qp):
    qp, D, E = random_qp(), np.logspace(-1.5, 1.5, 8), np.logspace(2, -2, 14)
    skewed = QP(D[:, None] * qp.P * D, D * qp.q, E[:, None] * qp.A * D, E * qp.l, E * qp.u)
    statuses = [
        Solver(skewed, method, scaling=name, max_iterations=1500).solve().status for name in ("none", scaling)
    ]
    assert statuses == ["max_iterations", "solved"]


@pytest.mark.parametrize("method", ["admm", "proximal-admm", "fama", "pd3o", "drs"])
def test_an_update_factors_nothing(method, random_qp, factorisations):
    solver = Solver(random_qp(), method, adaptive=False)
    first, count = solver.solve(), len(factorisations)
    solver.update(q=solver.problem.q + 1)
    assert solver.solve(first).objective != pytest.approx(first.objective)
    assert len(factorisations) == count > 0


def test_an_update_may_change_which_rows_are_equalities(random_qp, reference):
    qp = random_qp()
    solver = Solver(qp, "fama")
    solution = solver.solve()
    solver.update(l=np.where(qp.l == qp.u, -np.inf, qp.l), u=np.where(qp.l == qp.u, np.inf, qp.u))
    assert_allclose(solver.solve(solution).x, reference(solver.problem)[2], atol=1e-4)


def test_the_optimal_diagonal_reaches_the_sdp():
    root = np.random.default_rng(5).standard_normal((8, 8)) * np.logspace(0, 2, 8)
    H = root @ root.T
    unit = H / np.sqrt(np.outer(H.diagonal(), H.diagonal()))
    w, bound = cp.Variable(8), cp.Variable()
    cp.Problem(cp.Maximize(bound), [cp.diag(w) << unit, bound * unit << cp.diag(w)]).solve(cp.CLARABEL)
    d = s.optimal_diagonal(H)
    assert np.linalg.cond(d[:, None] * H * d) == pytest.approx(1 / bound.value, rel=0.01)
    assert 1 / bound.value < 0.9 * np.linalg.cond(unit)
    assert np.ptp(s.optimal_diagonal(H, groups=[0, 0, 0, 1, 2, 3, 4, 5])[:3]) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda qp: Solver(qp, "admn"), "did you mean 'admm'"),
        (lambda qp: Solver(qp, tolerance=1), "unknown option"),
        (lambda qp: Solver(qp, tol=0), "tol must be a positive"),
        (lambda qp: Solver(qp, max_iterations=1.5), "whole number"),
        (lambda qp: Solver(qp, beta=1), "no parameter beta"),
        (lambda qp: Solver(qp, "ama").solve(), "strongly convex"),
        (lambda qp: Solver(qp, "fpda").solve(), "strongly convex"),
        (lambda qp: Solver(qp, scaling="optimal").solve(), "strongly convex"),
        (lambda qp: Solver(qp).update(P=1), "P cannot be updated"),
        (lambda qp: Solver(qp).solve([1, 2, 3]), "start has the wrong shape"),
        (lambda qp: Problem(c=[1, 2], terms=[(s.Box([0, 0, 0]), np.eye(2))]), "term 0 has the wrong shape"),
        (lambda qp: Problem(c=[1], terms=[abs]), "needs prox"),
    ],
)
def test_misuse_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(QP(np.diag([1, 0]), [1, 1], np.eye(2), -1, 1))


@pytest.mark.parametrize("method", ["admm", "fista", "tos", "pd3o"])
def test_a_soft_limit_as_a_term(method):
    """x^2 / 2 - 12 x + 10 (x - 1)^2 / 2 is least at x = 2."""
    problem = Problem(np.eye(2), [-12, 0.5], [s.MoreauEnvelope(s.Box(-1, 1), 0.1)])
    solution = Solver(problem, method).solve()
    assert_allclose([*solution.x, solution.objective], [2, -0.5, -17.125], atol=1e-4)


@pytest.mark.parametrize("options", [{}, {"alpha": 1, "adaptive": True}, {"scaling": "optimal"}])
@pytest.mark.parametrize("method", GENERAL)
def test_a_quadratic_as_a_term(method, options):
    problem = Problem(terms=[s.Quadratic(np.diag([1, 10]), [-3, -21]), s.L1Norm(1), s.Box(-1, 5)])
    solution = Solver(problem, method, **options).solve()
    assert solution.status == "solved"
    assert_allclose([*solution.x, solution.objective], [2, 2, -22], atol=1e-4)
    assert_allclose(solution.dual, [-1, -1, 1, 1, 0, 0], atol=1e-3)


@pytest.mark.parametrize("kind", [np.asarray, aslinearoperator])
@pytest.mark.parametrize("method", ["fama", "fpda", "mm"])
def test_least_squares_through_a_map_joins_the_quadratic_part(method, kind):
    rng = np.random.default_rng(6)
    A, L, b, l = (rng.standard_normal(shape) for shape in ((7, 5), (5, 3), 7, 5))
    solver = Solver(Problem(terms=[(s.LeastSquares(A, b), kind(L), l)]), method, tol=1e-9)
    for offset in (l, -l):
        solver.update(offsets=[offset])
        assert_allclose(solver.solve().x, np.linalg.lstsq(A @ L, b - A @ offset)[0], atol=1e-6)


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_singular_gram_matrix_in_single_precision(seed, bounded):
    rng = np.random.default_rng(seed)
    G, b = rng.standard_normal((5, 20)).astype(np.float32), rng.standard_normal(5).astype(np.float32)
    qp = QP(G.T @ G, -G.T @ b, *((np.eye(20), -1, 1) if bounded else ()))
    assert (qp.P.toarray() == G.T @ G).all()
    solution = Solver(qp).solve()
    assert (solution.status, solution.objective) == ("solved", pytest.approx(-b @ b / 2, abs=1e-4))
    for P in ((G.T @ G).astype(float), G.T @ G - np.float32(1e-3) * np.eye(20, dtype=np.float32)):
        with pytest.raises(ValueError, match="not convex"):
            QP(P)
