"""The generated C against exact optima, under the address and undefined-behaviour sanitizers.

Half of the states are solved cold, and half warm from the state before, which has nothing to do with them.
Each is solved with and without guesses at the active limits, which would hide a budget that is too small.
"""

import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import certify
from benchmarks import c_programs, plants
from benchmarks.exact_mpc import ExactPlans, largest_error
from solvers import MPC

STATES = 10_000
TRIALS = (
    (plants.aircraft, 1e-3, "double"),
    (plants.cart, 1e-7, "double"),
    (plants.badly_scaled, 1e-6, "double"),
    (plants.cart, 0.1, "single"),
)


def trial(arguments: dict, tol: float, precision: str, count: int, seed: int = 0) -> dict[str, float]:
    """`faults` counts the solves that break any promise."""
    with tempfile.TemporaryDirectory() as folder:
        made = certify.codegen(MPC(**arguments), tol, folder, precision=precision)
        inputs = plants.states(made.to_dict()["ranges"], count, seed)
        inputs = inputs.astype(np.float32 if precision == "single" else float).astype(float)
        runs = []
        for flags in ([], ["-DMPC_GUESS_ROWS=0"]):
            program = c_programs.build(Path(folder), c_programs.SANITIZED + flags)
            half = count // 2
            runs += [
                c_programs.answers(program, inputs[:half]),
                c_programs.answers(program, inputs[half:], "cold"),
            ]
    exact, answers = ExactPlans(arguments), np.vstack(runs)
    status, iterations, bounds, _ = answers[:, :4].T
    u, ends = answers[:, 4:], [np.atleast_2d(end)[0] for end in arguments.get("u_bounds", (-np.inf, np.inf))]
    optima = [exact(row) for row in inputs] * 2
    errors = np.array([largest_error(*pair) for pair in zip(optima, u, strict=True)])
    is_right = (status == 0) & (iterations <= made.iterations) & (errors <= bounds) & (bounds <= tol)
    is_right &= ((ends[0] <= u) & (u <= ends[1])).all(axis=1)
    return {
        "faults": int((~is_right).sum()),
        "budget": made.iterations,
        "most": int(iterations.max()),
        "share": float((errors / bounds).max()),
    }


def rows() -> Iterator[tuple[str, str, str, str]]:
    with ProcessPoolExecutor(2) as pool:
        for plant, tol, precision in TRIALS:
            halves = list(pool.map(partial(trial, plant(), tol, precision, STATES // 2), (0, 1)))
            faults = sum(half["faults"] for half in halves)
            most, budget, share = (max(half[key] for half in halves) for key in ("most", "budget", "share"))
            name = plant.__name__.replace("_", " ")
            yield (
                f"Generated C, {name}, {precision}, tol {tol:g}: {STATES:,} states",
                f"{faults} faults; at most {most:,} of {budget:,} iterations",
                "200-bit optimum",
                f"errors reach {share:.2g} of their bounds",
            )
    if shutil.which("arm-none-eabi-gcc"):
        with tempfile.TemporaryDirectory() as folder:
            certify.codegen(MPC(**plants.aircraft()), 1e-3, folder)
            sizes = c_programs.footprint(Path(folder))
        yield (
            "Generated C, aircraft, on a Cortex-M4",
            f"{sizes['flash']:,} bytes of flash",
            "no peer",
            f"RAM: at most {sizes['stack']:,} bytes of stack, and {sizes['static']} static",
        )


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
