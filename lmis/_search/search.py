"""The floating-point search. It proposes documents, and keeps one only if the checker accepts it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, product
from typing import Any, NamedTuple

from lmis import checker
from lmis._builder import RATE, Window, build, fixed_point_directions
from lmis._instances import corner_rate
from lmis._model import DEFAULT_MEASURES, Array, InputError, NoCertificate, Question, tidy_bound
from lmis._search.backends import optimum, solve
from lmis._search.compiled import Compiled, Face
from lmis._search.estimates import NOISY_THETA, in_floating_point, rate_of
from lmis._search.faces import narrow
from lmis._search.margins import least_rate
from lmis._search.proof import document
from lmis._search.refinement import refinements
from lmis._search.sdp import SDP
from lmis._search.trade_offs import iterations_for, traded_proposals

# (margin, tolerance, careful). A margin costs about its own size in the rate, so the least comes first.
LINEAR_ATTEMPTS = (
    (1e-8, 1e-8, False),
    (1e-8, 1e-10, True),
    (1e-7, 1e-9, True),
    (1e-6, 1e-9, True),
    (1e-5, 1e-8, True),
)
FINE_ATTEMPTS = ((1e-12, 1e-14, True), (1e-10, 1e-12, True), (1e-9, 1e-11, True), *LINEAR_ATTEMPTS[1:])
MOST_VARIABLES_UNASKED = 18  # of a searched V that nobody asked for
HOPELESS = 1e-10  # an answer this far outside its cones is not worth an exact check
MOST_FACES = 5  # rounds of the search for what is tight
OFFSETS = (2e-6, 1e-5, 5e-5, 1e-3, 1e-2)  # how far above the root to claim rho2, for a searched V


class Proved(NamedTuple):
    status: str  # the checker's own word
    document: dict[str, Any]


def require_unique_fixed_point(question: Question) -> None:
    window = Window.of(question.asking(inexact=()), 1, probes=True, scales=None)
    if fixed_point_directions(window):
        raise NoCertificate(
            "classes",
            "they hold problems with many fixed points, so the distance need not shrink linearly; "
            "that takes both strong convexity and smoothness",
        )


def require_allowed(question: Question) -> None:
    """Raise `NoCertificate` if the classes rule the measure out, whatever the parameters."""
    if question.measure == "distance":
        require_unique_fixed_point(question)
    elif question.measure != "residual":
        build(question.asking(lyapunov="norm"), balanced=False)


def strongest_measure(question: Question) -> str:
    """The measure asked for, or else the strongest that the classes allow."""
    for measure in () if question.measure else DEFAULT_MEASURES:
        asked = question.asking(measure=measure)
        try:
            require_allowed(asked)
        except NoCertificate:
            continue
        if not asked.moves_estimate:
            return measure
    return question.measure or DEFAULT_MEASURES[-1]


def _direct_proposals(question: Question, backend: str) -> Iterator[dict[str, Any]]:
    """For LMIs in which the rate is an unknown."""
    compiled = Compiled(build(question))
    linear = question.measure == "distance"

    def attempt(sdp: SDP, margin: float, tolerance: float, careful: bool) -> Array | None:
        return solve(sdp.with_margin(margin), backend, tolerance, careful).z

    if linear:
        z = attempt(compiled.sdp, *LINEAR_ATTEMPTS[0])
        if z is not None and compiled.estimate(z) < 1 - 1e-5:
            yield document(compiled.problem, compiled.unknowns(z))
        require_unique_fixed_point(question)
    best_z = optimum(compiled.sdp, backend, 1e-12).z
    best = rate_of(compiled, best_z)
    if (best >= 1 - 1e-11) if linear else (best <= 0):
        needed = "positive" if not linear else "below 1" if best > 1 + 1e-7 else "measurably below 1"
        raise NoCertificate(
            "parameters", f"the best {question.rate_name} is about {best:.7g}, not {needed}", best
        )
    attempts = LINEAR_ATTEMPTS[1:] if linear and best < 1 - 1e-5 else FINE_ATTEMPTS
    face, is_noise = Face(), not linear and best_z[0] < NOISY_THETA
    for _ in range(1 if linear else MOST_FACES):
        for index, (settings, sdp) in enumerate(
            product(attempts, (compiled.sdp, compiled.sdp.rebalanced(best_z)))
        ):
            if (z := attempt(sdp, *settings)) is not None and sdp.violation(z) < HOPELESS:
                yield document(compiled.problem, compiled.unknowns(z))
            if index == 3 and not linear and narrow(compiled, best_z[0] / 2, face):
                break
        else:
            break
        try:
            compiled = Compiled(compiled.problem, face=face)
            best_z = optimum(compiled.sdp, backend, 1e-12).z
        except NoCertificate:  # the face leaves no room for a rate
            break
    if is_noise:
        raise NoCertificate(
            "parameters", f"the best theta is about {best:.1g}, too near zero to be proved", best
        )
    raise NoCertificate("solver", f"no answer of {backend} passed the exact check", best)


def _searched_proposals(question: Question, backend: str) -> Iterator[dict[str, Any]]:
    """For a linear rate with a searched V, where rho2 multiplies unknowns."""
    require_unique_fixed_point(question)
    low = corner_rate(question.system)
    if low >= 1:
        raise NoCertificate("parameters", f"a quadratic instance has rho2 = {low:.7g}, not below 1", low)
    compiled = Compiled(build(question))

    def attempt(root: float, offset: float, refined: bool) -> Iterator[dict[str, Any]]:
        offset = min(offset, (1 - root) * math.sqrt(offset) * 5)
        rho2 = tidy_bound(root + offset, 1)
        sdp = compiled.sdp.at(float(rho2)).seeking_margin(offset / 10 * float(compiled.unit(RATE)))
        first = solve(sdp, backend, offset / 1000).z
        for z in () if first is None else chain([first], refinements(sdp, first, backend) if refined else ()):
            if z[0] > 0 and z[-2] > 0:
                yield document(compiled.problem, compiled.unknowns(z[:-2]), rho2)

    yield from attempt(low, OFFSETS[0], refined=False)  # quadratics are often the worst case
    root = least_rate(compiled.sdp, backend, low)
    if root >= 1:
        raise NoCertificate("parameters", "no Lyapunov function of this form shrinks at any rate")
    for offset in OFFSETS:
        yield from attempt(root, offset, refined=True)
    raise NoCertificate("solver", f"no answer of {backend} passed the exact check", root)


def _best_proof(question: Question) -> Proved:
    backend = question.backend
    if not question.inexact and not (question.accuracy and question.is_bilinear):
        return first_accepted(
            (_searched_proposals if question.is_bilinear else _direct_proposals)(question, backend)
        )
    fastest = _best_proof(question.asking(inexact=(), accuracy=None))
    proposals = traded_proposals(question, float(checker.number(fastest.document["claim"]["rho2"])))
    if question.inexact:
        return first_accepted(proposals)
    proofs = [fastest]
    with suppress(NoCertificate):  # a trade that fails leaves the fastest rate
        proofs.append(first_accepted(proposals))
    return max(proofs, key=lambda proved: _merit(question, proved.document["claim"]))


def first_accepted(
    proposals: Iterator[dict[str, Any]], tick: Callable[[int], object] = lambda _: None
) -> Proved:
    while True:  # the proposals end by raising NoCertificate
        try:
            proposal = next(proposals)
            return Proved(checker.check(proposal, tick), proposal)
        except checker.Invalid:
            continue
        except checker.Malformed as error:
            raise NoCertificate("unsupported", f"the proof is beyond the checker's limits: {error}") from None


def _merit(question: Question, claim: dict[str, Any]) -> Any:
    if "gain" in claim or "theta" in claim:
        return checker.number(claim["theta"]) if "theta" in claim else -checker.number(claim["gain"])
    rho2, C = checker.number(claim["rho2"]), checker.number(claim["C"])
    return -iterations_for(question.accuracy, float(rho2), float(C)) if question.accuracy else -rho2


@in_floating_point
def prove(question: Question) -> Proved:
    """A document that the checker has accepted, or `NoCertificate`."""
    if question.lyapunov == "norm":
        return _best_proof(question)
    # |s|^2 is one of the searched functions, and is proved more finely on its own.
    proofs, refusals = [], []
    for variant in (question.asking(lyapunov="norm"), question):
        try:
            proofs.append(_best_proof(variant))
        except NoCertificate as refusal:
            refusals.append(refusal)
    if not proofs:
        raise refusals[-1]
    merits = [_merit(question, proved.document["claim"]) for proved in proofs]
    indifference = 1e-5 * abs(merits[0]) if question.prefers_norm else 0
    return proofs[-1] if merits[-1] > merits[0] + indifference else proofs[0]


def with_default_search(question: Question) -> Question:
    """`norm` sees one step, but the calls of one oracle often need comparing across two."""
    try:
        if question.is_builtin or not question.prefers_norm or not question.repeats_an_oracle:
            return question
    except InputError:  # the proof will say what is wrong
        return question
    searched = question.asking(lyapunov="full")
    window = Window.of(searched, 2, probes=True, scales=None)
    return searched if len(window.variables) <= MOST_VARIABLES_UNASKED else question
