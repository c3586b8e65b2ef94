"""The claims of format 3: an edit that makes one false, or that withdraws what its proof needs, fails."""

import json
from fractions import Fraction
from functools import reduce
from pathlib import Path

import pytest

import certify

FOLDER = Path(__file__).parents[2] / "certificates" / "format3"
TIGHT = [
    "alternating",
    "first-projection",
    "frank-wolfe",
    "game",
    "line-search",
    "nonconvex",
    "origin",
    "pl",
    "qg",
    "qg-upper",
    "relative",
    "rsi",
    "skew",
    "span-search",
    "subgradient",
    "subgradient-near",
    "weighted",
]
GONE = object()


def sample(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def edited(name, path, value):
    document = sample(name)
    *sections, key = (int(each) if each.isdigit() else each for each in path.split("/"))
    section = reduce(lambda whole, each: whole[each], sections, document["claim"])
    if value is GONE:
        del section[key]
    else:
        section[key] = value
    return document


def accepted(document):
    try:
        return certify.verify(document).valid
    except ValueError:
        return False


@pytest.mark.parametrize("name", TIGHT)
def test_no_stored_proof_gives_more_or_passes_for_format_2(name):
    claim = sample(name)["claim"]
    key = "bound" if "bound" in claim else "rho2"
    assert accepted(sample(name))
    assert not accepted(edited(name, key, str(Fraction(claim[key]) * Fraction("0.999"))))
    assert not accepted(sample(name) | {"format": 2})


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("subgradient", "classes/f/lipschitz", "1.01"),
        ("subgradient", "classes/f/lipschitz", "-1"),
        ("subgradient", "classes/f/lipschitz", GONE),
        ("subgradient", "classes/C/indicator", GONE),
        ("subgradient", "initial/radius", "1.01"),
        ("subgradient", "initial/radius", "-1"),
        ("subgradient", "initial/radius", GONE),
        ("subgradient", "initial", GONE),
        ("subgradient", "iterate", GONE),
        ("subgradient-near", "iterate", GONE),
        ("subgradient-near", "iterate", "worst"),
        ("frank-wolfe", "classes/C/diameter", "1.01"),
        ("frank-wolfe", "classes/C/diameter", GONE),
        ("frank-wolfe", "classes/C/indicator", GONE),
        ("frank-wolfe", "inside/x", "f"),
        ("frank-wolfe", "inside", GONE),
        ("frank-wolfe", "initial", GONE),
        ("nonconvex", "solution/minimum", GONE),
        ("nonconvex", "iterate", GONE),
        ("nonconvex", "initial", GONE),
        ("pl", "classes/f/pl", "0.09"),
        ("pl", "classes/f/pl", GONE),
        ("pl", "classes/f/m", "-2"),
        ("pl", "solution/minimum", GONE),
        ("pl", "measure", "distance"),
        ("qg", "classes/f/qg", "0.9"),
        ("qg", "classes/f/m", "-1"),
        ("rsi", "classes/f/rsi", "0.9"),
        ("rsi", "solution/minimum", GONE),
        ("qg-upper", "classes/f/qg_upper", "1.1"),
        ("qg-upper", "classes/f/qg_upper", "0"),
        ("qg-upper", "classes/f/m", "-1"),
        ("relative", "classes/f/relative", "0.21"),
        ("relative", "solution", GONE),
        ("skew", "classes/T/skew", GONE),
        ("skew", "classes/T/lipschitz", "3"),
        ("line-search", "classes/f/m", "0"),
        ("line-search", "initial", GONE),
        ("line-search", "iterations/0/lines/1/directions", []),
        ("first-projection", "classes/f/L", "2"),
        ("first-projection", "origin", GONE),
        ("origin", "origin", GONE),
        ("origin", "origin/z", {"*": "1", "g": "1"}),
        ("weighted", "initial/weight", "1/4"),
        ("weighted", "initial/weight", "-1/2"),
        ("weighted", "initial/after", False),
        ("game", "fixed_point/equations", GONE),
        ("game", "fixed_point/equations/A x", {"x": "1"}),
    ],
)
def test_an_edit_of_the_claim_fails(name, path, value):
    assert not accepted(edited(name, path, value))


@pytest.mark.parametrize(
    ("name", "fact"),
    [
        ("line-search", "best 0"),
        ("line-search", "radius"),
        ("line-search", "minimum 0"),
        ("line-search", "bounded v1[0]"),
        ("line-search", "diameter v1[0] *"),
        ("line-search", "indicator v1[0]"),
        ("line-search", "pl v1[0]"),
        ("line-search", "qg_upper v1[0]"),
        ("line-search", "relative v1[0]"),
        ("line-search", "skew v1[0] v1[0]"),
        ("line-search", "orthogonal v1[0] 0"),
        ("line-search", "orthogonal v2[0] 7"),
        ("frank-wolfe", "descent v1[0]"),
        ("frank-wolfe", "diameter v2[0] v1[0]"),
        ("subgradient", "best 4"),
        ("subgradient", "best -1"),
    ],
)
def test_a_fact_that_the_claim_does_not_imply_is_refused_at_any_weight(name, fact):
    document = sample(name)
    document["proof"]["links"][0]["multipliers"][fact] = "1e-60"
    assert not accepted(document)


def test_so_small_a_weight_on_a_true_fact_does_no_harm():
    document = sample("line-search")
    document["proof"]["links"][0]["multipliers"]["sector v1[0] *"] = "1e-60"
    assert accepted(document)
