"""The one way from an LMI to an exact proof.

A solver's answer lies on the edge of the solutions, or just beyond it. Read as rationals it proves nothing.
So the solver is asked to leave a margin, and the stages see to it that there is room for one:

    solve --> round --> ask the checker --> proved          the first attempt, which mostly succeeds
      | no
    find the face --> centre --> solve --> round --> ask the checker --> proved
      | no room         ^                                   | no
      |                 +--- a wider margin, a new centre --+
      v                                                     | too often
    a last resort, if the checker accepts one; otherwise no certificate

An answer's *room* is its least eigenvalue, and it is *inside* if that is positive. It is *sharp* if the
margin cost it little. One that is inside but not sharp proves a weaker claim, and is kept as a last resort.
"""

from lmis import checker
from lmis._model import NoCertificate
from lmis._search.engine import tolerances
from lmis._search.engine.lmi import LMI, Document, Proved, Tick, Trial


class _LastResorts:
    """Answers that are inside but not sharp. The checker sees them only if no sharp one passes."""

    def __init__(self) -> None:
        self._kept: list[tuple[float, Document]] = []

    def __bool__(self) -> bool:
        return bool(self._kept)

    def offer(self, lmi: LMI, trial: Trial | None) -> bool:
        """Whether the answer is such a one, and better than those before."""
        if trial is None or not trial.is_inside or trial.is_sharp:
            return False
        is_best = all(trial.cost < cost for cost, _ in self._kept)
        self._kept.append((trial.cost, lmi.rounded(trial)))
        return is_best

    def best_proof(self, tick: Tick) -> Proved | None:
        for _, document in sorted(self._kept, key=lambda kept: kept[0]):
            if proved := ask_checker(document, tick):
                return proved._replace(is_sharp=False)
        return None


def _ignore(_: int) -> None:
    pass


def ask_checker(document: Document, tick: Tick) -> Proved | None:
    try:
        return Proved(checker.check(document, tick), document)
    except checker.Invalid:
        return None
    except checker.Malformed as error:
        raise NoCertificate("unsupported", f"the proof is beyond the checker's limits: {error}") from None


def _sharp_proof(lmi: LMI, trial: Trial | None, tick: Tick) -> Proved | None:
    if trial is None or not (trial.is_inside and trial.is_sharp):
        return None
    return ask_checker(lmi.rounded(trial), tick)


def _next_margin(margin: float, failed: Trial) -> float:
    if failed.is_inside and not failed.is_sharp:  # the coordinates are at fault, not the margin
        return margin
    if failed.is_inside:  # the checker saw an error that floats do not: that of the SDP's own data
        return min(tolerances.MOST_WIDENING * margin, tolerances.WIDEST_MARGIN)
    wanted = max(tolerances.ERROR_COVERED * (margin - failed.room), tolerances.LEAST_WIDENING * margin)
    most = tolerances.MOST_WIDENING if failed.is_balanced else tolerances.MOST_WIDENING_IN_POOR_COORDINATES
    return min(wanted, most * margin, tolerances.WIDEST_MARGIN)


def first_attempt(lmi: LMI) -> Proved | None:
    """The first attempt alone, for a claim that is only a guess."""
    return _sharp_proof(lmi, lmi.solve_quickly(), _ignore)


def run_engine(lmi: LMI, tick: Tick = _ignore) -> Proved:
    """A certificate that the checker has accepted, or `NoCertificate`."""
    trial = lmi.solve_quickly()
    if proved := _sharp_proof(lmi, trial, tick):
        return proved
    last_resorts = _LastResorts()
    last_resorts.offer(lmi, trial)
    try:
        return _solve_from_the_centre(lmi.on_its_face(), trial, last_resorts, tick)
    except NoCertificate:
        if proved := last_resorts.best_proof(tick):
            return proved
        raise


def _solve_from_the_centre(lmi: LMI, trial: Trial | None, last_resorts: _LastResorts, tick: Tick) -> Proved:
    margin = lmi.least_margin
    for _ in range(tolerances.MOST_ROUNDS):
        lmi = lmi.centred(trial)
        trial = lmi.solve(margin)
        if proved := _sharp_proof(lmi, trial, tick):
            return proved
        if trial is None:
            continue
        is_better_resort = last_resorts.offer(lmi, trial)
        if last_resorts and not is_better_resort and not trial.is_sharp:  # new coordinates have not helped
            break
        margin = _next_margin(margin, trial)
    raise NoCertificate("solver", "none of its answers passed the exact check")
