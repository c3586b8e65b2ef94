"""An interpolant is in its class whatever its samples are, and passes through those that allow it."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lmis._chains import Sample
from lmis._interpolants.functions import highest, lowest
from lmis._interpolants.hulls import Hull
from lmis._interpolants.operators import coordinates, operator
from lmis._model import F, Operator

seeded = settings(derandomize=True, deadline=None, max_examples=6)
seeds = st.integers(0, 2**32)


def nonsense(rng):
    return [Sample(rng.normal(size=2), rng.normal(size=2), rng.normal()) for _ in range(6)]


@seeded
@given(seeds)
def test_the_prox_of_a_hull_agrees_with_clarabel(seed):
    rng = np.random.default_rng(seed)
    hull, v, step = Hull(rng.normal(size=(8, 3)), rng.random(8)), rng.normal(size=3), 10 ** rng.uniform(-2, 1)
    w = cp.Variable(8, nonneg=True)
    cost = w @ hull.heights + cp.sum_squares(w @ hull.points - v) / (2 * step)
    least = cp.Problem(cp.Minimize(cost), [cp.sum(w) == 1]).solve(cp.CLARABEL)
    assert hull.envelope(v, step) == pytest.approx(least, rel=1e-6)
    assert_allclose(hull.prox(v, step), w.value @ hull.points, atol=1e-4)


@pytest.mark.parametrize("build", [lowest, highest])
@pytest.mark.parametrize("cls", [F(0, 2), F(0.5, 3), F(-1, 2)], ids=str)
@seeded
@given(seed=seeds)
def test_a_smooth_function_is_in_its_class(build, cls, seed):
    rng, (m, L) = np.random.default_rng(seed), map(float, cls.slopes)
    f = build(cls, nonsense(rng), np.zeros(2))
    assert f.value(np.zeros(2)) == pytest.approx(0, abs=1e-12) and np.abs(f.grad(np.zeros(2))).max() < 1e-7
    for x, y in rng.normal(size=(5, 2, 2)):
        above_tangent = f.value(y) - f.value(x) - f.grad(x) @ (y - x)
        assert m / 2 - 1e-9 <= above_tangent / ((y - x) @ (y - x)) <= L / 2 + 1e-9
        assert_allclose(f.prox(x + 0.3 * f.grad(x), 0.3), x, atol=1e-8)
        assert build is lowest or f.value(x) >= -1e-12


@seeded
@given(seeds)
def test_further_properties_hold(seed):
    rng = np.random.default_rng(seed)
    tilt = np.array([0.3, 0])
    lipschitz, gentle = (
        lowest(F(M=0.5), nonsense(rng), tilt),
        lowest(F(qg_upper=0.5), nonsense(rng), 0 * tilt),
    )
    for x in rng.normal(size=(10, 2)):
        assert np.linalg.norm(lipschitz.subgrad(x)) <= 0.5 + 1e-12
        assert gentle.value(x) <= x @ x / 4 + 1e-12


@pytest.mark.parametrize("build", [lowest, highest])
def test_the_samples_of_a_real_function_are_met(build):
    points = np.random.default_rng(0).normal(size=(6, 2))
    samples = [Sample(x, np.tanh(x), np.log(np.cosh(x)).sum()) for x in points]
    f = build(F(0, 1), samples, np.zeros(2))
    for x, u, height, _ in samples:
        assert_allclose([f.value(x), *f.grad(x)], [height, *u], atol=1e-9)


@pytest.mark.parametrize(
    "cls", [Operator(monotone=0.5), Operator(cocoercive=2), Operator(cohypomonotone=0.2)], ids=str
)
@seeded
@given(seed=seeds)
def test_an_operator_is_in_its_class(cls, seed):
    rng = np.random.default_rng(seed)
    T, v = operator(cls, coordinates(cls, 1.0), nonsense(rng), 2), rng.normal(size=(2, 2))
    points = np.array([T.prox(each, 0.7) for each in v])
    (x,), (u,) = np.diff(points, axis=0), np.diff(v - points, axis=0) / 0.7
    assert u @ x >= float(cls.monotone) * x @ x + float(cls.cocoercive - cls.cohypomonotone) * u @ u - 1e-9
    assert np.abs(T.prox(np.zeros(2), 0.7)).max() < 1e-7
