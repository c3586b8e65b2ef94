"""A shorter proof of a certificate's claim, or of one within a hair of it. The checker judges each try."""

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from itertools import islice

import numpy as np

from lmis._model import WEAKER, rounded, simplest, simplest_near
from lmis._symbolic.margins import NOISE, Centre, Proofs
from lmis._symbolic.rationals import as_typed
from lmis._symbolic.unknowns import Document, Values, blocks, read_values, with_values
from lmis.checker import Invalid, Malformed, check, number

HAIR = Fraction(1, 10_000)  # the most by which a claim's number is weakened, as a share of it
MAX_UNKNOWNS = 400  # a proof with more numbers is only rounded
MAX_ROUNDED_LINKS = 300  # and a chain with more links is left as it is
_INPUTS = ("params", "classes", "solution", "fixed_point")  # the parts of a claim that floats may reach
_SHORT = 14  # letters: a proof whose numbers are no longer ends the search
_EFFORT = 12_000  # SDPs solved to drop unknowns, times the number of unknowns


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


def _nearby_claims(claim: Document) -> list[Document]:
    """The simplest numbers close by may be the exact worst case; weaker ones leave room to round."""
    near, nearer, weaker = {}, {}, {}
    for key in WEAKER.keys() & claim.keys():
        value = number(claim[key])
        hair = HAIR * (min(value, 1 - value) if key == "rho2" else value)
        if key != "C" or value != 1:
            near[key], nearer[key] = simplest_near(value, hair), simplest_near(value, hair / 30)
            weaker[key] = simplest(*sorted([value + WEAKER[key] * hair / 2, value + WEAKER[key] * hair]))
    if nearer.get("rho2", 1) < 1e-6:  # the search for a rate stops short of zero
        nearer["rho2"] = Fraction(0)
    loose_C = {key: value for key, value in weaker.items() if key == "C"}
    is_no_weaker = all(WEAKER[key] * (c - number(claim[key])) <= 0 for key, c in nearer.items() if key != "C")
    options = [near | loose_C, weaker]
    if is_no_weaker:
        options.insert(0, nearer | loose_C)
    return [
        claim | {key: str(value) for key, value in option.items()}
        for i, option in enumerate(options)
        if option not in options[:i]
    ]


def _thinned(proofs: Proofs, centre: Centre) -> list[Centre]:
    """Centres with ever fewer unknowns. A group that cannot be dropped whole is tried in halves."""
    least = centre.margin / 5 if centre.margin > NOISE else -NOISE
    found, unknowns = [centre], dict(enumerate(proofs.unknowns, 1))
    # An entry off a multiplier's diagonal goes with the entries on it.
    leaders = [i for i, each in unknowns.items() if each.is_of_V or len(set(each.names)) < 2]
    leaders.sort(key=lambda i: (unknowns[i].is_of_V, abs(proofs.start[i])))
    groups = [leaders]
    for _ in range(_EFFORT // len(unknowns)):
        if not groups:
            break
        group, kept = groups.pop(), found[-1].kept.copy()
        calls = {(*unknowns[i][:3], unknowns[i].names[:1]) for i in group if not unknowns[i].is_of_V}
        kept[group] = False
        kept[[i for i, u in unknowns.items() if any((*u[:3], (name,)) in calls for name in u.names)]] = False
        if (attempt := proofs.centre(kept)).margin > least:
            found.append(attempt)
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]
    return found


def _reproved(document: Document, proofs: Proofs) -> Document | None:
    def exact(centre: Centre) -> Document | None:
        return _first_accepted(with_values(document, each) for each in islice(proofs.roundings(centre), 6))

    centre = proofs.centre(np.ones(len(proofs.start), dtype=bool))
    if centre.margin < -NOISE:
        return None
    centres = _thinned(proofs, centre)
    fewest_first = sorted({len(centres) - 1, len(centres) // 2, 0}, reverse=True)
    return next(filter(None, (exact(centres[i]) for i in fewest_first)), None)


def _searched(document: Document, claim: Document, values: Values) -> Document | None:
    """The shortest proof that is found of a claim near this one."""
    given, found = blocks(document, values), []
    for nearby in _nearby_claims(claim):
        attempt = document | {"claim": nearby}
        # The checker may refuse the claim, and floats may not hold its numbers: then the attempt is over.
        with suppress(ValueError, ArithmeticError), np.errstate(all="raise", under="ignore"):
            if proved := _reproved(attempt, Proofs(blocks(attempt, values), given, values)):
                found.append(proved)
                if all(len(str(value)) <= _SHORT for value in read_values(proved).values()):
                    break
    return min(found, key=lambda each: len(str(each)), default=None)


def shorten(document: Document) -> Document:
    """A certificate that the checker accepts, as it must accept `document`, with as short a proof as we find.

    Its rho2, C, gain, theta or bound may be better, or worse by the share `HAIR` at most. A parameter that
    is a float may become the short rational that the float stands for.
    """
    if len(document["proof"].get("links", ())) > MAX_ROUNDED_LINKS:
        return document
    values = read_values(document)
    claim = document["claim"]
    typed = claim | {key: _as_typed(claim[key]) for key in _INPUTS if key in claim}
    for stated in [typed] if typed == claim else [typed, claim]:
        if 0 < len(values) <= MAX_UNKNOWNS and (found := _searched(document, stated, values)):
            return found
    roundings = ({key: rounded(c, digits) for key, c in values.items()} for digits in (4, 8, 10, 12, 16))
    return _first_accepted(with_values(document, each) for each in roundings) or document
