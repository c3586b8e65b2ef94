"""Running each traced function on arrays, to see that the proof is about what it computes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from certify._proofs import compare_with_trace, generic_instance, linear_instance, run_keywords
from lmis._chains import Schedule
from lmis._instances import respond, state_sizes
from lmis._model import state_scales


def require_faithful_schedule(schedule: Schedule) -> None:
    system, algorithm, rng = schedule.merged, schedule.question.algorithm, np.random.default_rng(0)
    matrices = generic_instance(system, rng)
    instance, sizes = (
        linear_instance(system, matrices),
        dict(zip(system.states, state_sizes(system, matrices), strict=True)),
    )
    scales = dict(zip(system.states, map(float, state_scales(schedule.stages[0].system)), strict=True))

    def compare(function: Callable[..., Any], k: int, inputs: dict[str, Any]) -> None:
        state = {name: scales[name] * rng.standard_normal(size) for name, size in sizes.items()}
        keywords = run_keywords(function, system, instance, sizes, {})
        keywords |= {
            n: v if isinstance(v, int) else float(v)
            for n, v in schedule.arguments(function, max(k, 0)).items()
        }

        def run() -> Any:
            returned = function(*(state[s].copy() if n is None else n for s, n in inputs.items()), **keywords)
            parts = returned if isinstance(returned, tuple | list) else [returned]
            return np.concatenate([part for part in parts if np.ndim(part)])

        expected = respond(
            schedule.stages[k].system, matrices, {name: v[:, None] for name, v in state.items()}
        )
        what = "the start" if k < 0 else "the output" if k == schedule.N else f"step {k}"
        size = np.concatenate([np.full(len(part), np.abs(part).max()) for part in expected]) + 1e-6 * min(
            scales.values()
        )
        compare_with_trace(f"{what} of {schedule.question.name}", run, np.concatenate(expected)[:, 0], size)

    if algorithm.start:
        compare(algorithm.start, -1, dict.fromkeys(schedule.stages[-1].system.states))
    for k in range(schedule.N):
        compare(algorithm.step, k, schedule.held[k])
    if algorithm.output and schedule.N in schedule.stages:
        compare(algorithm.output, schedule.N, schedule.output_inputs())
