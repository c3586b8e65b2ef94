"""A stored theorem that is made to say more than is true must fail."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certify

STORED = Path(__file__).parents[2] / "certificates" / "format3"
a_little = st.integers(1, 12).map(lambda digits: Fraction(1, 10**digits))


def sample(name):
    return json.loads((STORED / f"{name}.json").read_text())


def is_accepted(document):
    try:
        return certify.verify(document).valid
    except ValueError:
        return False


def scaled(text, factor):
    return f"=({text.removeprefix('=')})*{factor.numerator}/{factor.denominator}"


@settings(max_examples=12)
@given(st.sampled_from(["region-fbs", "region-tos", "region-class"]), a_little)
def test_a_range_cannot_be_widened(name, more):
    document = sample(name)
    last = document["claim"]["region"][-1]["ranges"][-1]
    last["to"] = scaled(last["to"], 1 + more)
    assert not is_accepted(document)


@pytest.mark.parametrize("ends", ["[)", "(]"])
def test_an_end_cannot_be_added(ends):
    document = sample("region-fbs")
    document["claim"]["region"][0]["ranges"][0]["ends"] = ends
    assert not is_accepted(document)


@settings(max_examples=12)
@given(st.sampled_from([("region-fbs", "theta", 1), ("region-formula", "rho2", -1)]), a_little)
def test_a_tight_formula_cannot_be_improved(case, more):
    name, key, better = case
    document = sample(name)
    piece = document["claim"]["region"][0]
    piece[key] = scaled(piece[key], 1 + better * more)
    assert not is_accepted(document)


@settings(max_examples=12)
@given(st.sampled_from(["every-k-gradient", "every-k-halpern"]), a_little, st.booleans())
def test_a_tight_bound_cannot_be_lowered(name, more, with_its_weight):
    document = sample(name)
    claim = document["claim"]
    claim["bound"] = str(Fraction(claim["bound"]) / (1 + more))
    if with_its_weight:
        claim["weight"] = scaled(claim["weight"], 1 + more)
    assert not is_accepted(document)


def test_an_order_cannot_be_raised():
    document = sample("every-k-gradient")
    document["claim"] |= {"order": 2, "bound": "1000000"}
    assert not is_accepted(document)


def test_no_early_step_may_be_left_out():
    document = sample("every-k-gradient")
    document["proof"]["first"] += 1
    assert not is_accepted(document)


def test_a_number_state_must_be_its_stated_formula():
    document = sample("every-k-number")
    assert is_accepted(document)
    for key, text in (("start", "3"), ("next", "t + 1")):
        changed = sample("every-k-number")
        changed["claim"]["numbers"]["t"][key] = text
        assert not is_accepted(changed)


def test_a_class_must_be_valid_on_the_whole_range():
    document = sample("region-class")  # of L, with m = 1
    document["claim"]["region"][0]["ranges"][0]["from"] = "1/2"
    assert not is_accepted(document)


def test_a_claim_cannot_hide_behind_a_name():
    place = sample("region-fbs")
    piece = place["claim"]["region"][0]
    piece["theta"] = piece["theta"].replace("alpha", f"(2*{piece['ranges'][0]['place']})")
    infinite = json.loads(json.dumps(sample("region-class")).replace('"name": "L"', '"name": "inf"'))
    infinite["claim"]["classes"]["h"]["L"] = "=inf"
    scale = sample("every-k-residual")
    scale["claim"]["residual_scale"] += "*(k + 1)"
    for document, cause in ((place, "undefined"), (infinite, "two things"), (scale, "undefined")):
        with pytest.raises(ValueError, match=cause):
            certify.verify(document)
