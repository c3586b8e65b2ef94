"""Proximal operators against Clarabel, through CVXPY."""

import subprocess
import sys
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import solvers as s

rng = np.random.default_rng(0)
A, b, q = rng.standard_normal((3, 6)), rng.standard_normal(3), rng.standard_normal(6)
P, d = A.T @ A + 0.5 * np.eye(6), np.arange(1.0, 7)
TWICE = np.vstack([A, A[0] + A[1]]), np.append(b, b[0] + b[1])

# Each operator, with its cost and constraints as CVXPY writes them.
OPERATORS = {
    "box": (s.Box(-0.5, d / 4), lambda x: (0, [x >= -0.5, x <= d / 4])),
    "orthant": (s.Orthant(), lambda x: (0, [x >= 0])),
    "affine": (s.AffineSet(A, b), lambda x: (0, [A @ x == b])),
    "dependent rows": (s.AffineSet(sparse.csr_array(TWICE[0]), TWICE[1]), lambda x: (0, [A @ x == b])),
    "affine operator": (s.AffineSet(aslinearoperator(A), b), lambda x: (0, [A @ x == b])),
    "l1": (s.L1Norm(d / 5), lambda x: (d / 5 @ cp.abs(x), [])),
    "l2": (s.L2Norm(0.7), lambda x: (0.7 * cp.norm(x), [])),
    "l2 groups": (s.L2Norm(2, group=3), lambda x: (2 * cp.norm(x[:3]) + 2 * cp.norm(x[3:]), [])),
    "linf": (s.LinfNorm(1.5), lambda x: (1.5 * cp.norm(x, "inf"), [])),
    "l1 ball": (s.L1Ball(2), lambda x: (0, [cp.norm(x, 1) <= 2])),
    "l2 ball": (s.L2Ball(1.2), lambda x: (0, [cp.norm(x) <= 1.2])),
    "linf ball": (s.LinfBall(0.4), lambda x: (0, [cp.abs(x) <= 0.4])),
    "cone": (s.SecondOrderCone(), lambda x: (0, [cp.norm(x[1:]) <= x[0]])),
    "cones": (s.SecondOrderCone(group=2), lambda x: (0, [cp.abs(x[1::2]) <= x[::2]])),
    "quadratic": (s.Quadratic(P, q), lambda x: (cp.quad_form(x, P) / 2 + q @ x, [])),
    "diagonal": (s.Quadratic(sparse.diags_array(d)), lambda x: (d @ x**2 / 2, [])),
    "operator": (s.Quadratic(aslinearoperator(P), q), lambda x: (cp.quad_form(x, P) / 2 + q @ x, [])),
    "least squares": (s.LeastSquares(A, b), lambda x: (cp.sum_squares(A @ x - b) / 2, [])),
    "huber": (s.Huber(0.8, 3), lambda x: (1.5 * cp.sum(cp.huber(x, 0.8)), [])),
    "smoothed l1": (s.MoreauEnvelope(s.L1Norm(), 0.8), lambda x: (cp.sum(cp.huber(x, 0.8)) / 1.6, [])),
    "soft ball": (s.MoreauEnvelope(s.L2Ball(), 0.1), lambda x: (5 * cp.pos(cp.norm(x) - 1) ** 2, [])),
    "smoothed quadratic": (
        s.MoreauEnvelope(s.Quadratic(np.diag(d)), 2),
        lambda x: (d / (1 + 2 * d) @ x**2 / 2, []),
    ),
    "sum": (
        s.SeparableSum([s.L1Norm(), s.L2Ball()], [2, 4]),
        lambda x: (cp.norm(x[:2], 1), [cp.norm(x[2:]) <= 1]),
    ),
}


def minimiser(model, extra):
    x = cp.Variable(6)
    cost, constraints = model(x)
    cp.Problem(cp.Minimize(cost + extra(x)), constraints).solve(
        cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9
    )
    return x.value, getattr(cost, "value", cost)


@pytest.mark.parametrize("name", OPERATORS)
def test_prox_and_value(name):
    f, model = OPERATORS[name]
    v = 2 * np.random.default_rng(1).standard_normal(6)
    x, value = minimiser(model, lambda x: cp.sum_squares(x - v) / 1.4)
    assert_allclose(f.prox(v, 0.7), x, atol=2e-4)
    assert f.value(f.prox(v, 0.7)) == pytest.approx(value, abs=1e-3)
    if model(cp.Variable(6))[1]:
        assert f.value(v) == np.inf


