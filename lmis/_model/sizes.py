"""How large a system's signals can be, so that the search sees the same numbers in any units."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lmis._model.classes import Operator, OracleClass, reciprocal
from lmis._model.linear import ONE, Vec
from lmis._model.numbers import Number, fast, power_of_two
from lmis._model.system import Call, System

Array: TypeAlias = NDArray[np.floating[Any]]


def gain_range(call: Call, cls: OracleClass) -> tuple[Number, Number]:
    """The narrowest interval of output/input ratios that one of the class's constraints gives."""
    if not call.is_single_valued:  # no ratio bounds its answer, unless qg_upper does
        return 0 * ONE, fast(cls.constants().get("qg_upper", ONE)) if call.kind == "subgrad" else ONE
    if isinstance(cls, Operator) and cls.cohypomonotone != 0:
        r, t = fast(cls.cohypomonotone), call.step
        if call.kind == "grad":
            return -cls.slopes[1], cls.slopes[1]
        return (0 * ONE, 1 / (1 - t * r)) if call.dual else (-r / (t - r), ONE)
    ranges = []
    for low, high in cls.slope_ranges():
        if call.dual:
            low, high = reciprocal(high), reciprocal(low)
        if call.kind == "prox":
            low, high = (0 * ONE if s == math.inf else 1 / (1 + call.step * s) for s in (high, low))
        ranges.append((low, high))
    return min(ranges, key=lambda ends: math.inf if ends[1] == math.inf else ends[1] - ends[0])


def state_scales(system: System) -> list[Number]:
    """Sizes of the states, the least being one, at which none drives another out of proportion."""
    count = len(system.states)
    if count == 1:
        return [ONE]
    from scipy.linalg import matrix_balance

    gains = dict(zip(system.states, np.eye(count), strict=True))

    def gain(combination: Vec) -> np.ndarray:
        return sum((float(abs(c)) * gains[k] for k, c in combination.items() if k in gains), np.zeros(count))

    for call in system.calls:
        ends = [system.map(call.of).max] if call.kind == "map" else gain_range(call, system.class_of(call))
        gains[call.name] = float(max(map(abs, ends))) * gain(call.input)
    coupling = np.array([gain(formula) for formula in system.next])
    np.fill_diagonal(coupling, 0.5)
    sizes = matrix_balance(coupling, permute=False, separate=True)[1][0]
    return [power_of_two(size / sizes.min()) for size in sizes]
