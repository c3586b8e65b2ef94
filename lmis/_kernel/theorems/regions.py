"""A rate for every value of one or two names in a region, which is a list of pieces.

On each piece the claim and its proof are those of a plain rate, with numbers that vary. A piece gives each
name a range, and the ends of the second range may depend on the first name. The name's *place* runs from 0
at one end to 1 at the other, so the places fill a box and the names fill the piece.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import cast

from ..arithmetic import MAX_WORK, Malformed, allow, is_nought, require
from ..classes import Classes
from ..inequalities import Obligation
from ..polynomials import Side
from ..rates import rate_obligations
from ..reading import Section, listed, only_keys, require_name
from ..varying import Box
from .formulas import formula_value, with_values

MAX_PIECES = 400
_RATE_KEYS = {"rho2", "C", "theta"}
_ENDS = {"[]": Side(True, True), "[)": Side(True, False), "(]": Side(False, True), "()": Side(False, False)}


def _values(ranges: list[Section]) -> tuple[dict[str, Fraction], dict[str, Fraction]]:
    """Each ranged name, and each place, as a number that varies over the piece. Only proofs use places."""
    box, names = Box([_ENDS[each["ends"]] for each in ranges]), dict[str, Fraction]()
    places = {}
    for axis, each in enumerate(ranges):
        only_keys(each, {"name", "place", "from", "to", "ends"})
        require_name(each["place"])
        low, high = formula_value(each["from"], names), formula_value(each["to"], names)
        require(low <= high, f"the range of {each['name']} is reversed")
        place = places[each["place"]] = cast(Fraction, box.place(axis))
        names[each["name"]] = low if is_nought(high - low) else low + (high - low) * place
    require(len(names | places) == 2 * len(ranges), "a name is used twice", Malformed)
    return names, places


def _ranged_names(claim: Section) -> set[str]:
    """A parameter or a constant of a class that varies is just a name, and a parameter keeps its own."""
    constants = [text for spec in claim["classes"].values() for text in spec.values()]
    given = [*claim["params"].values(), *constants]
    names = {text[1:] for text in given if isinstance(text, str) and text.startswith("=")}
    for name in names:
        require_name(name)
        require(name != "inf" and name not in claim["classes"], f"{name} stands for two things", Malformed)
    for key, text in claim["params"].items():
        is_ranged = key in names or text.startswith("=")
        require(not is_ranged or text == f"={key}", f"{key} stands for two numbers", Malformed)
    return names


def region_obligations(claim: Section, proof: Section) -> Iterator[Obligation]:
    only_keys(proof, {"pieces"})
    pieces, proofs, ranged = listed(claim["region"]), listed(proof["pieces"]), _ranged_names(claim)
    require(1 <= len(ranged) <= 2, "a region has one or two ranges", Malformed)
    require(
        1 <= len(pieces) == len(proofs) <= MAX_PIECES, f"a region has 1 to {MAX_PIECES} pieces", Malformed
    )
    require(claim.keys().isdisjoint({*_RATE_KEYS, "gain", "inexact"}), "a rate belongs to a piece", Malformed)
    order = [each["name"] for each in pieces[0]["ranges"]]
    require(sorted(order) == sorted(ranged), "the ranges are not those of the claim", Malformed)
    allow(40 * MAX_WORK)
    for index, (piece, own_proof) in enumerate(zip(pieces, proofs, strict=True), 1):
        only_keys(piece, {"ranges", *_RATE_KEYS})
        ranges = listed(piece["ranges"])
        require([each["name"] for each in ranges] == order, "the pieces have different ranges", Malformed)
        names, places = _values(ranges)
        rate = {key: part for key, part in (claim | piece).items() if key not in ("region", "ranges")}
        for key in rate.keys() & {"params", "classes", "solution", *_RATE_KEYS}:
            rate[key] = with_values(rate[key], names)
        for each in rate_obligations(rate, with_values(own_proof, names | places), Classes(rate["classes"])):
            yield each._replace(name=f"piece {index} {each.name}")
