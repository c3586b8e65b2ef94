import json
from fractions import Fraction
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lmis._model import simplest
from lmis._symbolic import HAIR, Shortener, sum_of_squares
from lmis._symbolic.rationals import as_typed
from lmis.checker import check

STORED = Path(__file__).parents[2] / "certificates" / "format1"


@given(st.fractions(-5, 5, max_denominator=99), st.fractions(0, 1, max_denominator=99))
def test_no_rational_in_the_interval_is_simpler(low, width):
    found = simplest(low, low + width)
    assert low <= found <= low + width
    assert not any(-(-low * q // 1) <= (low + width) * q for q in range(1, found.denominator))


def test_only_a_rounding_error_is_taken_for_one():
    assert as_typed(Fraction(0.3)) == Fraction(3, 10) and as_typed(Fraction(1 / 9)) == Fraction(1, 9)
    assert as_typed(Fraction(2**0.5)) == Fraction(2**0.5)


@given(st.integers(0, 10**6), st.integers(1, 7), st.integers(1, 8), st.sampled_from([3, 10**9]))
def test_the_squares_add_up_to_the_matrix(seed, order, rank, size):
    factor = np.random.default_rng(seed).integers(-size, size, (rank, order)).astype(object) * Fraction(
        1, size
    )
    squares = sum_of_squares((factor.T @ factor).tolist())
    assert all(weight > 0 for weight, _ in squares)
    assert np.all(sum(weight * np.outer(row, row) for weight, row in squares) == factor.T @ factor)


def test_needless_multipliers_are_dropped():
    document = json.loads((STORED / "tos-full.json").read_text())
    short = next(Shortener(document).proofs(HAIR))
    assert check(short) == "certified"
    assert len(json.dumps(short["proof"])) < len(json.dumps(document["proof"])) / 2
    assert sum(map(len, short["proof"].values())) < sum(map(len, document["proof"].values()))


def test_what_the_solver_proposes_is_not_trusted(monkeypatch):
    document = json.loads((STORED / "drs.json").read_text())
    monkeypatch.setattr(
        "lmis._symbolic.shortening.roundings", lambda proofs: [dict.fromkeys([0, *proofs.used], Fraction(1))]
    )
    assert list(Shortener(document).proofs(HAIR)) == []
    short = Shortener(document).rounded()
    assert check(short) == "certified" and short["claim"] == document["claim"]
