"""Subgradients, linear minimisation and exact searches, each against its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import solvers as s

vectors = arrays(float, 4, elements=st.integers(-8, 8).map(lambda n: n / 4))  # ties and zeros are common
ROOT = np.random.default_rng(0).standard_normal((4, 4))
SMOOTH = [s.Huber(0.3), s.Quadratic(ROOT.T @ ROOT + np.eye(4), np.ones(4))]
NORMS = [s.L1Norm(np.arange(1.0, 5)), s.L2Norm(0.7), s.L2Norm(2, group=2), s.LinfNorm(1.5)]
SETS = [s.Box(-np.ones(4), np.arange(4.0)), s.L1Ball(2), s.L2Ball(1.2), s.LinfBall(0.4)]


def name(f):
    return type(f).__name__


@pytest.mark.parametrize("f", SMOOTH + NORMS, ids=name)
@given(vectors, vectors)
def test_a_subgradient_gives_a_tangent_from_below(f, x, y):
    assert f.value(y) >= f.value(x) + f.subgrad(x) @ (y - x) - 1e-12


@pytest.mark.parametrize("C", SETS, ids=name)
@given(vectors, vectors)
def test_no_point_of_the_set_is_lower_than_the_lmo(C, v, y):
    corner = C.lmo(v)
    assert np.allclose(C.prox(corner, 1), corner)
    assert v @ corner <= v @ C.prox(y, 1) + 1e-12


def test_an_unbounded_set_has_no_lmo():
    with pytest.raises(ValueError, match="bounded"):
        s.Orthant().lmo(-np.ones(4))


@pytest.mark.parametrize("f", SMOOTH, ids=name)
@given(vectors, vectors, vectors)
def test_after_a_search_the_gradient_is_orthogonal_to_its_directions(f, x, first, second):
    found = f.line_search(x, first, second)
    assert f.value(found) <= f.value(x) + 1e-12
    assert np.allclose([f.grad(found) @ first, f.grad(found) @ second], 0, atol=1e-6)


@given(vectors, vectors, st.floats(-3, 3))
def test_a_search_on_a_norm_finds_the_least_point_of_its_line(x, direction, t):
    f = NORMS[0]
    assert f.value(f.line_search(x, direction)) <= f.value(x + t * direction) + 1e-9
