"""The engine's stages, on LMIs whose faces and centres are known, and on steps at the very edge."""

import math
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify import F
from lmis._search import SDP, Block
from lmis._search.engine import Centre, central_point
from lmis._search.engine.centres import roomiest
from lmis._search.engine.faces import read_face


def matrix_block(*matrices):
    """The sum of (1, z) times these symmetric 2 x 2 matrices."""
    return Block("matrix", 2, np.array([[m[0][0], math.sqrt(2) * m[0][1], m[1][1]] for m in matrices]).T)


def test_a_shared_null_vector_is_read_as_rationals():
    along = [[4, -6], [-6, 9]]  # sends (3, 2) to zero
    found = roomiest(SDP(np.zeros(1), [matrix_block(along, along)]), "clarabel")
    (tight,) = read_face(found.cones, found.duals)
    assert not found.is_clear and tight.null_vectors == [{0: 1, 1: Fraction(2, 3)}]


@pytest.mark.parametrize("width", [1e-2, 1e-12])
def test_a_sliver_is_found_and_made_round(width):
    sliver = SDP(np.ones(1), [Block("ends", 0, np.array([[-1, 1], [1 + width, -1]]))])
    point = central_point(sliver, "clarabel")
    assert 1 + width / 5 < point[0] < 1 + width * 4 / 5
    assert Centre(sliver, point).view(sliver).room(np.zeros(1)) == pytest.approx(1, rel=1e-2)


def test_an_empty_lmi_has_no_centre():
    assert (
        central_point(SDP(np.ones(1), [Block("ends", 0, np.array([[-2.0, 1], [1, -1]]))]), "clarabel") is None
    )


@pytest.mark.parametrize("measure", ["gap", "residual"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pdhg", {"A": "max=1", "alpha": 1, "beta": "4/3"}),
        ("pdhg", {"A": "max=1", "alpha": 1, "beta": 2, "theta": "1/2"}),
        ("papc", {"A": "max=1", "h": "L=1", "alpha": 2, "beta": "1/2"}),
        ("drs", {"alpha": 1, "lam": 2}),
        ("fbs", {"h": "L=1", "alpha": 2}),
    ],
)
def test_the_very_edge_is_never_blamed_on_the_solver(name, options, measure):
    assert certify.rate(name, measure=measure, **options).cause in (None, "parameters")


def test_more_history_is_tried_before_a_refusal():
    result = certify.rate("pdhg", A="max=1", alpha=1, beta="2.1", theta="0.25")
    assert result.certified and "--history" in str(result)
    assert result.certificate.to_dict()["proof"]["lyapunov"]["history"] > 0


def test_a_refusal_says_what_to_try_unless_an_instance_diverges():
    assert "--lyapunov full" in str(certify.rate("drs", alpha=1, lam=2, measure="residual"))
    assert "try --" not in str(certify.rate("fbs", h=F(0, 1), alpha=3))


def test_all_pairs_are_chosen_by_cost():
    silver = [1.4, 2, 1.4, 3.9, 1.4, 2, 1.4, 8.2, 1.4, 2, 1.4, 3.9, 1.4, 2, 1.4]
    tight, chain = (
        certify.bound("fbs", f="L=0", h="L=1", alpha=silver, steps=15, pairs=pairs)
        for pairs in (None, "near")
    )
    assert tight.bound == pytest.approx(0.0070028, rel=1e-4) and "loose" not in str(tight)
    assert chain.bound > 5 * tight.bound and "may be loose; --pairs all" in str(chain)


def test_chebyshev_steps_reach_their_polynomial():
    steps = [1 / (5.5 + 4.5 * math.cos(math.pi * (2 * k + 1) / 24)) for k in range(12)]
    result = certify.bound(
        "fbs", f="L=0", h=F(1, 10, quadratic=True), alpha=steps, steps=12, measure="distance"
    )
    assert result.bound == pytest.approx(1 / math.cosh(12 * math.acosh(11 / 9)) ** 2, rel=1e-2)


def test_many_calls_of_a_map_stay_within_the_checkers_digits():
    classes = {"f": F(0.5, 4), "g": F(0.5, 4), "A": "max=1.5"}
    result = certify.bound("fpda", alpha=0.98, beta=0.78, steps=8, pairs="all", **classes)
    assert result.bound == pytest.approx(0.0324, rel=1e-3)
