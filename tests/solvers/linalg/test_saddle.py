"""The linear system against exact rational arithmetic."""

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from solvers._linalg import Saddle, factors, saddle, tightest_bounds


def exactly(K, rhs):
    K, rhs = (fmpq_mat([[fmpq(*v.as_integer_ratio()) for v in row] for row in M]) for M in (K, rhs[:, None]))
    return np.array([int(entry.p) / int(entry.q) for entry in K.solve(rhs).entries()])


@settings(max_examples=150)
@given(
    st.integers(0, 10**6), st.sampled_from([0, 6]), st.sampled_from([0, 10]), st.sampled_from([0, 1e-9, 1])
)
def test_in_any_units_the_residual_is_rounding(seed, decades, condition, t):
    rng = np.random.default_rng(seed)
    basis, units = np.linalg.qr(rng.standard_normal((7, 7)))[0], 10 ** rng.uniform(-decades, decades, 7)
    root = units[:, None] * basis * np.logspace(0, -condition / 2, 7)
    H, A = root @ root.T, rng.standard_normal((3, 7)) * units
    K = np.block([[H, A.T], [A, -t * np.eye(3)]])
    rhs = rng.standard_normal(10) * np.append(units, [1, 1, 1])
    s, expected = Saddle(H, A).factor(0.0, t).solve(rhs), exactly(K, rhs)
    assert (np.abs(K @ s - rhs) <= 1e-12 * (np.abs(K) @ np.abs(expected))).all()
    assert (
        np.abs((s - expected)[:7] * units).max()
        <= 10.0 ** (condition - 11) * np.abs(expected[:7] * units).max()
    )


def test_a_failed_update_is_noticed():
    """In the order of the first factor, the second has a zero pivot."""
    H, A = np.ones((2, 2)), np.array([[1.0, -1]])
    for t in (1e-20, 1.0):
        s = Saddle(H, A).factor(1.0, 1.0).factor(1e-20, t).solve(np.array([3.0, 3, -1]))
        assert_allclose(s, [1, 2, 0], atol=1e-12)


def test_tightest_bounds():
    rows = (
        np.array([0, 0, 2, 2]),
        np.array([2, -1, 0.1, 1]),
        np.array([-2, -5, 0.3, 3]),
        np.array([20, 4, 0.3, 3]),
    )
    lower, upper = tightest_bounds(*rows, 3)
    assert_array_equal([lower[:2], upper[:2]], [[-1, -np.inf], [5, np.inf]])
    assert lower[2] == upper[2] == pytest.approx(3)


@pytest.mark.parametrize("name", ["cholmod", "superlu"])
def test_a_supernodal_factor_solves_the_same_system(name, monkeypatch):
    if name == "cholmod":
        pytest.importorskip("cvxopt")
    monkeypatch.setattr(factors, "_LARGE", 0)
    monkeypatch.setattr(factors, "_WIDE", 0)
    monkeypatch.setattr(factors, "find_spec", lambda _: name == "cholmod")
    monkeypatch.setattr(saddle, "superlu", None)  # no pivoted factor may cover for it
    rng = np.random.default_rng(0)
    root, A = (rng.standard_normal((m, 40)) * (rng.random((m, 40)) < 0.1) for m in (30, 10))
    system, rhs = Saddle(root.T @ root, A), rng.standard_normal(50)
    del system._factorings[1:]
    assert name in repr(system._factorings[0]).lower()
    for d, t in ((1.0, 0.1), (0.01, 1e-3)):
        K = np.block([[root.T @ root + d * np.eye(40), A.T], [A, -t * np.eye(10)]])
        assert_allclose(system.factor(d, t).solve(rhs), np.linalg.solve(K, rhs), atol=1e-8)