@pytest.mark.parametrize("name", ["l1", "box", "quadratic", "operator", "least squares", "affine", "huber"])
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, aslinearoperator])
def test_image_and_augmented(name, kind):
    (f, model), rng = OPERATORS[name], np.random.default_rng(2)
    M, v, w = np.vstack([rng.standard_normal((6, 6)), 2 * np.eye(6)[:2]]), rng.standard_normal(8), q
    x, _ = minimiser(model, lambda x: cp.sum_squares(M @ x - v))
    assert_allclose(f.image(kind(M)).prox(v, 0.5), M @ x, atol=1e-4)
    x, _ = minimiser(model, lambda x: 1.5 * cp.sum_squares(M @ x) + cp.sum_squares(x - w))
    assert_allclose(f.augmented(kind(M), 3).prox(w, 0.5), x, atol=1e-4)


vectors = arrays(float, 6, elements=st.floats(-50, 50))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(list(OPERATORS)), vectors, vectors, st.floats(0.01, 100))
def test_moreau_identity_and_class(name, v, w, step):
    f = OPERATORS[name][0]
    x, y = f.prox(v, step), f.prox(w, step)
    assert_allclose(x + step * f.conj.prox(v / step, 1 / step), v, atol=1e-7)
    move, turn = x - y, (v - x - w + y) / step
    assert move @ turn >= f.m * move @ move - 1e-6
    assert move @ turn >= turn @ turn / f.L - 1e-6
    if np.isfinite(f.L):
        assert_allclose(f.grad(x), (v - x) / step, atol=1e-6)


def test_classes_are_tight():
    f = s.Quadratic(P)
    assert (f.m, f.L) == pytest.approx(np.linalg.eigvalsh(P)[[0, -1]])
    assert (f.conj.m, f.conj.L) == pytest.approx((1 / f.L, 1 / f.m))
    assert s.LeastSquares(A, b).m == 0
    smoothed, hessian = s.MoreauEnvelope(f, 2), np.linalg.inv(np.linalg.inv(P) + 2 * np.eye(6))
    assert (smoothed.m, smoothed.L) == pytest.approx(np.linalg.eigvalsh(hessian)[[0, -1]])
    assert_allclose(smoothed.conj.grad(hessian @ d), d)


def test_large_classes_err_on_the_safe_side():
    n = 1000
    f = s.Quadratic(sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(n, n)))
    spread = 2 * np.cos(np.pi / (n + 1))
    assert 0.99 * (3 - spread) < f.m <= 3 - spread
    assert 3 + spread <= f.L < 1.01 * (3 + spread)


def test_a_step_that_keeps_changing(factorisations):
    f = s.Quadratic(P, q)
    for step in np.linspace(0.1, 3, 40):
        assert_allclose(f.prox(d, step), np.linalg.solve(np.eye(6) + step * P, d - step * q), atol=1e-10)
    assert len(factorisations) < 10


def test_a_bare_prox_gains_the_rest(states):
    bare = SimpleNamespace(prox=lambda v, t: (v - t * q) / (1 + t * d), m=1)
    keywords = {"g": s.L1Norm(), "A": A, "B": -np.eye(3), "c": b, "alpha": 0.05, "lam": 1}
    for step in (s.steps.ama, s.steps.admm):
        expected = states(5, step, np.ones(3), f=s.Quadratic(np.diag(d), q), **keywords)
        assert_allclose(states(5, step, np.ones(3), f=bare, **keywords), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: s.Box(1, 0), "lower > upper"),
        (lambda: s.AffineSet([[1, 1], [1, 1]], [0, 1]), "the set is empty"),
        (lambda: s.L1Norm(-1), "nonnegative"),
        (lambda: s.Huber(0), "delta must be a positive"),
        (lambda: s.Quadratic([[1, 2], [2, 1]]), "not convex"),
        (lambda: s.Quadratic([[1, 1], [0, 1]]), "not symmetric"),
        (lambda: s.L1Norm().grad(d), "no gradient"),
        (lambda: s.LeastSquares(A, b).conj.grad(d), "not strongly convex"),
        (lambda: s.L2Ball(group=4).prox(d, 1), "groups of 4"),
        (lambda: s.SeparableSum([s.L1Norm()], [2]).prox(d, 1), "cover 2 entries"),
    ],
)
def test_misuse_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_import_is_light_and_every_name_loads():
    code = "import sys, solvers.steps; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert all(getattr(s, name).__doc__ for name in s.__all__)


@pytest.mark.parametrize("name", OPERATORS)
def test_complex_data_and_columns_are_never_misread(name):
    f = OPERATORS[name][0]
    calls = [f.value, lambda v: f.prox(v, 1.0), lambda v: f.conj.prox(v, 1.0)]
    for call in calls + [f.grad] * bool(np.isfinite(f.L)):
        with pytest.raises(ValueError, match="is complex"):
            call(q + 4j)
        try:
            answer = call(q[:, None])
        except ValueError as error:
            assert "shape (6,), not (6, 1)" in str(error)
        else:
            assert_allclose(np.ravel(answer), call(q))
