"""The corners of the classes: their simplest extreme instances, below whose rates no proof can go."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lmis._instances.families import Family
from lmis._instances.responses import is_linear_on_quadratics, iteration_matrix, squared_rates
from lmis._model import Array, Call, Number, System, Vec


def _family(system: System) -> Family:
    return Family(system, 2 if system.has_operator else 1)


def corner_instances(system: System) -> Iterator[dict[str, Array]]:
    family = _family(system)
    for point in family.corners():
        yield family.instance(point)


def corner_rate(system: System) -> float:
    """The slowest rate among the corners."""
    if not is_linear_on_quadratics(system):
        return 0.0
    family = _family(system)
    try:
        return float(family.rates(family.corners()).max())
    except np.linalg.LinAlgError:
        return 0.0


def _layout(system: System) -> list[Call]:
    """The calls without their numbers."""

    def bare(call: Call) -> Call:
        if call.augmented:
            A, _ = call.augmented
            call = call._replace(augmented=(A, 0))
        return call._replace(input={}, step=0)

    return [bare(call) for call in system.calls]


def _stacked(systems: Sequence[System]) -> System:
    """Systems of one layout as a single one, whose numbers are arrays."""

    def numbers(values: list[Number]) -> Array:
        return np.array([float(value) for value in values])[:, None, None, None]

    def vector(vectors: Sequence[Vec]) -> Vec:
        names = dict.fromkeys(name for each in vectors for name in each)
        return {name: numbers([each.get(name, 0) for each in vectors]) for name in names}

    def call(calls: Sequence[Call]) -> Call:
        stacked = calls[0]._replace(
            input=vector([each.input for each in calls]), step=numbers([each.step for each in calls])
        )
        if not stacked.augmented:
            return stacked
        A, _ = stacked.augmented
        weights = [weight for _, weight in (each.augmented for each in calls if each.augmented)]
        return stacked._replace(augmented=(A, numbers(weights)))

    return replace(
        systems[0],
        calls=tuple(map(call, zip(*(system.calls for system in systems), strict=True))),
        next=tuple(map(vector, zip(*(system.next for system in systems), strict=True))),
    )


def corner_rates(systems: Sequence[System]) -> Array:
    """The rate of each corner, in a row for each system. They are one step at different parameters."""
    first, layout = systems[0], _layout(systems[0])
    if is_linear_on_quadratics(first) and all(_layout(system) == layout for system in systems[1:]):
        family = _family(first)
        try:
            with np.errstate(all="ignore"):
                matrices = {
                    name: np.broadcast_to(matrix, (len(systems), *matrix.shape))
                    for name, matrix in family.matrices(family.corners()).items()
                }
                return squared_rates(iteration_matrix(_stacked(systems), matrices))
        except np.linalg.LinAlgError:
            pass
    return np.array([[corner_rate(system)] for system in systems])
