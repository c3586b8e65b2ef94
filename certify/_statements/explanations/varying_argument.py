"""The proofs of a rate on a region and of a bound for every k: identities whose coefficients are formulas."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from certify._statements.algebra import readable
from certify._statements.explanations.argument import DEVIATIONS, GAPS, measure_meaning, next_squares, proved
from certify._statements.explanations.lines import Line, Terms, coefficient, formula, heading, prose, total
from certify._statements.explanations.multipliers import Multipliers
from certify._statements.explanations.notation import Notation, number_reader
from certify._statements.explanations.theorem import ProofStyle
from certify._statements.explanations.wording import Worded
from certify._statements.guarantees import guarantee_of
from certify._statements.styles import Symbols
from certify._statements.theorems import EveryStepBound, RegionRate, StatedPiece
from lmis._model import LINEAR_OBJECTIVE, ONE, Json, Number, Variables, fast
from lmis.checker import Form, Obligation, formula_value, obligations

MOST_SHOWN_PIECES = 3
MIDDLE = Fraction(5003, 10_007)  # of a range: where a coefficient's sign is read, to be written before it


def _definitions(defined: Mapping[str, Terms]) -> list[Line]:
    return [formula(f"{name} = {total(terms)}") for name, terms in defined.items()]


def _weighed_measure(goal: Obligation, with_half: Obligation) -> Form:
    """What a goal loses to its measure, from the same goal with half of that."""
    return Form().add(2, with_half.goal).add(-2, goal.goal)


def _halved(text: str) -> str:
    return f"=({text.removeprefix('=')})/2" if text.startswith("=") else str(Fraction(text) / 2)


def _names_and_places(piece: StatedPiece) -> tuple[dict[str, Number], list[Number]]:
    sample: dict[str, Number] = {}
    for each in piece.ranges:
        low, high = (formula_value(end, sample) for end in (each.low, each.high))
        sample[each.name] = low + MIDDLE * (high - low)
    variables = Variables(sample)
    names, places = {name: variables[name] for name in sample}, []
    for each in piece.ranges:
        low, high = (fast(formula_value(end, names)) for end in (each.low, each.high))  # type: ignore[arg-type]
        places.append((names[each.name] - low) / (high - low))
    return names | {each.place: place for each, place in zip(piece.ranges, places, strict=True)}, places


def _piece(worded: Worded, document: Json, index: int) -> Iterator[Line]:
    claim = worded.claim
    assert isinstance(claim, RegionRate)
    piece, written, proof = (
        claim.pieces[index],
        document["claim"]["region"][index],
        document["proof"]["pieces"][index],
    )

    def asked(own: Json) -> list[Obligation]:
        return list(
            obligations(
                document | {"claim": document["claim"] | {"region": [own]}, "proof": {"pieces": [proof]}}
            )
        )

    symbols, (names, places), V = Symbols(claim.names), _names_and_places(piece), proof.get("lyapunov")
    (decrease, *bounds), read = asked(written), number_reader(places, names)
    params = {name: fast(x) for name, x in claim.params.items()} | names
    notation = Notation(decrease.window, worded, lambda _: params, read)
    rates, facts = {key: read(text) for key, text in piece.rates.items()}, Multipliers(notation)
    now, following, M = f"{symbols['V']}(0)", f"{symbols['V']}(1)", symbols["M"]
    distance, remarks = notation.first_squares(len(claim.states)), []
    if claim.measure == LINEAR_OBJECTIVE:  # the goal is rho2 V(0) - V(1)
        at_0, at_half = (asked(written | {"rho2": rho2})[0] for rho2 in ("0", "1/2"))
        gaps = _weighed_measure(at_0, at_half), Form().add(-1, at_0.goal)
        defined = dict(zip((now, following), map(notation.form, gaps), strict=True))
        remarks.append(
            prose(f"${now}$ and ${following}$ are the objective's gaps before and after the step.")
        )
    elif V:
        defined = {now: notation.lyapunov(V, 0, names), following: notation.lyapunov(V, 1, names)}
    else:
        defined = {now: distance, following: next_squares(decrease, notation, len(claim.states))}
    falls, floor = [(rates.get("rho2", ONE), now), (-ONE, following)], [(ONE, now)]
    if "theta" in rates:
        with_half, *_ = asked(written | {"theta": _halved(written["theta"])})
        lost = notation.form(_weighed_measure(decrease, with_half))
        defined[M] = [(c / rates["theta"], name) for c, name in lost]
        falls.append((-rates["theta"], M))
        remarks.append(prose(measure_meaning(claim, bool(V))))
    else:
        floor += [(-c, name) for c, name in distance]
    ceiling = [*((rates.get("C", ONE), name) for _, name in distance), (-ONE, now)]
    sides = zip((falls, floor, ceiling), (decrease, *bounds), strict=False)
    identities = [facts.identity(left, obligation) for left, obligation in sides]
    yield from proved([*_definitions(defined), *remarks], facts, identities, set())


def _region_conclusion(claim: RegionRate) -> Line:
    V, M, k, theta, rho2 = (Symbols(claim.names)[usual] for usual in ("V", "M", "k", "theta", "rho2"))
    opening = (
        "On its piece, no weight of an inequality or a square is negative, as the checker has shown from "
        "Bernstein coefficients. Step 0 could be any step. So"
    )
    if claim.measure == LINEAR_OBJECTIVE:
        return prose(opening, f"${V}({k} + 1) <= {rho2} {V}({k})$, which gives the claim.")
    if claim.measure == "distance":
        return prose(
            opening,
            f"${V}({k} + 1) <= {rho2} {V}({k})$, and ${V}$ lies between the squared distance and $C$ "
            "times it. This gives the claim.",
        )
    mean = "The gap is convex, so at the averages it" if claim.measure == "gap" else "The least of them"
    return prose(
        opening,
        f"at each step ${V}$ falls by at least ${theta} {M}$. It is never negative, "
        "and starts at no more than the",
        f"first squared distance. So the first ${k}$ values of ${M}$ add up to at most that distance "
        f"over ${theta}$.",
        f"{mean} is at most their mean. This gives the claim.",
    )


def region_argument(worded: Worded, document: Json) -> Iterator[Line]:
    claim = worded.claim
    assert isinstance(claim, RegionRate)
    wide = [i for i, piece in enumerate(claim.pieces) if all(each.low != each.high for each in piece.ranges)]
    shown = wide[:MOST_SHOWN_PIECES]
    yield heading("Proof")
    yield prose(DEVIATIONS)
    if more := len(claim.pieces) - len(shown):
        yield prose(
            f"Of the {len(claim.pieces)} pieces, {more} are not written out. They have the same form, "
            "and the checker",
            "has accepted each. They are in certificate.proof.pieces of what `certify explain "
            "--json` prints.",
        )
    for index in shown:
        if len(claim.pieces) > 1:
            yield from (heading(f"Piece {index + 1}"), prose(f"Let {claim.pieces[index].where}."))
        yield from _piece(worded, document, index)
    yield heading("Conclusion")
    yield _region_conclusion(claim)


def _counted_notation(
    worded: Worded, obligation: Obligation, first: Number, steps: int, k: Number, K: int
) -> Notation:
    """For a window of these `steps`, whose step 0 is step `first` of the run. `k` ranges from K."""
    claim = worded.claim
    assert isinstance(claim, EveryStepBound)

    def numbers_at(step: int) -> dict[str, Number]:
        count = {claim.counter: first + max(step, 0)}
        changing = {name: formula_value(each.value, count) for name, each in claim.changing.items()}
        return {name: fast(x) for name, x in {**claim.params, **changing, **count}.items()}

    return Notation(obligation.window, worded, numbers_at, number_reader([k - K], {claim.counter: k}), steps)


def _every_step_parts(worded: Worded, document: Json) -> Iterator[Line]:
    claim = worded.claim
    assert isinstance(claim, EveryStepBound)
    proof, symbols, name = document["proof"], Symbols(claim.names), claim.counter
    V, K, span = proof["lyapunov"], proof["first"], proof["lyapunov"]["history"] + 1
    k = Variables({name: K + 10 + MIDDLE})[name]
    *_, start, decrease, floor = obligations(document)
    doubled = {"weight": _halved(claim.weight), "bound": str(2 * claim.bound)}
    *_, with_half = obligations(document | {"claim": document["claim"] | doubled})
    now, following, first, M = (
        f"{symbols['V']}({name})",
        f"{symbols['V']}({name} + 1)",
        f"{symbols['V']}({K})",
        symbols["M"],
    )
    weight = fast(formula_value(claim.weight, {name: k + span}))

    yield heading("The decrease")
    yield prose(
        f"Take any ${name} >= {K}$, and count the steps from there: step 0 below is the run's step ${name}$."
    )
    notation = _counted_notation(worded, decrease, k, span + 1, k, K)
    defined = {now: notation.lyapunov(V, 0, {name: k}), following: notation.lyapunov(V, 1, {name: k + 1})}
    facts, said = Multipliers(notation), set[Line]()
    identity = facts.identity([(ONE, now), (-ONE, following)], decrease)
    yield from proved(_definitions(defined), facts, [identity], said)
    label = len(facts) + 1

    yield heading("The floor")
    yield prose(f"With the same numbering, ${M}$ is the measure after ${coefficient(k + span)}$ steps.")
    notation = _counted_notation(worded, floor, k, span, k, K)
    lost, facts = notation.form(_weighed_measure(floor, with_half)), Multipliers(notation, label)
    defined = {now: notation.lyapunov(V, 0, {name: k}), M: [(c / weight, term) for c, term in lost]}
    identity = facts.identity([(ONE, now), (-weight, M)], floor)
    yield from proved(_definitions(defined), facts, [identity], said)
    label += len(facts)

    yield heading("The start")
    yield prose("Here the steps have their own numbers, and the start is step $-1$.")
    notation = _counted_notation(worded, start, Fraction(0), K + span, k, K)
    defined, facts = {first: notation.lyapunov(V, K, {name: Fraction(K)})}, Multipliers(notation, label)
    identity = facts.identity([*notation.first_squares(len(claim.counted)), (-ONE, first)], start)
    yield from proved(_definitions(defined), facts, [identity], said)


def every_step_argument(worded: Worded, document: Json) -> Iterator[Line]:
    claim = worded.claim
    assert isinstance(claim, EveryStepBound)
    symbols, k, early = Symbols(claim.names), claim.counter, len(document["proof"]["early"])
    yield heading("Proof")
    yield prose(
        DEVIATIONS,
        f"The measure is ${guarantee_of(claim, ProofStyle()).left}$.",
        f"It is a sum of Bregman gaps. {GAPS}" if claim.measure == "objective" else "",
    )
    yield from _every_step_parts(worded, document)
    yield heading("Conclusion")
    yield prose(
        f"No weight of an inequality or a square is negative, for any real ${k}$",
        f"from the first on: the checker has shown that. So ${symbols['V']}$ starts at no more than "
        "the first squared",
        f"distance and never rises, and after ${k}$ steps the measure is at most ${claim.sharper}$ "
        "times that distance.",
        f"The checker has accepted the first {early} step(s) one by one, in certificate.proof.early."
        if early
        else "",
        f"For ${k} >= 1$ this factor is at most ${readable(str(claim.bound))}$ over ${claim.power}$, "
        "which is the claim.",
    )
