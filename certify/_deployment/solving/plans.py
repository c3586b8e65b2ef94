"""The solution of an MPC's step, with its plan."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from solvers import Solution
from solvers._splittings import Situation


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Solution):
    """`inputs` has a row for each step. Unless solved it is the best plan so far, if there is one."""

    inputs: np.ndarray | None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"inputs": None if self.inputs is None else self.inputs.tolist()}

    def __str__(self) -> str:
        if self.inputs is None:
            return super().__str__()
        shown = np.array2string(self.inputs, precision=6, threshold=24, prefix=" " * 11, suppress_small=True)
        return f"{super().__str__()}\ninputs     {shown}"


def with_inputs(solution: Solution, situation: Situation, kind: type[Plan] = Plan) -> Plan:
    mpc, inputs = situation.mpc, None
    if solution.status == "solved":
        inputs = mpc.inputs(solution)
    elif solution.status in ("max_iterations", "time_limit"):
        inputs = mpc.best_inputs(solution, mpc._given(**situation.keywords).u_prev)
    return kind(**{field.name: getattr(solution, field.name) for field in fields(solution)}, inputs=inputs)
