"""Shorter proofs of a certificate's claim, or of a weaker one. The checker judges each."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from lmis._model import WEAKER, rounded, simplest, simplest_near
from lmis._symbolic.margins import Effort, Equation, Proofs, Space
from lmis._symbolic.products import further_products, with_products
from lmis._symbolic.rationals import as_typed
from lmis._symbolic.rounding import roundings
from lmis._symbolic.squares import length_of_squares
from lmis._symbolic.thinning import with_best_claim, with_fewest_terms, with_lower_rank
from lmis._symbolic.unknowns import Block, Document, Unknown, Values, blocks, limits, read_values, with_values
from lmis.checker import Invalid, Malformed, check, number

HAIR = Fraction(1, 10_000)  # the least share of a claim's number that is given up
MAX_UNKNOWNS = 400  # a proof with more numbers is only rounded
MAX_ROUNDED_LINKS = 300  # and a chain with more links is left as it is
_INPUTS = ("params", "classes", "solution", "fixed_point", "schedule")  # where a claim may hold floats
_EFFORT = 1000  # for each claim that is tried
_EFFORT_IN_ALL = 10_000  # after which no second weaker claim is
_MOST_WITH_PRODUCTS = 180  # unknowns
_ROUNDINGS = 12  # of one set of proofs, that are compared
_C_PER_SHARE = 10  # C may grow so much faster, as an iteration count sees only its logarithm
_C, _ROOM_FOR_C = Unknown("claim", 0, "C"), 4  # C is kept within this factor of the least
_LETTERS = {"multiplier": 80, "V": 40, "claim": 0}  # that a term takes on the page, beside its number


def _first_accepted(attempts: Iterable[Document]) -> Document | None:
    for attempt in attempts:
        with suppress(Invalid, Malformed):
            check(attempt)
            return attempt
    return None


def _as_typed(section: object) -> object:
    if isinstance(section, dict):
        return {key: _as_typed(part) for key, part in section.items()}
    if isinstance(section, list):
        return list(map(_as_typed, section))
    with suppress(Malformed):  # a name, not a number
        if (short := as_typed(number(section))) != number(section):
            return str(short)
    return section


def scale_of(key: str, value: Fraction) -> Fraction:
    """What a share of a claim's number is a share of."""
    return min(value, 1 - value) if key == "rho2" else value


def _weaker(claim: Document, share: Fraction) -> Document:
    """The claim with simple numbers that are weaker by this share at most, and by half of it at least."""
    found = {}
    for key in WEAKER.keys() & claim.keys():
        value = number(claim[key])
        most = (
            WEAKER[key] * share * scale_of(key, value) * (_C_PER_SHARE if key == "C" and share > HAIR else 1)
        )
        if key != "C" or value != 1:
            found[key] = str(
                simplest(
                    *sorted(
                        [
                            value + most * (Fraction(1, 2) if key in ("rho2", "gain") else Fraction(9, 10)),
                            value + most,
                        ]
                    )
                )
            )
    return claim | found


def _sharp_claims(claim: Document) -> list[Document]:
    """The simplest numbers close by may be the exact worst case; weaker ones leave room to round."""
    numbers = {key: number(claim[key]) for key in WEAKER.keys() & claim.keys() - {"C"}}
    near, nearer = (
        {key: simplest_near(c, share * scale_of(key, c)) for key, c in numbers.items()}
        for share in (HAIR, HAIR / 30)
    )
    if nearer.get("rho2", 1) < 1e-6:  # the search for a rate stops short of zero
        nearer["rho2"] = Fraction(0)
    is_no_weaker = all(WEAKER[key] * (c - numbers[key]) <= 0 for key, c in nearer.items())
    weaker = _weaker(claim, HAIR)
    options = [weaker | {key: str(c) for key, c in each.items()} for each in [nearer] * is_no_weaker + [near]]
    options.append(weaker)
    return [option for i, option in enumerate(options) if option not in options[:i]]


def _length(space: Space, values: Equation) -> int:
    """About how many letters the proof takes."""
    terms = [(space.unknowns[i], c) for i, c in values.items() if i and c]
    letters = sum(
        _LETTERS[each.part] + 2 * len(str(c)) for each, c in terms if each.part == "V" or not each.names
    )
    for matrix in (each for each in space.matrices if len(each.names) > 1):
        letters += length_of_squares(matrix.at(values), 0 if matrix.is_remainder else _LETTERS["multiplier"])
    return letters


def _roundings(sets: Iterable[Proofs]) -> list[Equation]:
    """Those of the first set that has any."""
    for proofs in sets:
        with suppress(np.linalg.LinAlgError):
            if found := list(islice(roundings(proofs), _ROUNDINGS)):
                return found
    return []


