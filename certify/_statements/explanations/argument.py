"""The proof: for each thing that the checker asks, an identity whose right side is plainly nonnegative."""

from collections.abc import Iterator

from certify._statements.claims import Claim, LinearRate, StepsBound
from certify._statements.explanations.lines import Line, Terms, formula, heading, numeral, prose, total
from certify._statements.explanations.multipliers import Multipliers
from certify._statements.explanations.notation import Notation
from certify._statements.explanations.theorem import ProofStyle
from certify._statements.explanations.wording import Worded
from certify._statements.guarantees import guarantee_of
from certify._statements.styles import Symbols
from lmis._model import LINEAR_OBJECTIVE, ONE, Json
from lmis._symbolic import lyapunov_functions
from lmis.checker import Form, Obligation, obligations

MAX_SHOWN_LINKS = 4  # of a longer chain, the first two and the last are shown
DEVIATIONS = (
    "Move the fixed point to the origin: measure every vector, and every oracle's argument and answer, from "
    "its value there. A number in brackets is a step."
)
EXPAND = "Expanding both sides shows that"
GAPS = "A term's Bregman gap is its height above its tangent at the fixed point."


def shown_links(document: Json) -> list[int]:
    count = len(document["proof"].get("links", ()))
    return list(range(count)) if count <= MAX_SHOWN_LINKS else [0, 1, count - 1]


def proved(
    defined: list[Line], facts: Multipliers, identities: list[Line], said: set[Line]
) -> Iterator[Line]:
    """What is defined on one window, what is known there, and the identities. `said` is not said again."""
    meanings = [line for line in facts.notation.gap_meanings() if line not in said]
    said.update(meanings)
    yield from (*defined, *meanings)
    yield from facts.notation.definitions([*defined, *facts.lines, *identities])
    if facts.lines:
        yield prose("These hold on every run:")
        yield from facts.lines
    yield from (*facts.remarks, prose(EXPAND), *identities)


def next_squares(decrease: Obligation, notation: Notation, count: int) -> Terms:
    """Where V is the norm, the goal ends with the squares of the next state's parts."""
    vectors = [notation.marks.vec(value) for _, value, _ in decrease.goal.products[-count:]]
    return [term for vector in vectors for term in notation.product(ONE, vector, vector)]


def _goal(document: Json, **numbers: str) -> Form:
    """The checker's first goal, were the claim to have these numbers."""
    return next(obligations(document | {"claim": document["claim"] | numbers})).goal


def _factor_of(key: str, document: Json) -> Form:
    """What one of the claim's numbers multiplies in that goal."""
    return Form().add(4, _goal(document, **{key: "1/2"})).add(-4, _goal(document, **{key: "1/4"}))


def measure_meaning(claim: Claim, is_searched: bool) -> str:
    M, F, p, r = (Symbols(claim.names)[usual] for usual in ("M", "F", "p", "r"))
    if claim.measure == "residual":
        return f"${M}$ is the squared residual ${r}[0]^2$."
    if claim.measure == "gap":
        return f"${M}$ is the gap at the points of step 0. {GAPS}"
    if is_searched:
        return f"${M}$ is ${F}({p}[0]) - {F}*$, the sum of the terms' Bregman gaps at ${p}[0]$. {GAPS}"
    return (
        f"${F}({p}[0]) - {F}* <= {M}$. For this, bound each term at the solution from below, and at "
        f"${p}[0]$ from above, by its tangent at the point of its call and its class's curvature."
    )


