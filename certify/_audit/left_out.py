"""The limits that have no row: each must hold of itself wherever the guard of the C passes."""

import math

from certify._audit.condensed import Condensed
from certify._audit.enclosures import Matrix
from certify._audit.floating import Interval, image
from certify._audit.tables import Subject
from certify._audit.verdicts import SLACK, require


def _room(values: Interval, limit: Interval) -> float:
    return (1 - SLACK) * min(values.lower - limit.lower, limit.upper - values.upper)


def check_left_out(subject: Subject, condensed: Condensed, box: list[Interval]) -> None:
    """`box` holds every p in the ranges. The guard is zero there, but for the term of the forces."""
    program, count = subject.program, subject.parameters
    if not program.settings["LEFT_OUT"]:
        for place in subject.scaled.left_out:
            require(False, f"the limit on {condensed.labels[place]} has no row")
        return
    ends = zip(program.vector("RANGE_LOWER", count), program.vector("RANGE_UPPER", count), strict=True)
    guarded, guard = [Interval(*each) for each in ends], program.vector("GUARD", count)
    for own, given in zip(guarded, box, strict=True):
        require(
            own.lower <= given.lower and given.upper <= own.upper, "the ranges exceed those that the C guards"
        )
    require(min(guard) >= 0 and program.number("FORCE_GUARD") >= 0, "a guard is negative")

    def is_guarded(coefficients: Matrix, room: float) -> bool:
        pairs = zip(guard, coefficients.magnitudes()[0], strict=True)
        return room > 0 and all(own >= subject.margin * size / room for own, size in pairs)

    # The proof of the hard limits may move those of the inputs by tol.
    moves = len(condensed.P.rows)
    inputs = [limit.widened(float(subject.record.tol)) for limit in condensed.limits[:moves]]
    are_inputs_bounded = all(math.isfinite(each.largest) for each in inputs)
    for place in subject.scaled.left_out:
        G, F, Z, free = (
            each.part(slice(place, place + 1))
            for each in (condensed.G, condensed.F, condensed.Z, condensed.free)
        )
        limit = condensed.limits[place]
        if are_inputs_bounded and place >= moves:  # every plan within the input limits may keep it
            values = image(G.values(), inputs)[0].plus(image(F.values(), guarded)[0])
            if is_guarded(F, _room(values, limit)):
                continue
        # Or forces f may be unable to take it there: they move it by at most push |f|.
        room = _room(image(Z.values(), guarded)[0], limit)
        mobility = (free @ G.transposed()).magnitudes()[0][0]
        push = math.sqrt(mobility * float(subject.record.penalty * subject.scaled.stiffest))
        require(
            is_guarded(Z, room) and program.number("FORCE_GUARD") >= subject.margin * push / room,
            f"the limit on {condensed.labels[place]} has no row, and is not proved to hold without one",
        )
