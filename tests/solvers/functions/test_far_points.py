"""Points and steps whose sizes are far from those of a function's own data."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import solvers as s

ROWS = np.array([[1.0, 2, 3, 4], [0.3, -1, 0.7, 0]])
SETS = {
    "l1": s.L1Ball,
    "l2": s.L2Ball,
    "l2 groups": lambda size: s.L2Ball(size, group=2),
    "linf": s.LinfBall,
    "cone": lambda size: s.SecondOrderCone(),
    "affine": lambda size: s.AffineSet(ROWS, [size, size]),
    "affine operator": lambda size: s.AffineSet(aslinearoperator(ROWS), [size, size]),
}
directions = arrays(float, 4, elements=st.integers(-1000, 1000).map(lambda entry: entry / 7))
sizes = st.integers(-60, 60).map(lambda exponent: 10.0**exponent)


def exactly_onto_l1_ball(v, radius):
    magnitudes = sorted((abs(Fraction(entry)) for entry in v), reverse=True)
    threshold = max(0, *((sum(magnitudes[:k]) - Fraction(radius)) / k for k in range(1, len(v) + 1)))
    return [np.sign(entry) * float(max(abs(Fraction(entry)) - threshold, 0)) for entry in v]


@settings(derandomize=True, deadline=None)
@given(directions, sizes, sizes)
def test_the_l1_projection_agrees_with_exact_arithmetic(direction, size, radius):
    v = size * direction
    assert_allclose(s.L1Ball(radius).prox(v, 1), exactly_onto_l1_ball(v, radius), atol=1e-14 * radius)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.sampled_from(list(SETS)), directions, sizes, sizes)
def test_a_projection_lands_in_its_set(name, direction, distance, size):
    C = SETS[name](size)
    for v in (distance * direction, distance * direction[:2] @ ROWS):
        assert C.value(C.prox(v, 1)) == 0


@pytest.mark.parametrize("name", ["l1", "l2", "cone"])
def test_a_projection_in_single_precision_lands_in_its_set(name):
    C = SETS[name](7.3)
    for v in np.random.default_rng(0).normal(0, 100, (20, 4)).astype(np.float32):
        assert C.value(C.prox(v, 1)) == 0


@pytest.mark.parametrize(
    ("f", "v", "step", "expected"),
    [
        (s.L1Ball(1e-3), [1e8, 1], 1, [1e-3, 0]),
        (s.LinfNorm(1e-3).conj, [1e17, -1e17], 1, [5e-4, -5e-4]),
        (s.L2Ball(1), [3e200, 4e200], 1, [0.6, 0.8]),
        (s.L2Ball(1e-200), [3e-190, 4e-190], 1, [0.6e-200, 0.8e-200]),
        (s.L2Ball(1), [3 * 10**10, 4 * 10**10], 1, [0.6, 0.8]),
        (s.SecondOrderCone(), [0, 3e200, 4e200], 1, [2.5e200, 1.5e200, 2e200]),
        (s.Huber(1e-3).conj, [1e17, 1e-3], 1, [1e-3, 5e-4]),
        (s.Huber(1), [1e10, 3e20], 1e20, [1e-10, 2e20]),
        (s.MoreauEnvelope(s.L1Norm(1e-3), 1).conj, [1e17], 1, [1e-3]),
        (s.MoreauEnvelope(s.Box(-1, 1), 1e-20), [1e17], 1, [1.001]),
    ],
)
def test_the_answer_is_not_lost_to_rounding(f, v, step, expected):
    assert_allclose(f.prox(np.array(v), step), expected, rtol=1e-12)


@pytest.mark.parametrize("method", ["fista", "admm", "drs", "pdhg"])
@pytest.mark.parametrize("ball", [s.L1Ball, s.L2Ball])
def test_a_steep_cost_on_a_small_ball(method, ball):
    solution = s.Solver(s.Problem(np.eye(2), [-1e8, -1], [ball(1e-3)]), method).solve()
    assert solution.status == "solved"
    assert solution.objective == pytest.approx(-1e5, rel=1e-5)


@pytest.mark.parametrize("ball", [s.L1Ball, s.L2Ball])
def test_a_small_ball_far_from_the_origin(ball):
    centre = np.array([1e9, 3e9]) / 7
    solution = s.Solver(s.Problem(np.eye(2), None, [(ball(1e-3), None, -centre)]), "fista").solve()
    assert solution.status == "solved"
    assert solution.objective == pytest.approx(centre @ centre / 2)


def test_a_value_that_rejects_its_own_prox_gives_no_objective():
    strict = SimpleNamespace(prox=s.L2Ball(1 + 1e-12).prox, value=lambda x: 0 if x @ x <= 1 else np.inf)
    with pytest.warns(RuntimeWarning, match="its own prox"):
        solution = s.Solver(s.Problem(np.eye(2), [-3, -4], [strict]), "fista").solve()
    assert_allclose(solution.x, [0.6, 0.8])
    assert np.isnan(solution.objective)