def _rate_conclusion(claim: Claim, is_searched: bool) -> Iterator[str]:
    V, M, k = (Symbols(claim.names)[usual] for usual in ("V", "M", "k"))
    yield "No term on a right side is negative, and step 0 could be any step. So"
    if isinstance(claim, LinearRate):
        rho2 = numeral(claim.rho2)
        yield f"${V}({k} + 1) <= {rho2} {V}({k})$, and by induction ${V}({k}) <= ({rho2})^{k} {V}(0)$."
        if is_searched:
            yield f"The second identity bounds ${V}({k})$ from below, and the third ${V}(0)$ from above."
    else:
        theta = numeral(claim.numbers["theta"])
        yield f"at each step ${V}$ falls by at least ${theta} {M}$."
        if is_searched:
            yield f"By the other two identities, ${V} >= 0$, and ${V}(0)$ is at most the first"
            yield "squared distance."
        else:
            yield f"${V}$ is never negative, and ${V}(0)$ is the first squared distance."
        yield f"So the first ${k}$ values of ${M}$ add up to at most that distance over ${theta}$."
        if claim.measure == "gap":
            yield "The gap is convex, so at the averages it is at most their mean."
        else:
            yield "The least of them is at most their mean."
    yield "This gives the claim."


def rate_argument(worded: Worded, document: Json) -> Iterator[Line]:
    claim, count = worded.claim, len(worded.claim.states)
    searched, numbers, symbols = document["proof"].get("lyapunov"), claim.numbers, Symbols(claim.names)
    now, following, M = f"{symbols['V']}(0)", f"{symbols['V']}(1)", symbols["M"]
    decrease, *bounds = obligations(document)
    notation = Notation(decrease.window, worded)
    facts, first = Multipliers(notation), notation.first_squares(count)
    error = [(-(numbers["gain"] ** 2), notation.gap_name("epsilon"))] if "gain" in numbers else []
    if claim.measure == LINEAR_OBJECTIVE:  # the goal is rho2 V(0) - V(1)
        functions = [
            notation.form(_factor_of("rho2", document)),
            notation.form(Form().add(-1, _goal(document, rho2="0"))),
        ]
    elif searched:
        functions = [notation.lyapunov(searched, shift) for shift in (0, 1)]
    else:
        functions = [first + error, next_squares(decrease, notation, count) + error]
    defined = [formula(f"{V} = {total(terms)}") for V, terms in zip((now, following), functions, strict=True)]
    falls, floor = [(numbers.get("rho2", ONE), now), (-ONE, following)], [(ONE, now)]
    if "theta" in numbers:
        measure = formula(f"{M} = {total(notation.form(Form().add(-1, _factor_of('theta', document))))}")
        defined += [measure, prose(measure_meaning(claim, bool(searched)))]
        falls.append((-numbers["theta"], M))
    else:
        floor += [(-c, name) for c, name in first + error]
    ceiling = [*notation.first_squares(count, numbers.get("C", ONE)), (-ONE, now)]
    lefts = [falls, floor, ceiling] if searched else [falls]
    identities = [facts.identity(*each) for each in zip(lefts, [decrease, *bounds], strict=True)]
    yield heading("Proof")
    if claim.measure == LINEAR_OBJECTIVE:
        opening = f"The objective gap is the sum of the terms' Bregman gaps. {GAPS} At steps 0 and 1 it is"
    else:
        opening = "The Lyapunov function, at steps 0 and 1, is"
    yield prose(DEVIATIONS, _errors(decrease), opening)
    yield from proved(defined, facts, identities, set())
    yield heading("Conclusion")
    yield prose(*_rate_conclusion(claim, bool(searched)))


def _errors(obligation: Obligation) -> str:
    parts = {"v.noise": obligation.window.noises, "v.error": obligation.window.errors}
    added = " + ".join(name for name in parts if parts[name])
    return f"An inexact answer $v$ is $v.exact + {added}$." if added else ""


def _last_measure(document: Json) -> Form:
    """With no V and no bound, the goal of the last link is minus the measure."""
    links = document["proof"]["links"]
    ends = (
        links if len(links) == 1 else [links[0] | {"V": {"basis": [], "matrix": [], "gaps": {}}}, links[-1]]
    )
    *_, last = obligations(document | {"claim": document["claim"] | {"bound": "0"}, "proof": {"links": ends}})
    return Form().add(-1, last.goal)