def _candidates(proofs: Proofs) -> list[Equation]:
    """Exact proofs with few terms: before their ranks are lowered, and after."""
    thinnest = with_fewest_terms(proofs)
    proofs.space.effort.left = max(proofs.space.effort.left, _EFFORT / 4)
    best = with_best_claim(thinnest[-1])
    lower = list(with_lower_rank(best))
    halfway = lower[: len(lower) // 2]
    return [each for sets in ([*thinnest, best], halfway, lower) for each in _roundings(reversed(sets))]


class Shortener:
    """Finds short proofs near one that the checker has accepted.

    A parameter that is a float may become the short rational that the float stands for.
    """

    def __init__(self, document: Document) -> None:
        self._given, claim = document, document["claim"]
        typed = claim | {key: _as_typed(claim[key]) for key in _INPUTS if key in claim}
        self._claims = [typed] if typed == claim else [typed, claim]
        is_long = len(document["proof"].get("links", ())) > MAX_ROUNDED_LINKS
        self._values = {} if is_long or '"parts"' in json.dumps(document["proof"]) else read_values(document)
        self._effort, self._has_weakened = Effort(_EFFORT), False
        self._blocks: dict[str, dict[tuple[object, ...], Block]] = {}

    @cached_property
    def _products(self) -> list[Unknown]:
        return further_products(self._given, self._values)[: max(_MOST_WITH_PRODUCTS - len(self._values), 0)]

    def _blocks_of(self, claim: Document) -> dict[tuple[object, ...], Block]:
        """They do not depend on the numbers of the claim that are unknowns."""
        free = {each.key for each in self._values if each.part == "claim"}
        key = str({name: part for name, part in claim.items() if name not in free})
        if key not in self._blocks:
            found = blocks(self._given | {"claim": claim}, self._values)
            self._blocks[key] = {name: with_products(block, self._products) for name, block in found.items()}
        return self._blocks[key]

    def _all_proofs(self, claim: Document, sizes: Values) -> Proofs | None:
        """`sizes` are about those of the unknowns in one of them."""
        own, start = self._blocks_of(claim), {**sizes, **dict.fromkeys(self._products, Fraction(0))}
        space = Space([*own.values(), *limits(claim, start)], start, self._effort)
        return Proofs.singular_like(
            space, self._blocks_of(self._given["claim"]), self._values, own
        ).with_room()

    def _with_least_C(self, claim: Document) -> Proofs | None:
        """At the least rho2, V may be nearly singular and C huge. A little above it, both are far tamer."""
        proofs = self._all_proofs(claim, self._values)
        if proofs is None or _C not in self._values:
            return proofs
        columns = proofs.space.columns
        plain = proofs.without(columns[each] for each in self._products)
        if (
            not plain.is_solvable
            or (y := plain.least(plain.basis[columns[_C]], plain.within_reach())) is None
        ):
            return proofs
        point = proofs.space.units * (plain.basis @ y)
        if (C := math.ceil(_ROOM_FOR_C * point[columns[_C]])) >= number(claim["C"]):
            return proofs
        sizes = {each: Fraction(point[columns[each]]) for each in self._values}
        return self._all_proofs(claim | {"C": str(C)}, sizes) or proofs

    def _proof_of(self, claim: Document) -> Document | None:
        """The shortest that is found of this claim, or of a stronger one."""
        self._effort.left = _EFFORT
        # The checker may refuse the claim, and floats may not hold its numbers: then the attempt is over.
        with suppress(ValueError, ArithmeticError), np.errstate(all="raise", under="ignore"):
            if proofs := self._with_least_C(claim):
                space = proofs.space
                found = sorted(_candidates(proofs), key=lambda values: _length(space, values))
                named = ({space.unknowns[i]: c for i, c in sorted(each.items()) if i} for each in found)
                return _first_accepted(with_values(self._given | {"claim": claim}, each) for each in named)
        return None

    def proofs(self, share: Fraction) -> Iterator[Document]:
        """Certificates whose numbers are weaker by this share at most."""
        is_tired = self._has_weakened and self._effort.spent > _EFFORT_IN_ALL
        if is_tired or not 0 < len(self._values) <= MAX_UNKNOWNS:
            return
        self._has_weakened |= share > HAIR
        for stated in self._claims:
            claims, has_found = _sharp_claims(stated) if share <= HAIR else [_weaker(stated, share)], False
            for found in filter(None, map(self._proof_of, claims)):
                has_found = True
                yield found
                if self._effort.spent > _EFFORT_IN_ALL / 4:  # the rest is better spent on a weaker claim
                    break
            if has_found:
                return

    def rounded(self) -> Document:
        """The given certificate with fewer digits, if it has room for that."""
        proof = {key: c for key, c in self._values.items() if key.part != "claim"}
        fewer = (
            {key: rounded(c, digits) for key, c in proof.items()} for digits in (4, 8, 10, 12, 16) if proof
        )
        return _first_accepted(with_values(self._given, each) for each in fewer) or self._given
