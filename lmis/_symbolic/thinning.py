"""Narrowing a set of proofs to those with few terms, and then to those whose matrices have low rank.

Both start from a convex stand-in for the count: a weighted sum of sizes, whose weights are the reciprocals of
the sizes that came out last. That drives small sizes to zero.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from lmis._model import WEAKER, Array, simplest
from lmis._symbolic.margins import ZERO, Part, Proofs

_REWEIGHTINGS = 4
_LEAST_EFFORT = 400  # that is left for dropping terms, however much it took to choose them
_SMALL = 1e-2  # a size well below this counts as none
_WORTH = {"multiplier": 2, "V": 1, "claim": 0}  # the room that a term takes on the page
_MOST_TRIES = 6
_COARSE_READINGS = (0.3, 0.03, 1e-3)  # the errors allowed in a null vector that we are free to choose


def _terms(proofs: Proofs) -> list[int]:
    """The unknowns that can be dropped. An entry off a multiplier's diagonal goes with the entries on it."""
    unknowns = {i: proofs.space.unknowns[i] for i in proofs.used}
    return [
        i
        for i, each in unknowns.items()
        if each.part == "V" or (each.part == "multiplier" and len(set(each.names)) < 2)
    ]


def _without(proofs: Proofs, terms: list[int]) -> Proofs:
    unknowns = proofs.space.unknowns
    calls = {(*unknowns[i][:3], *unknowns[i].names[:1]) for i in terms if unknowns[i].part == "multiplier"}
    beside = [i for i, each in unknowns.items() if any((*each[:3], name) in calls for name in each.names)]
    return proofs.without([*terms, *beside])


def _least_sizes(proofs: Proofs, weights: dict[int, float]) -> Array | None:
    """The sizes of all unknowns, where the weighted sum of the terms' is least."""
    if not proofs.is_solvable:
        return None
    terms = _terms(proofs)
    signed = [i for i in terms if proofs.space.unknowns[i].is_signed]
    cost = sum((weights[i] * proofs.basis[i] for i in terms if i not in signed), 0 * proofs.basis[0])
    identity = np.eye(len(signed))
    bounds = np.block([[proofs.basis[signed], identity], [-proofs.basis[signed], identity]])
    found = proofs.least(np.append(cost, [weights[i] for i in signed]) / max(weights.values()), bounds)
    return None if found is None else np.abs(proofs.basis @ found[: len(cost)])


def _sparse_sizes(proofs: Proofs, seed: int) -> Array:
    """The seed tilts the weights, as the count has many local minima."""
    assert proofs.centre is not None
    unknowns, sizes = proofs.space.unknowns, np.abs(proofs.basis @ proofs.centre)
    tilts = np.random.default_rng(seed).uniform(0.2 if seed else 0.95, 1, len(sizes))
    worth = {i: tilts[i] * _WORTH[each.part] for i, each in unknowns.items()}
    weights = worth
    for turn in range(_REWEIGHTINGS):
        if (found := _least_sizes(proofs, weights)) is None:
            break
        sizes, weights = found, {i: worth[i] / (found[i] + _SMALL) for i in worth}
        if turn or proofs.space.effort.left < 0:
            proofs = _without(proofs, [i for i in _terms(proofs) if sizes[i] < ZERO])
    return sizes


def _thinned(proofs: Proofs, seed: int) -> Iterator[Proofs]:
    """Ever thinner sets. A group of terms that cannot be dropped whole is tried in halves."""
    if not _terms(proofs):
        return
    sizes = _sparse_sizes(proofs, seed)
    terms = sorted(_terms(proofs), key=lambda i: sizes[i])
    groups = [[i] for i in reversed(terms) if sizes[i] >= 10 * ZERO] + [
        [i for i in terms if sizes[i] < 10 * ZERO]
    ]
    if not seed:
        proofs.space.effort.left = max(proofs.space.effort.left, _LEAST_EFFORT)
    while groups and proofs.space.effort.left > 0:
        if not (group := [i for i in groups.pop() if i in proofs.used]):
            continue
        if thinner := _without(proofs, group).with_room():
            yield (proofs := thinner)
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]


def _count(proofs: Proofs) -> int:
    return sum(_WORTH[proofs.space.unknowns[i].part] for i in _terms(proofs))


def with_fewest_terms(proofs: Proofs) -> list[Proofs]:
    """Ever thinner sets, from the best of a few tries. Every second one keeps the best inequalities."""
    unknowns, best = proofs.space.unknowns, [proofs, *_thinned(proofs, 0)]
    has_V = any(each.part == "V" for each in unknowns.values())
    for seed in range(1, _MOST_TRIES if has_V else 2):
        if proofs.space.effort.left < _LEAST_EFFORT:
            break
        dropped = [i for i in proofs.used if unknowns[i].part == "multiplier" and i not in best[-1].used]
        if start := (proofs.without(dropped).with_room() if has_V and seed % 2 else proofs):
            best = min(best, [proofs, start, *_thinned(start, seed)], key=lambda sets: _count(sets[-1]))
    return best


def with_best_claim(proofs: Proofs) -> Proofs:
    """Take back most of a theta or a bound that was given up, and that these proofs do not need."""
    for i in (i for i in proofs.used if proofs.space.unknowns[i].key in ("theta", "bound")):
        assert proofs.centre is not None
        sign, row = WEAKER[proofs.space.unknowns[i].key], proofs.basis[i] * proofs.space.units[i]
        if not row[1:].any() or (best := proofs.least(sign * proofs.basis[i], proofs.within_reach())) is None:
            continue
        strongest, central = row @ best, row @ proofs.centre
        slack = abs(central - strongest)
        for low, high in ((-slack / 1000, slack / 1000), (slack / 2, slack)):
            value = simplest(*sorted(Fraction(strongest + sign * end) for end in (low, high)))
            if (low > 0 or value.denominator < 100) and (
                fixed := proofs.where([{0: -value, i: Fraction(1)}]).with_room()
            ):
                proofs = fixed
                break
    return proofs


def _of_low_rank(proofs: Proofs) -> Array | None:
    y = None
    for _ in range(_REWEIGHTINGS - 1):
        cost = np.zeros(proofs.within_reach().shape[1])
        for part in proofs.parts:
            last = np.eye(len(part.rows)) if y is None else part.terms @ y
            cost += np.tensordot(np.linalg.inv(last + _SMALL * np.eye(len(last))), part.terms)
        if (
            not cost[1:].any()
            or (y := proofs.least(cost / np.abs(cost[1:]).max(), proofs.within_reach())) is None
        ):
            return None
    return y


def _more_singular(proofs: Proofs, part: Part, y: Array) -> Proofs | None:
    tried = []
    for error in _COARSE_READINGS:
        for null in sorted(part.nulls(y, error, 10 * ZERO), key=lambda each: len(str(each))):
            if null not in tried and proofs.space.effort.left > 0:
                tried.append(null)
                if narrow := proofs.where(part.matrix.equations(null)).with_room():
                    return narrow
    return None


def with_lower_rank(proofs: Proofs) -> Iterator[Proofs]:
    """Ever thinner sets, each with one more null vector of short rationals."""
    finished = []
    while proofs.space.effort.left > 0 and (y := _of_low_rank(proofs)) is not None:
        for part in (each for each in proofs.parts if each.matrix not in finished):
            if narrow := _more_singular(proofs, part, y):
                yield (proofs := narrow)
                break
            finished.append(part.matrix)
        else:
            return
