"""The proof: for each thing that the checker asks, an identity whose right side is plainly nonnegative."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from certify._statements.explanations.facts import Facts
from certify._statements.explanations.lines import Line, formula, heading, numeral, prose, total
from certify._statements.explanations.notation import Notation, Terms, gap_name
from certify._statements.explanations.statement import measured
from certify._statements.wording import Claim
from lmis._symbolic import lyapunov_functions
from lmis.checker import Form, Obligation, Signal, number, obligations

Document = dict[str, Any]
MAX_SHOWN_LINKS = 4  # of a longer chain, the first two and the last are shown
_ONE = Fraction(1)
_DEVIATIONS = (
    "From here on every vector is measured from its value at the fixed point, and $v[k]$ is $v$ at step $k$."
)
_EXPAND = "Expanding both sides shows that"
_GAPS = "A term's Bregman gap is its height above its tangent at the fixed point."


def shown_links(document: Document) -> list[int]:
    count = len(document["proof"].get("links", ()))
    return list(range(count)) if count <= MAX_SHOWN_LINKS else [0, 1, count - 1]


def start_names(document: Document) -> list[str]:
    claim = document["claim"]
    states = claim["start" if "steps" in claim else "iteration"]["states"]
    return Notation(next(obligations(document)).window).names[: len(states)]


def _identity(left: Terms, obligation: Obligation, notation: Notation, facts: Facts) -> Line:
    right = facts.weighted(obligation.multipliers) + notation.squares(obligation.remainder())
    return formula(f"{total(left)} = {total(right)}")


def _known(notation: Notation, facts: Facts, defines_gaps: bool = True) -> Iterator[Line]:
    yield from notation.definitions(defines_gaps)
    if facts.lines:
        yield prose("These hold on every run:")
        yield from facts.lines


def _squares(names: list[str], weight: Fraction = _ONE) -> Terms:
    return [(weight, f"|{name}|^2") for name in names]


def _rate_measure(document: Document) -> Form:
    """What theta multiplies in the checker's goal."""
    theta = number(document["claim"]["theta"])
    half = document | {"claim": document["claim"] | {"theta": str(theta / 2)}}
    return (
        Form().add(2 / theta, next(obligations(half)).goal).add(-2 / theta, next(obligations(document)).goal)
    )


def _measure_meaning(claim: Claim, is_searched: bool) -> str:
    if claim["measure"] == "residual":
        return "$M$ is the squared residual $r[0]^2$."
    if claim["measure"] == "gap":
        return f"$M$ is the gap at the points of step 0. {_GAPS}"
    if is_searched:
        return f"$M$ is $F(p[0]) - F*$, the sum of the terms' Bregman gaps at $p[0]$. {_GAPS}"
    return (
        "$F(p[0]) - F* <= M$. For this, bound each term at the solution from below, and at $p[0]$ from "
        "above, by its tangent at the point of its call and its class's curvature."
    )


def _rate_conclusion(claim: Claim, is_searched: bool) -> Iterator[Line]:
    yield heading("Conclusion")
    opening = "No term on a right side is negative, and step 0 could be any step. So"
    if claim["measure"] == "distance":
        rho2 = numeral(number(claim["rho2"]))
        yield prose(
            f"{opening} $V(k + 1) <= {rho2} V(k)$, and by induction $V(k) <= ({rho2})^k V(0)$.",
            "The second identity bounds $V(k)$ from below, and the third $V(0)$ from above." * is_searched,
            "This gives the claim.",
        )
        return
    theta = numeral(number(claim["theta"]))
    yield prose(
        f"{opening} at each step $V$ falls by at least ${theta} M$.",
        "By the other two identities, $V >= 0$, and $V(0)$ is at most the first squared distance."
        if is_searched
        else "$V$ is never negative, and $V(0)$ is the first squared distance.",
        f"So the first $k$ values of $M$ add up to at most that distance over ${theta}$.",
        "The gap is convex, so at the averages it is at most their mean."
        if claim["measure"] == "gap"
        else "The least of them is at most their mean.",
        "This gives the claim.",
    )


