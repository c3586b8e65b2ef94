"""What the search reads from dual solutions, against solving again."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify
from certify import F, Operator
from certify._requests import read_question
from lmis._instances import corner_rate, corner_rates
from lmis._search import Estimate, estimate

PDHG = {"f": "m=1", "g": "L=2", "A": "max=1", "alpha": 0.71, "beta": 1.43}


def asked(name, options, measure="distance", lyapunov="full"):
    return read_question(name, options, measure, lyapunov)[0]


@pytest.mark.parametrize(
    "question",
    [
        asked("pdhg", PDHG),
        asked("pdhg", PDHG, "residual"),
        asked("tos", {"f": "L=1", "h": "L=10", "alpha": 0.071}, "objective"),
        asked("drs", {"f": "m=1,L=10", "alpha": 0.21}, lyapunov="norm"),
    ],
)
def test_the_duals_slope_is_that_of_the_rate(question):
    def at(move):
        return question.at({"alpha": question.params["alpha"] + Fraction(move)})

    slope = Estimate(question, 1e-9).change(at(1e-8)) / 1e-8
    assert slope == pytest.approx((estimate(at(1e-3), 1e-9) - estimate(at(-1e-3), 1e-9)) / 2e-3, rel=1e-2)


def test_a_question_that_is_not_near_gives_no_slope():
    question = asked("pdhg", PDHG)
    assert Estimate(question, 1e-9).change(question.at({"theta": 0})) is None


def test_corners_in_one_batch_are_those_taken_singly():
    question = asked("proximal-mm", {"f": "m=1,L=9", "h": "L=2", "A": "min=1,max=2"})
    systems = [question.at({"alpha": alpha}).system for alpha in (0.1, 1, 3)]
    assert corner_rates(systems).max(axis=1) == pytest.approx([corner_rate(each) for each in systems])


@settings(max_examples=8)
@given(st.floats(0.05, 5), st.floats(1.5, 50), st.sampled_from([F(), F(0, 3), Operator(lipschitz=2)]))
def test_a_row_along_lam_is_what_its_points_are_alone(alpha, L, g):
    options = {"f": F(1, L), "g": g, "h": F(0, 0.3), "alpha": alpha}
    lams = np.random.default_rng(0).permutation([1e-4, *np.linspace(0.1, 3, 30)])
    alone = [estimate(asked("tos", options | {"lam": lam}, lyapunov="norm"), 1e-10) for lam in lams]
    assert certify.sweep("tos", lam=lams, **options).rho2 == pytest.approx(alone, rel=3e-7, abs=3e-7)
