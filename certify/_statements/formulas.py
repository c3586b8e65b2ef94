"""A claim's iteration as formulas, which `verify` and `explain` print; and an instance's matrices."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from certify._io import unmistakable
from certify._statements.claims import Claim, Program, Solution, StepsBound
from certify._statements.digits import exactly
from certify._statements.hypotheses import solution_names, vector_in_words
from certify._statements.theorems import EveryStepBound

_SHOWN_STEPS = 3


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
    return _block(title, start, [*(line.text for line in start.lines), first])


def _schedule(claim: StepsBound) -> list[str]:
    has_kinds, lines = len(claim.iterations) > 1, []
    varying = [(k, step) for k, step in enumerate(claim.schedule) if step.numbers or has_kinds]
    shown = varying if len(varying) <= _SHOWN_STEPS + 1 else varying[:_SHOWN_STEPS]
    for k, step in shown:
        parts = [f"{name} = {exactly(value, brief=True)}" for name, value in step.numbers.items()]
        if has_kinds:
            parts.insert(0, f"iteration {step.iteration}")
        lines.append(f"At k = {k}: {', '.join(parts)}")
    if more := len(varying) - len(shown):
        lines.append(f"The other {more:,} steps are in the claim's schedule, which `verify --json` prints.")
    return lines


def iteration_lines(claim: Claim, with_start: bool = True) -> list[str]:
    lines = start_lines(claim) if isinstance(claim, StepsBound) and with_start else []
    for index, program in enumerate(claim.iterations):
        title = "The iteration:" if len(claim.iterations) == 1 else f"Iteration {index}:"
        lines += _block(title, program, program.as_step())
    if isinstance(claim, EveryStepBound):
        lines += claim.number_lines()
    elif isinstance(claim, StepsBound):
        lines += _schedule(claim)
    if isinstance(claim.fixed_point, Solution):
        lines += _solution(claim, claim.fixed_point)
    return list(map(unmistakable, lines))


def matrix_lines(matrices: Mapping[str, ArrayLike]) -> list[str]:
    def rows(matrix: ArrayLike) -> str:
        return ", ".join(
            "[" + ", ".join(f"{entry + 0:.7g}" for entry in row) + "]" for row in np.atleast_2d(matrix)
        )

    return [f"  {name}: [{rows(matrix)}]" for name, matrix in matrices.items()]
