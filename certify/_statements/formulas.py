"""A claim's iteration as formulas, which `verify` and `explain` print; and an instance's matrices."""

import textwrap
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from certify._io import unmistakable
from certify._statements.claims import Claim, Program, Solution, StepsBound
from certify._statements.hypotheses import solution_names, vector_in_words
from certify._statements.schedules import needs_iteration, schedule_sentences

_WIDTH = 100


def _solution(claim: Claim, solution: Solution) -> list[str]:
    problem = " + ".join(f"{f}({A or ''}x)" for f, A in solution.terms.items())
    names = solution_names(claim, solution)
    title = f"The fixed point, from a solution {names['*']} of {problem} with subgradients u:"
    return [title, *(f"  {state}* = {vector_in_words(v, names)}" for state, v in solution.values.items())]


def _block(title: str, program: Program, lines: list[str]) -> list[str]:
    constants = [f"{name} is a constant vector, not a state" for name in program.constants]
    return [title, *(f"  {line}" for line in (*constants, *lines))]


def start_lines(claim: StepsBound) -> list[str]:
    start = claim.start
    # A state that the start moves needs two names: one before, and one after.
    states = [f"{state}_0" for state in claim.states] if claim.start_moves else claim.states
    first = f"({', '.join(states)}) = ({', '.join(start.returned)})"
    title = f"The start, from any {', '.join(start.states)}:"
    return _block(title, start, [*(line.text for line in start.lines if line.is_listed), first])


def step_lines(claim: Claim) -> list[str]:
    lines = []
    for index, program in enumerate(claim.iterations):
        title = "The iteration:" if len(claim.iterations) == 1 else f"Iteration {index}:"
        lines += _block(title, program, program.as_step())
    return lines


def solution_lines(claim: Claim) -> list[str]:
    return _solution(claim, claim.fixed_point) if isinstance(claim.fixed_point, Solution) else []


def _wrapped(sentences: list[str]) -> list[str]:
    plain = (unmistakable(each.replace("$", "")) for each in sentences)
    return [
        line
        for each in plain
        for line in textwrap.wrap(
            each, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    ]


def iteration_lines(claim: Claim) -> list[str]:
    start = start_lines(claim) if isinstance(claim, StepsBound) else []
    lines = [*start, *step_lines(claim), *_wrapped(schedule_sentences(claim)), *solution_lines(claim)]
    return list(map(unmistakable, lines))


def changing_step_lines(claim: Claim) -> list[str]:
    """What `bound` adds to a statement: the schedule, after the iteration if only that gives it a meaning."""
    if not (sentences := schedule_sentences(claim, brief=True)):
        return []
    return [*map(unmistakable, step_lines(claim) if needs_iteration(claim) else ()), *_wrapped(sentences)]


def matrix_lines(matrices: Mapping[str, ArrayLike]) -> list[str]:
    def rows(matrix: ArrayLike) -> str:
        return ", ".join(
            "[" + ", ".join(f"{entry + 0:.7g}" for entry in row) + "]" for row in np.atleast_2d(matrix)
        )

    return [f"  {name}: [{rows(matrix)}]" for name, matrix in matrices.items()]