def _pattern(count: int, first: str, symbols: Symbols) -> Iterator[Line]:
    if count > 1:
        middle = [f"{symbols['V']}({i})" for i in range(1, count)]
        if count > MAX_SHOWN_LINKS:
            middle[2:-1] = ["..."]
        yield prose(f"The proof is a chain of {count:,} links. Each, on a few steps, proves part of")
        yield formula(" >= ".join([first, *middle, symbols["M"]]))
    if count > MAX_SHOWN_LINKS:
        yield prose(
            f"Links 1, 2 and {count:,} are written out. The other {count - 3:,} have the same form with",
            "other numbers, and the checker has accepted each. They are in certificate.proof.links of what",
            "`certify explain --json` prints.",
        )


def _bound_measure_meaning(claim: StepsBound, M: str) -> Line:
    name = f"Write ${M}$ for ${guarantee_of(claim, ProofStyle()).left}$."
    if claim.measure != "objective":
        return prose(name)
    terms = "conjugate terms" if claim.is_dual else "terms"
    return prose(name, f"It is the sum of the {terms}' Bregman gaps.", GAPS)


def _needs_name(claim: StepsBound) -> bool:
    """Whether the bound multiplies something other than one, or the squares of the first free vectors."""
    return claim.initial.measure == "objective" or (
        claim.initial.measure == "distance" and claim.initial.is_after
    )


def _first_terms(claim: StepsBound, notation: Notation) -> Terms:
    if _needs_name(claim):
        return [(claim.bound, notation.symbols["S"])]
    if claim.initial.measure == "one":
        return [(claim.bound, "")]
    return notation.first_squares(len(claim.counted), claim.bound)


def bound_argument(worded: Worded, document: Json) -> Iterator[Line]:
    claim = worded.claim
    assert isinstance(claim, StepsBound)
    links, shown, symbols = document["proof"]["links"], shown_links(document), Symbols(claim.names)
    V, M = symbols["V"], symbols["M"]
    written = {index: each for index, each in enumerate(obligations(document)) if index in shown}
    # The checker allows little arithmetic for a link of a long chain; reading the measure renews it.
    factor = _factor_of("bound", document) if _needs_name(claim) else Form()
    measure, functions = _last_measure(document), lyapunov_functions(document["proof"])
    first, label, said = _first_terms(claim, Notation(written[0].window, worded)), 1, set[Line]()
    yield heading("Proof")
    has_start = claim.start.lines or claim.start_moves or claim.inside
    yield prose(DEVIATIONS, "The start is step $-1$." if has_start else "", _errors(written[0]))
    if claim.is_best:
        yield prose(
            f"Write ${M}$ for the least measure. If it is negative the claim holds, so let ${M} >= 0$."
        )
    yield from _pattern(len(links), total(first), symbols)
    for index, obligation in written.items():
        notation = Notation(obligation.window, worded)
        facts, link, defined = Multipliers(notation, label), links[index], []
        if len(links) > 1:
            yield heading(f"Link {index + 1:,}: steps {max(link['from'], 0):,} to {link['to']:,}")
        for i in (index, index + 1):
            if 0 < i < len(links):
                defined.append(formula(f"{V}({i}) = {total(notation.lyapunov(functions[i - 1]))}"))
        is_last = index == len(links) - 1
        if index == 0 and _needs_name(claim):
            defined.append(prose(f"Write ${symbols['S']}$ for what the bound multiplies."))
            defined.append(formula(f"{symbols['S']} = {total(notation.form(factor))}"))
        if is_last and not claim.is_best:
            defined += [_bound_measure_meaning(claim, M), formula(f"{M} = {total(notation.form(measure))}")]
        upper = [(ONE, f"{V}({index})")] if index else first
        lower = M if is_last else f"{V}({index + 1})"
        identity = facts.identity([*upper, (-ONE, lower)], obligation)
        yield from proved(defined, facts, [identity], said)
        label += len(facts)
    yield heading("Conclusion")
    yield prose(
        "No term on a right side is negative.",
        f"When the links are added up, every ${V}$ cancels." if len(links) > 1 else "",
        f"So ${M} <= {total(first)}$, which is the claim.",
    )