def rate_argument(document: Document) -> Iterator[Line]:
    claim, V = document["claim"], document["proof"].get("lyapunov")
    decrease, *bounds = obligations(document)
    notation, states = Notation(decrease.window), claim["iteration"]["states"]
    facts, first = Facts(notation), notation.names[: len(states)]
    error = [(-(number(claim.get("gain", "0")) ** 2), gap_name("epsilon"))]
    if V:
        functions = [notation.lyapunov(V, shift) for shift in (0, 1)]
    else:  # the goal ends with the squares of the next state, which is no signal of the window
        following = zip(states, decrease.goal.products[-len(states) :], strict=True)
        second = [notation.signal(Signal(state, 1), value) for state, (_, value, _) in following]
        functions = [_squares(first) + error, _squares(second) + error]
    defined = [formula(f"V({k}) = {total(terms)}") for k, terms in enumerate(functions)]
    lefts = [[(number(claim.get("rho2", "1")), "V(0)"), (-_ONE, "V(1)")]]
    if "theta" in claim:
        measure = formula(f"M = {total(notation.form(_rate_measure(document)))}")
        defined += [measure, prose(_measure_meaning(claim, bool(V)))]
        lefts[0].append((-number(claim["theta"]), "M"))
    if V:
        floor = [] if "theta" in claim else [(-c, name) for c, name in _squares(first) + error]
        lefts += [[(_ONE, "V(0)"), *floor], [*_squares(first, number(claim.get("C", "1"))), (-_ONE, "V(0)")]]
    identities = [_identity(*each, notation, facts) for each in zip(lefts, [decrease, *bounds], strict=True)]
    yield heading("Proof")
    yield prose(_DEVIATIONS, _errors(claim), "The Lyapunov function, at steps 0 and 1, is")
    yield from (*defined, *_known(notation, facts), prose(_EXPAND), *identities)
    yield from _rate_conclusion(claim, bool(V))


def _errors(claim: Claim) -> str:
    return "An inexact answer $v$ is $v.exact + v.error$." * ("gain" in claim)


def _last_measure(document: Document) -> Form:
    """With no V and no bound, the goal of the last link is minus the measure."""
    links = document["proof"]["links"]
    ends = [links[0] | {"V": {"basis": [], "matrix": [], "gaps": {}}}] * (len(links) > 1) + links[-1:]
    *_, last = obligations(document | {"claim": document["claim"] | {"bound": "0"}, "proof": {"links": ends}})
    return Form().add(-1, last.goal)


def _pattern(document: Document, first: str) -> Iterator[Line]:
    count = len(document["proof"]["links"])
    if count > 1:
        middle = (
            [f"V({i})" for i in range(1, count)] if count < 5 else ["V(1)", "V(2)", "...", f"V({count - 1})"]
        )
        yield prose(f"The proof is a chain of {count:,} links. Each, on a few steps, proves part of")
        yield formula(" >= ".join([first, *middle, "M"]))
    if count > MAX_SHOWN_LINKS:
        yield prose(
            f"Links 1, 2 and {count:,} are written out. The other {count - 3:,} have the same form with",
            "other numbers, and the checker has accepted each. They are in certificate.proof.links of what",
            "`certify explain --json` prints.",
        )


def bound_argument(document: Document) -> Iterator[Line]:
    claim, links, shown = document["claim"], document["proof"]["links"], shown_links(document)
    written = [(index, each) for index, each in enumerate(obligations(document)) if index in shown]
    # The checker allows little arithmetic for a link of a long chain; reading the measure renews it.
    functions, start = lyapunov_functions(document["proof"]), start_names(document)
    first, measure, label = _squares(start, number(claim["bound"])), _last_measure(document), 1
    yield heading("Proof")
    yield prose(_DEVIATIONS, "The start is step $-1$." * any("[-1]" in name for name in start))
    yield from _pattern(document, total(first))
    has_gaps = False
    for index, obligation in written:
        notation = Notation(obligation.window)
        facts, link = Facts(notation, label), links[index]
        if len(links) > 1:
            yield heading(f"Link {index + 1:,}: steps {max(link['from'], 0):,} to {link['to']:,}")
        for i in (index, index + 1):
            if 0 < i < len(links):
                yield formula(f"V({i}) = {total(notation.lyapunov(functions[i - 1]))}")
        is_last = index == len(links) - 1
        if is_last:
            terms = "conjugate terms" if "dual" in claim else "terms"
            gaps = f" It is the sum of the {terms}' Bregman gaps. {_GAPS}" * (claim["measure"] == "objective")
            yield prose(f"Write $M$ for ${measured(claim)}$.{gaps}")
            yield formula(f"M = {total(notation.form(measure))}")
        left = [
            *([(_ONE, f"V({index})")] if index else first),
            (-_ONE, "M" if is_last else f"V({index + 1})"),
        ]
        identity = _identity(left, obligation, notation, facts)
        known = list(_known(notation, facts, defines_gaps=not has_gaps))
        yield from (*known, prose(_EXPAND), identity)
        has_gaps |= any("$G$" in line.text for line in known)
        label += len(facts.lines)
    yield heading("Conclusion")
    yield prose(
        "No term on a right side is negative.",
        "When the links are added up, every $V$ cancels." * (len(links) > 1),
        f"So $M <= {total(first)}$, which is the claim.",
    )
