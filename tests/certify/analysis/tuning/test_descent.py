"""The cutting-plane descent, on functions whose least values are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certify._analysis.tuning.cuts import Box, Cut, Sample
from certify._analysis.tuning.descent import descend

BOUNDS = Box(np.full(2, -5.0), np.full(2, 5.0))


def highest(pieces):
    """A sampler that shows only the highest piece, as a dual solution does."""

    def sampler(point, *_):
        height, *slopes = max(pieces(*point))
        return Sample(height, [Cut(height, np.array(slopes))])

    return sampler


@settings(max_examples=6)
@given(st.floats(-3, 3), st.floats(-3, 3))
def test_a_curved_ridge_is_followed_to_its_end(x, y):
    def pieces(x, y):  # (x - 1)^2 + 3 |y - x^2|, which is not convex
        return [((x - 1) ** 2 + s * (y - x * x), 2 * (x - 1) - 2 * s * x, s) for s in (3, -3)]

    assert descend(highest(pieces), np.array([x, y]), BOUNDS, lambda _: 1).value < 1e-4


def test_bounds_are_kept():
    found = descend(highest(lambda x, y: [(x + y, 1, 1), (x - y, 1, -1)]), np.ones(2), BOUNDS, lambda _: 1)
    assert found.point == pytest.approx([-5, 0], abs=1e-6) and found.is_settled


def test_a_cliff_is_not_taken_for_a_minimum():
    def sampler(point, *_):
        if point[0] > 1:
            return Sample(1e300, is_exact=False)
        return Sample(-point.sum(), [Cut(-point.sum(), -np.ones(2))])

    assert not descend(sampler, np.zeros(2), BOUNDS, lambda _: 1).is_settled
