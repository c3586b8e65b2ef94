"""Real runs with errors in the oracles' answers, held against a certified gain."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, repeat

import numpy as np

from certify._analysis.evidence.observe import Run
from certify._analysis.evidence.trials import MAX_CORNERS, Case, Instance
from certify._analysis.rates import Error, Result, linear_instance, replay
from lmis._instances import corner_instances, state_sizes
from lmis._model import Array, Question

_LEVEL = 0.03  # gain * epsilon over the first distance, so that a run shows both the decay and the level
_ALTERNATIONS = 8  # between the errors and the direction, which settle within a few
_ROUNDING = 1e-9  # relative


def _unit(vector: Array) -> Array:
    return np.asarray(vector / (np.linalg.norm(vector) or 1))


def _states(question: Question, instance: Instance, first: list[Array], error: Error) -> Iterator[Array]:
    run = replay(question, instance, first, dict.fromkeys(question.inexact, error))
    return (np.concatenate(state) for state in chain([first], run))


def _next_error(errors: Iterator[Array], _: Array) -> Array:
    return next(errors)


def _worst_errors(question: Question, instance: Instance, sizes: list[int], steps: int) -> list[Array]:
    """Unit errors, in the order of the calls, that push a linear instance furthest in so many steps.

    The real step is probed for its matrix and for each error's effect. For a fixed final direction the best
    errors are known, and they give a better direction in turn.
    """

    def advance(state: Array, error: Error) -> Array:
        _, following = islice(_states(question, instance, np.split(state, np.cumsum(sizes)[:-1]), error), 2)
        return following

    lengths: list[int] = []  # of the answers that have errors, in the order of the calls

    def no_error(answer: Array) -> Array:
        lengths.append(len(answer))
        return np.zeros_like(answer)

    def effect_of(call: int) -> Array:
        """The matrix from an error in this call to the next state."""
        columns = []
        for unit in np.eye(lengths[call]):
            errors = [np.zeros(length) for length in lengths]
            errors[call] = unit
            columns.append(advance(zero, partial(_next_error, iter(errors))))
        return np.column_stack(columns)

    zero = np.zeros(sum(sizes))
    advance(zero, no_error)
    step = np.column_stack([advance(unit, np.zeros_like) for unit in np.eye(sum(sizes))])
    effects = [effect_of(call) for call in range(len(lengths))]
    reaches: list[Array] = []
    for _ in range(steps):
        reaches += effects[::-1]
        effects = [step @ effect for effect in effects]
    reaches.reverse()
    direction = np.linalg.svd(np.hstack(reaches), full_matrices=False).U[:, 0]
    for _ in range(_ALTERNATIONS):
        errors = [_unit(reach.T @ direction) for reach in reaches]
        direction = _unit(
            np.sum([reach @ error for reach, error in zip(reaches, errors, strict=True)], axis=0)
        )
    return errors


def runs_with_errors(
    question: Question, result: Result, gain: float, cases: list[Case], steps: int, rng: np.random.Generator
) -> tuple[list[tuple[str, Run]], Array]:
    """Each case with random errors, the extreme quadratics with their worst, and the bound on them all."""
    bound = (result.C or 1) * (result.rho2 or 0) ** np.arange(steps + 1.0) + _LEVEL**2

    def run(instance: Instance, first: list[Array], errors: Iterator[Array | None]) -> Run:
        distance = float(np.linalg.norm(np.concatenate(first)))

        def error(answer: Array) -> Array:
            chosen = next(errors)
            direction = _unit(rng.standard_normal(len(answer))) if chosen is None else chosen
            return _LEVEL * distance / (gain or 1) * direction

        curve = (
            np.array([s @ s for s in islice(_states(question, instance, first, error), steps + 1)])
            / distance**2
        )
        broken = np.flatnonzero(~(curve <= bound * (1 + _ROUNDING)))
        violation = f"the guarantee fails at k = {broken[0]}" if broken.size else None
        return Run(curve, float((curve / bound)[1:].max()), 0.0, violation)

    runs = [(f"{kind}, random errors", run(instance, first, repeat(None))) for kind, instance, first in cases]
    for matrices in islice(corner_instances(question.system), MAX_CORNERS):
        instance, sizes = linear_instance(question.system, matrices), state_sizes(question.system, matrices)
        worst = iter(_worst_errors(question, instance, sizes, steps))
        runs.append(("worst-case errors", run(instance, [np.ones(size) for size in sizes], worst)))
    return runs, bound
