"""Running each traced function on arrays, to see that the proof is about what it computes."""

from collections.abc import Iterable

import numpy as np

from certify._analysis.rates import compare_with_trace, generic_instance, linear_instance, run_keywords
from lmis._horizons import Schedule
from lmis._instances import respond, state_sizes
from lmis._model import Array, Step, state_scales


def require_faithful_schedule(schedule: Schedule) -> None:
    system, algorithm, rng = schedule.merged, schedule.question.algorithm, np.random.default_rng(0)
    matrices = generic_instance(system, rng)
    instance, sizes = (
        linear_instance(system, matrices),
        dict(zip(system.states, state_sizes(system, matrices), strict=True)),
    )
    scales = dict(zip(system.states, map(float, state_scales(schedule.stages[0].system)), strict=True))

    def compare(function: Step, k: int, inputs: Iterable[str], arrays: dict[str, Array]) -> list[Array]:
        """The arrays get new values but stay the same objects, so that states which share one still do."""
        for name, array in arrays.items():
            array[:] = scales[name] * rng.standard_normal(len(array))
        traced = schedule.stages[k].system.as_written or schedule.stages[k].system
        expected = respond(traced, matrices, {name: a[:, None].copy() for name, a in arrays.items()})
        keywords = run_keywords(function, system, instance, sizes, {})
        for name, value in schedule.arguments(function, max(k, 0)).items():
            keywords[name] = value if isinstance(value, int) else float(value)
        held, vectors = schedule.held[max(k, 0)], list[Array]()

        def run() -> Array:
            returned = function(*(arrays.get(name, held[name]) for name in inputs), **keywords)
            parts = list(returned) if isinstance(returned, tuple | list) else [returned]
            for name in schedule.zero_vectors if k < 0 else ():
                parts[schedule.all_states.index(name)] += np.zeros(sizes[name])
            vectors.extend(part for part in parts if np.ndim(part))
            return np.concatenate(vectors)

        what = "the start" if k < 0 else "the output" if k == schedule.N else f"step {k}"
        size = np.concatenate(
            [np.full(len(part), np.abs(part).max() + 1e-6 * min(scales.values())) for part in expected]
        )
        compare_with_trace(f"{what} of {schedule.question.name}", run, np.concatenate(expected)[:, 0], size)
        return vectors

    counted = schedule.stages[-1].system.states
    state: list[Array] = [np.zeros(sizes[name]) for name in counted]
    if algorithm.start:
        state = compare(algorithm.start, -1, counted, dict(zip(counted, state, strict=True)))
    for k in range(schedule.N):
        state = compare(
            algorithm.step, k, schedule.all_states, dict(zip(schedule.states, state, strict=True))
        )
    if algorithm.output and schedule.N in schedule.stages:
        compare(
            algorithm.output,
            schedule.N,
            schedule.output_inputs(),
            dict(zip(schedule.states, state, strict=True)),
        )
