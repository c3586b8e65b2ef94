"""The proofs of a rate on a region and of a bound for every k: identities whose coefficients are formulas."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from certify._statements.algebra import readable
from certify._statements.explanations.argument import DEVIATIONS, EXPAND, GAPS, measure_meaning
from certify._statements.explanations.lines import Line, formula, heading, prose
from certify._statements.explanations.notation import gap_meaning
from certify._statements.explanations.theorem import ProofStyle
from certify._statements.explanations.varying_notation import (
    Terms,
    VaryingNotation,
    coefficient,
    weighted_sum,
)
from certify._statements.guarantees import guarantee_of
from certify._statements.styles import Symbols
from certify._statements.theorems import EveryStepBound, RegionRate, StatedPiece
from lmis._model import LINEAR_OBJECTIVE, ONE, Json, Number, Variables, fast
from lmis.checker import Form, Obligation, Signal, formula_value, obligations

MOST_SHOWN_PIECES = 3
MIDDLE = Fraction(5003, 10_007)  # of a range: where a coefficient's sign is read, to be written before it


def _gap_meaning(document: Json, symbols: Symbols) -> Line:
    window = next(iter(obligations(document))).window
    return gap_meaning(window, window.points, symbols["G"])


def _identity(notation: VaryingNotation, defined: Mapping[str, Terms], left: Terms) -> Iterator[Line]:
    right = notation.right_side()
    yield from (formula(f"{name} = {weighted_sum(terms)}") for name, terms in defined.items())
    yield from notation.definitions()
    if notation.statements:
        yield prose("These hold on every run:")
        yield from notation.statements
    yield prose(EXPAND)
    yield formula(f"{weighted_sum(left)} = {weighted_sum(right)}")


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


def _piece(claim: RegionRate, document: Json, index: int) -> Iterator[Line]:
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
    decrease, *bounds = (VaryingNotation(each, places, names, symbols) for each in asked(written))
    rates = {key: decrease.number(text) for key, text in piece.rates.items()}
    now, following, M = f"{symbols['V']}(0)", f"{symbols['V']}(1)", symbols["M"]
    distance = [(ONE, f"|{name}|^2") for name in decrease.variables[: len(claim.states)]]
    if claim.measure == LINEAR_OBJECTIVE:  # the goal is rho2 V(0) - V(1)
        at_0, at_half = (asked(written | {"rho2": rho2})[0] for rho2 in ("0", "1/2"))
        gaps = _weighed_measure(at_0, at_half), Form().add(-1, at_0.goal)
        defined = dict(zip((now, following), map(decrease.form, gaps), strict=True))
        yield prose(f"${now}$ and ${following}$ are the objective's gaps before and after the step.")
    elif V:
        defined = {now: decrease.lyapunov(V), following: decrease.lyapunov(V, 1)}
    else:  # the goal ends with the squares of the next state, which is no signal of the window
        last = zip(claim.states, decrease.obligation.goal.products[-len(claim.states) :], strict=True)
        after = [decrease.signal(Signal(state, 1), value) for state, (_, value, _) in last]
        defined = {now: distance, following: [(ONE, f"|{name}|^2") for name in after]}
    falls, floor = [(rates.get("rho2", ONE), now), (-ONE, following)], [(ONE, now)]
    if "theta" in rates:
        with_half, *_ = asked(written | {"theta": _halved(written["theta"])})
        lost = decrease.form(_weighed_measure(decrease.obligation, with_half))
        defined[M] = [(c / rates["theta"], name) for c, name in lost]
        falls.append((-rates["theta"], M))
        yield prose(measure_meaning(claim, bool(V)))
    else:
        floor += [(-c, name) for c, name in distance]
    yield from _identity(decrease, defined, falls)
    ceiling = [*((rates.get("C", ONE), name) for _, name in distance), (-ONE, now)]
    for notation, left, title in zip(bounds, (floor, ceiling), ("floor", "ceiling"), strict=False):
        yield prose(f"For the {title} of ${symbols['V']}$:")
        yield from _identity(notation, {}, left)


def _region_conclusion(claim: RegionRate) -> Line:
    V, M, k, theta, rho2 = (Symbols(claim.names)[usual] for usual in ("V", "M", "k", "theta", "rho2"))
    opening = (
        "On its piece, no denominator vanishes and no coefficient of an inequality or a square is "
        "negative: the "
        "checker has shown that from their Bernstein coefficients. Step 0 could be any step. So"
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


def region_argument(claim: RegionRate, document: Json) -> Iterator[Line]:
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
    lines = []
    for index in shown:
        if len(claim.pieces) > 1:
            lines += [heading(f"Piece {index + 1}"), prose(f"Let {claim.pieces[index].where}.")]
        lines += _piece(claim, document, index)
    if any(f"{Symbols(claim.names)['G']}(" in line.text for line in lines):
        yield _gap_meaning(document, Symbols(claim.names))
    yield from lines
    yield heading("Conclusion")
    yield _region_conclusion(claim)


def _every_step_parts(claim: EveryStepBound, document: Json) -> Iterator[Line]:
    proof, symbols, name = document["proof"], Symbols(claim.names), claim.counter
    V, K, span = proof["lyapunov"], proof["first"], proof["lyapunov"]["history"] + 1
    k = Variables({name: K + 10 + MIDDLE})[name]
    *_, start, decrease, floor = (
        VaryingNotation(each, [k - K], {name: k}, symbols) for each in obligations(document)
    )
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
        f"Take any ${name} >= {K}$, and number the steps from there, so that $v[0]$ is $v$ at step ${name}$."
    )
    defined = {now: decrease.lyapunov(V), following: decrease.lyapunov(V, 1, {name: k + 1})}
    yield from _identity(decrease, defined, [(ONE, now), (-ONE, following)])

    yield heading("The floor")
    yield prose(f"With the same numbering, ${M}$ is the measure after ${coefficient(k + span)}$ steps.")
    lost = floor.form(_weighed_measure(floor.obligation, with_half))
    yield from _identity(floor, {M: [(c / weight, term) for c, term in lost]}, [(ONE, now), (-weight, M)])

    yield heading("The start")
    yield prose("Here the steps have their own numbers, and the start is step $-1$.")
    distance = [(ONE, f"|{given}|^2") for given in start.variables[: len(claim.counted)]]
    yield from _identity(
        start, {first: start.lyapunov(V, K, {name: Fraction(K)})}, [*distance, (-ONE, first)]
    )


def every_step_argument(claim: EveryStepBound, document: Json) -> Iterator[Line]:
    symbols, k, early = Symbols(claim.names), claim.counter, len(document["proof"]["early"])
    lines = list(_every_step_parts(claim, document))
    yield heading("Proof")
    yield prose(
        "From here on every vector is measured from its value at the fixed point.",
        f"The measure is ${guarantee_of(claim, ProofStyle()).left}$.",
        f"It is a sum of Bregman gaps. {GAPS}" if claim.measure == "objective" else "",
    )
    if any(f"{symbols['G']}(" in line.text for line in lines):
        yield _gap_meaning(document, symbols)
    yield from lines
    yield heading("Conclusion")
    yield prose(
        "No denominator vanishes, and no coefficient of an inequality or a square is negative, "
        f"for any real ${k}$",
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
