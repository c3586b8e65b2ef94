"""What a bound multiplies, and what it assumes of the start."""

import math
from dataclasses import dataclass

from lmis._horizons.anchor import Anchor
from lmis._horizons.schedule import Schedule
from lmis._model import ONE, Json, NoCertificate, Number, OptionError, System, Vec, fast, power_of_two

SOLUTION: Vec = {("*",): ONE}


@dataclass(frozen=True)
class Start:
    measure: str  # "distance", "objective", or "one" for a bound that is absolute
    is_after: bool  # whether that is measured after the start has acted, and not on what it is given
    inside: dict[str, str]  # the states that are assumed to start in sets
    point: str | None = None  # the state at which the first objective is taken
    weight: Number = 0  # of the squared distance beside that objective
    radius: Number | None = None
    length: Number = ONE  # about how far the start is from the fixed point

    @property
    def step(self) -> int:
        """The step before which the first state is measured."""
        return 0 if self.is_after else -1

    @property
    def bounds_distance(self) -> bool:
        return self.measure != "objective" or self.weight > 0

    def claim(self) -> Json:
        initial: Json = {"measure": self.measure}
        if self.is_after:
            initial["after"] = True
        if self.point is not None:
            initial["point"] = self.point
        if self.weight:
            initial["weight"] = str(self.weight)
        if self.radius is not None:
            initial["radius"] = str(self.radius)
        claim: Json = {} if initial == {"measure": "distance"} else {"initial": initial}
        return claim | {"inside": self.inside} if self.inside else claim


def _sets_of(names: tuple[str, ...], sets: list[str], anchor: Anchor) -> dict[str, str]:
    """For each of these states that is a point of one of these sets at the solution, that set."""
    points = {each.of: each.x for each in anchor.subgradients if each.of in sets}
    return {name: C for name in names for C, x in reversed(points.items()) if anchor.origin[name] == x}


def _require_objective_to_limit_steps(system: System) -> None:
    """For a bound by the first objective alone."""
    if len(system.sets) == len(system.oracles):
        raise OptionError("initial", "every term is a set, so the objective is zero wherever it is finite")
    for name in (call.of for call in system.calls if call.kind == "subgrad"):
        cls = system.oracle(name)
        if not (cls.is_smooth or cls.is_strong or {"qg", "rsi"} & cls.constants().keys()):
            raise NoCertificate(
                "unsupported",
                f"a subgradient step may climb a steep side of {name}, however small the first objective "
                "gap; start from the distance",
            )


def _from_objective(schedule: Schedule, anchor: Anchor, is_after: bool) -> Start:
    question, system, counted = schedule.question, schedule.merged, schedule.stages[-1].system.states
    if question.radius is not None:
        raise OptionError(
            "radius", "it bounds the first distance, so it does not go with --initial objective"
        )
    if system.has_operator:
        raise OptionError("initial", "an operator has no objective value")
    for name in system.scaled_oracles:
        raise NoCertificate(
            "classes",
            f"the answers of {name} do not shrink near the solution, so no bound is a multiple of the first "
            "objective; give --radius in its place",
        )
    if not question.distance_weight:
        _require_objective_to_limit_steps(system)
    at_rest = anchor.values if is_after else anchor.origin
    if not anchor.terms or at_rest[counted[0]] != SOLUTION:
        raise OptionError(
            "initial",
            f"the first objective is taken at {counted[0]}, which must be the solution of a sum of terms "
            "when the step is at rest; give a start that makes the states from one point",
        )
    if len(counted) > 1 and not question.distance_weight:
        raise NoCertificate(
            "classes",
            f"the first objective says nothing of {counted[1]}, so no multiple of it is a bound; start every "
            "state from one point, as in Algorithm(step, start=lambda x: (x, x))",
        )
    curvatures = [abs(slope) for cls in system.oracles.values() for slope in cls.slopes if slope != math.inf]
    steps = [1 / call.step for call in system.calls if call.kind == "prox" and not call.dual]
    curvature = max([*curvatures, question.distance_weight]) or max(steps, default=ONE)
    return Start(
        "objective",
        is_after,
        inside={} if is_after else _sets_of(counted[:1], system.sets, anchor),
        point=counted[0],
        weight=fast(question.distance_weight),
        length=power_of_two(1 / math.sqrt(curvature)),
    )


def _absolute(schedule: Schedule, anchor: Anchor, is_after: bool) -> Start:
    radius, system, counted = schedule.question.radius, schedule.merged, schedule.stages[-1].system.states
    if not anchor.terms and system.having("M", "diameter"):
        raise NoCertificate("unsupported", "M and diameter are used only for a sum of terms f(x) and g(Ax)")
    searched = [call.of for call in system.calls if call.kind == "lmo"]
    sets = searched if radius is not None else system.having("diameter")
    inside = {} if is_after else _sets_of(counted, sets, anchor)
    if radius is not None:
        return Start("one", is_after, inside, radius=fast(radius), length=power_of_two(radius))
    direct = [C for C in sets if anchor.terms and anchor.terms[C] is None]
    starts_inside = bool(direct) if is_after else len(inside) == len(counted)
    if not starts_inside:
        name = system.having("M", "diameter")[0]
        raise OptionError(
            "radius",
            f"the class of {name} has a scale, so a bound is no multiple of the first squared distance; "
            "say how large that distance may be, as in --radius 1",
        )
    diameter = min(system.oracle(C).constants()["diameter"] for C in sets)
    return Start("one", is_after, inside, length=power_of_two(diameter))


def find_start(schedule: Schedule, anchor: Anchor) -> Start:
    # What a start makes of the solution itself is measured before it acts. A projection's input is not.
    is_after = any(words != {"*": "1"} for words in anchor.claim.get("origin", {}).values())
    if schedule.question.initial == "objective":
        return _from_objective(schedule, anchor, is_after)
    if schedule.question.radius is not None or schedule.merged.having("M", "diameter"):
        return _absolute(schedule, anchor, is_after)
    return Start("distance", is_after, inside={})
