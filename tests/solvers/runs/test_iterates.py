"""Steps as people write them run as they are traced."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers import L1Norm, Quadratic, steps

h = Quadratic(np.diag([1, 4]), [-1, -4])


def test_a_number_stays_a_float(states):
    *_, t = states(2, steps.fista, (np.zeros(2), [0, 0], 1), f=L1Norm(), h=h, alpha=0.25)[0]
    assert (type(t), t) == (float, pytest.approx((1 + 5**0.5) / 2))


def test_k_counts_unless_it_has_a_value(states):
    assert states(4, lambda x, *, k: x + k, 0) == [0, 1, 3, 6]
    assert states(2, lambda x, *, k: x + k, 0, k=5) == [5, 10]
    assert states(2, lambda x, *, k=7: x + k, 0) == [7, 14]


@pytest.mark.parametrize("T", [h, SimpleNamespace(grad=h.grad, m=1, L=4)])
def test_an_oracle_can_be_called_and_knows_its_class(states, T):
    [x] = states(1, lambda x, *, T: x - 2 / (T.m + T.L) * T(x), np.zeros(2), T=T)
    assert_allclose(x, [0.4, 1.6])


def test_a_plain_function_is_passed_as_it_is(states):
    assert states(2, lambda x, *, alpha: x + alpha(3), 0, alpha=lambda k: k) == [3, 6]


@pytest.mark.parametrize("h", [h, SimpleNamespace(grad=lambda x: x + np.ones(2))])
def test_a_column_is_not_spread_into_a_matrix(states, h):
    with pytest.raises(ValueError, match=r"\(2, 1\)"):
        states(1, steps.fbs, np.zeros((2, 1)), f=L1Norm(), h=h, alpha=0.1, lam=1)


def test_a_matrix_is_a_state_too(states):
    assert_allclose(
        states(1, steps.proximal_point, 3 * np.eye(2), f=L1Norm(), alpha=1, lam=1)[0], 2 * np.eye(2)
    )


def test_complex_data_are_refused(states):
    for start, f in (([3 + 4j], L1Norm()), ([1.0], SimpleNamespace(prox=lambda v, t: np.fft.fft(v)))):
        with pytest.raises(ValueError, match="is complex"):
            states(1, steps.proximal_point, start, f=f, alpha=1, lam=1)
