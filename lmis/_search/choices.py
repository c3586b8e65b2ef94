"""What can be decided before any SDP is solved: which measures the classes allow, and which V to seek."""

from lmis._builder import Window, build, fixed_point_directions, sdp_cost
from lmis._model import DEFAULT_MEASURES, InputError, NoCertificate, Question

MOST_VARIABLES_UNASKED = 18  # of a searched V that nobody asked for: such an SDP takes under a second
CHEAP = 2e7  # of `sdp_cost`: about a second, as for PDHG with a history of two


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
    for measure in () if question.measure else question.default_measures:
        asked = question.asking(measure=measure)
        try:
            require_allowed(asked)
        except NoCertificate:
            continue
        if not asked.moves_estimate:
            return measure
    return question.measure or DEFAULT_MEASURES[-1]


def is_cheap(searched: Question) -> bool:
    """Whether the SDP for a searched V is small enough to solve without being asked."""
    window = Window.of(searched, searched.history + 2, probes=True, scales=None)
    return sdp_cost(window, window.extent()) <= CHEAP


def with_default_search(question: Question) -> Question:
    """`norm` sees one step, but the calls of one oracle often need comparing across two."""
    try:
        if question.is_builtin or not question.prefers_norm or not question.repeats_an_oracle:
            return question
        searched = question.asking(lyapunov="full")
        window = Window.of(searched, 2, probes=True, scales=None)
    except (InputError, NoCertificate):  # the proof will say what is wrong
        return question
    return searched if len(window.variables) <= MOST_VARIABLES_UNASKED else question
