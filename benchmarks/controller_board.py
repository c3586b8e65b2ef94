"""The generated C on an emulated Cortex-M4, which has only `float`: instructions, flash and stack."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import certify
from benchmarks import c_programs, plants
from solvers import MPC


def flight(made) -> np.ndarray:
    """The aircraft pitches to 10 degrees and back."""
    pitches = np.outer(np.repeat([10.0, 0.0], 40), [0, 0, 0, 1])
    return plants.closed_loop(made.budget.compile(), plants.aircraft(), {"x0": np.zeros(4), "x_ref": pitches})


def all_iterations(folder: Path, inputs: np.ndarray) -> c_programs.OnBoard:
    """No call is ever done if its tolerance is zero."""
    header = folder / "mpc.h"
    text = header.read_text()
    header.write_text(re.sub(r"(#define MPC_TOLERANCE) .*", r"\1 0", text))
    try:
        return c_programs.on_board(folder, inputs)
    finally:
        header.write_text(text)


def _row(name: str, precision: str, folder: Path, inputs: np.ndarray) -> tuple[str, str, str, str]:
    sizes, loop = c_programs.footprint(folder), c_programs.on_board(folder, inputs)
    return (
        f"{name.replace('_', ' ').capitalize()} on a Cortex-M4, {precision}",
        f"closed loop: at most {loop.instructions.max():,.0f} instructions a step",
        "no peer",
        f"{sizes['flash']:,} bytes of flash; at most {sizes['stack']:,} of stack, and "
        f"{sizes['static']} static",
    )


def rows() -> Iterator[tuple[str, str, str, str]]:
    for precision in ("mixed", "double"):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            made = certify.codegen(MPC(**plants.aircraft()), 1e-3, folder, precision=precision)
            inputs = flight(made)
            yield _row("aircraft", precision, folder, inputs)
            corners = plants.states(made.to_dict()["ranges"], 9)[::3]
            whole = all_iterations(folder, np.vstack([inputs[:1], corners]))
            plain = c_programs.on_board(folder, inputs, ["-DMPC_GUESS_ROWS=0"])
            yield (
                f"The same, with all {whole.iterations.min():,.0f} iterations",
                f"at most {whole.instructions.max():,.0f} instructions",
                "no peer",
                f"its closed loop with `GUESS_ROWS=0`: at most {plain.instructions.max():,.0f}",
            )
            for name, (arguments, tol) in plants.published().items():
                made = certify.codegen(MPC(**arguments), tol, folder, precision=precision)
                inputs = plants.closed_loop(made.budget.compile(), arguments, plants.published_start(name))
                yield _row(name, precision, folder, inputs)


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ", flush=True)
